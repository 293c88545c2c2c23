// Queries on a particle's last and next crossings.
#include "queries/faces.h"
#include "queries/queries.h"
#include "walls/walls.h"

static const double NEVER = 1e20;

// The track of a particle that has a crossed face, or NULL after a failure.
static const rq_track *crossed_track(rq_context *context, const char *query, int32_t particle) {
    const rq_track *track = rq_checked_track(context, query, particle);
    if (track && !rq_track_face(context->world->mesh, track)) {
        RQ_QUERY_FAIL(context,
                      "%s: particle %d has crossed no face since it was placed or relocated. "
                      "Ask this in its crossing handler, before any relocation.",
                      query, particle);
        return NULL;
    }
    return track;
}

void rq_query_particle_crossedFaceCentroid(rq_context *context, int32_t particle,
                                           double centroid[3]) {
    const rq_mesh *mesh = context->world->mesh;
    const rq_track *track = crossed_track(context, RQ_QUERY, particle);
    rq_set3(centroid, 0, 0, 0);
    if (track) {
        rq_mesh_face_centroid(mesh, rq_track_face(mesh, track), centroid);
    }
}

void rq_query_particle_crossedFaceNormal(rq_context *context, int32_t particle, double normal[3]) {
    const rq_track *track = crossed_track(context, RQ_QUERY, particle);
    rq_set3(normal, 0, 0, 0);
    if (track) {
        rq_track_normal(context->world->mesh, track, normal);
    }
}

static void bounce(rq_context *context, const char *query, int32_t particle, double velocity[3]) {
    const rq_track *track = crossed_track(context, query, particle);
    rq_set3(velocity, 0, 0, 0);
    if (track) {
        rq_state state;
        rq_particles_sample(context, particle, 1, &state);
        rq_track_reflect(context->world->mesh, track, state.velocity, velocity);
    }
}

void rq_query_particle_reflectiveBounce(rq_context *context, int32_t particle, double velocity[3]) {
    bounce(context, RQ_QUERY, particle, velocity);
}

void rq_query_particle_reflectiveBounceWithSpeed(rq_context *context, int32_t particle,
                                                 double speed, double velocity[3]) {
    bounce(context, RQ_QUERY, particle, velocity);
    if (speed > 0) {
        rq_rescale3(velocity, velocity, speed);
    }
}

// A point a little towards a face's middle. A ray from an edge of the mesh would run along a side,
// and rounding could make it hit that.
static void inset(const rq_mesh *mesh, int32_t face, const double point[3], double moved[3]) {
    double inward[3];
    rq_mesh_face_centroid(mesh, face, inward);
    rq_subtract3(inward, inward, point);
    double share = rq_max(1e-8, 16 * mesh->tolerance / rq_norm3(inward));
    rq_add_scaled3(moved, point, rq_min(share, 0.5), inward);

    // The middle of a face that is not convex may lie off it.
    double nearest[3];
    if (rq_mesh_nearest_on_face(mesh, face, moved, nearest) >
        2 * rq_mesh_nearest_on_face(mesh, face, point, nearest) + mesh->tolerance) {
        rq_copy3(moved, point);
    }
}

void rq_query_particle_oppositePosition(rq_context *context, int32_t particle, double position[3]) {
    const rq_mesh *mesh = context->world->mesh;
    const rq_track *track = crossed_track(context, RQ_QUERY, particle);
    rq_set3(position, 0, 0, 0);
    if (!track) {
        return;
    }
    rq_state state;
    double normal[3];
    rq_hit hit;
    rq_particles_sample(context, particle, 1, &state);
    rq_track_normal(mesh, track, normal);
    int32_t face = rq_track_face(mesh, track);
    double origin[3];
    inset(mesh, face, state.position, origin);
    if (!rq_find_opposite(context, RQ_QUERY, face, origin, normal, &hit)) {
        return;
    }

    // The particle's own ray meets the same plane, unless that is past an edge of the mesh.
    double apart[3];
    rq_subtract3(apart, hit.point, state.position);
    rq_add_scaled3(position, state.position,
                   rq_dot3(apart, hit.normal) / rq_dot3(normal, hit.normal), normal);
    if (!rq_mesh_contains(mesh, hit.beyond, position, mesh->tolerance) &&
        !rq_mesh_locate(mesh, position, NULL)) {
        rq_copy3(apart, position);
        rq_mesh_nearest_on_face(mesh, hit.face, apart, position);
    }
    rq_add_scaled3(position, position, rq_wrap_margin(mesh, state.velocity, normal), normal);
}

// Predicts on a copy of a track, which it leaves just beyond the next face if there is one. A
// handler may have turned or moved the particle, and the solver tells the track only afterwards.
static double predict(const rq_context *context, rq_track *copy, const rq_path *path,
                      const rq_state *state) {
    const rq_mesh *mesh = context->world->mesh;
    if (rq_track_holds(mesh, copy, state->position)) {
        rq_track_turn(copy);
    } else {
        rq_track_locate(mesh, copy, state->position, state->velocity);
    }
    double time = context->time;
    do {
        time = rq_tracker_predict(mesh, copy, path, time, INFINITY);
    } while (time < NEVER && !rq_tracker_cross(mesh, copy, time));
    return rq_min(time, NEVER);
}

double rq_query_particle_nextCrossingTime(rq_context *context, int32_t particle,
                                          const double position[3], const double velocity[3]) {
    const rq_track *track = rq_checked_track(context, RQ_QUERY, particle);
    if (!track || !rq_check_finite3(context, RQ_QUERY, "position", position) ||
        !rq_check_finite3(context, RQ_QUERY, "velocity", velocity)) {
        return 0;
    }
    rq_path path = {.time = context->time, .degree = 1};
    rq_state state;
    if (context->world->motion.path || context->world->has_polynomials) {
        rq_particle_path(context, particle, &path);
        rq_particles_sample(context, particle, 1, &state);
    } else {
        rq_copy3(state.position, position);
        rq_copy3(state.velocity, velocity);
        memcpy(path.coefficients, &state, sizeof state);
    }
    rq_track copy = *track;
    return predict(context, &copy, &path, &state);
}

int32_t rq_query_particle_nextVolumeID(rq_context *context, int32_t particle) {
    const rq_track *track = rq_checked_track(context, RQ_QUERY, particle);
    if (!track) {
        return 0;
    }
    rq_path path;
    rq_state state;
    rq_particle_path(context, particle, &path);
    rq_particles_sample(context, particle, 1, &state);
    rq_track copy = *track;
    predict(context, &copy, &path, &state);
    return rq_track_volume(context->world->mesh, &copy);
}
