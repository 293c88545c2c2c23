// The exit of a line or a parabola from a convex or folded cell, with all sides tried at once.
//
// This is compiled twice, for any processor and for those with AVX. Both give the same bits.
#ifndef RETQSS_TRACKING_QUICK_H
#define RETQSS_TRACKING_QUICK_H

#include "tracking/exits.h"

// A fold is left where the lesser of its two depths rises through zero. `folded_lanes` says how
// many of these lanes are in folds.
RQ_INLINE rq_lanes rq_without_false_folds(const rq_flight *flight, int degree,
                                          const rq_depths *depths, rq_lanes waits,
                                          int folded_lanes) {
    static const _Alignas(16) double indices[4] = {0, 1, 2, 3};
    rq_lanes lead = rq_lanes_swap(depths->terms[degree]) - depths->terms[degree];
#pragma GCC unroll 2
    for (int k = degree - 1; k >= 0; k--)
        lead = rq_lanes_swap(depths->terms[k]) - depths->terms[k] + lead * waits;
    // An exit on the fold's edge needs care.
    rq_lanes folded =
        rq_lanes_select(lead >= -flight->noise[0], rq_lanes_keep(lead > flight->noise[0], waits),
                        rq_lanes_all(INFINITY));
    return rq_lanes_select(rq_lanes_load(indices, 0) < (double)folded_lanes, folded, waits);
}

RQ_INLINE rq_exit rq_least_wait(const rq_mesh *mesh, int32_t cell, const rq_flight *flight,
                                int degree) {
    const rq_plane_block *first = &mesh->blocks[cell];
    rq_exit best = {INFINITY, 0};
    for (int32_t i = 0; i < first->size; i++) {
        rq_lanes waits[RQ_PARTS];
        RQ_EACH_PART(part) {
            rq_depths depths = rq_flight_depths(flight, degree, first + i, part, false, false);
            waits[part] = degree == 2 ? rq_parabola_waits(flight, &depths)
                                      : rq_straight_waits(flight, depths.terms[0], depths.terms[1]);
            if (first->shape == RQ_SHAPE_FOLDED)
                waits[part] =
                    rq_without_false_folds(flight, degree, &depths, waits[part],
                                           2 * first->fold_count - 4 * i - RQ_LANES * part);
        }
        int lane;
        double wait = rq_lanes_least(waits, &lane);
        best.side += (4 * (cell + i) + lane - best.side) & -(int32_t)(wait < best.wait);
        best.wait = rq_min(wait, best.wait);
    }
    return best;
}

// Any cubic term is ignored. An exit at this instant is not settled: it only shows that there is
// need for care.
RQ_INLINE rq_exit rq_find_exit_quickly(const rq_mesh *mesh, int32_t cell, const rq_flight *flight) {
    return flight->degree == 1 ? rq_least_wait(mesh, cell, flight, 1)
                               : rq_least_wait(mesh, cell, flight, 2);
}

// Only for a processor with AVX.
rq_exit rq_find_exit_with_avx(const rq_mesh *mesh, int32_t cell, const rq_flight *flight);

#endif
