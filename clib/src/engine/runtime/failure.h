// Leaving generated code on a failure, from any depth.
#ifndef RETQSS_ENGINE_RUNTIME_FAILURE_H
#define RETQSS_ENGINE_RUNTIME_FAILURE_H

#include "engine/state.h"

enum { RQ_NO_SITE = -1 };

// Runs `work`, and returns false if it threw. The failure is then in `worker->error`.
bool rq_try(rq_worker *worker, void (*work)(rq_worker *worker, void *data), void *data);

// Records a message with the site's line and the time, and leaves for the nearest `rq_try`.
_Noreturn void rq_throw(rq_worker *worker, rq_status status, int32_t site, const char *format, ...)
    __attribute__((cold, format(printf, 4, 5)));

// Passes on the failure of a query, of another thread, or of an inner `rq_try`.
_Noreturn void rq_throw_query(rq_worker *worker, rq_context *context, int32_t site)
    __attribute__((cold));
_Noreturn void rq_rethrow(rq_worker *worker) __attribute__((cold));

_Noreturn void rq_throw_index(rq_worker *worker, int32_t site, int64_t index, int64_t extent)
    __attribute__((cold));
_Noreturn void rq_throw_not_finite(rq_worker *worker, int32_t site, int32_t variable,
                                   int64_t element, double value) __attribute__((cold));
_Noreturn void rq_throw_endless(rq_worker *worker, int32_t family, int64_t instance, int32_t slot)
    __attribute__((cold));

_Noreturn void rq_throw_text(rq_worker *worker, int32_t site, const char *message);

void rq_warn_at(rq_worker *worker, int32_t site, const char *message);

// Throws if the run was interrupted or another thread failed. Asks the host now and then.
void rq_poll(rq_worker *worker);

// Zeroed memory, or a throw.
void *rq_allocate(rq_worker *worker, int64_t count, size_t size);
// Room for at least one more item than `count`.
void *rq_make_room(rq_worker *worker, void *items, int64_t count, int64_t *capacity, size_t size);

#endif
