#include "walls/moves.h"

#include "queries/queries.h"
#include "walls/walls.h"
#include "world/fates.h"
#include "world/particles.h"

enum { MOST_WALLS = 1000000, MOST_FOLDS = 100 }; // in one move

// Crosses the faces on a line, up to the first wall. Returns the part of `way` that it has gone.
static double walk(rq_context *context, int32_t particle, int surface_kind, const double start[3],
                   const double way[3], double most, int *kind) {
    const rq_mesh *mesh = context->world->mesh;
    rq_track *track = &context->world->tracks[particle];
    rq_path line = {.degree = 1};
    rq_copy3(line.coefficients[0], start);
    rq_copy3(line.coefficients[1], way);
    double part = 0;
    for (*kind = RQ_WALL_OPEN; *kind == RQ_WALL_OPEN;) {
        part = rq_tracker_predict(mesh, track, &line, part, most);
        if (part > most || !rq_track_cross(mesh, track, part)) {
            return most;
        }
        *kind = rq_wall_met(context, particle, surface_kind);
    }
    return part;
}

static void mirror(double vector[3], const double onward[3]) {
    rq_add_scaled3(vector, vector, -2 * rq_dot3(vector, onward), onward);
}

static void meet_wall(rq_context *context, int32_t particle, int kind, double way[3],
                      rq_mover *mover) {
    static const rq_wall_law MIRROR = {.restitution = 1};
    const rq_world *world = context->world;
    int32_t face = rq_track_face(world->mesh, &world->tracks[particle]);
    double onward[3];
    rq_track_normal(world->mesh, &world->tracks[particle], onward);
    rq_scale3(onward, onward, rq_dot3(onward, way) < 0 ? -1 : 1);
    if (mover->is_mirror && kind != RQ_WALL_PERIODIC &&
        mover->is_mirror(mover->data, face, mover->position, onward)) {
        kind = RQ_WALL_REFLECT;
    }
    const rq_wall_law *law = rq_law_of(world, kind);
    if (law) {
        kind = rq_law_sticks(context, law, particle) ? RQ_WALL_ABSORB : RQ_WALL_REFLECT;
    }
    int changes = rq_wall_apply(context, particle, kind, mover->position, way);
    if (changes & RQ_WALL_TURNED) {
        mirror(mover->carried, onward);
        if (mover->rebounds) {
            rq_law_rebound(context, law ? law : &MIRROR, particle, onward, mover->velocity);
        }
    } else if (changes & RQ_WALL_ROTATED) {
        rq_cyclic_rotate(world, face, mover->velocity);
        rq_cyclic_rotate(world, face, mover->carried);
    }
}

void rq_move(rq_context *context, const char *query, int32_t particle, int surface_kind,
             const double displacement[3], rq_mover *mover) {
    rq_world *world = context->world;
    rq_track *track = &world->tracks[particle];
    if (!rq_check_wall(context, query, surface_kind)) {
        return;
    }
    if (!isfinite(rq_size3(displacement) + rq_dot3(displacement, mover->position))) {
        RQ_QUERY_FAIL(context, "%s: the move of particle %d is NaN or infinite", query, particle);
        return;
    }
    if (!world->alive[particle] || rq_size3(displacement) == 0) {
        return;
    }
    // A handler may have put the particle elsewhere, or it may be half-way through a bounce.
    if (!rq_track_volume(world->mesh, track) ||
        !rq_track_holds(world->mesh, track, mover->position)) {
        rq_track_locate(world->mesh, track, mover->position, NULL);
    }
    double way[3];
    rq_copy3(way, displacement);
    double left = 1;
    for (int walls = 0; world->alive[particle] && context->error.status == RQ_OK; walls++) {
        // The track's clock counts parts of the way. After a wall, the particle is on a face at 0.
        track->instant = walls ? 0 : -1;
        rq_track_turn(track);
        int kind = RQ_WALL_OPEN;
        double part = walk(context, particle, surface_kind, mover->position, way, left, &kind);
        rq_add_scaled3(mover->position, mover->position, part, way);
        left -= part;
        if (kind == RQ_WALL_OPEN) {
            break;
        }
        meet_wall(context, particle, kind, way, mover);
        if (walls == MOST_WALLS) {
            rq_life_end(context, particle, RQ_FATE_STUCK, 0, mover->position);
        }
    }
    *track = (rq_track){.cell = track->cell, .previous_cell = track->cell};
    rq_context_note_move(context, particle);
}

// Takes a track along a line up to, but not through, the first wall. Returns the part of the line
// that it has gone, and `beyond` is the track as it would be past that wall.
static double walk_to_wall(const rq_world *world, rq_track *track, const rq_path *line, double most,
                           rq_track *beyond, int *kind) {
    for (double part = 0;; *track = *beyond) {
        *kind = RQ_WALL_OPEN;
        part = rq_tracker_predict(world->mesh, track, line, part, most);
        *beyond = *track;
        if (part > most || !rq_track_cross(world->mesh, beyond, part)) {
            return most;
        }
        *kind = rq_wall_at(world, beyond, RQ_WALL_REFLECT);
        if (*kind != RQ_WALL_OPEN || !rq_track_volume(world->mesh, beyond)) {
            *kind = *kind == RQ_WALL_PERIODIC ? RQ_WALL_OPEN : RQ_WALL_REFLECT;
            return *kind == RQ_WALL_OPEN ? most : part;
        }
    }
}

void rq_fold_at_walls(const rq_world *world, int32_t particle, const double position[3],
                      double way[3], double carried[3]) {
    rq_path line = {.degree = 1};
    double *point = line.coefficients[0];
    rq_copy3(point, position);
    rq_copy3(line.coefficients[1], way);
    rq_track track = world->tracks[particle];
    double left = 1;
    int kind = RQ_WALL_REFLECT;
    for (int folds = 0; kind != RQ_WALL_OPEN && folds < MOST_FOLDS; folds++) {
        rq_track beyond;
        track = (rq_track){.cell = track.cell, .previous_cell = track.cell, .instant = -1};
        double part = walk_to_wall(world, &track, &line, left, &beyond, &kind);
        rq_add_scaled3(point, point, part, line.coefficients[1]);
        left -= part;
        if (kind != RQ_WALL_OPEN) {
            double normal[3];
            rq_track_normal(world->mesh, &beyond, normal);
            mirror(line.coefficients[1], normal);
            mirror(carried, normal);
        } else if (!folds) {
            return;
        }
    }
    rq_subtract3(way, point, position);
}

void rq_query_particle_move(rq_context *context, int32_t particle, const double position[3],
                            const double velocity[3], const double displacement[3], int32_t wall,
                            double newPosition[3], double newVelocity[3]) {
    rq_mover mover = {.rebounds = true};
    if (rq_check_mesh(context, RQ_QUERY) &&
        rq_check_id(context, RQ_QUERY, RQ_OF_PARTICLE, particle)) {
        rq_copy3(mover.position, position);
        rq_copy3(mover.velocity, velocity);
        rq_move(context, RQ_QUERY, particle, wall, displacement, &mover);
    }
    rq_copy3(newPosition, mover.position);
    rq_copy3(newVelocity, mover.velocity);
}
