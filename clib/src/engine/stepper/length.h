// How long a whole step may be.
#ifndef RETQSS_ENGINE_STEPPER_LENGTH_H
#define RETQSS_ENGINE_STEPPER_LENGTH_H

#include "engine/stepper/system.h"

#define RQ_PAST_EXIT 1.06

// A little more than the time to the cell's face. The path is most exact at the end of its step,
// and a near horizon leaves the tracker few faces to try. Nothing rests on this guess being right.
RQ_INLINE double rq_guess_exit(const rq_system *system, const rq_mover *mover, const rq_jet *x) {
    const rq_world *world = mover->context->world;
    if (!system->follows_cells || !world->tracks[mover->particle].cell) {
        return INFINITY;
    }
    const rq_plane_block *cell = &world->mesh->blocks[world->tracks[mover->particle].cell];
    const rq_flight parabola = {.terms = {{x[0].c[0], x[1].c[0], x[2].c[0]},
                                          {x[0].c[1], x[1].c[1], x[2].c[1]},
                                          {x[0].c[2], x[1].c[2], x[2].c[2]}}};
    const rq_lanes near = rq_lanes_all(rq_touching_distance(world->mesh));
    rq_lanes hurry = {0}; // the inverse of a wait
    for (int32_t block = 0; block < cell->size && block < 8; block++) {
        RQ_EACH_PART(part) {
            rq_depths depths = rq_flight_depths(&parabola, 2, cell + block, part, false, false);
            rq_lanes gap = rq_lanes_max(-depths.terms[0], near);
            rq_lanes discriminant = depths.terms[1] * depths.terms[1] + 4 * depths.terms[2] * gap;
            rq_lanes own =
                (depths.terms[1] + rq_lanes_sqrt(rq_lanes_abs(discriminant))) * (1 / gap);
            hurry = rq_lanes_max(hurry,
                                 rq_lanes_keep((discriminant > 0) & (depths.terms[0] < near), own));
        }
    }
#if RQ_LANES == 4
    hurry = rq_lanes_max(hurry, (rq_lanes){hurry[2], hurry[3], hurry[0], hurry[1]});
#endif
    return 2 * RQ_PAST_EXIT / fabs(rq_lanes_max(hurry, rq_lanes_swap(hurry))[0]);
}

// The longest step, up to `longest`, over which each term in t^4 stays within a quarter of its
// quantum. The error of a whole run is then below that of QSS2.
RQ_INLINE double rq_truncation_length(const rq_system *system, const rq_step *step,
                                      double longest) {
    double worst = 0;
    RQ_UNROLLED
    for (int i = 0; i < system->count; i++) {
        worst = rq_max(worst, fabs(step->top[i]) * (4 / step->quanta[i]));
    }
    double square = longest * longest;
    return worst * square * square <= 1 ? longest : 1 / sqrt(sqrt(worst));
}

// The last pass, for a system that takes samples.
void rq_sample_rates(const rq_system *system, const rq_mover *mover, rq_lookups *lookups,
                     const rq_jet *y, rq_jet *f);

// Shortens the step to what the branches, the fields' pieces and the remainders allow. A system
// that is linear pays for none of this.
RQ_INLINE void rq_bound_step(const rq_system *system, const rq_mover *mover, rq_lookups *lookups,
                             rq_step *step) {
    rq_worker *worker = mover->worker;
    double horizon = step->length;
    double length = 0;
    do {
        rq_jet f[RQ_MOST_STEPPED];
        double square = horizon * horizon;
        worker->slack = 2 * rq_largest3(step->top[0], step->top[1], step->top[2]) * square * square;
        worker->valid = (rq_horizon){horizon, false};
        if (system->takes_samples) {
            rq_sample_rates(system, mover, lookups, step->y, f);
        } else {
            system->rates(mover, lookups, RQ_LAST_PASS, step->y, f);
        }
        length = worker->valid.time;
        RQ_UNROLLED
        for (int i = 0; i < system->count; i++) {
            // Drag forgets an error in the time of its relaxation.
            bool is_damped = step->relaxation > 0 && system->damped << 3 >> i & 1;
            double gain = is_damped ? rq_max(1, 0.2 * horizon / step->relaxation) : 1;
            length = rq_step_within(f[i], 3, length, 2 * gain * step->quanta[i]);
        }
    } while (!rq_settles_step(worker, &mover->stepper->haste, length, &horizon));
    worker->slack = 0;
    step->length = rq_min(step->length, horizon);
}

#endif
