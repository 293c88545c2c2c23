// The elementary functions of a series.
#ifndef RETQSS_ENGINE_NUMERICS_ELEMENTARY_H
#define RETQSS_ENGINE_NUMERICS_ELEMENTARY_H

#include "engine/numerics/exponential.h"
#include "engine/numerics/jet.h"

// Functions whose derivatives have the same bounds go together.
typedef enum {
    RQ_LIKE_EXP,
    RQ_LIKE_LOG,
    RQ_LIKE_POWER,
    RQ_LIKE_SIN,
    RQ_LIKE_TAN,
    RQ_LIKE_SINH,
    RQ_LIKE_TANH,
    RQ_LIKE_ASIN,
    RQ_LIKE_ATAN,
} rq_function;

typedef struct {
    double rest;
    double rough;
} rq_left_out;

// What the cubic of f(a) leaves out up to `time`. The `f`s are as below, and `n` is an exponent.
// Being const, the call goes where its result is not used.
__attribute__((const)) rq_left_out rq_left_out_of(rq_function like, double n, rq_jet a, double f,
                                                  double f1, double f2, double f3, double time);

// f(a), from f and its first three derivatives at a's value.
RQ_INLINE rq_jet rq_jet_compose(rq_function like, double n, rq_jet a, double f, double f1,
                                double f2, double f3, const rq_horizon *valid) {
    double square = a.c[1] * a.c[1];
    rq_left_out left = rq_left_out_of(like, n, a, f, f1, f2, f3, valid->time);
    return (rq_jet){{f, f1 * a.c[1], f1 * a.c[2] + f2 * square / 2,
                     f1 * a.c[3] + f2 * a.c[1] * a.c[2] + f3 * square * a.c[1] * (1.0 / 6)},
                    left.rest,
                    left.rough};
}

// A derivative of x^n at 0, where `factor` x^`power` is its formula. One that is infinite counts as
// 0, and the remainder stands for it.
RQ_INLINE double rq_derivative_at_zero(double factor, double power) {
    return power == 0 ? factor : 0;
}

// a^n for a fixed n, given its value.
RQ_INLINE rq_jet rq_jet_raise(rq_jet a, double n, double value, const rq_horizon *valid) {
    bool is_zero = a.c[0] == 0;
    double r = 1 / a.c[0];
    double f1 = is_zero ? rq_derivative_at_zero(1, n - 1) : n * value * r;
    double f2 = is_zero ? rq_derivative_at_zero(2, n - 2) : (n - 1) * f1 * r;
    double f3 = is_zero ? rq_derivative_at_zero(6, n - 3) : (n - 2) * f2 * r;
    return rq_jet_compose(RQ_LIKE_POWER, n, a, value, f1, f2, f3, valid);
}

RQ_INLINE rq_jet rq_jet_power(rq_jet a, double n, const rq_horizon *valid) {
    return rq_jet_raise(a, n, pow(a.c[0], n), valid);
}

// At 0 the series is that of a speed which starts from rest: sqrt(c2 t^2 + ...) = sqrt(c2) t.
RQ_INLINE rq_jet rq_jet_sqrt(rq_jet a, const rq_horizon *valid) {
    rq_jet root = rq_jet_raise(a, 0.5, sqrt(a.c[0]), valid);
    if (RQ_UNLIKELY(a.c[0] == 0 && a.c[1] == 0)) {
        root.c[1] = sqrt(rq_max(a.c[2], 0));
    }
    return root;
}

RQ_INLINE rq_jet rq_jet_exp(rq_jet a, const rq_horizon *valid) {
    double value = rq_exp(a.c[0]);
    return rq_jet_compose(RQ_LIKE_EXP, 0, a, value, value, value, value, valid);
}

RQ_INLINE rq_jet rq_jet_log(rq_jet a, const rq_horizon *valid) {
    double r = 1 / a.c[0];
    return rq_jet_compose(RQ_LIKE_LOG, 0, a, log(a.c[0]), r, -r * r, 2 * r * r * r, valid);
}

RQ_INLINE rq_jet rq_jet_log10(rq_jet a, const rq_horizon *valid) {
    rq_jet result = rq_jet_over(rq_jet_log(a, valid), log(10));
    result.c[0] = log10(a.c[0]);
    return result;
}

RQ_INLINE rq_jet rq_jet_sin(rq_jet a, const rq_horizon *valid) {
    double s = sin(a.c[0]);
    double c = cos(a.c[0]);
    return rq_jet_compose(RQ_LIKE_SIN, 0, a, s, c, -s, -c, valid);
}

RQ_INLINE rq_jet rq_jet_cos(rq_jet a, const rq_horizon *valid) {
    double s = sin(a.c[0]);
    double c = cos(a.c[0]);
    return rq_jet_compose(RQ_LIKE_SIN, 0, a, c, -s, -c, s, valid);
}

RQ_INLINE rq_jet rq_jet_tan(rq_jet a, const rq_horizon *valid) {
    double t = tan(a.c[0]);
    double d = 1 + t * t;
    return rq_jet_compose(RQ_LIKE_TAN, 0, a, t, d, 2 * t * d, 2 * d * (1 + 3 * t * t), valid);
}

RQ_INLINE rq_jet rq_jet_sinh(rq_jet a, const rq_horizon *valid) {
    double s = sinh(a.c[0]);
    double c = cosh(a.c[0]);
    return rq_jet_compose(RQ_LIKE_SINH, 0, a, s, c, s, c, valid);
}

RQ_INLINE rq_jet rq_jet_cosh(rq_jet a, const rq_horizon *valid) {
    double s = sinh(a.c[0]);
    double c = cosh(a.c[0]);
    return rq_jet_compose(RQ_LIKE_SINH, 0, a, c, s, c, s, valid);
}

RQ_INLINE rq_jet rq_jet_tanh(rq_jet a, const rq_horizon *valid) {
    double t = tanh(a.c[0]);
    double d = 1 - t * t;
    return rq_jet_compose(RQ_LIKE_TANH, 0, a, t, d, -2 * t * d, 2 * d * (3 * t * t - 1), valid);
}

RQ_INLINE rq_jet rq_jet_asin(rq_jet a, const rq_horizon *valid) {
    double x = a.c[0];
    double r = fabs(x) == 1 ? 0 : 1 / sqrt(1 - x * x);
    double cube = r * r * r;
    return rq_jet_compose(RQ_LIKE_ASIN, 0, a, asin(x), r, x * cube, (1 + 2 * x * x) * cube * r * r,
                          valid);
}

RQ_INLINE rq_jet rq_jet_acos(rq_jet a, const rq_horizon *valid) {
    rq_jet result = rq_jet_negate(rq_jet_asin(a, valid));
    result.c[0] = acos(a.c[0]);
    return result;
}

RQ_INLINE rq_jet rq_jet_atan(rq_jet a, const rq_horizon *valid) {
    double x = a.c[0];
    double r = 1 / (1 + x * x);
    return rq_jet_compose(RQ_LIKE_ATAN, 0, a, atan(x), r, -2 * x * r * r,
                          (6 * x * x - 2) * r * r * r, valid);
}

// Its jump across the negative x axis is a branch.
rq_jet rq_jet_atan2(rq_jet y, rq_jet x, rq_horizon *valid);

RQ_INLINE rq_jet rq_jet_pow(rq_jet a, rq_jet b, const rq_horizon *valid) {
    if (rq_jet_is_constant(b)) {
        return rq_jet_power(a, b.c[0], valid);
    }
    double value = pow(a.c[0], b.c[0]);
    rq_jet exponent = rq_jet_multiply(b, rq_jet_log(a, valid), valid);
    return rq_jet_compose(RQ_LIKE_EXP, 0, exponent, value, value, value, value, valid);
}

#endif
