#include "engine/worker.h"

#include <stdlib.h>
#include <string.h>

#include "base/pages.h"
#include "engine/runtime/failure.h"

rq_worker *rq_worker_create(rq_simulation *simulation) {
    const rq_settings *settings = &simulation->settings;
    int32_t world_count = simulation->model->world_count;
    rq_worker *worker =
        rq_allocate_aligned(RQ_CACHE_LINE, (sizeof *worker / RQ_CACHE_LINE + 1) * RQ_CACHE_LINE);
    if (!worker) {
        return NULL;
    }
    double span = settings->stop_time - settings->start_time;
    *worker = (rq_worker){
        .now = settings->start_time,
        .arrays = simulation->arrays,
        .agent_arrays = simulation->agent_arrays,
        .contexts = (rq_context **)calloc((size_t)world_count, sizeof(rq_context *)),
        .simulation = simulation,
        .relative = settings->relative_tolerance,
        .absolute = settings->absolute_tolerance,
        .span = span > 0 && isfinite(span) ? span : 1,
        .logs_crossings = settings->log_crossings,
    };
    bool is_whole =
        worker->contexts && rq_arena_create(&worker->arena) && rq_arena_create(&worker->text);
    for (int32_t k = 0; is_whole && k < world_count; k++) {
        worker->contexts[k] = rq_context_create(simulation->worlds[k]);
        is_whole = worker->contexts[k] != NULL;
    }
    if (!is_whole) {
        rq_worker_destroy(worker);
        return NULL;
    }
    worker->context = worker->contexts[0];
    return worker;
}

void rq_worker_destroy(rq_worker *worker) {
    if (!worker) {
        return;
    }
    for (int32_t k = 0; worker->contexts && k < worker->simulation->model->world_count; k++) {
        if (worker->contexts[k]) {
            rq_context_destroy(worker->contexts[k]);
        }
    }
    rq_arena_destroy(&worker->arena);
    rq_arena_destroy(&worker->text);
    rq_journal_release(&worker->journal);
    free((void *)worker->contexts);
    free(worker->log.items);
    free(worker);
}

void rq_worker_set_time(rq_worker *worker, double now) {
    worker->now = now;
    for (int32_t k = 0; k < worker->simulation->model->world_count; k++) {
        worker->contexts[k]->time = now;
    }
}

void rq_worker_note_moves(rq_worker *worker) {
    for (int32_t k = 0; k < worker->simulation->model->world_count; k++) {
        rq_world_note_moves(worker->simulation->worlds[k]);
    }
}

rq_context *rq_worker_context(rq_worker *worker) {
    return worker->context;
}

void rq_worker_defer_sums(rq_worker *worker, bool defers) {
    for (int32_t k = 0; k < worker->simulation->model->world_count; k++) {
        worker->contexts[k]->journal = defers ? &worker->journal : NULL;
    }
}

void rq_worker_log(rq_worker *worker, const rq_crossing *crossing) {
    rq_log *log = &worker->log;
    log->items = rq_make_room(worker, log->items, log->count, &log->capacity, sizeof *crossing);
    log->items[log->count++] = *crossing;
}

void rq_worker_hand_over(rq_worker *from, rq_worker *to) {
    to->counts.steps += from->counts.steps;
    to->counts.events += from->counts.events;
    to->counts.crossings += from->counts.crossings;
    from->counts = (rq_statistics){0};
    for (int64_t i = 0; i < from->log.count; i++) {
        rq_worker_log(to, &from->log.items[i]);
    }
    from->log.count = 0;
}
