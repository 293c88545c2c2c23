// The methods: how a state x gets its quantized companion q, and when it needs the next one.
//
// A state is a run of doubles: the coefficients of x and, unless x is constant, their time. A
// quantized one goes on with the coefficients of q, their time, the quantum and the longest step.
#ifndef RETQSS_ENGINE_NUMERICS_QUANTIZERS_H
#define RETQSS_ENGINE_NUMERICS_QUANTIZERS_H

#include "engine/numerics/bounds.h"

// An implicit method gives x - q a set shape across the band. `weights` are the sizes of that
// shape's derivatives, for a unit start and a unit length; all 0 makes the method explicit.
typedef struct {
    int order;
    double weights[3];
} rq_method;

#define RQ_QSS1 ((rq_method){1, {0}})
#define RQ_QSS2 ((rq_method){2, {0}})
#define RQ_QSS3 ((rq_method){3, {0}})
#define RQ_LIQSS1 ((rq_method){1, {1}})            // 1 - s
#define RQ_LIQSS2 ((rq_method){2, {2, 2}})         // (1 - s)^2
#define RQ_LIQSS3 ((rq_method){3, {3, 6, 6}})      // (1 - s)^3
#define RQ_CHEQSS2 ((rq_method){2, {8, 16}})       // T2(1 - 2s)
#define RQ_CHEQSS3 ((rq_method){3, {18, 96, 192}}) // T3(1 - 2s)

RQ_INLINE rq_jet rq_state_x(const double *state, int degree, double time) {
    return rq_jet_at(state, degree, degree == 0 ? 0 : time - state[degree + 1]);
}

RQ_INLINE rq_jet rq_state_q(const double *state, int order, double time) {
    const double *q = state + order + 2;
    return rq_jet_at(q, order - 1, time - q[order]);
}

RQ_INLINE double *rq_state_q_value(double *state, int order) {
    return state + order + 2;
}

RQ_INLINE double *rq_state_quantum(double *state, int order) {
    return state + 2 * (ptrdiff_t)order + 3;
}

RQ_INLINE double *rq_state_reach(double *state, int order) {
    return rq_state_quantum(state, order) + 1;
}

RQ_INLINE void rq_store_polynomial(double *into, int degree, rq_jet value, double time) {
#pragma GCC unroll 4
    for (int k = 0; k <= degree; k++) {
        into[k] = value.c[k];
    }
    into[degree + 1] = time;
}

// From now on, x follows this derivative. Returns x.
RQ_INLINE rq_jet rq_state_follow(double *state, int degree, double now, rq_jet f) {
    rq_jet x = rq_jet_make(rq_state_x(state, degree, now).c[0], f.c[0], degree > 1 ? f.c[1] / 2 : 0,
                           degree > 2 ? f.c[2] * (1.0 / 3) : 0);
    rq_store_polynomial(state, degree, x, now);
    return x;
}

RQ_INLINE void rq_state_jump(double *state, int degree, double now, double value) {
    if (degree == 0) {
        state[0] = value;
        return;
    }
    rq_jet x = rq_state_x(state, degree, now);
    x.c[0] = value;
    rq_store_polynomial(state, degree, x, now);
}

RQ_INLINE double rq_quantum(const rq_worker *worker, const rq_array *array, int64_t element,
                            double x) {
    double size = rq_min(fabs(x), array->largest);
    if (RQ_UNLIKELY(array->tolerances)) {
        const double *own = array->tolerances + 2 * element;
        return rq_max(own[0] * size, own[1]);
    }
    return rq_max(worker->relative * size, array->least);
}

// The share of their quanta by which each of some states may move before a relation's value is
// halfway to 0. `nudged` is that value with one of them a quantum on.
RQ_INLINE double rq_safe_share(double value, double nudged, int states) {
    return fabs(value) / (2 * states * fabs(nudged - value));
}

RQ_INLINE double rq_refined_quantum(double quantum, double share, double x) {
    return rq_min(quantum, rq_max(quantum * rq_max(share, 0x1p-30), 0x1p-44 * fabs(x)));
}

// The time of a step that is due at `next`, or else just before a relation's value reaches 0.
RQ_INLINE double rq_step_before_root(rq_jet value, double now, double next) {
    rq_jet rising = value.c[0] > 0 ? rq_jet_negate(value) : value;
    double before = now + 0.999 * rq_first_rise(rising.c, 3, next - now);
    return before > now ? rq_min(before, next) : next;
}

// The explicit choice: q is x without its top coefficient.
RQ_INLINE void rq_quantize(double *state, int order, double now, double quantum) {
    rq_store_polynomial(state + order + 2, order - 1, rq_state_x(state, order, now), now);
    *rq_state_quantum(state, order) = quantum;
}

// The implicit choice. `feedback` is the derivative's rate of change with the state's own q.
void rq_quantize_implicitly(double *state, const rq_method *method, double now, double quantum,
                            double feedback);

RQ_INLINE void rq_adapt_reach(const rq_worker *worker, double *state, int order) {
    double *reach = rq_state_reach(state, order);
    *reach = rq_next_reach(worker, *reach, worker->now - state[2 * order + 2]);
}

// How long until a polynomial leaves the band [-quantum, quantum]. A cubic's c3 is not 0.
double rq_quadratic_band_exit(double c0, double c1, double c2, double quantum);
double rq_cubic_band_exit(double c0, double c1, double c2, double c3, double quantum);

// Within 1e-10, and several times as fast as cbrt.
double rq_cube_root(double value);

// When x, given as of now, is next a quantum from q.
RQ_INLINE double rq_next_step(double *state, int order, double now, rq_jet x) {
    rq_jet gap = rq_jet_subtract(x, rq_state_q(state, order, now));
    double quantum = *rq_state_quantum(state, order);
    if (order == 3 && gap.c[3] != 0) {
        return now + rq_cubic_band_exit(gap.c[0], gap.c[1], gap.c[2], gap.c[3], quantum);
    }
    if (order > 1) {
        return now + rq_quadratic_band_exit(gap.c[0], gap.c[1], gap.c[2], quantum);
    }
    double distance = gap.c[1] > 0 ? quantum - gap.c[0] : quantum + gap.c[0];
    return gap.c[1] == 0 ? INFINITY : now + rq_max(distance, 0) / fabs(gap.c[1]);
}

// The same just after the explicit choice of q, when the gap is x's top term alone.
RQ_INLINE double rq_step_after_quantizing(const double *state, int order, double now,
                                          double quantum) {
    if (state[order] == 0) {
        return INFINITY;
    }
    double power = quantum / fabs(state[order]);
    return now + (order == 3 ? rq_cube_root(power) : order == 2 ? sqrt(power) : power);
}

// The next step for a derivative whose series goes on past x's degree, and holds for `longest`. The
// first term left out stays within the quantum.
double rq_next_truncated_step(double *state, int order, double now, double left_out,
                              double longest);

#endif
