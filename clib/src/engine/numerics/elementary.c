#include "engine/numerics/elementary.h"

#define HALF_PI 1.5707963267948966

// Bounds of the sizes of a function's first and fourth derivatives over a range.
typedef struct {
    double first;
    double fourth;
} slopes;

static const slopes UNBOUNDED = {INFINITY, INFINITY};

// `nearest` and `farthest` are the least and the greatest size in the range, and `f` a value in it.
static slopes slopes_of_power(double n, double f, double nearest, double farthest) {
    double factor = fabs(n * (n - 1) * (n - 2) * (n - 3));
    double for_first = n < 1 ? nearest : farthest;
    double for_fourth = n < 4 ? nearest : farthest;
    // A root rises, so it is at most `f` at the nearest. That spares a call.
    bool is_root = n > 0 && n < 1 && nearest > 0.5 * farthest;
    double first = is_root ? f / nearest : pow(for_first, n - 1);
    double fourth = for_first == for_fourth && first > 0
                        ? first / (for_first * for_first * for_first)
                        : pow(for_fourth, n - 4);
    return (slopes){n == 0 ? 0 : fabs(n) * first, factor == 0 ? 0 : factor * fourth};
}

static slopes slopes_of_tan(double low, double high) {
    if (!(high - low < HALF_PI && tan(low) <= tan(high))) {
        return UNBOUNDED;
    }
    double most = rq_max(-tan(low), tan(high));
    double first = 1 + most * most;
    return (slopes){first, 8 * most * first * (2 + 3 * most * most)};
}

static slopes slopes_within(rq_function like, double n, double f, double low, double high) {
    double nearest = rq_max(rq_max(low, -high), 0);
    double farthest = rq_max(-low, high);
    double first = 0;
    switch (like) {
    case RQ_LIKE_EXP:
    case RQ_LIKE_SINH:
        first = rq_exp(like == RQ_LIKE_EXP ? high : farthest);
        return (slopes){first, first};
    case RQ_LIKE_LOG:
        first = 1 / nearest;
        return (slopes){first, 6 * first * first * first * first};
    case RQ_LIKE_POWER:
        return slopes_of_power(n, f, nearest, farthest);
    case RQ_LIKE_SIN:
        return (slopes){1, 1};
    case RQ_LIKE_TAN:
        return slopes_of_tan(low, high);
    case RQ_LIKE_TANH:
        first = rq_min(4 * rq_exp(-2 * nearest), 1);
        return (slopes){first, rq_min(8 * first, 4.1)};
    case RQ_LIKE_ASIN:
        first = 1 / sqrt(rq_max(1 - farthest * farthest, 0));
        return (slopes){first, 15 * pow(first, 7)};
    case RQ_LIKE_ATAN:
        first = 1 / (1 + nearest * nearest);
        return (slopes){first, 6 * first * first};
    }
    return UNBOUNDED;
}

// How far a function that has no series at the edge of its domain can move from the value `f`.
static double swing_within(rq_function like, double n, double f, double low, double high) {
    if (like == RQ_LIKE_ASIN) {
        return asin(rq_min(high, 1)) - asin(rq_max(low, -1));
    }
    bool is_root = like == RQ_LIKE_POWER && n > 0 && n != floor(n);
    return is_root ? rq_max(pow(high, n) - f, f - pow(rq_max(low, 0), n)) : INFINITY;
}

rq_left_out rq_left_out_of(rq_function like, double n, rq_jet a, double f, double f1, double f2,
                           double f3, double time) {
    if (time == 0 || rq_jet_is_constant(a)) {
        return (rq_left_out){0, 0};
    }
    double low = rq_jet_lowest(a, time);
    double high = rq_jet_highest(a, time);
    slopes most = slopes_within(like, n, f, low, high);

    // The cubic of `a` moves by at most `speed` t. The terms are those of f's own cubic beyond t^3,
    // then Lagrange's remainder, then what f makes of the error in `a`.
    double linear = fabs(a.c[1]);
    double bend = fabs(a.c[2]) + time * fabs(a.c[3]);
    double speed = linear + time * bend;
    double square = speed * speed;
    rq_left_out left = {fabs(f2) / 2 * rq_product_rest(a, a, time) +
                            fabs(f3) / 6 * bend * (square + linear * (speed + linear)) +
                            (speed > 0 ? most.fourth / 24 * square * square : 0) +
                            (a.rest > 0 ? most.first * a.rest : 0),
                        a.rough > 0 ? most.first * a.rough : 0};

    // Near a root's branch point, how far each of the function and its cubic can move says more.
    double way = speed * time;
    double cubic = way * (fabs(f1) + way * (fabs(f2) / 2 + way * fabs(f3) / 6));
    double error = left.rest * time * time * time * time + left.rough;
    if (!(error <= cubic)) {
        double swing = swing_within(like, n, f, low, high) + cubic;
        if (swing < INFINITY && !(error <= swing)) {
            return (rq_left_out){0, swing};
        }
    }
    return left;
}

// The angle from the present direction stays under a right angle, or else has no bound.
rq_jet rq_jet_atan2(rq_jet y, rq_jet x, rq_horizon *valid) {
    double angle = atan2(y.c[0], x.c[0]);
    double size = rq_max(fabs(x.c[0]), fabs(y.c[0]));
    if (size == 0) {
        bool stays = rq_jet_is_constant(x) && rq_jet_is_constant(y);
        return rq_jet_bounded(rq_jet_constant(angle), 0, stays ? 0 : 4 * HALF_PI);
    }
    if (x.c[0] < 0) {
        int side = rq_jet_branch(y, valid);
        angle = side ? copysign(angle, side) : angle;
    }
    double along_x = x.c[0] / size;
    double along_y = y.c[0] / size;
    rq_jet across = rq_jet_subtract(rq_jet_scale(y, along_x), rq_jet_scale(x, along_y));
    rq_jet along = rq_jet_add(rq_jet_scale(x, along_x), rq_jet_scale(y, along_y));
    rq_jet result = rq_jet_atan(rq_jet_divide(across, along, valid), valid);
    result.c[0] = angle;
    return result;
}
