// Faces that hold a particle: walls that it is pushed against, faces that both sides push it into,
// and those that it only nears. It slides along them.
#ifndef RETQSS_ENGINE_STEPPER_CONTACT_H
#define RETQSS_ENGINE_STEPPER_CONTACT_H

#include "engine/stepper/step.h"
#include "walls/walls.h"

// After so many stalls, as in a spiral that ends on an edge, a particle is stuck.
enum { RQ_MOST_STALLS = 4000 };

// The step that looks at the faces at hand. It also reports a step that cannot be taken, and may
// retire the particle as stuck. `surface` is the kind of wall that the surface is for it.
double rq_step_with_care(const rq_system *system, const rq_mover *mover, const rq_row *rows,
                         int surface);

// Takes the particle's next step, and returns when that ends; NaN if it needs care instead.
RQ_INLINE double rq_step_freely(const rq_system *system, const rq_mover *mover,
                                const rq_row *rows) {
    rq_stepper *stepper = mover->stepper;
    mover->worker->counts.steps++;
    rq_note_headway(system, mover, rows);
    stepper->trusted_side = 0;
    if (RQ_UNLIKELY(stepper->needs_care || stepper->stalls >= RQ_MOST_STALLS)) {
        return NAN;
    }
    rq_step start;
    rq_step step;
    rq_load_step(system, mover, rows, &start);
    rq_plan_step(system, system->rates, mover, &start, &step);
    if (RQ_UNLIKELY(!rq_is_sound(system, &step, mover->worker->now))) {
        return NAN;
    }
    return rq_keep_step(system, mover, rows, &step);
}

// Predicts as the tracker does, but a crossing that cannot be trusted ends the step instead.
double rq_predict_with_care(const rq_system *system, const rq_mover *mover, int surface,
                            const rq_path *path, double *step_end);

// The time of the crossing within the step, or INFINITY. The path is as of now.
RQ_INLINE double rq_predict_in_step(const rq_system *system, const rq_mover *mover, int surface,
                                    const rq_path *path, double *step_end) {
    const rq_world *world = mover->context->world;
    rq_track *track = &world->tracks[mover->particle];
    if (system->degree == 3) {
        const rq_walls *walls = world->parts[RQ_PART_WALLS];
        double wait = (*step_end - path->time) * (1 / RQ_PAST_EXIT);
        double time =
            rq_track_predict_brisk_exit(world->mesh, track, path, *step_end, wait,
                                        system->has_inertia ? 0 : mover->stepper->least_speed);
        bool is_suspect = !track->next_cell || track->next_cell == track->previous_cell ||
                          (walls && walls->has_inner_walls);
        if (!RQ_UNLIKELY(is_suspect || !(time < *step_end)) || time == INFINITY) {
            return time;
        }
    }
    // Copies let the inlined case keep its numbers in registers.
    const rq_mover mover_copy = *mover;
    const rq_path path_copy = *path;
    return rq_predict_with_care(system, &mover_copy, surface, &path_copy, step_end);
}

#endif
