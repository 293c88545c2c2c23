// The exit from a cell that its planes alone describe: a convex one, or one with folds.
//
// Such a cell corrects itself. A particle that rounding has left outside it is past some plane, and
// crosses that as soon as it moves outward.
#include "tracking/quick.h"

// A fold is left where the lesser of its two depths rises through zero. On its edge, both must
// rise; a dip that is shallower than rounding does not count.
static bool is_true_exit(const rq_mesh *mesh, int32_t cell, const rq_flight *flight,
                         const double c[4], rq_exit exit) {
    if (exit.side - 4 * cell >= 2 * mesh->blocks[cell].fold_count)
        return true;
    rq_plane plane = rq_side_plane(mesh, exit.side ^ 1);
    double other[4], near = flight->noise[0];
    rq_flight_depth(flight, flight->degree, &plane, other);
    double lead = rq_cubic_at(other, exit.wait) - rq_cubic_at(c, exit.wait);
    if (fabs(lead) > near)
        return lead > 0;
    const double ahead[4] = {0, rq_slope_at(other, exit.wait), other[2] + 3 * other[3] * exit.wait,
                             other[3]};
    const double rise[4] = {-near, ahead[1], ahead[2], ahead[3]};
    const double dip[4] = {-near, -ahead[1], -ahead[2], -ahead[3]};
    return rq_first_rise(rise, 3, INFINITY) < rq_first_rise(dip, 3, INFINITY);
}

// The first exit through one side within a wait.
static rq_exit try_side(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                        const double c[4], rq_exit limit) {
    double waits[2];
    int count = rq_rises(c, flight->degree, limit.wait, waits);
    for (int i = 0; i < count; i++) {
        rq_exit exit = {waits[i], limit.side};
        if (!is_true_exit(mesh, track->cell, flight, c, exit))
            continue;
        // Only rounding leads round in a circle, so wait until the particle is clear of that.
        if (RQ_UNLIKELY(flight->now + exit.wait == flight->now) &&
            rq_exit_repeats(mesh, track, flight, exit)) {
            exit.wait =
                rq_wait_until_deeper(flight, c, exit.wait, rq_retry_depth(mesh, track, flight));
            if (exit.wait > limit.wait || !is_true_exit(mesh, track->cell, flight, c, exit))
                continue;
        }
        return exit;
    }
    return (rq_exit){INFINITY, 0};
}

static rq_exit find_carefully(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                              uint64_t candidates) {
    rq_exit best = {flight->span, 0};
    double longest_past = -INFINITY;
    for (; candidates; candidates &= candidates - 1) {
        int32_t side = 4 * track->cell + __builtin_ctzll(candidates);
        rq_plane plane = rq_side_plane(mesh, side);
        double c[4];
        rq_flight_depth(flight, flight->degree, &plane, c);
        if (rq_upper_bound(c, 3, best.wait) < 0)
            continue;
        rq_exit exit = try_side(mesh, track, flight, c, (rq_exit){best.wait, side});

        // Of the planes that it is on already, it takes the one that it reached first, as a ray
        // that just misses the edge or the vertex would.
        double past =
            exit.wait == 0 && c[1] > 0 ? rq_plane_depth(&plane, flight->terms[0]) / c[1] : -DBL_MAX;
        if (exit.side && (exit.wait < best.wait || past > longest_past)) {
            best = exit;
            longest_past = past;
        }
    }
    return best;
}

static rq_exit find_quickly(const rq_mesh *mesh, int32_t cell, const rq_flight *flight) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx"))
        return rq_find_exit_with_avx(mesh, cell, flight);
#endif
    return rq_find_exit_quickly(mesh, cell, flight);
}

static uint64_t find_candidates(const rq_plane_block *cell, const rq_flight *flight) {
    uint64_t candidates = 0;
    for (int32_t i = 0; i < cell->size; i++) {
        int sides = flight->degree == 1   ? rq_reachable_sides(flight, 1, cell + i, false, false)
                    : flight->degree == 2 ? rq_reachable_sides(flight, 2, cell + i, false, false)
                                          : rq_reachable_sides(flight, 3, cell + i, false, false);
        candidates |= (uint64_t)sides << 4 * i;
    }
    return candidates;
}

rq_exit rq_find_convex_exit(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                            uint64_t candidates) {
    const rq_plane_block *cell = &mesh->blocks[track->cell];
    // On a curve, a near horizon often rules out all sides, for less than it costs to solve.
    if (!candidates && flight->degree > 1 && flight->span < DBL_MAX) {
        candidates = find_candidates(cell, flight);
        if (!candidates)
            return (rq_exit){INFINITY, 0};
    }
    if (flight->degree < 3 || rq_size3(flight->terms[3]) == 0) {
        rq_exit exit = find_quickly(mesh, track->cell, flight);
        if (flight->now + exit.wait > flight->now)
            return exit;
    }
    return find_carefully(mesh, track, flight,
                          candidates ? candidates : find_candidates(cell, flight));
}
