// The sum of a pure kernel over a gathered list. The kernel runs in one flat loop, which a compiler
// can vectorise. Where particles pass it the same values, that loop covers their whole batch.
#ifndef RETQSS_NEIGHBORHOODS_KERNEL_SUMS_H
#define RETQSS_NEIGHBORHOODS_KERNEL_SUMS_H

#include "neighborhoods/codes.h"

enum { RQ_MOST_KERNEL_VALUES = 16, RQ_MOST_KERNEL_ROWS = 3 };
// Past the owners in a batch come the totals of a lone list.
enum { RQ_LONE_OWNER = RQ_BATCH };

// Writes what each neighbour adds, as columns of `count` numbers. Four columns make a row.
typedef void rq_kernel_map(void *data, const double *values, size_t count, const int32_t *ids,
                           const double (*offsets)[4], const rq_state *states, double *terms);

typedef struct {
    rq_kernel_map *map;
    void *data;
    const double *values; // all that the kernel reads, apart from the neighbour
    int32_t value_count;
    int32_t row_count;
} rq_kernel_call;

typedef struct {
    rq_kernel_map *map; // of the last call, and its values
    double values[RQ_MOST_KERNEL_VALUES];
    uint64_t version;     // of the neighbourhoods, when the batch was summed
    bool is_batch_summed; // for that call
    bool is_batch_tried;
    double *terms;
    size_t capacity;
    double totals[RQ_LONE_OWNER + 1][RQ_MOST_KERNEL_ROWS][4]; // by owner
} rq_kernel_sums;

RQ_INLINE bool rq_is_last_call(const rq_kernel_sums *sums, const rq_kernel_call *call) {
    return sums->map == call->map &&
           !memcmp(sums->values, call->values, (size_t)call->value_count * sizeof(double));
}

#endif
