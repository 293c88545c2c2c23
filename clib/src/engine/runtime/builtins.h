// Modelica's built-in functions and checks, where C has no equal.
#ifndef RETQSS_ENGINE_RUNTIME_BUILTINS_H
#define RETQSS_ENGINE_RUNTIME_BUILTINS_H

#include "engine/runtime/failure.h"

// Truncates. What does not fit gives a value that no subscript check passes.
RQ_INLINE int64_t rq_whole(double value) {
    return fabs(value) < 9e18 ? (int64_t)value : INT64_MIN;
}

RQ_INLINE double rq_sign(double value) {
    return (value > 0) - (value < 0);
}

RQ_INLINE double rq_div(double a, double b) {
    return trunc(a / b);
}

RQ_INLINE double rq_mod(double a, double b) {
    return a - floor(a / b) * b;
}

RQ_INLINE double rq_rem(double a, double b) {
    return a - trunc(a / b) * b;
}

// Has the sign of `b`, which is not 0.
RQ_INLINE int64_t rq_integer_mod(int64_t a, int64_t b) {
    int64_t rest = a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

// Like !=, but a NaN equals a NaN.
RQ_INLINE bool rq_differs(double a, double b) {
    return a != b && !(isnan(a) && isnan(b));
}

RQ_INLINE const char *rq_text(const char *stored) {
    return stored ? stored : "";
}

// Text that is made during a task lasts until the task ends.
char *rq_take_text(rq_worker *worker, size_t length);
char *rq_try_text(rq_worker *worker, size_t length); // NULL without memory
const char *rq_number_text(rq_worker *worker, double value);
const char *rq_join_text(rq_worker *worker, const char *a, const char *b);
// `format` is what follows the % for printf, without a length modifier.
const char *rq_format_number(rq_worker *worker, double value, const char *format, int32_t site);
const char *rq_format_text(rq_worker *worker, const char *text, const char *format, int32_t site);

// Zeroed room in the arena for an array.
void *rq_take(rq_worker *worker, int64_t count, size_t size);

_Noreturn void rq_throw_size(rq_worker *worker, int32_t site, int64_t given, int64_t wanted);

RQ_INLINE void rq_check_size(rq_worker *worker, int32_t site, int64_t given, int64_t wanted) {
    if (RQ_UNLIKELY(given != wanted)) {
        rq_throw_size(worker, site, given, wanted);
    }
}

// Counts one level of recursion, and refuses more than the stack is sure to hold.
void rq_descend(rq_worker *worker, int32_t site);

void rq_terminate(rq_worker *worker, const char *message);
_Noreturn void rq_throw_assertion(rq_worker *worker, int32_t site, const char *message);
_Noreturn void rq_throw_nan(rq_worker *worker, int32_t site);
_Noreturn void rq_throw_undefined(rq_worker *worker, int32_t site);

#endif
