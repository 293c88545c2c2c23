// Bounded steps: a series is used only for as long as its branches and its remainder allow.
//
// A bound that is made for a far horizon can be far too wide. The series is then worked out again
// for a nearer one.
#ifndef RETQSS_ENGINE_NUMERICS_BOUNDS_H
#define RETQSS_ENGINE_NUMERICS_BOUNDS_H

#include "engine/numerics/jet.h"
#include "engine/state.h"

// As shares of the run's length. The longest is for what is known by samples alone.
#define RQ_FIRST_STEP 0x1p-14
#define RQ_LONGEST_STEP 0x1p-5
#define RQ_SHORTEST_STEP 0x1p-44

// A task's haste counts its steps that made no headway, as where a branch chatters. Each four
// double its shortest step, up to 2^-24 of the run for a derivative and 2^-16 for a condition.
enum { RQ_MOST_HASTE = 80, RQ_MOST_WATCH_HASTE = 112 };

RQ_INLINE double rq_shortest_step(const rq_worker *worker, uint8_t haste) {
    double least = rq_max(worker->span * RQ_SHORTEST_STEP, 4 * DBL_EPSILON * fabs(worker->now));
    return least * (double)(1 << haste / 4);
}

// The step to take where the bounds allow `length`. `is_branch` if a branch has cut it short.
RQ_INLINE double rq_paced_step(const rq_worker *worker, uint8_t *haste, int most_haste,
                               double length, bool is_branch) {
    double shortest = rq_shortest_step(worker, *haste);
    if (RQ_UNLIKELY(length < (is_branch ? 1024 * shortest : shortest))) {
        *haste += *haste < most_haste;
        return rq_max(length, shortest);
    }
    *haste = *haste > 8 ? *haste - 8 : 0;
    return length;
}

// A step may be twice the one that has ended, and a long one is forgotten only by halves.
RQ_INLINE double rq_next_reach(const rq_worker *worker, double reach, double last_step) {
    reach = rq_min(rq_max(reach / 2, 2 * last_step), worker->span * RQ_LONGEST_STEP);
    return rq_max(reach, rq_shortest_step(worker, 0));
}

RQ_INLINE void rq_begin_series(rq_worker *worker, double horizon) {
    worker->valid = (rq_horizon){horizon, false};
    worker->probe = horizon;
}

// Whether to work a series out again, as its bounds allow only `length`. It then nears `horizon`.
RQ_INLINE bool rq_narrows(const rq_worker *worker, uint8_t haste, double length, double *horizon) {
    if (length >= *horizon / 4 || *horizon <= rq_shortest_step(worker, haste)) {
        return false;
    }
    *horizon /= 4;
    return true;
}

// A bound of what a derivative's terms beyond t^order add to its state over a step.
RQ_INLINE double rq_error_beyond(rq_jet f, int order, double step) {
    double cube = step * step * step;
    return (order < 2 ? fabs(f.c[2]) * cube * (1.0 / 3) : 0) +
           (order < 3 ? fabs(f.c[3]) * cube * step * 0.25 : 0) +
           rq_bound_times(f.rest, cube * step * step * 0.2) + rq_bound_times(f.rough, step);
}

// Halves `step` until that error is within `allowed`; 0 if it takes more than a few halvings.
RQ_INLINE double rq_step_within(rq_jet f, int order, double step, double allowed) {
    for (int halvings = 0; RQ_UNLIKELY(!(rq_error_beyond(f, order, step) <= allowed)); halvings++) {
        if (halvings == 2) {
            return 0;
        }
        step /= 2;
    }
    return step;
}

// Ends one try at a step, for which the remainders allow `length`. False if it needs another, with
// the nearer `horizon`. Else `horizon` becomes the step.
RQ_INLINE bool rq_settles_step(const rq_worker *worker, uint8_t *haste, double length,
                               double *horizon) {
    bool is_bounded = length < worker->valid.time || worker->valid.is_blurred;
    if (RQ_UNLIKELY(is_bounded) && rq_narrows(worker, *haste, length, horizon)) {
        return false;
    }
    *horizon =
        rq_paced_step(worker, haste, RQ_MOST_HASTE, length, !is_bounded && length < *horizon);
    return true;
}

// A series can overflow where its value does not. Then a short step follows.
RQ_INLINE rq_jet rq_finite_series(rq_worker *worker, rq_jet f) {
    if (RQ_UNLIKELY(!isfinite(f.c[1] + f.c[2] + f.c[3]))) {
        worker->valid = (rq_horizon){0, true};
        return rq_jet_constant(f.c[0]);
    }
    return f;
}

#endif
