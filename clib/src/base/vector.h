// Arithmetic on points and directions, each three doubles. An output may be one of the inputs.
#ifndef RETQSS_BASE_VECTOR_H
#define RETQSS_BASE_VECTOR_H

#include <math.h>
#include <stdint.h>

// MinGW makes these calls of its library.
#ifdef __MINGW32__
#undef isfinite
#undef isinf
#undef isnan
#define isfinite __builtin_isfinite
#define isinf __builtin_isinf
#define isnan __builtin_isnan
#endif

// RQ_SCALAR marks generated code that serves one scalar. A large model has so much of it that to
// inline and optimise it would take minutes, so there it stays plain calls of optimised functions.
#ifndef RQ_LARGE_MODEL
#define RQ_INLINE static inline __attribute__((always_inline))
#define RQ_SCALAR
#elif defined(__clang__)
#define RQ_INLINE static inline
#define RQ_SCALAR __attribute__((optnone, noinline))
#else
#define RQ_INLINE static inline
#define RQ_SCALAR __attribute__((optimize("O0")))
#endif
#define RQ_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

RQ_INLINE double rq_min(double a, double b) {
    return a < b ? a : b;
}

RQ_INLINE double rq_max(double a, double b) {
    return a > b ? a : b;
}

RQ_INLINE void rq_set3(double out[3], double x, double y, double z) {
    out[0] = x;
    out[1] = y;
    out[2] = z;
}

RQ_INLINE void rq_copy3(double out[3], const double a[3]) {
    rq_set3(out, a[0], a[1], a[2]);
}

RQ_INLINE void rq_subtract3(double out[3], const double a[3], const double b[3]) {
    rq_set3(out, a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

RQ_INLINE void rq_scale3(double out[3], const double a[3], double factor) {
    rq_set3(out, a[0] * factor, a[1] * factor, a[2] * factor);
}

// out = a + factor * b
RQ_INLINE void rq_add_scaled3(double out[3], const double a[3], double factor, const double b[3]) {
    rq_set3(out, a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]);
}

RQ_INLINE void rq_cross3(double out[3], const double a[3], const double b[3]) {
    rq_set3(out, a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]);
}

RQ_INLINE double rq_dot3(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

RQ_INLINE double rq_norm3(const double a[3]) {
    return sqrt(rq_dot3(a, a));
}

RQ_INLINE uint64_t rq_bits_of(double value) {
    union {
        double value;
        uint64_t bits;
    } both = {value};
    return both.bits;
}

#endif
