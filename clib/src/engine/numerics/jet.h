// Taylor arithmetic: a value with its first three time derivatives, each over its factorial, and a
// bound of what those leave out. Everything is inlined, so what a method does not use costs
// nothing.
#ifndef RETQSS_ENGINE_NUMERICS_JET_H
#define RETQSS_ENGINE_NUMERICS_JET_H

#include <stdbool.h>
#include <stdint.h>

#include "base/roots.h"
#include "base/vector.h"

// Up to the horizon, the true value is within `rest` t^4 + `rough` of the cubic.
typedef struct {
    double c[4];
    double rest;
    double rough;
} rq_jet;

// How long the series of one expression hold. Each branch that is taken lowers it.
typedef struct {
    double time;
    bool is_blurred; // a bound has lowered it, so a nearer horizon may give a longer time
} rq_horizon;

RQ_INLINE rq_jet rq_jet_make(double c0, double c1, double c2, double c3) {
    return (rq_jet){{c0, c1, c2, c3}, 0, 0};
}

RQ_INLINE rq_jet rq_jet_constant(double value) {
    return rq_jet_make(value, 0, 0, 0);
}

// The polynomial with these coefficients, expanded `dt` later.
RQ_INLINE rq_jet rq_jet_at(const double *c, int degree, double dt) {
    if (degree == 0) {
        return rq_jet_constant(c[0]);
    }
    if (degree == 1) {
        return rq_jet_make(c[0] + dt * c[1], c[1], 0, 0);
    }
    if (degree == 2) {
        return rq_jet_make(c[0] + dt * (c[1] + dt * c[2]), c[1] + 2 * dt * c[2], c[2], 0);
    }
    return rq_jet_make(c[0] + dt * (c[1] + dt * (c[2] + dt * c[3])),
                       c[1] + dt * (2 * c[2] + 3 * dt * c[3]), c[2] + 3 * dt * c[3], c[3]);
}

// A product of bounds. Where one is 0 in the generated code, the compiler may drop the other.
RQ_INLINE double rq_bound_times(double bound, double factor) {
    return __builtin_constant_p(bound == 0) && bound == 0 ? 0 : bound * factor;
}

RQ_INLINE rq_jet rq_jet_bounded(rq_jet a, double rest, double rough) {
    a.rest = rest;
    a.rough = rough;
    return a;
}

RQ_INLINE bool rq_jet_is_polynomial(rq_jet a) {
    return a.rest == 0 && a.rough == 0;
}

RQ_INLINE bool rq_jet_is_constant(rq_jet a) {
    return a.c[1] == 0 && a.c[2] == 0 && a.c[3] == 0 && rq_jet_is_polynomial(a);
}

// The most by which it differs from its cubic.
RQ_INLINE double rq_jet_error(rq_jet a, double time) {
    return rq_bound_times(a.rest, time * time * time * time) + a.rough;
}

// A bound of its cubic's size.
RQ_INLINE double rq_jet_size(rq_jet a, double time) {
    return fabs(a.c[0]) + time * (fabs(a.c[1]) + time * (fabs(a.c[2]) + time * fabs(a.c[3])));
}

RQ_INLINE rq_jet rq_jet_add(rq_jet a, rq_jet b) {
    return (rq_jet){{a.c[0] + b.c[0], a.c[1] + b.c[1], a.c[2] + b.c[2], a.c[3] + b.c[3]},
                    a.rest + b.rest,
                    a.rough + b.rough};
}

RQ_INLINE rq_jet rq_jet_subtract(rq_jet a, rq_jet b) {
    return (rq_jet){{a.c[0] - b.c[0], a.c[1] - b.c[1], a.c[2] - b.c[2], a.c[3] - b.c[3]},
                    a.rest + b.rest,
                    a.rough + b.rough};
}

RQ_INLINE rq_jet rq_jet_negate(rq_jet a) {
    return (rq_jet){{-a.c[0], -a.c[1], -a.c[2], -a.c[3]}, a.rest, a.rough};
}

RQ_INLINE rq_jet rq_jet_offset(rq_jet a, double b) {
    a.c[0] += b;
    return a;
}

RQ_INLINE rq_jet rq_jet_scale(rq_jet a, double b) {
    return (rq_jet){{a.c[0] * b, a.c[1] * b, a.c[2] * b, a.c[3] * b},
                    rq_bound_times(a.rest, fabs(b)),
                    rq_bound_times(a.rough, fabs(b))};
}

// Only the value needs a true division.
RQ_INLINE rq_jet rq_jet_over(rq_jet a, double b) {
    rq_jet result = rq_jet_scale(a, 1 / b);
    result.c[0] = a.c[0] / b;
    return result;
}

RQ_INLINE double rq_jet_highest(rq_jet a, double time) {
    return rq_max(rq_upper_bound(a.c, 3, time), a.c[0]) + rq_jet_error(a, time);
}

RQ_INLINE double rq_jet_lowest(rq_jet a, double time) {
    return -rq_jet_highest(rq_jet_negate(a), time);
}

// A bound of the terms from t^4 on in the product of two cubics, over t^4.
RQ_INLINE double rq_product_rest(rq_jet a, rq_jet b, double time) {
    return fabs(a.c[1] * b.c[3] + a.c[2] * b.c[2] + a.c[3] * b.c[1]) +
           time * (fabs(a.c[2] * b.c[3] + a.c[3] * b.c[2]) + time * fabs(a.c[3] * b.c[3]));
}

RQ_INLINE rq_jet rq_jet_multiply(rq_jet a, rq_jet b, const rq_horizon *valid) {
    double time = valid->time;
    double size_a = rq_jet_size(a, time) + rq_jet_error(a, time);
    double size_b = rq_jet_size(b, time);
    return (rq_jet){{a.c[0] * b.c[0], a.c[0] * b.c[1] + a.c[1] * b.c[0],
                     a.c[0] * b.c[2] + a.c[1] * b.c[1] + a.c[2] * b.c[0],
                     a.c[0] * b.c[3] + a.c[1] * b.c[2] + a.c[2] * b.c[1] + a.c[3] * b.c[0]},
                    rq_product_rest(a, b, time) + rq_bound_times(a.rest, size_b) +
                        rq_bound_times(b.rest, size_a),
                    rq_bound_times(a.rough, size_b) + rq_bound_times(b.rough, size_a)};
}

// What is left out is (a - quotient b) / b, which has no bound where b may be 0.
RQ_INLINE rq_jet rq_jet_divide(rq_jet a, rq_jet b, const rq_horizon *valid) {
    double inverse = 1 / b.c[0];
    double c0 = a.c[0] / b.c[0];
    double c1 = (a.c[1] - c0 * b.c[1]) * inverse;
    double c2 = (a.c[2] - c0 * b.c[2] - c1 * b.c[1]) * inverse;
    rq_jet quotient =
        rq_jet_make(c0, c1, c2, (a.c[3] - c0 * b.c[3] - c1 * b.c[2] - c2 * b.c[1]) * inverse);
    double time = valid->time;
    double least = rq_jet_lowest(rq_jet_scale(b, copysign(1, inverse)), time);
    double gain = 1 / rq_max(least, 1e-150 * fabs(b.c[0]));
    double size = rq_jet_size(quotient, time);
    return rq_jet_bounded(
        quotient,
        (a.rest + rq_product_rest(quotient, b, time) + rq_bound_times(b.rest, size)) * gain,
        rq_bound_times(a.rough + rq_bound_times(b.rough, size), gain));
}

// The sign that `a` has just after now.
RQ_INLINE int rq_jet_heading(rq_jet a) {
    double lead = a.c[0] != 0 ? a.c[0] : a.c[1] != 0 ? a.c[1] : a.c[2] != 0 ? a.c[2] : a.c[3];
    return (lead > 0) - (lead < 0);
}

// Lowers `valid` to a time until which `a` surely does not rise through zero.
void rq_jet_stay_below(rq_jet a, rq_horizon *valid);

// Chooses a branch by the sign of `a`, and lowers `valid` to how long that choice holds.
RQ_INLINE int rq_jet_branch(rq_jet a, rq_horizon *valid) {
    int sign = rq_jet_heading(a);
    if (valid->time > 0) {
        rq_jet below = sign > 0 ? rq_jet_negate(a) : a;
        if (!(rq_jet_highest(below, valid->time) < 0)) {
            rq_jet_stay_below(below, valid);
        }
    }
    return sign;
}

// Rounds down, and lowers `valid` to how long the result holds.
double rq_jet_floor(rq_jet a, rq_horizon *valid);

// Truncates, for a subscript.
int64_t rq_jet_whole(rq_jet a, rq_horizon *valid);

RQ_INLINE rq_jet rq_jet_abs(rq_jet a, rq_horizon *valid) {
    return rq_jet_branch(a, valid) < 0 ? rq_jet_negate(a) : a;
}

RQ_INLINE rq_jet rq_jet_min(rq_jet a, rq_jet b, rq_horizon *valid) {
    return rq_jet_branch(rq_jet_subtract(a, b), valid) < 0 ? a : b;
}

RQ_INLINE rq_jet rq_jet_max(rq_jet a, rq_jet b, rq_horizon *valid) {
    return rq_jet_branch(rq_jet_subtract(a, b), valid) > 0 ? a : b;
}

#endif
