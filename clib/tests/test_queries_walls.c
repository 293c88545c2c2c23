// Walls, tallies and fields through a flight that is saved, run on, restored and run again.
#include "check.h"
#include "fields/tally.h"
#include "queries/queries.h"
#include "walls/walls.h"

enum { SIDE = 3, OBSTACLE = 14, COUNT = 20 };

static void steer(rq_context *context, int32_t particle, const rq_state *state, rq_path *path) {
    rq_particle_publish_state(context, particle, state->position, state->velocity);
    rq_particle_path(context, particle, path);
    rq_tally_path(context, particle, path);
}

static void fly(rq_context *context, int32_t particle, double from, double until) {
    const rq_mesh *mesh = context->world->mesh;
    rq_track *track = &context->world->tracks[particle];
    rq_path path;
    context->time = from;
    rq_particle_path(context, particle, &path);
    for (;;) {
        double next = rq_track_predict(mesh, track, &path, context->time, INFINITY);
        if (next > until) {
            break;
        }
        context->time = next;
        rq_track_cross(mesh, track, next);
        rq_state state;
        rq_particles_sample(context, particle, 1, &state);
        int kind = rq_wall_met(context, particle, RQ_WALL_PERIODIC);
        if (kind != RQ_WALL_OPEN) {
            rq_wall_apply(context, particle, kind, state.position, state.velocity);
        }
        steer(context, particle, &state, &path);
    }
    context->time = until;
    CHECK(rq_query_particle_checkPosition(context, particle));
    CHECK(rq_track_volume(mesh, track) != 0 && rq_track_volume(mesh, track) != OBSTACLE);
}

static rq_context *create(void) {
    rq_context *context = rq_context_create(rq_world_create(3, NULL));
    rq_query_geometry_gridSetUp(context, SIDE, SIDE, SIDE, 1);
    rq_query_volume_setWall(context, OBSTACLE, RQ_WALL_REFLECT); // before there are particles
    rq_query_particle_create(context, COUNT);
    return context;
}

static void destroy(rq_context *context) {
    rq_world *world = context->world;
    rq_context_destroy(context);
    rq_world_destroy(world);
}

static double run_on(rq_context *context) {
    rq_key charge = rq_world_key(context, "charge");
    double digest = 0;
    for (int32_t particle = 1; particle <= COUNT; particle++) {
        fly(context, particle, 10, 20);
    }
    for (int32_t particle = 1; particle <= COUNT; particle++) {
        double position[3];
        double nearest[3];
        double normal[3];
        int32_t face = 0;
        int32_t volume = rq_query_particle_currentVolumeID(context, particle);
        rq_query_particle_currentPosition(context, particle, position);
        rq_query_volume_deposit(context, volume, charge, position, 1);
        digest += rq_query_volume_interpolate(context, volume, charge, position) +
                  rq_query_volume_pathLength(context, volume) +
                  rq_query_geometry_nearestWall(context, position, nearest, normal, &face);
    }
    CHECK(context->error.status == RQ_OK);
    return digest;
}

int main(void) {
    rq_context *context = create();
    rq_query_geometry_setWallsFacing(context, (double[]){0, 0, 1}, RQ_WALL_REFLECT);
    rq_query_geometry_setWallsFacing(context, (double[]){0, 0, -1}, RQ_WALL_REFLECT);
    for (int32_t particle = 1; particle <= COUNT; particle++) {
        double velocity[3];
        rq_query_randomVector(context, particle, velocity);
        rq_particle_start(context, particle, (double[]){0.5, 0.5, 1.5}, velocity);
    }
    rq_query_geometry_startTallies(context);
    for (int32_t particle = 1; particle <= COUNT; particle++) {
        fly(context, particle, 0, 10);
    }
    size_t size = rq_world_state_size(context->world);
    char *bytes = malloc(size);
    rq_world_save(context->world, bytes);
    double digest = run_on(context);

    double duration = 0;
    for (int32_t volume = 0; volume <= SIDE * SIDE * SIDE; volume++) {
        duration += rq_query_volume_timeSpent(context, volume);
    }
    CHECK_NEAR(duration, 20 * COUNT, 1e-10);
    CHECK(rq_query_volume_timeSpent(context, OBSTACLE) < 1e-10);

    rq_context *other = create();
    for (size_t cut = 1; cut < 2500; cut += 7) {
        CHECK(rq_world_restore(other->world, bytes, size - cut, &(rq_error){0}) != RQ_OK);
    }
    CHECK(rq_world_restore(other->world, bytes, size, &other->error) == RQ_OK);
    CHECK(run_on(other) == digest);
    free(bytes);
    destroy(context);
    destroy(other);
    return 0;
}
