#include "queries/gathered.h"

static const double ZEROS[RQ_MOST_KERNEL_ROWS * 4] = {0};

static bool map_pairs(rq_context *context, rq_gathered *list, const rq_kernel_call *call,
                      size_t count, const int32_t *ids, const double (*offsets)[4]) {
    rq_kernel_sums *sums = &list->sums;
    if (count * (size_t)call->row_count >= sums->capacity) {
        size_t capacity = 2 * (count + 1) * (size_t)call->row_count;
        free(sums->terms);
        sums->terms = rq_allocate_aligned(sizeof(rq_four), capacity * sizeof(rq_four));
        sums->capacity = sums->terms ? capacity : 0;
    }
    if (!sums->terms) {
        rq_fail_memory(context);
        return false;
    }
    call->map(call->data, call->values, count, ids, offsets, list->states, sums->terms);
    return true;
}

RQ_INLINE void add_term(rq_four *total, const double *terms, size_t count) {
    *total += (rq_four){terms[0], terms[count], terms[2 * count], terms[3 * count]};
}

// Both add in the order of the list, and so give the same bits.
RQ_CLONED static void add_by_owner(rq_kernel_sums *sums, int32_t rows, const uint8_t *owners,
                                   size_t count) {
    for (int32_t row = 0; row < rows; row++) {
        const double *terms = sums->terms + 4 * (size_t)row * count;
        for (int32_t owner = 0; owner < RQ_BATCH; owner++) {
            *(rq_four *)sums->totals[owner][row] = (rq_four){0};
        }
        for (size_t i = 0; i < count; i++) {
            add_term((rq_four *)sums->totals[owners[i]][row], terms + i, count);
        }
    }
}

RQ_CLONED static void add_all(rq_kernel_sums *sums, int32_t rows, size_t count) {
    for (int32_t row = 0; row < rows; row++) {
        const double *terms = sums->terms + 4 * (size_t)row * count;
        rq_four total = {0};
        for (size_t i = 0; i < count; i++) {
            add_term(&total, terms + i, count);
        }
        *(rq_four *)sums->totals[RQ_LONE_OWNER][row] = total;
    }
}

const double *rq_work_out_sum(rq_context *context, const rq_kernel_call *call, int32_t count) {
    if (count <= 0 || !rq_gathered_with(context, "particleNeighborhood_gatheredOffset", count)) {
        return ZEROS;
    }
    rq_gathered *list = context->scratch[RQ_PART_NEIGHBORHOODS];
    const rq_batch *batch = &list->batch;
    rq_kernel_sums *sums = &list->sums;
    sums->is_batch_summed = batch->count > 1 && count == list->count && !sums->is_batch_tried &&
                            rq_is_last_call(sums, call);
    if (sums->is_batch_summed) {
        size_t pairs = (size_t)batch->ends[batch->first % RQ_BATCH + batch->count];
        sums->is_batch_tried = true;
        sums->version = batch->version;
        sums->is_batch_summed = map_pairs(context, list, call, pairs, list->found.items,
                                          (const double (*)[4])list->offset_room);
        if (!sums->is_batch_summed) {
            return ZEROS;
        }
        add_by_owner(sums, call->row_count, list->owners, pairs);
        return (const double *)sums->totals[batch->listed % RQ_BATCH];
    }
    sums->map = call->map;
    memcpy(sums->values, call->values, (size_t)call->value_count * sizeof(double));
    if (!map_pairs(context, list, call, (size_t)count, list->ids, list->offsets)) {
        return ZEROS;
    }
    add_all(sums, call->row_count, (size_t)count);
    return (const double *)sums->totals[RQ_LONE_OWNER];
}
