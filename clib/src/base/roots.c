#include "base/roots.h"

// b^2 - 4ac is formed after scaling, where it would overflow or underflow. Negative if not real.
static double root_of_discriminant(double a, double b, double c) {
    double size = b * b + fabs(4 * a * c);
    double scale = 1;
    if (RQ_UNLIKELY(!(size > 1e-280 && size < 1e280))) {
        scale = rq_max(fabs(b), sqrt(fabs(a)) * sqrt(fabs(c)));
        if (scale == 0)
            return 0;
        double product = sqrt(fabs(a)) * sqrt(fabs(c)) / scale;
        b /= scale;
        a = (a < 0) == (c < 0) ? product : -product;
        c = product;
    }
    double discriminant = b * b - 4 * a * c;
    return discriminant >= 0 ? scale * sqrt(discriminant) : -1;
}

static double quadratic_rise(const double *c) {
    if (c[0] >= 0 && c[1] > 0)
        return 0;
    if (c[1] <= 0 && c[2] < 0)
        return INFINITY;
    double root = root_of_discriminant(c[2], c[1], c[0]);
    if (c[1] > 0)
        return root > 0 ? -2 * c[0] / (c[1] + root) : INFINITY;
    // If it never falls to zero, the answer is where it turns.
    return (rq_max(root, 0) - c[1]) / (2 * c[2]);
}

// The root of a cubic that rises from below zero at `low` to zero or more at `high`.
static double refine(const double *c, double low, double high) {
    double t = low;
    for (int iteration = 0; iteration < 300 && high - low > DBL_EPSILON * high; iteration++) {
        double value = rq_cubic_at(c, t), slope = rq_slope_at(c, t), bend = c[2] + 3 * c[3] * t;
        if (value == 0)
            return t;
        *(value < 0 ? &low : &high) = t;
        double before = t;
        if (rq_step_to_root(c, &t, RQ_ROOT_PRECISION) && t >= low && t <= high)
            return t;
        if (t == before && fabs(value) < DBL_EPSILON * slope * t)
            return t;

        // Otherwise halve the bracket, or its logarithm where it spans many powers of ten.
        if (!(t > low && t < high && fabs(value * bend) < 0.5 * slope * slope))
            t = high > 1e3 * low ? rq_max(sqrt(low) * sqrt(high), 1e-3 * high)
                                 : low + 0.5 * (high - low);
    }
    return high;
}

// A time from `start` on by which a cubic that rises for ever has reached zero.
static double time_past_root(const double *c, double start) {
    double depth = -rq_cubic_at(c, start);
    double slope = rq_slope_at(c, start);
    double bend = c[2] + 3 * c[3] * start;
    double span = cbrt(depth) / cbrt(c[3]);
    if (slope > 0)
        span = rq_min(span, depth / slope);
    if (bend > 0)
        span = rq_min(span, sqrt(depth) / sqrt(bend));
    span = rq_max(span, rq_max(DBL_EPSILON * start, DBL_MIN));
    while (rq_cubic_at(c, start + span) < 0)
        span *= 2;
    return start + span;
}

static double rise_between(const double *c, double start, double end) {
    if (rq_cubic_at(c, start) >= 0)
        return start;
    if (end == INFINITY)
        end = time_past_root(c, start);
    return end < INFINITY && rq_cubic_at(c, end) >= 0 ? refine(c, start, end) : INFINITY;
}

// Cuts a cubic where it turns.
static int cubic_rises(const double *c, double horizon, double *times, int wanted) {
    double first = INFINITY, second = INFINITY;
    double root = root_of_discriminant(3 * c[3], 2 * c[2], c[1]);
    if (root > 0) {
        double half = -(c[2] + copysign(0.5 * root, c[2]));
        first = rq_min(half / (3 * c[3]), c[1] / half);
        second = rq_max(half / (3 * c[3]), c[1] / half);
    }
    const double cuts[4] = {-INFINITY, first, second, INFINITY};
    int count = 0;
    for (int stretch = c[3] > 0 ? 0 : 1; stretch < 3 && count < wanted; stretch += 2) {
        double start = rq_max(cuts[stretch], 0), end = cuts[stretch + 1];
        if (start >= end || start > horizon)
            continue;
        times[count] = rise_between(c, start, rq_min(end, horizon));
        count += times[count] < INFINITY;
    }
    return count;
}

// Most cubics are short and nearly straight, and rise all the way to the horizon.
RQ_INLINE double plain_rise(const double *c, double horizon) {
    if (c[0] >= 0)
        return 0;
    if (rq_cubic_at(c, horizon) < 0)
        return INFINITY;
    double t;
    return rq_find_near_root(c, &t) && t <= horizon ? t : rise_between(c, 0, horizon);
}

RQ_INLINE int find_rises(const double *c, int degree, double horizon, double *times, int wanted) {
    if (degree == 3 && c[3] != 0) {
        if (!(rq_least_slope(c, horizon) > 0 && horizon < 1e100))
            return cubic_rises(c, horizon, times, wanted);
        times[0] = plain_rise(c, horizon);
        return times[0] < INFINITY;
    }
    times[0] = degree >= 2 && c[2] != 0 ? quadratic_rise(c)
               : c[1] > 0               ? rq_max(-c[0] / c[1], 0)
                                        : INFINITY;
    return times[0] <= horizon && times[0] < INFINITY;
}

int rq_rises(const double *c, int degree, double horizon, double times[2]) {
    return find_rises(c, degree, horizon, times, 2);
}

double rq_solve_first_rise(const double *c, int degree, double horizon) {
    double time;
    return find_rises(c, degree, horizon, &time, 1) ? time : INFINITY;
}

static double value_at(const double *c, int degree, double t, double *slope) {
    double value = c[degree];
    *slope = 0;
    for (int k = degree - 1; k >= 0; k--) {
        *slope = *slope * t + value;
        value = value * t + c[k];
    }
    return value;
}

// The root between two times, of a polynomial that is monotonic there: Newton's method, in a
// bracket.
static double root_between(const double *c, int degree, double low, double high, bool rises) {
    double t = 0.5 * (low + high);
    for (int iteration = 0; iteration < 200 && high - low > DBL_EPSILON * high; iteration++) {
        double slope;
        double value = value_at(c, degree, t, &slope);
        *((value < 0) == rises ? &low : &high) = t;
        double next = t - value / slope;
        if (fabs(next - t) <= DBL_EPSILON * t)
            return t;
        t = next > low && next < high ? next : 0.5 * (low + high);
    }
    return high;
}

// Cuts the time up to the horizon into stretches on which the polynomial is monotonic. `ends` gets
// their ends, after 0. They are the roots of its derivative, which is cut likewise.
static int cut_at_turns(const double *c, int degree, double horizon, double ends[8]) {
    int count = 0;
    if (degree > 1) {
        double slope[6];
        double inner[8];
        double unused;
        for (int k = 0; k < degree; k++)
            slope[k] = (k + 1) * c[k + 1];
        int stretches = cut_at_turns(slope, degree - 1, horizon, inner);
        double before = slope[0];
        for (int i = 0; i < stretches; i++) {
            double after = value_at(slope, degree - 1, inner[i], &unused);
            if ((before < 0 && after > 0) || (before > 0 && after < 0))
                ends[count++] =
                    root_between(slope, degree - 1, i ? inner[i - 1] : 0, inner[i], before < 0);
            before = after != 0 ? after : before;
        }
    }
    ends[count] = horizon;
    return count + 1;
}

int rq_rises_of_any_degree(const double *c, int degree, double horizon,
                           double times[RQ_MOST_RISES]) {
    if (degree <= 3)
        return rq_rises(c, degree, horizon, times);
    if (!(horizon < INFINITY) || rq_upper_bound(c, degree, horizon) < 0)
        return 0;
    double ends[8];
    int stretches = cut_at_turns(c, degree, horizon, ends);
    int count = 0;
    for (int i = 0; i < stretches && count < RQ_MOST_RISES; i++) {
        double start = i ? ends[i - 1] : 0;
        double slope;
        double last = value_at(c, degree, ends[i], &slope);
        double first = value_at(c, degree, start, &slope);
        (void)value_at(c, degree, 0.5 * (start + ends[i]), &slope);
        if (slope > 0 && last >= 0)
            times[count++] = first >= 0 ? start : root_between(c, degree, start, ends[i], true);
    }
    return count;
}
