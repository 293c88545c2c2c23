// Saving and restoring a simulation: a header, then its memory part by part, then its worlds.
#include <string.h>

#include "base/checksum.h"
#include "engine/calls.h"
#include "engine/schedule/queue.h"
#include "engine/tables.h"
#include "engine/worker.h"
#include "mesh/mesh.h"

typedef struct {
    uint64_t checksum; // of all that follows
    uint64_t identity;
} header;

typedef void (*visitor)(void *data, void *part, size_t size);

// The parts whose sizes the set-up has fixed.
static void visit_memory(rq_simulation *simulation, visitor visit, void *data) {
    const rq_model *model = simulation->model;
    visit(data, &simulation->clock, sizeof simulation->clock);
    visit(data, &simulation->workers[0]->counts, sizeof(rq_statistics));
    for (int32_t k = 0; k < model->variable_count; k++) {
        const rq_array *array = &simulation->arrays[k];
        visit(data, array->data,
              (size_t)(array->size * model->variables[k].stride) * sizeof(double));
    }
    for (int32_t k = 0; k < model->family_count; k++) {
        const rq_agent_array *crowd = &simulation->agent_arrays[k];
        size_t chunks = crowd->chunk_next ? (size_t)rq_chunk_count(crowd->count) : 0;
        visit(data, crowd->agents, (size_t)crowd->count * crowd->agent_size);
        visit(data, crowd->chunk_next, chunks * sizeof(double));
    }
}

static void hash_size(void *hash, void *part, size_t size) {
    (void)part;
    *(uint64_t *)hash = rq_checksum(*(uint64_t *)hash, &size, sizeof size);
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

// What a state does not hold, and so must be the same wherever it is restored.
static uint64_t identity_of(rq_simulation *simulation) {
    const rq_model *model = simulation->model;
    uint64_t hash = model->fingerprint ^ hash_meshes(simulation);
    visit_memory(simulation, hash_size, &hash);
    for (int32_t k = 0; k < model->variable_count; k++) {
        const rq_array *array = &simulation->arrays[k];
        hash = rq_checksum(hash, array->dims, sizeof array->dims);
        for (int64_t i = 0; model->variables[k].is_text && array->pointers && i < array->size;
             i++) {
            hash = hash_text(hash, array->pointers[i]);
        }
    }
    for (int32_t k = 0; k < model->world_count; k++) {
        const rq_world *world = simulation->worlds[k];
        hash = hash_text(hash, world->mesh_source);
        hash = rq_checksum(hash, world->counts, sizeof world->counts);
    }
    return hash;
}

static void save_part(void *saver, void *part, size_t size) {
    rq_save(saver, part, size);
}

// With `bytes` NULL it only measures. It leaves the header blank.
static size_t write_state(rq_simulation *simulation, void *bytes) {
    rq_saver saver = {bytes, sizeof(header)};
    visit_memory(simulation, save_part, &saver);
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

static _Noreturn void refuse(rq_worker *worker, const char *cause) {
    rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "the saved state %s", cause);
}

typedef struct {
    rq_worker *worker;
    rq_loader loader;
} reader;

static const char *take(reader *from, size_t size) {
    if (size > from->loader.left) {
        refuse(from->worker, "is cut short");
    }
    from->loader.bytes += size;
    from->loader.left -= size;
    return from->loader.bytes - size;
}

static void restore_part(void *from, void *part, size_t size) {
    if (size > 0) {
        memcpy(part, take(from, size), size);
    }
}

static void restore_worlds(reader *from) {
    rq_worker *worker = from->worker;
    for (int32_t k = 0; k < worker->simulation->model->world_count; k++) {
        size_t size = 0;
        restore_part(from, &size, sizeof size);
        const char *bytes = take(from, size);
        if (rq_world_restore(worker->simulation->worlds[k], bytes, size, &worker->error)) {
            rq_rethrow(worker);
        }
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
    if (front.identity != identity_of(simulation)) {
        return rq_fail(error, RQ_BAD_ARGUMENT,
                       "the saved state is that of another model, mesh, size or String parameter");
    }
    return RQ_OK;
}

static void restore(rq_worker *worker, void *data) {
    const buffer *state = data;
    rq_simulation *simulation = worker->simulation;
    reader from = {worker, {state->bytes, state->size}};
    if (rq_simulation_check_state(simulation, state->bytes, state->size, &worker->error)) {
        rq_rethrow(worker);
    }
    take(&from, sizeof(header));
    forget_the_present(simulation);
    visit_memory(simulation, restore_part, &from);
    rq_worker_set_time(worker, simulation->clock.time);
    restore_worlds(&from);
    atomic_store_explicit(&simulation->progress, simulation->clock.time, memory_order_relaxed);
    rq_tables_build(worker);
    rq_queue_rebuild(worker);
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
