// When a polynomial of degree 1 to 3, c[0] + c[1] t + ..., comes up to zero.
#ifndef RETQSS_BASE_ROOTS_H
#define RETQSS_BASE_ROOTS_H

#include <float.h>
#include <stdbool.h>

#include "base/vector.h"

// BEGIN PYTHON
// For each stretch of t >= 0 on which the polynomial rises, the first time at which it is >= 0, if
// there is one by `horizon` (which may be INFINITY). Returns their number, at most 2.
int rq_rises(const double *c, int degree, double horizon, double times[2]);
// END PYTHON

// The same up to degree 6. Above degree 3 the horizon must be finite.
enum { RQ_MOST_RISES = 4 };
int rq_rises_of_any_degree(const double *c, int degree, double horizon,
                           double times[RQ_MOST_RISES]);

// An upper bound of the polynomial from 0 to a finite horizon.
RQ_INLINE double rq_upper_bound(const double *c, int degree, double horizon) {
    double bound = c[degree];
    for (int k = degree - 1; k >= 0; k--)
        bound = c[k] + rq_max(bound, 0) * horizon;
    return bound;
}

RQ_INLINE double rq_cubic_at(const double c[4], double t) {
    return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
}

RQ_INLINE double rq_slope_at(const double c[4], double t) {
    return c[1] + t * (2 * c[2] + t * (3 * c[3]));
}

// Halley's step from `*t` towards a root of a cubic. What it leaves is of third order. Returns
// whether that is within `precision` of the new `*t`.
RQ_INLINE bool rq_step_to_root(const double c[4], double *t, double precision) {
    double square = *t * *t; // these forms make shorter chains than Horner's
    double value = (c[0] + *t * c[1]) + square * (c[2] + *t * c[3]);
    double slope = (c[1] + *t * (2 * c[2])) + square * (3 * c[3]);
    double bend = c[2] + *t * (3 * c[3]);
    double step = value * slope / (slope * slope - value * bend);
    *t -= step;
    return fabs(step) * step * step * (bend * bend + fabs(c[3] * slope)) <
               precision * *t * slope * slope &&
           fabs(value * bend) < 0.5 * slope * slope;
}

#define RQ_ROOT_PRECISION (0.25 * DBL_EPSILON)

// A lower bound of a cubic's slope from 0 to a finite horizon.
RQ_INLINE double rq_least_slope(const double c[4], double horizon) {
    return c[1] + horizon * rq_min(2 * c[2] + horizon * rq_min(3 * c[3], 0), 0);
}

// The root of a nearly straight cubic that rises from below zero. False if it bends too much.
RQ_INLINE bool rq_find_near_root(const double c[4], double *t) {
    *t = c[0] * c[1] / (c[0] * c[2] - c[1] * c[1]);
    for (int iteration = 0; iteration < 2; iteration++)
        if (rq_step_to_root(c, t, RQ_ROOT_PRECISION))
            return true;
    return false;
}

// The same from a good guess in `*t`, for a cubic that rises all the way to `horizon`. Halley's
// step is followed by one that needs no division.
RQ_INLINE bool rq_polish_root(const double c[4], double horizon, double *t) {
    double first = *t;
    double slope = (c[1] + first * (2 * c[2])) + first * first * (3 * c[3]);
    double inverse = 1 / slope;
    (void)rq_step_to_root(c, t, 0);
    double step = ((c[0] + *t * c[1]) + *t * *t * (c[2] + *t * c[3])) * inverse;
    double turn = 2 * (fabs(c[2]) + 3 * horizon * fabs(c[3])) * (fabs(*t - first) + fabs(step));
    *t -= step;
    return fabs(step) * turn < 4 * RQ_ROOT_PRECISION * *t * slope && *t <= horizon;
}

double rq_solve_first_rise(const double *c, int degree, double horizon);

// The first t >= 0 at which the polynomial is >= 0 and rising. INFINITY if there is none by
// `horizon`, a span of t that may be INFINITY. Coefficients above the degree are not read.
RQ_INLINE double rq_first_rise(const double *c, int degree, double horizon) {
    if (degree == 1) {
        double root = c[1] > 0 ? rq_max(-c[0] / c[1], 0) : INFINITY;
        return root <= horizon ? root : INFINITY;
    }
    if (rq_upper_bound(c, degree, horizon) < 0)
        return INFINITY;
    return rq_solve_first_rise(c, degree, horizon);
}

#endif
