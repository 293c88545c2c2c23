// Calls that pass values in and out.
#include "engine/calls.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "engine/runtime/arrays.h"
#include "engine/schedule/islands.h"
#include "engine/schedule/queue.h"
#include "engine/worker.h"

rq_status rq_call(rq_simulation *simulation, rq_stage stage,
                  void (*work)(rq_worker *worker, void *data), void *data) {
    rq_worker *worker = simulation->workers[0];
    if (simulation->error.status != RQ_OK) {
        return simulation->error.status;
    }
    if (simulation->is_initialized != (stage == RQ_AFTER_START)) {
        return rq_fail(&simulation->error, RQ_BAD_ARGUMENT, "the simulation is %s initialised",
                       simulation->is_initialized ? "already" : "not yet");
    }
    rq_worker_set_time(worker, simulation->clock.time);
    rq_arena_clear(&worker->text);
    for (int32_t k = 0; k < simulation->model->world_count; k++) {
        worker->contexts[k]->error.status = RQ_OK;
    }
    if (!rq_try(worker, work, data)) {
        simulation->error = worker->error;
        worker->error.status = RQ_OK;
        worker->in_parallel = false;
    }
    return simulation->error.status;
}

static const rq_variable *variable_of(rq_worker *worker, int32_t variable) {
    const rq_model *model = worker->simulation->model;
    if (variable < 0 || variable >= model->variable_count) {
        rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "there is no variable %d", variable);
    }
    return &model->variables[variable];
}

static void *copy_of(rq_worker *worker, const void *items, int64_t count, size_t size) {
    return memcpy(rq_allocate(worker, count, size), items, (size_t)count * size);
}

typedef struct {
    int32_t variable;
    int32_t depth; // of an override, whose `elements` are its leading indices
    int64_t count;
    const int64_t *elements;
    const double *given;
    double *taken;
    const char *text;
} transfer;

static void add_override(rq_worker *worker, void *data) {
    const transfer *change = data;
    rq_simulation *simulation = worker->simulation;
    const rq_variable *kind = variable_of(worker, change->variable);
    if (change->text ? !kind->is_text : kind->stride == 0 || change->depth > kind->rank) {
        rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "%s cannot be given %s", kind->name,
                 change->text ? "a text" : "a number");
    }
    simulation->overrides = rq_make_room(worker, simulation->overrides, simulation->override_count,
                                         &simulation->override_capacity, sizeof(rq_override));
    rq_override kept = {
        .variable = change->variable, .depth = change->depth, .count = change->count};
    for (int32_t k = 0; k < change->depth; k++) {
        kept.indices[k] = change->elements[k];
    }
    if (change->text) {
        kept.text = copy_of(worker, change->text, (int64_t)strlen(change->text), 1);
    } else {
        kept.values = copy_of(worker, change->given, change->count, sizeof(double));
    }
    simulation->overrides[simulation->override_count++] = kept;
}

rq_status rq_simulation_override(rq_simulation *simulation, int32_t variable, int32_t depth,
                                 const int64_t *indices, int64_t count, const double *values) {
    transfer change = {
        .variable = variable, .depth = depth, .count = count, .elements = indices, .given = values};
    return rq_call(simulation, RQ_BEFORE_START, add_override, &change);
}

rq_status rq_simulation_override_text(rq_simulation *simulation, int32_t variable,
                                      const char *text) {
    transfer change = {.variable = variable, .count = 1, .text = text};
    return rq_call(simulation, RQ_BEFORE_START, add_override, &change);
}

void rq_forget_overrides(rq_simulation *simulation) {
    for (int64_t k = 0; k < simulation->override_count; k++) {
        free(simulation->overrides[k].values);
        free(simulation->overrides[k].text);
    }
    free(simulation->overrides);
    simulation->overrides = NULL;
    simulation->override_count = 0;
    simulation->override_capacity = 0;
}

rq_status rq_simulation_tolerances(rq_simulation *simulation, int64_t count, const double *relative,
                                   const double *absolute) {
    size_t size = (size_t)count * sizeof(double);
    double *both = simulation->is_initialized ? NULL : malloc(2 * size + 1);
    if (!both) {
        return rq_fail(&simulation->error, RQ_BAD_ARGUMENT, "cannot set the tolerances now");
    }
    memcpy(both, relative, size);
    memcpy(both + count, absolute, size);
    free(simulation->tolerances);
    simulation->tolerances = both;
    simulation->tolerance_count = count;
    return RQ_OK;
}

int64_t rq_simulation_extent(const rq_simulation *simulation, int32_t variable, int32_t dimension) {
    const rq_model *model = simulation->model;
    bool exists = variable >= 0 && variable < model->variable_count && dimension >= 0 &&
                  dimension < model->variables[variable].rank;
    return exists ? simulation->arrays[variable].dims[dimension] : 0;
}

static int64_t element_of(rq_worker *worker, const transfer *move, int64_t i) {
    int64_t element = move->elements ? move->elements[i] : i;
    if (element < 0 || element >= worker->arrays[move->variable].size) {
        rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "%s has no element %" PRId64,
                 variable_of(worker, move->variable)->name, element + 1);
    }
    return element;
}

static void get(rq_worker *worker, void *data) {
    const transfer *move = data;
    const rq_variable *kind = variable_of(worker, move->variable);
    if (kind->is_scratch || (kind->stride == 0 && !kind->read)) {
        rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "%s has no number to read", kind->name);
    }
    if (kind->reads_published) {
        worker->simulation->model->publish(worker);
    }
    for (int64_t i = 0; i < move->count; i++) {
        move->taken[i] = rq_read_element(worker, move->variable, element_of(worker, move, i));
    }
}

rq_status rq_simulation_get(rq_simulation *simulation, int32_t variable, int64_t count,
                            const int64_t *elements, double *values) {
    transfer move = {.variable = variable, .count = count, .elements = elements};
    move.taken = values;
    return rq_call(simulation, RQ_AFTER_START, get, &move);
}

const char *rq_simulation_get_text(const rq_simulation *simulation, int32_t variable) {
    const rq_model *model = simulation->model;
    if (variable < 0 || variable >= model->variable_count || !model->variables[variable].is_text) {
        return NULL;
    }
    void *const *texts = simulation->arrays[variable].pointers;
    return texts && texts[0] ? texts[0] : "";
}

static void set(rq_worker *worker, void *data) {
    const transfer *move = data;
    const rq_variable *kind = variable_of(worker, move->variable);
    if (!kind->write) {
        rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "%s cannot change during a run", kind->name);
    }
    rq_islands_catch_up(worker);
    for (int64_t i = 0; i < move->count; i++) {
        int64_t element = element_of(worker, move, i);
        if (move->given[i] != rq_read_element(worker, move->variable, element)) {
            kind->write(worker, element, move->given[i]);
        }
    }
    rq_queue_settle(worker);
    rq_islands_catch_up(worker);
    rq_worker_note_moves(worker);
}

rq_status rq_simulation_set(rq_simulation *simulation, int32_t variable, int64_t count,
                            const int64_t *elements, const double *values) {
    transfer move = {.variable = variable, .count = count, .elements = elements, .given = values};
    return rq_call(simulation, RQ_AFTER_START, set, &move);
}
