#include "engine/numerics/watches.h"

#include <float.h>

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

// For a series that is cut short, which rises after `wait` and is sure until the worker's horizon.
// Its root is neared in steps, since the remainder of a field's piece or of samples is no bound.
static double next_look(const rq_worker *worker, rq_watch *watch, double wait) {
    const rq_horizon *valid = &worker->valid;
    if (worker->now + wait == worker->now) {
        return worker->now;
    }
    if (valid->is_blurred && rq_narrows(worker, watch->haste, valid->time, &watch->reach)) {
        return RQ_LOOK_CLOSER;
    }
    double step = rq_paced_step(worker, &watch->haste, RQ_MOST_WATCH_HASTE, valid->time,
                                valid->time < watch->reach);
    return worker->now + rq_min(step, wait > 1e-4 * watch->reach ? 0.9 * wait : wait);
}

double rq_watch_relation(rq_worker *worker, rq_watch *watch, rq_jet z, bool holds, bool is_strict,
                         bool is_polynomial) {
    if (!isfinite(z.c[0])) {
        z = rq_jet_constant(isnan(z.c[0]) ? holds - 0.5 : copysign(1, z.c[0]));
    }
    double horizon = is_polynomial ? INFINITY : worker->valid.time;
    rq_jet rising = holds ? rq_jet_negate(z) : z;
    double wait = time_to_rise(worker, watch, rising, holds == is_strict, horizon);
    double next = worker->now + wait;
    if (!is_polynomial) {
        rq_jet_stay_below(rising, &worker->valid);
        next = next_look(worker, watch, wait);
    }
    return watch->pile.is_piling && next != RQ_LOOK_CLOSER
               ? rq_pile_up_next_look(&watch->pile, rising, worker->now, next)
               : next;
}

double rq_watch_floor(rq_worker *worker, rq_watch *watch, rq_jet z, double whole,
                      bool is_polynomial) {
    rq_jet above = rq_jet_offset(z, -whole - 1);
    rq_jet below = rq_jet_offset(rq_jet_negate(z), whole);
    double horizon = is_polynomial ? INFINITY : worker->valid.time;

    // The slack belongs to the edge that it is near.
    rq_watch far = {0};
    bool is_high = above.c[0] > below.c[0];
    double up = time_to_rise(worker, is_high ? watch : &far, above, true, horizon);
    double down = time_to_rise(worker, is_high ? &far : watch, below, false, horizon);
    if (is_polynomial) {
        return worker->now + rq_min(up, down);
    }
    rq_jet_stay_below(above, &worker->valid);
    rq_jet_stay_below(below, &worker->valid);
    return next_look(worker, watch, rq_min(up, down));
}

double rq_switch_floor(rq_watch *watch, rq_jet z, double whole) {
    double value = z.c[0];
    double next =
        value > whole + 0.5 ? rq_max(floor(value), whole + 1) : rq_min(floor(value), whole - 1);
    watch->slack = 2 * rq_max(rq_max(next - value, value - next - 1), 0);
    return next;
}
