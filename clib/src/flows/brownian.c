// Brownian motion as a series of tracked moves, which shorten near walls that may take a particle.
#include "flows/fluid.h"
#include "queries/queries.h"
#include "walls/moves.h"
#include "walls/walls.h"
#include "world/particles.h"
#include "world/patches.h"
#include "world/random.h"

// A move's standard deviation is at most this part of the way to a wall, so that a path which
// touches the wall and comes back is rare. The shortest move is a part of the longest.
static const double OF_CLEARANCE = 1 / 3.0, SHORTEST = 1 / 30.0;
// After this many relaxation times, the thermal velocity is forgotten.
static const double FORGOTTEN = 40;

typedef struct {
    rq_context *context;
    rq_key flow;
} inflow_test;

// Nothing diffuses upstream out of an inlet (Danckwerts's condition).
static bool is_inlet(void *data, int32_t face, const double point[3], const double outward[3]) {
    const inflow_test *test = data;
    const rq_world *world = test->context->world;
    if (!rq_mesh_face_is_on_surface(world->mesh, face) ||
        rq_column_or_zero(rq_face_column(world, "patch:kind"), face) > RQ_PATCH_PLAIN) {
        return false;
    }
    double velocity[3];
    rq_fluid_velocity(test->context, rq_mesh_face_primary(world->mesh, face), test->flow, point,
                      velocity);
    return rq_dot3(velocity, outward) < -0.1 * rq_norm3(velocity);
}

// The exact step of an Ornstein-Uhlenbeck velocity and its integral. `thermal` is updated.
static void draw_way(rq_context *context, const char *query, int32_t particle, double diffusivity,
                     double relaxation, double duration, double thermal[3], double way[3]) {
    double normals[4];
    double memory = relaxation; // the part of the duration that the velocity accounts for
    rq_set3(way, 0, 0, 0);
    if (duration < FORGOTTEN * relaxation) {
        double kept = duration > 0 ? exp(-duration / relaxation) : 0;
        double lever = relaxation * tanh(duration / (2 * relaxation));
        rq_random_normals(context, query, particle, normals);
        rq_scale3(way, thermal, lever);
        rq_scale3(thermal, thermal, kept);
        rq_add_scaled3(thermal, thermal, sqrt(diffusivity / relaxation * (1 - kept * kept)),
                       normals);
        rq_add_scaled3(way, way, lever, thermal);
        memory = 2 * lever;
    }
    rq_random_normals(context, query, particle, normals);
    rq_add_scaled3(way, way, sqrt(2 * diffusivity * rq_max(duration - memory, 0)), normals);
}

static double next_duration(rq_context *context, int32_t particle, int wall, const rq_mover *mover,
                            double diffusivity, double longest) {
    double cell =
        cbrt(context->world->mesh->capacities[rq_particle_volume(context->world, particle)]);
    double duration = longest;
    if (cell > 0) {
        duration = rq_min(
            duration, rq_min(cell * cell / (8 * diffusivity), cell / rq_norm3(mover->velocity)));
    }
    double reach = sqrt(2 * diffusivity * duration) / OF_CLEARANCE;
    double part =
        rq_max(rq_wall_clearance(context, wall, mover->position, reach) / reach, SHORTEST);
    return reach > 0 ? duration * part * part : duration;
}

double rq_query_particle_diffuse(rq_context *context, int32_t particle, const double position[3],
                                 const double velocity[3], const double thermal[3],
                                 double diffusivity, double relaxation, double duration,
                                 double longest, rq_key field, int32_t wall, double newPosition[3],
                                 double newVelocity[3], double newThermal[3]) {
    inflow_test test = {context, field};
    rq_mover mover = {.is_mirror = rq_is_unnamed(context, field) ? NULL : is_inlet, .data = &test};
    rq_copy3(mover.position, position);
    rq_copy3(mover.velocity, velocity);
    rq_copy3(mover.carried, thermal);
    double next = 0;
    if (!(diffusivity >= 0 && relaxation >= 0 && duration >= 0 && longest > 0 &&
          isfinite(diffusivity + relaxation + duration + longest))) {
        RQ_QUERY_FAIL(context,
                      "%s: the diffusivity (%g) and the relaxation time (%g) must be finite and "
                      "not negative, and the longest step (%g) above 0",
                      RQ_QUERY, diffusivity, relaxation, longest);
    } else if (rq_check_mesh(context, RQ_QUERY) &&
               rq_check_id(context, RQ_QUERY, RQ_OF_PARTICLE, particle)) {
        double way[3];
        draw_way(context, RQ_QUERY, particle, diffusivity, relaxation, duration, mover.carried,
                 way);
        rq_move(context, RQ_QUERY, particle, wall, way, &mover);
        next = next_duration(context, particle, wall, &mover, diffusivity, longest);
    }
    rq_copy3(newPosition, mover.position);
    rq_copy3(newVelocity, mover.velocity);
    rq_copy3(newThermal, mover.carried);
    return next;
}
