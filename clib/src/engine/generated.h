// All that a generated model includes.
#ifndef RETQSS_ENGINE_GENERATED_H
#define RETQSS_ENGINE_GENERATED_H

#include <stddef.h>
#include <string.h>

#include "engine/deferred_crossing.h"
#include "engine/neighbors.h"
#include "engine/numerics/elementary.h"
#include "engine/numerics/samples.h"
#include "engine/numerics/tolerances.h"
#include "engine/numerics/watches.h"
#include "engine/particles.h"
#include "engine/runtime/arrays.h"
#include "engine/runtime/builtins.h"
#include "engine/runtime/external_objects.h"
#include "engine/runtime/python_arithmetic.h"
#include "engine/schedule/instants.h"
#include "engine/schedule/islands.h"
#include "engine/schedule/queue.h"
#include "engine/stepper/contact.h"
#include "engine/tables.h"
#include "engine/worker.h"
#include "fields/tally.h"
#include "queries/queries.h"
#include "walls/walls.h"

#define RQ_COLD __attribute__((cold))

// Defines an `rq_kernel_map` from a function that works out the terms of one pair.
#define RQ_KERNEL_MAP(name, terms_of)                                                              \
    __attribute__((flatten)) static void name(void *data, const double *values, size_t count,      \
                                              const int32_t *ids, const double (*offsets)[4],      \
                                              const rq_state *states, double *restrict terms) {    \
        _Pragma("omp simd") for (size_t pair = 0; pair < count; pair++) {                          \
            terms_of(data, values, ids[pair], offsets[pair], states, terms + pair, count);         \
        }                                                                                          \
    }

// Of equal times the first slot wins, and slots are in the order in which they run.
RQ_INLINE void rq_choose_next(rq_agent *agent, const double *slots, int32_t count) {
    double next = count ? slots[0] : INFINITY;
    int32_t earliest = 0;
#pragma GCC unroll 64
    for (int32_t slot = 1; slot < count; slot++) {
        earliest = slots[slot] < next ? slot : earliest;
        next = rq_min(slots[slot], next);
    }
    agent->next = next;
    agent->slot = earliest;
}

RQ_INLINE void rq_check(rq_worker *worker, rq_context *context, int32_t site) {
    if (RQ_UNLIKELY(context->error.status != RQ_OK)) {
        rq_throw_query(worker, context, site);
    }
}

RQ_INLINE void rq_check_finite(rq_worker *worker, int32_t site, int32_t variable, int64_t element,
                               double value) {
    if (RQ_UNLIKELY(!isfinite(value))) {
        rq_throw_not_finite(worker, site, variable, element, value);
    }
}

RQ_INLINE void rq_poll_now_and_then(rq_worker *worker) {
    if (RQ_UNLIKELY(++worker->ticks % RQ_STEPS_BETWEEN_POLLS == 0)) {
        rq_poll(worker);
    }
}

// A sweep's order ends in more zeros than this.
enum { RQ_TURNS_AHEAD = 32 };

RQ_INLINE void rq_prefetch_row(const double *data, int64_t index, int64_t size) {
    __builtin_prefetch(data + (index - 1) * size, 1);
    __builtin_prefetch(data + index * size - 1, 1);
}

RQ_INLINE int32_t rq_clamp_id(int64_t id) {
    return RQ_UNLIKELY(id != (int32_t)id) ? (id > 0 ? INT32_MAX : INT32_MIN) : (int32_t)id;
}

// A read must not make a key, since other threads may be reading too.
RQ_INLINE rq_key rq_key_for_reading(rq_context *context, const char *name) {
    context->unknown_name = name;
    return rq_properties_find(&context->world->properties, name);
}

RQ_INLINE void rq_use_stream(rq_context *context, int64_t stream) {
    context->stream = stream > 0 && stream <= context->world->particle_count ? (int32_t)stream : 0;
}

// A call of a user's C lies between these two; the first is in foreign.h.
void rq_foreign_enter(rq_worker *worker, int32_t site);
RQ_INLINE void rq_foreign_leave(rq_worker *worker, int32_t site) {
    for (int32_t k = 0; k < worker->simulation->model->world_count; k++) {
        rq_check(worker, worker->contexts[k], site);
    }
}

// Where an element goes when the first index varies fastest, and not the last.
RQ_INLINE int64_t rq_column_major(int64_t element, int32_t rank, const int64_t *dims) {
    int64_t place = 0;
    for (int32_t k = rank - 1; k >= 0; k--) {
        place = place * dims[k] + element % dims[k];
        element /= dims[k];
    }
    return place;
}

// What users' C has written through queries since the last call: a bit for each resource.
RQ_INLINE int64_t rq_take_touched(rq_worker *worker) {
    uint32_t touched = 0;
    for (int32_t k = 0; k < worker->simulation->model->world_count; k++) {
        touched |= worker->contexts[k]->touched;
        worker->contexts[k]->touched = 0;
    }
    return touched;
}

#endif
