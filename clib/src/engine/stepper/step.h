// A whole step: one Taylor series of order 4 for all of a particle's states.
#ifndef RETQSS_ENGINE_STEPPER_STEP_H
#define RETQSS_ENGINE_STEPPER_STEP_H

#include "engine/stepper/slow_manifold.h"

// The states and their quanta as of now. The parts of a vector share a quantum. The velocity keeps
// its slope, which is a good guess on the slow manifold.
RQ_INLINE void rq_load_step(const rq_system *system, const rq_mover *mover, const rq_row *rows,
                            rq_step *step) {
    const rq_worker *worker = mover->worker;
    const int in_vectors = system->has_inertia ? 6 : 3;
    RQ_UNROLLED
    for (int i = 0; i < system->count; i++) {
        rq_jet now = rq_state_x(rows[i].state, system->degree, worker->now);
        step->y[i] = rq_jet_make(now.c[0], system->damped << 3 >> i & 1 ? now.c[1] : 0, 0, 0);
        step->top[i] = 0;
    }
    RQ_UNROLLED
    for (int i = 0; i < system->count; i++) {
        const rq_array *array = &worker->arrays[rows[i].variable];
        if (i >= in_vectors) {
            step->quanta[i] = rq_quantum(worker, array, rows[i].element, step->y[i].c[0]);
        } else if (i % 3 == 0) {
            double size = rq_term_size(step->y + i, 0);
            double quantum = rq_quantum(worker, array, rows[i].element, size);
            RQ_UNROLLED
            for (int k = i + 1; k < i + 3; k++) {
                const rq_array *own = &worker->arrays[rows[k].variable];
                quantum = rq_min(quantum, rq_quantum(worker, own, rows[k].element, size));
            }
            step->quanta[i] = step->quanta[i + 1] = step->quanta[i + 2] = quantum;
        }
    }
}

RQ_INLINE void rq_expand(const rq_system *system, const rq_mover *mover, rq_lookups *lookups,
                         rq_step *step, double longest) {
    double sum = 0;
    RQ_UNROLLED
    for (int k = 0; k < 4; k++) {
        rq_jet f[RQ_MOST_STEPPED];
        system->rates(mover, lookups, k, step->y, f);
        RQ_UNROLLED
        for (int i = 0; i < system->count; i++) {
            rq_set_term(step, i, k + 1, f[i].c[k] * (1.0 / (k + 1)));
            sum += k == 3 ? step->y[i].c[2] + step->y[i].c[3] + step->top[i] : 0;
        }
        if (k == 1 && system->degree > 1) {
            longest = rq_min(rq_guess_exit(system, mover, step->y), longest);
        }
    }
    step->relaxation = 0;
    rq_set3(step->drift, 0, 0, 0);
    if (RQ_UNLIKELY(!isfinite(sum))) {
        // A series can overflow where its value does not. Then a short step of order 1 follows.
        RQ_UNROLLED
        for (int i = 0; i < system->count; i++) {
            step->y[i].c[2] = step->y[i].c[3] = step->top[i] = 0;
        }
        step->length = rq_paced_step(mover->worker, &mover->stepper->haste, RQ_MOST_HASTE, 0, true);
    } else {
        step->length = rq_truncation_length(system, step, longest);
        if (system->damped) {
            // In a decay at the rate r, the top term over the one before is r / 4.
            double top = rq_largest3(step->top[3], step->top[4], step->top[5]);
            bool decays = 4 * top * step->length > 1.5 * rq_term_size(step->y + 3, 3);
            mover->stepper->is_stiff = decays && step->length < longest;
        }
    }
}

// Each quartic becomes the cubic with its value and slope at both ends, which is off by at most a
// sixteenth of the top term. The drift is spread over the step, or the first few relaxation times.
RQ_INLINE void rq_fit_cubics(const rq_system *system, rq_step *step) {
    const double h = step->length;
    RQ_UNROLLED
    for (int i = 0; i < system->count; i++) {
        step->y[i].c[2] -= h * h * step->top[i];
        step->y[i].c[3] += 2 * h * step->top[i];
    }
    if (step->relaxation > 0) {
        double rate = 1 / rq_max(h, 3 * step->relaxation);
        RQ_UNROLLED
        for (int axis = 0; axis < 3; axis++) {
            step->y[axis].c[2] += 3 * rate * rate * step->drift[axis];
            step->y[axis].c[3] -= 2 * rate * rate * rate * step->drift[axis];
        }
    }
}

RQ_INLINE bool rq_tries_slow_manifold(const rq_system *system, rq_stepper *stepper) {
    if (!system->damped || !stepper->is_stiff) {
        return false;
    }
    bool waits = stepper->patience > 0;
    stepper->patience -= waits;
    return !waits;
}

// From the states in `start` to the cubics and the length of the step.
RQ_INLINE void rq_plan_step(const rq_system *system, rq_rates *free_rates, const rq_mover *mover,
                            const rq_step *start, rq_step *step) {
    rq_worker *worker = mover->worker;
    rq_stepper *stepper = mover->stepper;
    rq_field_piece pieces[RQ_MOST_LOOKUPS];
    rq_lookups lookups;
    rq_open_lookups(&lookups, pieces);
    const double longest = rq_min(stepper->reach, rq_time_scale(worker));
    worker->valid.time = 0;
    worker->probe = longest;

    bool is_relaxed = false;
    if (rq_tries_slow_manifold(system, stepper)) {
        RQ_UNROLLED
        for (int i = 0; i < system->count; i++) {
            step->y[i] = start->y[i];
            step->top[i] = 0;
            step->quanta[i] = start->quanta[i];
        }
        is_relaxed = rq_relax(system, free_rates, mover, &lookups, step, longest);
        stepper->patience = is_relaxed ? 0 : stepper->backoff;
        stepper->backoff = is_relaxed ? 0 : (uint8_t)(2 * stepper->backoff + 1) & 31;
    }
    if (!is_relaxed) {
        RQ_UNROLLED
        for (int i = 0; i < system->count; i++) {
            step->y[i] = rq_jet_constant(start->y[i].c[0]);
            step->quanta[i] = start->quanta[i];
        }
        rq_expand(system, mover, &lookups, step, longest);
    }
    stepper->is_relaxed = is_relaxed;
    if (system->degree > 1) {
        rq_bound_step(system, mover, &lookups, step);
        rq_fit_cubics(system, step);
    }
}

// Stores the step, and returns when it ends.
RQ_INLINE double rq_keep_step(const rq_system *system, const rq_mover *mover, const rq_row *rows,
                              const rq_step *step) {
    const rq_worker *worker = mover->worker;
    rq_stepper *stepper = mover->stepper;
    const double now = worker->now;
    const double h = step->length;
    RQ_UNROLLED
    for (int i = 0; i < system->count; i++) {
        rq_store_polynomial(rows[i].state, system->degree, step->y[i], now);
    }
    stepper->reach = system->takes_samples ? rq_next_reach(worker, stepper->reach, h) : INFINITY;
    stepper->quantum = step->quanta[0];
    stepper->error_speed = 8 * rq_largest3(step->top[0], step->top[1], step->top[2]) * h * h * h;
    if (!system->has_inertia) {
        stepper->least_speed = stepper->error_speed + step->quanta[0] / rq_time_scale(worker);
    }
    return now + h;
}

// A row as of now. Straight after its step, this need not wait for any arithmetic.
RQ_INLINE rq_jet rq_stepped_x(const double *state, int degree, double now) {
    if (RQ_UNLIKELY(state[degree + 1] != now)) {
        return rq_state_x(state, degree, now);
    }
    return rq_jet_make(state[0], state[1], degree > 1 ? state[2] : 0, degree > 2 ? state[3] : 0);
}

// The volume whose fields to start loading. It is that of the particle before, since this one's
// next cell, which names its volume, is itself still on its way from memory.
RQ_INLINE int32_t rq_volume_to_prefetch(rq_context *context, const rq_track *track) {
    int32_t volume = context->world->mesh->blocks[context->coming_cell].volume;
    context->coming_cell = track->next_cell;
    return volume;
}

// Whether the step is one that can be taken.
RQ_INLINE bool rq_is_sound(const rq_system *system, const rq_step *step, double now) {
    double sum = 0;
    RQ_UNROLLED
    for (int i = 0; i < system->count; i++) {
        sum += step->y[i].c[0] + step->y[i].c[1];
    }
    return isfinite(sum) && now + step->length > now;
}

// Counts the steps and crossings in a row that get the particle nowhere, in no time.
RQ_INLINE void rq_note_headway(const rq_system *system, const rq_mover *mover, const rq_row *rows) {
    double elapsed = mover->worker->now - rows[0].state[system->degree + 1];
    bool is_stalled = false;
    if (RQ_UNLIKELY(elapsed < 0x1p-26 * mover->worker->span) && mover->particle) {
        double speed = rq_largest3(rows[0].state[1], rows[1].state[1], rows[2].state[1]);
        is_stalled = speed * elapsed < rq_touching_distance(mover->context->world->mesh);
    }
    mover->stepper->stalls = is_stalled ? (uint16_t)(mover->stepper->stalls + mover->goes_on) : 0;
}

#endif
