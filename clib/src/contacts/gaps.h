// The way from one particle to another as a polynomial in time, and when it has a given length.
#ifndef RETQSS_CONTACTS_GAPS_H
#define RETQSS_CONTACTS_GAPS_H

#include "base/roots.h"
#include "contacts/pair_set.h"

// From now on. The terms above the degree are 0.
typedef struct {
    double terms[4][3];
    int degree;
} rq_way;

RQ_INLINE rq_way rq_way_of(const rq_followed *path, double now) {
    rq_way way = {.degree = path->degree};
    double elapsed = now - path->time;
    rq_copy3(way.terms[1], path->terms[1]);
    if (path->degree < 2) {
        rq_add_scaled3(way.terms[0], path->terms[0], elapsed, path->terms[1]);
        return way;
    }
    for (int axis = 0; axis < 3; axis++) {
        const double c[4] = {path->terms[0][axis], path->terms[1][axis], path->terms[2][axis],
                             path->terms[3][axis]};
        way.terms[0][axis] = rq_cubic_at(c, elapsed);
        way.terms[1][axis] = rq_slope_at(c, elapsed);
        way.terms[2][axis] = c[2] + 3 * elapsed * c[3];
        way.terms[3][axis] = c[3];
    }
    return way;
}

RQ_INLINE void rq_way_at(const rq_way *way, double wait, double point[3]) {
    rq_copy3(point, way->terms[3]);
    for (int k = 2; k >= 0; k--) {
        rq_add_scaled3(point, way->terms[k], wait, point);
    }
}

// Takes whole periods off a vector.
RQ_INLINE void rq_nearest_image(const rq_periods *periods, double offset[3]) {
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        double along = periods->is_turned ? rq_dot3(offset, periods->axes[k]) : offset[k];
        double laps = along * periods->inverses[k] + RQ_ROUNDER - RQ_ROUNDER;
        if (periods->is_turned) {
            rq_add_scaled3(offset, offset, -laps * periods->lengths[k], periods->axes[k]);
        } else {
            offset[k] -= laps * periods->lengths[k];
        }
    }
}

// Under one acceleration it is a line, however the two curve.
RQ_INLINE rq_way rq_way_between(const rq_periods *periods, const rq_way *from, const rq_way *to) {
    rq_way way = {.degree = 1};
    rq_subtract3(way.terms[0], to->terms[0], from->terms[0]);
    rq_subtract3(way.terms[1], to->terms[1], from->terms[1]);
    rq_nearest_image(periods, way.terms[0]);
    for (int k = 2; k < 4 && (k <= from->degree || k <= to->degree); k++) {
        rq_subtract3(way.terms[k], to->terms[k], from->terms[k]);
        way.degree = rq_dot3(way.terms[k], way.terms[k]) > 0 ? k : way.degree;
    }
    return way;
}

// The waits at which it comes within a distance, or with `sign` -1 goes beyond it. One that is
// across already counts whenever it heads further across (Bannerman et al., arXiv:1211.6718). Gives
// their number. A curve needs a finite horizon.
int rq_waits_to_cross(const rq_way *way, double distance, double sign, double horizon,
                      double waits[RQ_MOST_RISES]);

// The first of those, or INFINITY.
RQ_INLINE double rq_wait_to_cross(const rq_way *way, double distance, double sign, double horizon) {
    if (way->degree == 1 && sign > 0) {
        double closing = -rq_dot3(way->terms[0], way->terms[1]);
        double gap = rq_dot3(way->terms[0], way->terms[0]) - distance * distance;
        double discriminant = closing * closing - rq_dot3(way->terms[1], way->terms[1]) * gap;
        if (!((closing > 0) & (discriminant > 0))) {
            return INFINITY;
        }
        return rq_max(gap, 0) / (closing + sqrt(discriminant));
    }
    double waits[RQ_MOST_RISES];
    return rq_waits_to_cross(way, distance, sign, horizon, waits) ? waits[0] : INFINITY;
}

// Whether a listed pair's nearest image can change.
RQ_INLINE bool rq_is_tight(const rq_pair_set *set) {
    return 4 * set->widest >= set->shortest_period;
}

// The wait until it does. A way that is just half a period long takes the image that it heads for.
double rq_wait_for_other_image(const rq_periods *periods, rq_way *way, double horizon);

#endif
