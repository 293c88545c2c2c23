#include "engine/simulation.h"

#include <stdlib.h>
#include <string.h>

#include "engine/calls.h"
#include "engine/checkpoint.h"
#include "engine/runtime/arrays.h"
#include "engine/schedule/instants.h"
#include "engine/schedule/islands.h"
#include "engine/schedule/pauses.h"
#include "engine/schedule/pool.h"
#include "engine/schedule/queue.h"
#include "engine/tables.h"
#include "engine/worker.h"
#include "fields/tally.h"

enum { MOST_THREADS = 1024 };

static bool create_parts(rq_simulation *simulation) {
    const rq_model *model = simulation->model;
    const rq_settings *settings = &simulation->settings;
    simulation->arrays = calloc((size_t)model->variable_count + 1, sizeof(rq_array));
    simulation->agent_arrays = calloc((size_t)model->family_count + 1, sizeof(rq_agent_array));
    simulation->tables = calloc((size_t)model->table_count + 1, sizeof(rq_table));
    simulation->worlds = (rq_world **)calloc((size_t)model->world_count, sizeof(rq_world *));
    simulation->claims = (rq_claim **)calloc((size_t)model->world_count, sizeof(rq_claim *));
    simulation->workers = (rq_worker **)calloc((size_t)settings->threads, sizeof(rq_worker *));
    if (!simulation->arrays || !simulation->agent_arrays || !simulation->tables ||
        !simulation->worlds || !simulation->claims || !simulation->workers) {
        return false;
    }
    for (int32_t k = 0; k < model->world_count; k++) {
        simulation->worlds[k] = rq_world_create(settings->seed, &settings->host);
        if (!simulation->worlds[k]) {
            return false;
        }
    }
    simulation->workers[0] = rq_worker_create(simulation);
    return simulation->workers[0] != NULL;
}

rq_simulation *rq_simulation_create(const rq_model *model, const rq_settings *settings) {
    rq_simulation *simulation = calloc(1, sizeof *simulation);
    if (!simulation) {
        return NULL;
    }
    simulation->model = model;
    simulation->settings = *settings;
    simulation->settings.threads = (int32_t)rq_min(rq_max(settings->threads, 1), MOST_THREADS);
    simulation->allows_islands = true;
    simulation->progress = settings->start_time;

    // Handlers for initial() run in a round of their own, before any sample or relation.
    rq_cursor cursor = {.order = model->first_event_order - 1, .instance = INT32_MAX};
    simulation->clock = (rq_clock){.time = settings->start_time,
                                   .cursor = cursor,
                                   .synced_time = settings->start_time,
                                   .synced = cursor};
    if (!create_parts(simulation)) {
        rq_simulation_destroy(simulation);
        return NULL;
    }
    return simulation;
}

static void tear_down(rq_worker *worker, void *data) {
    (void)data;
    worker->simulation->model->tear_down(worker);
}

void rq_simulation_destroy(rq_simulation *simulation) {
    if (!simulation) {
        return;
    }
    const rq_model *model = simulation->model;
    rq_pool_destroy(simulation->pool);
    if (simulation->workers && simulation->workers[0]) {
        (void)rq_try(simulation->workers[0], tear_down, NULL);
        rq_worker_destroy(simulation->workers[0]);
    }
    for (int32_t k = 0; simulation->arrays && k < model->variable_count; k++) {
        rq_array_destroy(&simulation->arrays[k], &model->variables[k]);
    }
    for (int32_t k = 0; simulation->agent_arrays && k < model->family_count; k++) {
        free(simulation->agent_arrays[k].agents);
        free(simulation->agent_arrays[k].chunk_next);
    }
    for (int32_t k = 0; simulation->tables && k < model->table_count; k++) {
        free(simulation->tables[k].edges);
    }
    for (int32_t k = 0; simulation->worlds && k < model->world_count && simulation->worlds[k];
         k++) {
        rq_world_destroy(simulation->worlds[k]);
        free(simulation->claims[k]);
    }
    rq_forget_overrides(simulation);
    rq_regions_release(&simulation->regions);
    free(simulation->tolerances);
    free(simulation->queue.entries);
    free(simulation->marked.entries);
    free((void *)simulation->workers);
    free((void *)simulation->worlds);
    free((void *)simulation->claims);
    free(simulation->tables);
    free(simulation->agent_arrays);
    free(simulation->arrays);
    free(simulation);
}

const rq_error *rq_simulation_error(const rq_simulation *simulation) {
    return &simulation->error;
}

static void initialize(rq_worker *worker, void *data) {
    (void)data;
    rq_simulation *simulation = worker->simulation;
    const rq_model *model = simulation->model;
    for (int32_t world = 0; world < model->world_count; world++) {
        for (int32_t k = 0; k < model->key_count; k++) {
            if (rq_world_key(worker->contexts[world], model->keys[k]) != k + 1) {
                rq_throw_query(worker, worker->contexts[world], RQ_NO_SITE);
            }
        }
    }
    model->set_up(worker);
    rq_forget_overrides(simulation);
    rq_start_states(worker);
    model->start(worker);
    simulation->is_initialized = true;
    rq_agent_arrays_start(worker);
    rq_tables_build(worker);
    rq_islands_create(worker);
    rq_register_engine_regions(worker);
    rq_queue_rebuild(worker);
    rq_queue_settle(worker);
}

rq_status rq_simulation_initialize(rq_simulation *simulation) {
    return rq_call(simulation, RQ_BEFORE_START, initialize, NULL);
}

typedef struct {
    double until;
    bool stops_on_change;
    int32_t pause_order;
} goal;

// Returns whether it came all the way.
static bool run_to(rq_worker *worker, double until, bool stops_on_change) {
    rq_simulation *simulation = worker->simulation;
    rq_clock *clock = &simulation->clock;
    clock->is_paused = false;
    rq_queue_run(worker, until, stops_on_change);
    if (clock->is_paused) {
        rq_worker_set_time(worker, clock->time);
        rq_islands_catch_up(worker);
        return false;
    }
    bool stopped = clock->is_terminated || (stops_on_change && simulation->has_changed);
    if (!stopped && until > clock->time) {
        clock->time = until;
        clock->cursor = (rq_cursor){.order = -1};
    }
    rq_worker_set_time(worker, clock->time);
    rq_islands_finish_instant(worker);
    return !stopped;
}

// A caller that adds up its steps drifts from the ticks by the rounding of all those sums.
static double drift_of(double until, double step) {
    return rq_max(rq_instant_end(until) - until, rq_min(1e-10 * fabs(until), 1e-6 * step));
}

static void advance(rq_worker *worker, void *data) {
    const goal *end = data;
    rq_simulation *simulation = worker->simulation;
    rq_clock *clock = &simulation->clock;
    if (!(end->until + drift_of(end->until, INFINITY) >= clock->time && isfinite(end->until))) {
        rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE, "cannot advance to time %.10g", end->until);
    }
    simulation->has_changed = false;
    simulation->pause_order = end->pause_order;
    double until = rq_max(end->until, clock->time);
    double limit = end->until + drift_of(until, until - clock->time);
    if (run_to(worker, until, end->stops_on_change)) {
        double late = rq_last_time_event(simulation, limit);
        if (late > until) {
            run_to(worker, late, end->stops_on_change);
        }
    }
    if (!simulation->model->updates_cell_lists) {
        rq_worker_note_moves(worker);
    }
    atomic_store_explicit(&simulation->progress, clock->time, memory_order_relaxed);
    rq_poll(worker);
}

rq_status rq_simulation_advance(rq_simulation *simulation, double until) {
    return rq_call(simulation, RQ_AFTER_START, advance, &(goal){until, false, RQ_STEP_ORDER});
}

rq_status rq_simulation_advance_to_change(rq_simulation *simulation, double until) {
    return rq_call(simulation, RQ_AFTER_START, advance, &(goal){until, true, RQ_STEP_ORDER});
}

rq_status rq_simulation_advance_before(rq_simulation *simulation, double until, const char *place) {
    goal end = {until, false, rq_order_of_handler(simulation->model, place)};
    return rq_call(simulation, RQ_AFTER_START, advance, &end);
}

double rq_simulation_time(const rq_simulation *simulation) {
    return simulation->clock.time;
}

const char *rq_simulation_terminated(const rq_simulation *simulation) {
    return simulation->clock.is_terminated ? simulation->clock.terminate_message : NULL;
}

void rq_simulation_interrupt(rq_simulation *simulation) {
    atomic_store(&simulation->is_stopping, true);
}

void rq_simulation_set_poll(rq_simulation *simulation, bool (*poll)(void *data), void *data) {
    simulation->poll = poll;
    simulation->poll_data = data;
}

double rq_simulation_progress(const rq_simulation *simulation) {
    return atomic_load_explicit(&simulation->progress, memory_order_relaxed);
}

static void publish(rq_worker *worker, void *data) {
    (void)data;
    worker->simulation->model->publish(worker);
    for (int32_t k = 0; k < worker->simulation->model->world_count; k++) {
        rq_tally_publish(worker->contexts[k]);
    }
}

rq_context *rq_simulation_world(rq_simulation *simulation, int32_t world) {
    if (world < 0 || world >= simulation->model->world_count) {
        return NULL;
    }
    if (simulation->is_initialized) {
        (void)rq_call(simulation, RQ_AFTER_START, publish, NULL);
    }
    rq_context *context = simulation->workers[0]->contexts[world];
    context->error.status = RQ_OK;
    context->stream = 0;
    context->horizon = NULL;
    return context;
}

static void reread_worlds(rq_worker *worker, void *data) {
    (void)data;
    const rq_model *model = worker->simulation->model;
    rq_tables_build(worker);
    for (int32_t family = 0; family < model->family_count; family++) {
        rq_mark_all(worker, family, model->families[family].world_tasks);
    }
    rq_queue_settle(worker);
}

void rq_simulation_world_changed(rq_simulation *simulation) {
    (void)rq_call(simulation, RQ_AFTER_START, reread_worlds, NULL);
}
