#include "world/context.h"

#include <stdio.h>
#include <stdlib.h>

#include "mesh/mesh.h"
#include "world/particles.h"

static bool create_parts(rq_world *world) {
    for (int part = 0; part < RQ_PART_COUNT; part++) {
        if (rq_parts[part] && rq_parts[part]->create && !rq_parts[part]->create(world)) {
            return false;
        }
    }
    return true;
}

rq_world *rq_world_create(uint64_t seed, const rq_host *host) {
    rq_world *world = calloc(1, sizeof *world);
    if (!world) {
        return NULL;
    }
    rq_mutex_create(&world->lock);
    rq_mutex_create(&world->members.lock);
    world->seed = seed;
    world->random_key = seed;
    world->draws = calloc(1, sizeof *world->draws);
    if (host) {
        world->host = *host;
    }
    if (!world->draws || !rq_properties_create(&world->properties) || !create_parts(world)) {
        rq_world_destroy(world);
        return NULL;
    }
    return world;
}

void rq_world_destroy(rq_world *world) {
    if (!world) {
        return;
    }
    for (int part = RQ_PART_COUNT - 1; part >= 0; part--) {
        if (rq_parts[part] && rq_parts[part]->destroy) {
            rq_parts[part]->destroy(world);
        }
    }
    rq_members_clear(&world->members);
    rq_properties_destroy(&world->properties);
    rq_particles_destroy(world);
    if (world->mesh) {
        rq_mesh_destroy(world->mesh);
    }
    free(world->draws);
    free(world->mesh_source);
    free(world->running_capacities);
    rq_mutex_destroy(&world->members.lock);
    rq_mutex_destroy(&world->lock);
    free(world);
}

rq_context *rq_context_create(rq_world *world) {
    rq_context *context = calloc(1, sizeof *context);
    if (context) {
        context->world = world;
    }
    return context;
}

void rq_context_destroy(rq_context *context) {
    if (!context) {
        return;
    }
    for (int part = 0; part < RQ_PART_COUNT; part++) {
        if (context->scratch[part] && rq_parts[part] && rq_parts[part]->destroy_scratch) {
            rq_parts[part]->destroy_scratch(context->scratch[part]);
        }
    }
    free(context);
}

const struct rq_mesh *rq_world_mesh(const rq_world *world) {
    return world->mesh;
}

void rq_warn(const rq_world *world, const char *format, ...) {
    if (world->host.warn) {
        char message[sizeof(rq_error)];
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(message, sizeof message, format, arguments);
        va_end(arguments);
        world->host.warn(world->host.data, message);
    }
}

const char *rq_find_file(rq_context *context, const char *name, bool is_mesh) {
    const rq_host *host = &context->world->host;
    if (context->error.status != RQ_OK) {
        return NULL;
    }
    if (!host->find_file) {
        return name;
    }
    const char *found = host->find_file(host->data, name, is_mesh, &context->error);
    if (!found) {
        rq_fail(&context->error, RQ_BAD_FILE, "%s: cannot find this file", name);
    }
    return found;
}
