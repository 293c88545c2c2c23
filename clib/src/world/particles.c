#include "world/particles.h"

#include <stdlib.h>

#include "base/pages.h"
#include "world/fates.h"

bool rq_particles_create(rq_world *world, int32_t count) {
    size_t size = (size_t)count + 1;
    uint64_t *draws = calloc(size, sizeof *draws);
    size_t lines = (size * sizeof(rq_track) + RQ_CACHE_LINE - 1) / RQ_CACHE_LINE;
    world->tracks = rq_allocate_aligned(RQ_CACHE_LINE, lines * RQ_CACHE_LINE);
    world->starts = calloc(size, sizeof *world->starts);
    world->is_placed = calloc(size, 1);
    world->alive = malloc(size);
    if (!draws || !world->tracks || !world->starts || !world->is_placed || !world->alive) {
        free(draws);
        rq_particles_destroy(world);
        return false;
    }
    memset(world->tracks, 0, size * sizeof(rq_track));
    memset(world->alive, 1, size);
    draws[0] = world->draws[0];
    free(world->draws);
    world->draws = draws;
    world->particle_count = count;
    world->counts[RQ_OF_PARTICLE] = (uint32_t)count;
    rq_members_clear(&world->members);
    rq_world_note_moves(world);
    return true;
}

void rq_particles_destroy(rq_world *world) {
    free(world->tracks);
    free(world->starts);
    free(world->is_placed);
    free(world->alive);
    free(world->published);
    world->tracks = NULL;
    world->starts = NULL;
    world->is_placed = NULL;
    world->alive = NULL;
    world->published = NULL;
}

int32_t rq_world_particle_count(const rq_world *world) {
    return world->particle_count;
}

struct rq_track *rq_world_track(rq_world *world, int32_t particle) {
    return &world->tracks[particle];
}

static void tell_parts(rq_world *world, int32_t particle) {
    for (int part = 0; part < RQ_PART_COUNT; part++) {
        if (rq_parts[part] && rq_parts[part]->note_move) {
            rq_parts[part]->note_move(world, particle);
        }
    }
}

void rq_world_note_move(rq_world *world, int32_t particle) {
    rq_members_note_move(world, particle);
    tell_parts(world, particle);
}

void rq_world_note_moves(rq_world *world) {
    rq_members_note_moves(&world->members);
    tell_parts(world, 0);
}

static bool is_finite(const double vector[3]) {
    return isfinite(vector[0]) && isfinite(vector[1]) && isfinite(vector[2]);
}

bool rq_particle_locate(rq_context *context, const char *query, int32_t particle,
                        const double position[3], const double velocity[3]) {
    rq_world *world = context->world;
    if (!rq_check_mesh(context, query) || !rq_check_id(context, query, RQ_OF_PARTICLE, particle)) {
        return false;
    }
    if (!is_finite(position) || !is_finite(velocity)) {
        RQ_QUERY_FAIL(context, "%s: the %s of particle %d is NaN or infinite", query,
                      is_finite(position) ? "velocity" : "position", particle);
        return false;
    }
    rq_track_locate(world->mesh, &world->tracks[particle], position, velocity);
    rq_context_note_move(context, particle);
    return true;
}

bool rq_particle_start_as(rq_context *context, const char *query, int32_t particle,
                          const double position[3], const double velocity[3]) {
    rq_world *world = context->world;
    if (!rq_particle_locate(context, query, particle, position, velocity)) {
        return false;
    }
    rq_copy3(world->starts[particle].position, position);
    rq_copy3(world->starts[particle].velocity, velocity);

    // The starts alone describe the motion only while they all hold at one time.
    if (!world->motion.sample) {
        if (!world->has_started) {
            world->has_started = true;
            world->start_time = context->time;
        }
        if (world->published || context->time != world->start_time) {
            rq_particle_publish_state(context, particle, position, velocity);
        }
    }
    return true;
}

void rq_particle_start(rq_context *context, int32_t particle, const double position[3],
                       const double velocity[3]) {
    const char *action = "locating a particle";
    const rq_world *world = context->world;
    if (!rq_check_id(context, action, RQ_OF_PARTICLE, particle)) {
        return;
    }
    rq_life_start(context, particle);
    if (!world->is_placed[particle]) {
        rq_particle_start_as(context, action, particle, position, velocity);
    } else if (rq_particle_locate(context, action, particle, position, velocity) &&
               world->published) {
        rq_particle_publish_state(context, particle, position, velocity);
    }
}
