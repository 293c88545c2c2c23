// The queries of a loop over neighbours. Inlined, they cost a kernel nothing that it does not use.
#ifndef RETQSS_QUERIES_GATHERED_H
#define RETQSS_QUERIES_GATHERED_H

#include "neighborhoods/gathered.h"
#include "world/particles.h"

void rq_fail_gathered(rq_context *context, const char *query, int32_t index) __attribute__((cold));

// `rq_gather_within` for any ID, into the current list.
int32_t rq_gather_checked(rq_context *context, const char *query, int32_t particle, double radius,
                          bool is_periodic);

RQ_INLINE int32_t rq_query_particleNeighborhood_gatherWithin(rq_context *context, int32_t particle,
                                                             double radius, bool periodic) {
    rq_gathered *list = context->scratch[RQ_PART_NEIGHBORHOODS];
    int32_t next = list ? list->batch.listed + 1 : 0;
    if (list && rq_batch_has(&list->batch, next, radius, periodic) &&
        list->batch.time == context->time &&
        list->batch.version == rq_neighborhoods_of(context->world)->version &&
        list->batch.ids[next] == particle && !context->horizon) {
        return rq_gathered_select(list, next);
    }
    return rq_gather_checked(context, RQ_QUERY, particle, radius, periodic);
}

// The current list, or NULL after a failure if it has no such index.
RQ_INLINE const rq_gathered *rq_gathered_with(rq_context *context, const char *query,
                                              int32_t index) {
    const rq_gathered *list = context->scratch[RQ_PART_NEIGHBORHOODS];
    if (RQ_UNLIKELY(!list || (uint32_t)index - 1 >= (uint32_t)list->count)) {
        rq_fail_gathered(context, query, index);
        // Knowing that this ends a model's loop, the compiler drops the checks that follow it.
        if (context->error.status == RQ_OK) {
            __builtin_unreachable();
        }
        return NULL;
    }
    return list;
}

RQ_INLINE int32_t rq_query_particleNeighborhood_gatheredID(rq_context *context, int32_t index) {
    const rq_gathered *list = rq_gathered_with(context, RQ_QUERY, index);
    return list ? list->ids[index - 1] : 0;
}

RQ_INLINE void rq_query_particleNeighborhood_gatheredOffset(rq_context *context, int32_t index,
                                                            double offset[3]) {
    const rq_gathered *list = rq_gathered_with(context, RQ_QUERY, index);
    if (list) {
        rq_copy3(offset, list->offsets[index - 1]);
    } else {
        rq_set3(offset, 0, 0, 0);
    }
}

RQ_INLINE void rq_query_particleNeighborhood_gatheredPosition(rq_context *context, int32_t index,
                                                              double position[3]) {
    const rq_gathered *list = rq_gathered_with(context, RQ_QUERY, index);
    if (list) {
        rq_copy3(position, list->states[list->ids[index - 1]].position);
    } else {
        rq_set3(position, 0, 0, 0);
    }
}

RQ_INLINE void rq_query_particleNeighborhood_gatheredVelocity(rq_context *context, int32_t index,
                                                              double velocity[3]) {
    const rq_gathered *list = rq_gathered_with(context, RQ_QUERY, index);
    if (list) {
        rq_copy3(velocity, list->states[list->ids[index - 1]].velocity);
    } else {
        rq_set3(velocity, 0, 0, 0);
    }
}

RQ_INLINE int32_t rq_query_particleNeighborhood_gatheredVolumeID(rq_context *context,
                                                                 int32_t index) {
    const rq_gathered *list = rq_gathered_with(context, RQ_QUERY, index);
    return list ? rq_particle_volume(context->world, list->ids[index - 1]) : 0;
}

const double *rq_work_out_sum(rq_context *context, const rq_kernel_call *call, int32_t count);

// The totals over the first `count` of the current list, row by row. They last until the next sum.
RQ_INLINE const double *rq_sum_gathered(rq_context *context, rq_kernel_call call, int32_t count) {
    const rq_gathered *list = context->scratch[RQ_PART_NEIGHBORHOODS];
    if (RQ_UNLIKELY(!list || !list->sums.is_batch_summed || !list->batch.count ||
                    count != list->count || list->sums.version != list->batch.version ||
                    !rq_is_last_call(&list->sums, &call))) {
        return rq_work_out_sum(
            context,
            &(rq_kernel_call){call.map, call.data, call.values, call.value_count, call.row_count},
            count);
    }
    return (const double *)list->sums.totals[(uint32_t)list->batch.listed % RQ_BATCH];
}

RQ_INLINE bool rq_query_particleNeighborhood_suspend(rq_context *context) {
    const rq_gathered *list = context->scratch[RQ_PART_NEIGHBORHOODS];
    rq_gathered *inner = list ? list->inner : NULL;
    if (RQ_UNLIKELY(!inner)) {
        inner = rq_gathered_inner(context);
    }
    if (inner) {
        context->scratch[RQ_PART_NEIGHBORHOODS] = inner;
    }
    return inner != NULL;
}

RQ_INLINE bool rq_query_particleNeighborhood_resume(rq_context *context) {
    const rq_gathered *list = context->scratch[RQ_PART_NEIGHBORHOODS];
    if (list && list->outer) {
        context->scratch[RQ_PART_NEIGHBORHOODS] = list->outer;
    }
    return true;
}

#endif
