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

typedef struct {
    double time;
    double depth; // past the face, as of now
    double speed; // towards it, on arrival
} rq_approach;

double rq_doubt_crossing(const rq_system *system, const rq_mover *mover, int surface,
                         rq_approach approach);

// When to take a step in place of the crossing predicted for `time`; INFINITY if that can be
// trusted.
RQ_INLINE double rq_vet_crossing(const rq_system *system, const rq_mover *mover, int surface,
                                 const rq_path *path, double time) {
    const rq_world *world = mover->context->world;
    const rq_track *track = &world->tracks[mover->particle];
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    bool is_suspect = !track->next_cell || track->next_cell == track->previous_cell ||
                      (walls && walls->has_inner_walls);
    if (!is_suspect && system->has_inertia) {
        return INFINITY;
    }
    rq_plane plane = rq_side_plane(world->mesh, abs(track->next_side));
    double c[4] = {0};
    RQ_UNROLLED
    for (int k = 1; k <= system->degree; k++) {
        c[k] = rq_dot3(plane.normal, path->coefficients[k]);
    }
    double speed = fabs(rq_slope_at(c, time - path->time));
    if (!RQ_UNLIKELY(is_suspect || speed <= mover->stepper->least_speed)) {
        return INFINITY;
    }
    double depth = rq_plane_depth(&plane, path->coefficients[0]) * (track->next_side < 0 ? -1 : 1);
    const rq_mover copy = *mover;
    return rq_doubt_crossing(system, &copy, surface, (rq_approach){time, depth, speed});
}

#endif
