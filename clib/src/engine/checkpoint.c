// Saving and restoring a simulation: a header, then its regions, then its worlds.
#include "engine/checkpoint.h"

#include <string.h>

#include "base/checksum.h"
#include "engine/calls.h"
#include "engine/schedule/queue.h"
#include "engine/tables.h"
#include "engine/worker.h"
#include "mesh/mesh.h"

// What a state does not hold, and so must be the same wherever it is restored.
typedef struct {
    uint64_t model;
    uint64_t meshes;
    uint64_t sizes;
    uint64_t texts;
} identity;

typedef struct {
    uint64_t checksum; // of all that follows
    identity identity;
} header;

void rq_register_region(rq_worker *worker, rq_region region) {
    if (!rq_regions_add(&worker->simulation->regions, region)) {
        rq_throw(worker, RQ_NO_MEMORY, RQ_NO_SITE, "out of memory");
    }
}

static void register_items(rq_worker *worker, void *pointer, int64_t count, size_t size) {
    rq_register_region(worker,
                       (rq_region){.items = (void **)pointer, .size = (size_t)count * size});
}

void rq_register_engine_regions(rq_worker *worker) {
    rq_simulation *simulation = worker->simulation;
    const rq_model *model = simulation->model;
    rq_register_region(worker, (rq_region){.memory = &simulation->clock, .size = sizeof(rq_clock)});
    rq_register_region(worker,
                       (rq_region){.memory = &worker->counts, .size = sizeof worker->counts});
    for (int32_t k = 0; k < model->variable_count; k++) {
        rq_array *array = &simulation->arrays[k];
        register_items(worker, (void *)&array->data, array->size * model->variables[k].stride,
                       sizeof(double));
    }
    for (int32_t k = 0; k < model->family_count; k++) {
        rq_agent_array *agents = &simulation->agent_arrays[k];
        int64_t times =
            agents->chunk_next ? rq_chunk_count(agents->count) + rq_band_count(agents->count) : 0;
        register_items(worker, (void *)&agents->agents, agents->count, agents->agent_size);
        register_items(worker, (void *)&agents->chunk_next, times, sizeof(double));
    }
    rq_register_region(worker, (rq_region){.derive = rq_tables_build});
    rq_register_region(worker, (rq_region){.derive = rq_queue_rebuild});
}

static uint64_t hash_text(uint64_t hash, const char *text) {
    return rq_checksum(hash, text, text ? strlen(text) : 0);
}

// A file of the same name, and with as many cells, may hold another mesh.
static uint64_t hash_mesh(uint64_t hash, const rq_mesh *mesh) {
    size_t corners = (size_t)mesh->volume_vertex_starts[mesh->volume_count + 1];
    hash = rq_checksum(hash, mesh->vertices + 3, (size_t)mesh->vertex_count * 3 * sizeof(double));
    return rq_checksum(hash, mesh->volume_vertices, corners * sizeof *mesh->volume_vertices);
}

static uint64_t hash_meshes(rq_simulation *simulation) {
    if (!simulation->mesh_checksum) {
        uint64_t hash = 1;
        for (int32_t k = 0; k < simulation->model->world_count; k++) {
            const rq_mesh *mesh = simulation->worlds[k]->mesh;
            hash = mesh ? hash_mesh(hash, mesh) : hash;
        }
        simulation->mesh_checksum = hash;
    }
    return simulation->mesh_checksum;
}

static identity identity_of(rq_simulation *simulation) {
    const rq_model *model = simulation->model;
    identity own = {model->fingerprint, hash_meshes(simulation),
                    rq_regions_shape(&simulation->regions), 0};
    for (int32_t k = 0; k < model->variable_count; k++) {
        const rq_array *array = &simulation->arrays[k];
        own.sizes = rq_checksum(own.sizes, array->dims, sizeof array->dims);
        for (int64_t i = 0; model->variables[k].is_text && array->pointers && i < array->size;
             i++) {
            own.texts = hash_text(own.texts, array->pointers[i]);
        }
    }
    for (int32_t k = 0; k < model->world_count; k++) {
        const rq_world *world = simulation->worlds[k];
        own.sizes = rq_checksum(own.sizes, world->counts, sizeof world->counts);
    }
    return own;
}

// NULL if there is none.
static const char *difference(identity own, identity other) {
    if (own.model != other.model) {
        return "another model, or of this one with other options";
    }
    if (own.meshes != other.meshes) {
        return "another mesh";
    }
    if (own.sizes != other.sizes) {
        return "this model with other sizes";
    }
    return own.texts != other.texts ? "this model with another String parameter" : NULL;
}

// With `bytes` NULL it only measures. It leaves the header blank.
static size_t write_state(rq_simulation *simulation, void *bytes) {
    rq_saver saver = {bytes, sizeof(header)};
    rq_regions_save(&simulation->regions, &saver);
    for (int32_t k = 0; k < simulation->model->world_count; k++) {
        size_t size = rq_world_state_size(simulation->worlds[k]);
        rq_save(&saver, &size, sizeof size);
        if (bytes) {
            rq_world_save(simulation->worlds[k], saver.bytes + saver.size);
        }
        saver.size += size;
    }
    return saver.size;
}

size_t rq_simulation_state_size(rq_simulation *simulation) {
    return write_state(simulation, NULL);
}

typedef struct {
    const void *bytes;
    size_t size;
} buffer;

static uint64_t checksum_of(const buffer *state) {
    return rq_checksum(0, (const char *)state->bytes + sizeof(uint64_t),
                       state->size - sizeof(uint64_t));
}

static void save(rq_worker *worker, void *data) {
    const buffer *into = data;
    rq_simulation *simulation = worker->simulation;
    if (into->size != rq_simulation_state_size(simulation)) {
        rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "the room for the state has the wrong size");
    }
    void *bytes = (void *)into->bytes;
    header front = {.identity = identity_of(simulation)};
    write_state(simulation, bytes);
    memcpy(bytes, &front, sizeof front);
    front.checksum = checksum_of(into);
    memcpy(bytes, &front, sizeof front);
}

rq_status rq_simulation_save(rq_simulation *simulation, void *bytes, size_t size) {
    return rq_call(simulation, RQ_AFTER_START, save, &(buffer){bytes, size});
}

static void restore_worlds(rq_worker *worker, rq_loader *loader) {
    for (int32_t k = 0; k < worker->simulation->model->world_count; k++) {
        size_t size = 0;
        if (!rq_load(loader, &size, sizeof size) || size > loader->left) {
            rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "the saved state is cut short");
        }
        if (rq_world_restore(worker->simulation->worlds[k], loader->bytes, size, &worker->error)) {
            rq_rethrow(worker);
        }
        loader->bytes += size;
        loader->left -= size;
    }
}

// Caches, and whatever a failure has left half done.
static void forget_the_present(rq_simulation *simulation) {
    for (int32_t k = 0; k < simulation->model->variable_count; k++) {
        simulation->arrays[k].values_time = NAN;
    }
    for (int32_t k = 0; k < simulation->model->family_count; k++) {
        simulation->agent_arrays[k].broadcast = 0;
    }
    for (int32_t k = 0; k < simulation->settings.threads && simulation->workers[k]; k++) {
        rq_worker *worker = simulation->workers[k];
        worker->counts = (rq_statistics){0};
        worker->log.count = 0;
        for (int32_t world = 0; world < simulation->model->world_count; world++) {
            worker->contexts[world]->error.status = RQ_OK;
            worker->contexts[world]->touched = 0;
        }
    }
}

rq_status rq_simulation_check_state(rq_simulation *simulation, const void *bytes, size_t size,
                                    rq_error *error) {
    header front = {0};
    if (size < sizeof front) {
        return rq_fail(error, RQ_BAD_ARGUMENT, "the saved state is cut short");
    }
    memcpy(&front, bytes, sizeof front);
    if (front.checksum != checksum_of(&(buffer){bytes, size})) {
        return rq_fail(error, RQ_BAD_ARGUMENT, "the saved state is damaged");
    }
    const char *owner = difference(identity_of(simulation), front.identity);
    return owner ? rq_fail(error, RQ_BAD_ARGUMENT, "the saved state is that of %s", owner) : RQ_OK;
}

static void restore(rq_worker *worker, void *data) {
    const buffer *state = data;
    rq_simulation *simulation = worker->simulation;
    if (rq_simulation_check_state(simulation, state->bytes, state->size, &worker->error)) {
        rq_rethrow(worker);
    }
    rq_loader loader = {(const char *)state->bytes + sizeof(header), state->size - sizeof(header)};
    forget_the_present(simulation);
    if (!rq_regions_restore(&simulation->regions, &loader)) {
        rq_throw(worker, RQ_NO_MEMORY, RQ_NO_SITE, "not enough memory for the saved state");
    }
    rq_worker_set_time(worker, simulation->clock.time);
    restore_worlds(worker, &loader);
    atomic_store_explicit(&simulation->progress, simulation->clock.time, memory_order_relaxed);
    rq_regions_derive(&simulation->regions, worker);
}

rq_status rq_simulation_restore(rq_simulation *simulation, const void *bytes, size_t size) {
    if (simulation->is_initialized) {
        simulation->error.status = RQ_OK;
        atomic_store(&simulation->is_stopping, false);
    }
    return rq_call(simulation, RQ_AFTER_START, restore, &(buffer){bytes, size});
}

void rq_simulation_reseed(rq_simulation *simulation, uint64_t seed) {
    for (int32_t k = 0; k < simulation->model->world_count; k++) {
        rq_world *world = simulation->worlds[k];
        world->random_key += seed - world->seed;
        world->seed = seed;
    }
}
