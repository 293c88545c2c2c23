// Taylor arithmetic: a value with its first three time derivatives, each over its factorial.
// Everything is inlined, so coefficients that a method does not use cost nothing.
#ifndef RETQSS_ENGINE_NUMERICS_JET_H
#define RETQSS_ENGINE_NUMERICS_JET_H

#include <stdbool.h>
#include <stdint.h>

#include "base/roots.h"
#include "base/vector.h"
#include "engine/numerics/exponential.h"

typedef struct {
    double c[4];
} rq_jet;

RQ_INLINE rq_jet rq_jet_make(double c0, double c1, double c2, double c3) {
    return (rq_jet){{c0, c1, c2, c3}};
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

RQ_INLINE rq_jet rq_jet_add(rq_jet a, rq_jet b) {
    return rq_jet_make(a.c[0] + b.c[0], a.c[1] + b.c[1], a.c[2] + b.c[2], a.c[3] + b.c[3]);
}

RQ_INLINE rq_jet rq_jet_subtract(rq_jet a, rq_jet b) {
    return rq_jet_make(a.c[0] - b.c[0], a.c[1] - b.c[1], a.c[2] - b.c[2], a.c[3] - b.c[3]);
}

RQ_INLINE rq_jet rq_jet_negate(rq_jet a) {
    return rq_jet_make(-a.c[0], -a.c[1], -a.c[2], -a.c[3]);
}

RQ_INLINE rq_jet rq_jet_offset(rq_jet a, double b) {
    return rq_jet_make(a.c[0] + b, a.c[1], a.c[2], a.c[3]);
}

RQ_INLINE rq_jet rq_jet_scale(rq_jet a, double b) {
    return rq_jet_make(a.c[0] * b, a.c[1] * b, a.c[2] * b, a.c[3] * b);
}

RQ_INLINE rq_jet rq_jet_over(rq_jet a, double b) {
    return rq_jet_make(a.c[0] / b, a.c[1] / b, a.c[2] / b, a.c[3] / b);
}

RQ_INLINE rq_jet rq_jet_multiply(rq_jet a, rq_jet b) {
    return rq_jet_make(a.c[0] * b.c[0], a.c[0] * b.c[1] + a.c[1] * b.c[0],
                       a.c[0] * b.c[2] + a.c[1] * b.c[1] + a.c[2] * b.c[0],
                       a.c[0] * b.c[3] + a.c[1] * b.c[2] + a.c[2] * b.c[1] + a.c[3] * b.c[0]);
}

RQ_INLINE rq_jet rq_jet_divide(rq_jet a, rq_jet b) {
    double inverse = 1 / b.c[0];
    double c0 = a.c[0] / b.c[0];
    double c1 = (a.c[1] - c0 * b.c[1]) * inverse;
    double c2 = (a.c[2] - c0 * b.c[2] - c1 * b.c[1]) * inverse;
    return rq_jet_make(c0, c1, c2, (a.c[3] - c0 * b.c[3] - c1 * b.c[2] - c2 * b.c[1]) * inverse);
}

// f(a), from f and its first three derivatives at a's value.
RQ_INLINE rq_jet rq_jet_compose(rq_jet a, double f, double f1, double f2, double f3) {
    double square = a.c[1] * a.c[1];
    return rq_jet_make(f, f1 * a.c[1], f1 * a.c[2] + f2 * square / 2,
                       f1 * a.c[3] + f2 * a.c[1] * a.c[2] + f3 * square * a.c[1] / 6);
}

// At 0 the series is that of a speed which starts from rest: sqrt(c2 t^2 + ...) = sqrt(c2) t.
RQ_INLINE rq_jet rq_jet_sqrt(rq_jet a) {
    double root = sqrt(a.c[0]);
    if (RQ_UNLIKELY(root == 0)) {
        return rq_jet_make(0, a.c[1] != 0 ? INFINITY : sqrt(rq_max(a.c[2], 0)), 0, 0);
    }
    double half = 0.5 / root;
    double c1 = a.c[1] * half;
    double c2 = (a.c[2] - c1 * c1) * half;
    return rq_jet_make(root, c1, c2, (a.c[3] - 2 * c1 * c2) * half);
}

RQ_INLINE rq_jet rq_jet_exp(rq_jet a) {
    double value = rq_exp(a.c[0]);
    return rq_jet_compose(a, value, value, value, value);
}

RQ_INLINE rq_jet rq_jet_log(rq_jet a) {
    double r = 1 / a.c[0];
    return rq_jet_compose(a, log(a.c[0]), r, -r * r, 2 * r * r * r);
}

RQ_INLINE rq_jet rq_jet_log10(rq_jet a) {
    rq_jet result = rq_jet_over(rq_jet_log(a), log(10));
    result.c[0] = log10(a.c[0]);
    return result;
}

RQ_INLINE rq_jet rq_jet_sin(rq_jet a) {
    double s = sin(a.c[0]);
    double c = cos(a.c[0]);
    return rq_jet_compose(a, s, c, -s, -c);
}

RQ_INLINE rq_jet rq_jet_cos(rq_jet a) {
    double s = sin(a.c[0]);
    double c = cos(a.c[0]);
    return rq_jet_compose(a, c, -s, -c, s);
}

RQ_INLINE rq_jet rq_jet_tan(rq_jet a) {
    double t = tan(a.c[0]);
    double d = 1 + t * t;
    return rq_jet_compose(a, t, d, 2 * t * d, 2 * d * (1 + 3 * t * t));
}

RQ_INLINE rq_jet rq_jet_sinh(rq_jet a) {
    double s = sinh(a.c[0]);
    double c = cosh(a.c[0]);
    return rq_jet_compose(a, s, c, s, c);
}

RQ_INLINE rq_jet rq_jet_cosh(rq_jet a) {
    double s = sinh(a.c[0]);
    double c = cosh(a.c[0]);
    return rq_jet_compose(a, c, s, c, s);
}

RQ_INLINE rq_jet rq_jet_tanh(rq_jet a) {
    double t = tanh(a.c[0]);
    double d = 1 - t * t;
    return rq_jet_compose(a, t, d, -2 * t * d, 2 * d * (3 * t * t - 1));
}

RQ_INLINE rq_jet rq_jet_asin(rq_jet a) {
    double x = a.c[0];
    double r = 1 / sqrt(1 - x * x);
    double cube = r * r * r;
    return rq_jet_compose(a, asin(x), r, x * cube, (1 + 2 * x * x) * cube * r * r);
}

RQ_INLINE rq_jet rq_jet_acos(rq_jet a) {
    rq_jet result = rq_jet_negate(rq_jet_asin(a));
    result.c[0] = acos(a.c[0]);
    return result;
}

RQ_INLINE rq_jet rq_jet_slope(rq_jet a) {
    return rq_jet_make(a.c[1], 2 * a.c[2], 3 * a.c[3], 0);
}

RQ_INLINE rq_jet rq_jet_atan2(rq_jet y, rq_jet x) {
    rq_jet turn =
        rq_jet_subtract(rq_jet_multiply(x, rq_jet_slope(y)), rq_jet_multiply(y, rq_jet_slope(x)));
    rq_jet rate = rq_jet_divide(turn, rq_jet_add(rq_jet_multiply(x, x), rq_jet_multiply(y, y)));
    return rq_jet_make(atan2(y.c[0], x.c[0]), rate.c[0], rate.c[1] / 2, rate.c[2] / 3);
}

RQ_INLINE rq_jet rq_jet_atan(rq_jet a) {
    double x = a.c[0];
    double r = 1 / (1 + x * x);
    return rq_jet_compose(a, atan(x), r, -2 * x * r * r, (6 * x * x - 2) * r * r * r);
}

// a^n for a fixed n. Each derivative has its own power, so that a may be 0.
RQ_INLINE rq_jet rq_jet_power(rq_jet a, double n) {
    double x = a.c[0];
    double k2 = n * (n - 1);
    double k3 = k2 * (n - 2);
    return rq_jet_compose(a, pow(x, n), n == 0 ? 0 : n * pow(x, n - 1),
                          k2 == 0 ? 0 : k2 * pow(x, n - 2), k3 == 0 ? 0 : k3 * pow(x, n - 3));
}

RQ_INLINE bool rq_jet_is_constant(rq_jet a) {
    return a.c[1] == 0 && a.c[2] == 0 && a.c[3] == 0;
}

RQ_INLINE rq_jet rq_jet_pow(rq_jet a, rq_jet b) {
    if (rq_jet_is_constant(b)) {
        return rq_jet_power(a, b.c[0]);
    }
    double value = pow(a.c[0], b.c[0]);
    return rq_jet_compose(rq_jet_multiply(b, rq_jet_log(a)), value, value, value, value);
}

// The sign that `a` has just after now.
RQ_INLINE int rq_jet_heading(rq_jet a) {
    double lead = a.c[0] != 0 ? a.c[0] : a.c[1] != 0 ? a.c[1] : a.c[2] != 0 ? a.c[2] : a.c[3];
    return (lead > 0) - (lead < 0);
}

// Chooses a branch by the sign of `a`, and lowers `valid` to how long that choice holds.
int rq_jet_branch(rq_jet a, double *valid);

// Rounds down, and lowers `valid` to how long the result holds.
double rq_jet_floor(rq_jet a, double *valid);

// Truncates, for a subscript.
int64_t rq_jet_whole(rq_jet a, double *valid);

RQ_INLINE rq_jet rq_jet_abs(rq_jet a, double *valid) {
    return rq_jet_branch(a, valid) < 0 ? rq_jet_negate(a) : a;
}

RQ_INLINE rq_jet rq_jet_min(rq_jet a, rq_jet b, double *valid) {
    return rq_jet_branch(rq_jet_subtract(a, b), valid) < 0 ? a : b;
}

RQ_INLINE rq_jet rq_jet_max(rq_jet a, rq_jet b, double *valid) {
    return rq_jet_branch(rq_jet_subtract(a, b), valid) > 0 ? a : b;
}

// The series of a function that is known only by its values now, and one and two `probe`s later.
RQ_INLINE rq_jet rq_jet_from_differences(const double f[3], double probe) {
    double bend = (f[2] - f[1]) - (f[1] - f[0]);
    return rq_jet_make(f[0], (f[1] - f[0] - bend / 2) / probe, bend / (2 * probe * probe), 0);
}

#endif
