// The averages over a list of neighbours, in one pass that takes four of them at a time.
#include <float.h>

#include "neighborhoods/gathered.h"

enum { LANES = 4 };
typedef enum { OPEN, PERIODIC, TURNED } space;

typedef struct {
    rq_four position;
    rq_four velocity; // in the last three lanes
    rq_four offset;
    rq_four direction;
} sums;

typedef int64_t flags __attribute__((vector_size(32)));

RQ_INLINE void find_way(const rq_periods *periods, space kind, const rq_state *from,
                        const rq_state *to, rq_four *way) {
    if (kind == OPEN) {
        *way = *(const rq_four *)to - *(const rq_four *)from;
    } else {
        (void)rq_shortest(periods, kind == TURNED, from->position, to->position, (double *)way);
    }
}

// Adds the first `used` of four neighbours, and clears a flag for each that is past the limit.
RQ_INLINE void add_four(sums *total, const rq_periods *periods, space kind, const rq_state *source,
                        const rq_state *states, const int32_t *ids, int used, double limit,
                        flags *is_within) {
    rq_four ways[LANES] = {0};
    rq_four s[LANES];
#pragma GCC unroll 4
    for (int k = 0; k < LANES; k++) {
        if (k < used) {
            const double *state = (const double *)&states[ids[k]];
            find_way(periods, kind, source, &states[ids[k]], &ways[k]);
            total->position += *(const rq_four *)state;
            total->velocity += *(const rq_four *)(state + 2);
        }
        s[k] = ways[k] * ways[k];
    }
    // In the order of `rq_shortest`, so that both agree on who is within a radius.
    rq_four squares = (rq_four){s[0][0], s[1][0], s[2][0], s[3][0]} +
                      (rq_four){s[0][2], s[1][2], s[2][2], s[3][2]} +
                      (rq_four){s[0][1], s[1][1], s[2][1], s[3][1]};
    *is_within &= squares <= limit;
    double inverses[LANES];
    *(rq_four *)inverses = squares + DBL_MIN;
    for (int k = 0; k < LANES; k++) {
        inverses[k] = 1 / sqrt(inverses[k]);
    }
    total->offset += ways[0] + ways[1] + (ways[2] + ways[3]);
    total->direction += ways[0] * inverses[0] + ways[1] * inverses[1] +
                        (ways[2] * inverses[2] + ways[3] * inverses[3]);
}

RQ_INLINE bool add_all(sums *result, const rq_gathered *list, const rq_periods *periods, space kind,
                       int32_t particle, double limit) {
    const rq_periods copy = *periods;
    const rq_state source = list->states[particle];
    sums total = {0};
    flags is_within = {-1, -1, -1, -1};
    int32_t i = 0;
    for (; i + LANES <= list->count; i += LANES) {
        add_four(&total, &copy, kind, &source, list->states, list->ids + i, LANES, limit,
                 &is_within);
    }
    add_four(&total, &copy, kind, &source, list->states, list->ids + i, list->count - i, limit,
             &is_within);
    *result = total;
    return is_within[0] & is_within[1] & is_within[2] & is_within[3];
}

RQ_CLONED static bool add_up(sums *total, const rq_gathered *list, const rq_periods *periods,
                             int32_t particle, double limit) {
    if (periods->is_turned) {
        return add_all(total, list, periods, TURNED, particle, limit);
    }
    if (periods->lengths[0] + periods->lengths[1] + periods->lengths[2] > 0) {
        return add_all(total, list, periods, PERIODIC, particle, limit);
    }
    return add_all(total, list, periods, OPEN, particle, limit);
}

bool rq_average(rq_gathered *list, const rq_periods *periods, int32_t particle, double radius) {
    rq_averages *averages = &list->averages;
    *averages = (rq_averages){.count = list->count};
    if (!list->count) {
        return true;
    }
    sums total;
    bool are_within = add_up(&total, list, periods, particle, radius * radius);
    double toward[3] = {total.direction[0], total.direction[1], total.direction[2]};
    double length = rq_norm3(toward);
    for (int k = 0; k < 3; k++) {
        averages->position[k] = total.position[k] / list->count;
        averages->velocity[k] = total.velocity[k + 1] / list->count;
        averages->offset[k] = total.offset[k] / list->count;
        averages->repulsion[k] = length > 0 ? 0 - toward[k] / length : 0;
    }
    return are_within;
}
