#include "engine/numerics/watches.h"

#include <float.h>

// Halves the reach until the series' higher terms are small beside its lower ones.
static double trusted_step(const rq_worker *worker, rq_watch *watch, rq_jet z) {
    double shortest = worker->span * RQ_SHORTEST_STEP;
    double step = watch->reach;
    while (step > shortest) {
        double linear = fabs(z.c[0]) + fabs(z.c[1]) * step;
        double second = fabs(z.c[2]) * step * step;
        double third = fabs(z.c[3]) * step * step * step;
        if (second <= 0.5 * linear && third <= 0.05 * (linear + second)) {
            break;
        }
        step /= 2;
    }
    watch->reach = step;
    return rq_max(rq_min(step, worker->valid), shortest);
}

// How long until `z`, which should be below zero, is not.
static double time_to_rise(const rq_worker *worker, rq_watch *watch, rq_jet z, bool counts_zero,
                           double horizon) {
    // A jump put it on the other side, by more than the rounding of the last switch explains.
    double noise = watch->slack + 4 * DBL_EPSILON * fabs(z.c[1] * worker->now);
    if (z.c[0] > noise) {
        return 0;
    }
    if (rq_jet_is_constant(z)) {
        return z.c[0] > 0 || (z.c[0] == 0 && counts_zero) ? 0 : INFINITY;
    }
    if (z.c[0] < -noise) {
        watch->slack = 0;
    }
    return rq_first_rise(z.c, 3, horizon);
}

// The root of a series that is cut short is neared in steps, so that it is never passed by much.
static double next_look(const rq_worker *worker, double wait, double horizon) {
    if (wait > 1e-4 * horizon) {
        wait = rq_min(0.9 * wait, horizon);
    }
    return worker->now + wait;
}

double rq_watch_relation(const rq_worker *worker, rq_watch *watch, rq_jet z, bool holds,
                         bool is_strict, bool is_polynomial) {
    if (!isfinite(z.c[0])) {
        z = rq_jet_constant(isnan(z.c[0]) ? holds - 0.5 : copysign(1, z.c[0]));
    }
    double horizon = is_polynomial ? INFINITY : trusted_step(worker, watch, z);
    rq_jet rising = holds ? rq_jet_negate(z) : z;
    double wait = time_to_rise(worker, watch, rising, holds == is_strict, horizon);
    double next = next_look(worker, wait, horizon);
    return watch->pile.is_piling ? rq_pile_up_next_look(&watch->pile, rising, worker->now, next)
                                 : next;
}

double rq_watch_floor(const rq_worker *worker, rq_watch *watch, rq_jet z, double whole,
                      bool is_polynomial) {
    rq_jet above = rq_jet_offset(z, -whole - 1);
    rq_jet below = rq_jet_offset(rq_jet_negate(z), whole);
    double horizon =
        is_polynomial ? INFINITY : trusted_step(worker, watch, rq_jet_offset(z, 1 - z.c[0]));

    // The slack belongs to the edge that it is near.
    rq_watch far = {0};
    bool is_high = above.c[0] > below.c[0];
    double up = time_to_rise(worker, is_high ? watch : &far, above, true, horizon);
    double down = time_to_rise(worker, is_high ? &far : watch, below, false, horizon);
    return next_look(worker, rq_min(up, down), horizon);
}

double rq_switch_floor(rq_watch *watch, rq_jet z, double whole) {
    double value = z.c[0];
    double next =
        value > whole + 0.5 ? rq_max(floor(value), whole + 1) : rq_min(floor(value), whole - 1);
    watch->slack = 2 * rq_max(rq_max(next - value, value - next - 1), 0);
    return next;
}
