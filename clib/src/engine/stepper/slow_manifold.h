// Steps under stiff drag. Once its transient has died, the velocity is u - tau Du/Dt + ..., and
// that series allows steps far longer than tau.
//
// It is found by sweeps, each of which solves (k + 1) v[k + 1] = f[k] for v[k] rather than v[k +
// 1].
#ifndef RETQSS_ENGINE_STEPPER_SLOW_MANIFOLD_H
#define RETQSS_ENGINE_STEPPER_SLOW_MANIFOLD_H

#include "engine/stepper/length.h"

enum { RQ_MOST_SWEEPS = 6 };

RQ_INLINE bool rq_is_damped(const rq_system *system, int axis) {
    return system->damped >> axis & 1;
}

// From how the drag answers a nudge. It is not above 0 if there is no drag.
RQ_INLINE double rq_relaxation_time(const rq_system *system, rq_rates *rates, const rq_mover *mover,
                                    rq_lookups *lookups, const rq_step *step) {
    rq_jet nudged[RQ_MOST_STEPPED];
    rq_jet before[RQ_MOST_STEPPED];
    rq_jet after[RQ_MOST_STEPPED];
    double nudge = rq_max(step->quanta[3], 1e-7 * rq_term_size(step->y + 3, 0));
    RQ_UNROLLED
    for (int i = 0; i < system->count; i++) {
        nudged[i] = rq_jet_offset(step->y[i], system->damped << 3 >> i & 1 ? nudge : 0);
    }
    rates(mover, lookups, 0, step->y, before);
    rates(mover, lookups, 0, nudged, after);
    double answer = 0;
    RQ_UNROLLED
    for (int axis = 0; axis < 3; axis++) {
        answer += rq_is_damped(system, axis) ? before[3 + axis].c[0] - after[3 + axis].c[0] : 0;
    }
    return nudge * __builtin_popcount(system->damped) / answer;
}

RQ_INLINE void rq_add_to_term(rq_step *step, int row, int k, double amount) {
    if (k < 4) {
        step->y[row].c[k] += amount;
    } else {
        step->top[row] += amount;
    }
}

RQ_INLINE void rq_set_term(rq_step *step, int row, int k, double value) {
    if (k < 4) {
        step->y[row].c[k] = value;
    } else {
        step->top[row] = value;
    }
}

// Gives the size of the change in each term of the velocity.
RQ_INLINE void rq_sweep(const rq_system *system, const rq_mover *mover, rq_lookups *lookups,
                        rq_step *step, double sizes[4]) {
    const double tau = step->relaxation;
    double changes[4][3] = {{0}};
    RQ_UNROLLED
    for (int k = 0; k < 4; k++) {
        rq_jet f[RQ_MOST_STEPPED];
        system->rates(mover, lookups, k, step->y, f);
        RQ_UNROLLED
        for (int i = system->count - 1; i >= 0; i--) {
            if (system->damped << 3 >> i & 1) {
                rq_jet *v = &step->y[i];
                changes[k][i - 3] = tau * (f[i].c[k] - (k < 3 ? (k + 1) * v->c[k + 1] : 0));
                v->c[k] += changes[k][i - 3];
            } else {
                double rate = f[i].c[k] + (i < 3 ? changes[k][i] : 0);
                rq_set_term(step, i, k + 1, rate * (1.0 / (k + 1)));
            }
        }
    }

    // Each term has just used the next one's old value.
    RQ_UNROLLED
    for (int k = 3; k >= 0; k--) {
        RQ_UNROLLED
        for (int axis = 0; axis < 3; axis++) {
            if (k < 3 && rq_is_damped(system, axis)) {
                double more = -tau * (k + 1) * changes[k + 1][axis];
                changes[k][axis] += more;
                step->y[3 + axis].c[k] += more;
                rq_add_to_term(step, axis, k + 1, more * (1.0 / (k + 1)));
            }
        }
        sizes[k] = rq_largest3(changes[k][0], changes[k][1], changes[k][2]);
    }
}

// The velocity has no term in t^4. Its terms are taken to fall off geometrically.
RQ_INLINE double rq_slow_length(const rq_system *system, const rq_step *step, double longest) {
    double length = rq_truncation_length(system, step, longest);
    double quantum = step->quanta[3];
    double third = rq_term_size(step->y + 3, 3);
    double speed = rq_max(rq_term_size(step->y + 3, 0), quantum);
    double share = third * length * length * length / quantum;
    if (RQ_UNLIKELY(share * share * share * share * quantum > speed)) {
        return rq_cube_root(quantum * sqrt(sqrt(speed / quantum)) / third);
    }
    return length;
}

// Whether the transient from the true velocity `start` to the slow one may be skipped. Each
// crossing sets off a slight one, of which only the way that it makes can be seen.
RQ_INLINE bool rq_skips_transient(const rq_mover *mover, rq_step *step, const double start[3]) {
    const double tau = step->relaxation;
    double gap[3];
    RQ_UNROLLED
    for (int axis = 0; axis < 3; axis++) {
        gap[axis] = start[axis] - step->y[3 + axis].c[0];
        step->drift[axis] = tau * gap[axis];
    }
    double size = rq_largest3(gap[0], gap[1], gap[2]);
    bool is_unseen = mover->stepper->is_relaxed && size <= 0.01 * rq_term_size(step->y + 3, 0) &&
                     (mover->goes_on || tau < RQ_FIRST_STEP * mover->worker->span);
    return tau * size <= step->quanta[0] && (size <= step->quanta[3] || is_unseen);
}

// Expands the step on the slow manifold; false if the particle is not near one. `free_rates` are
// those without contacts. The velocity's slopes come as a guess.
RQ_INLINE bool rq_relax(const rq_system *system, rq_rates *free_rates, const rq_mover *mover,
                        rq_lookups *lookups, rq_step *step, double longest) {
    const double start[3] = {step->y[3].c[0], step->y[4].c[0], step->y[5].c[0]};
    const double tau = rq_relaxation_time(system, free_rates, mover, lookups, step);
    if (!(tau > 0 && tau < INFINITY)) {
        return false;
    }
    step->relaxation = tau;
    double last = INFINITY;
    for (int sweep = 0; sweep < RQ_MOST_SWEEPS; sweep++) {
        double sizes[4];
        rq_sweep(system, mover, lookups, step, sizes);
        if (sweep == 0) {
            longest = rq_min(longest, rq_guess_exit(system, mover, step->y));
        }
        double length = rq_slow_length(system, step, rq_max(longest, 3 * tau));
        double change = rq_cubic_at(sizes, length);
        if (!(length >= 3 * tau && change < 0.5 * last)) {
            return false;
        }

        // The change over the last is the rate of convergence.
        if (change <= step->quanta[3] * (sweep ? rq_max(1, 0.25 * last / change) : 1)) {
            step->length = rq_min(length, longest);
            return rq_skips_transient(mover, step, start);
        }
        last = change;
    }
    return false;
}

#endif
