// The set-up queries. A solver may repeat its initialisation, so each can be called again.
#include <stdio.h>
#include <stdlib.h>

#include "io/tables/starts.h"
#include "queries/queries.h"
#include "walls/chosen.h"
#include "world/loading.h"
#include "world/particles.h"
#include "world/patches.h"

enum { MOST_PARTICLES = 100000000 };

// Whether the mesh has yet to be made. If there is one from another source, that is a failure.
static bool needs_mesh(rq_context *context, const char *query, const char *source) {
    const rq_world *world = context->world;
    if (world->mesh && (!world->mesh_source || strcmp(world->mesh_source, source) != 0)) {
        RQ_QUERY_FAIL(context, "%s: the world already has another mesh, and cannot change it",
                      query);
    }
    return !world->mesh;
}

static void note_source(rq_context *context, const char *source) {
    context->world->mesh_source = strdup(source);
    if (!context->world->mesh_source) {
        rq_fail_memory(context);
    }
}

static bool set_up_file(rq_context *context, const char *query, const char *file) {
    if (needs_mesh(context, query, file) && rq_world_load_mesh(context, file)) {
        note_source(context, file);
        // Where patches have kinds, the nearest wall is not just the nearest face of the surface.
        if (rq_face_column(context->world, "patch:kind")->size &&
            !rq_walls_for_changing(context->world)) {
            rq_fail_memory(context);
        }
    }
    return context->error.status == RQ_OK;
}

// Of cubes if `edge` is given, and else of the given size in all.
static bool set_up_box(rq_context *context, const char *query, const int32_t counts[3],
                       const double size[3], const double *edge) {
    char source[160];
    (void)snprintf(source, sizeof source, "box %d %d %d %a %a %a", counts[0], counts[1], counts[2],
                   size[0], size[1], size[2]);
    if (needs_mesh(context, query, source)) {
        rq_error error = {RQ_OK, ""};
        rq_mesh *mesh = edge ? rq_mesh_grid(counts, *edge, &error)
                             : rq_mesh_box(counts, (double[]){0, 0, 0}, size, &error);
        if (!mesh) {
            rq_fail(&context->error, RQ_BAD_MESH, "%s%s%s", edge ? query : "", edge ? ": " : "",
                    error.message);
            return false;
        }
        rq_world_adopt_mesh(context->world, mesh);
        note_source(context, source);
    }
    return context->error.status == RQ_OK;
}

bool rq_query_geometry_setUp(rq_context *context, const char *file) {
    return set_up_file(context, RQ_QUERY, file);
}

bool rq_query_geometry_gridSetUp(rq_context *context, int32_t nx, int32_t ny, int32_t nz,
                                 double edge) {
    const double size[3] = {nx * edge, ny * edge, nz * edge};
    return set_up_box(context, RQ_QUERY, (int32_t[]){nx, ny, nz}, size, &edge);
}

bool rq_query_particle_create(rq_context *context, int32_t count) {
    rq_world *world = context->world;
    if (count < 0 || count > MOST_PARTICLES) {
        RQ_QUERY_FAIL(context, "the number of particles must be from 0 to %d, not %d",
                      MOST_PARTICLES, count);
    } else if (world->particle_count > 0 && count != world->particle_count) {
        RQ_QUERY_FAIL(context,
                      "the world already has %d particles, and cannot be set up again with %d",
                      world->particle_count, count);
    } else if (count != world->particle_count && !rq_particles_create(world, count)) {
        rq_fail(&context->error, RQ_NO_MEMORY, "out of memory for %d particles", count);
    }
    return context->error.status == RQ_OK;
}

bool rq_query_particle_readStarts(rq_context *context, const char *file) {
    rq_world *world = context->world;
    const char *path = rq_find_file(context, file, false);
    if (path && world->particle_count > 0) {
        rq_error warning = {0};
        if (rq_starts_read(path, world->particle_count, (double *)&world->starts[1], NULL, &warning,
                           &context->error) == RQ_OK &&
            warning.status != RQ_OK) {
            rq_warn(world, "%s", warning.message);
        }
        rq_world_note_moves(world);
    }
    return context->error.status == RQ_OK;
}

bool rq_query_world_setUp(rq_context *context, const char *meshFile, int32_t nx, int32_t ny,
                          int32_t nz, const double size[3], int32_t particles,
                          const char *startFile, int32_t seed) {
    rq_world *world = context->world;
    bool has_mesh = *meshFile ? set_up_file(context, RQ_QUERY, meshFile)
                              : set_up_box(context, RQ_QUERY, (int32_t[]){nx, ny, nz}, size, NULL);
    if (!has_mesh || !rq_query_particle_create(context, particles)) {
        return false;
    }
    if (!world->is_set_up && (!*startFile || rq_query_particle_readStarts(context, startFile))) {
        rq_random_reseed(world, (uint64_t)(int64_t)seed);
        world->is_set_up = true;
    }
    return world->is_set_up;
}

int32_t rq_query_particle_place(rq_context *context, int32_t particle, const double position[3],
                                const double velocity[3]) {
    if (!rq_particle_start_as(context, RQ_QUERY, particle, position, velocity)) {
        return 0;
    }
    context->world->is_placed[particle] = true;
    return rq_particle_volume(context->world, particle);
}

bool rq_query_particle_follow(rq_context *context, int32_t particle, const double position[3],
                              const double velocity[3]) {
    if (!context->world->motion.sample) {
        rq_particle_publish_state(context, particle, position, velocity);
    }
    return context->error.status == RQ_OK;
}
