#include "engine/runtime/failure.h"
#include "base/pages.h"
#include "engine/runtime/external_objects.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define SECONDS_BETWEEN_POLLS 0.03

bool rq_try(rq_worker *worker, void (*work)(rq_worker *worker, void *data), void *data) {
    jmp_buf escape;
    jmp_buf *outer = worker->escape;
    const struct rq_owned *owned = worker->owned;
    worker->escape = &escape;
    if (setjmp(escape) == 0) {
        work(worker, data);
        worker->escape = outer;
        return true;
    }
    worker->escape = outer;
    worker->depth = 0;
    rq_abandon_objects(worker, owned);
    rq_arena_clear(&worker->arena);
    return false;
}

void rq_rethrow(rq_worker *worker) {
    longjmp(*worker->escape, 1);
}

static void describe(const rq_worker *worker, int32_t site, const char *cause, char *text,
                     size_t size) {
    const rq_simulation *simulation = worker->simulation;
    const char *place = site == RQ_NO_SITE ? "" : simulation->model->sites[site].place;
    const char *colon = place[0] ? ": " : "";
    if (simulation->is_initialized) {
        (void)snprintf(text, size, "%.300s%sat time %.10g: %.680s", place, colon, worker->now,
                       cause);
    } else {
        (void)snprintf(text, size, "%.300s%s%.700s", place, colon, cause);
    }
}

void rq_throw(rq_worker *worker, rq_status status, int32_t site, const char *format, ...) {
    rq_error cause = {0};
    va_list arguments;
    va_start(arguments, format);
    rq_fail_list(&cause, status, format, arguments);
    va_end(arguments);
    worker->error.status = status;
    describe(worker, site, cause.message, worker->error.message, sizeof worker->error.message);
    rq_rethrow(worker);
}

void rq_throw_query(rq_worker *worker, rq_context *context, int32_t site) {
    rq_status status = context->error.status;
    context->error.status = RQ_OK;
    rq_throw(worker, status, site, "%s", context->error.message);
}

void rq_throw_index(rq_worker *worker, int32_t site, int64_t index, int64_t extent) {
    rq_throw(worker, RQ_MODEL_FAILED, site, "index %" PRId64 " of %s is outside 1..%" PRId64, index,
             worker->simulation->model->sites[site].subject, extent);
}

// Writes the indices of an element into the [] of a name such as "ball[].position[]".
static void name_element(char *text, size_t size, const char *pattern, int32_t rank,
                         const int64_t *first, const int64_t *extent, int64_t element) {
    int64_t indices[RQ_MAX_RANK] = {0};
    for (int32_t k = rank - 1; k >= 0; k--) {
        indices[k] = (first ? first[k] : 1) + element % extent[k];
        element /= extent[k];
    }
    size_t length = 0;
    for (int32_t k = 0; *pattern && length + 24 < size; pattern++) {
        text[length++] = *pattern;
        if ((*pattern == '[' || *pattern == ',') && (pattern[1] == ']' || pattern[1] == ',') &&
            k < rank) {
            length += (size_t)snprintf(text + length, size - length, "%" PRId64, indices[k++]);
        }
    }
    text[length] = '\0';
}

void rq_throw_not_finite(rq_worker *worker, int32_t site, int32_t variable, int64_t element,
                         double value) {
    const rq_model *model = worker->simulation->model;
    char name[256];
    name_element(name, sizeof name, model->variables[variable].name,
                 model->variables[variable].rank, NULL, worker->arrays[variable].dims, element);
    rq_throw(worker, RQ_MODEL_FAILED, site,
             "%s %s is %s. Look for a division by zero, the root or logarithm of a negative "
             "number, or growth without bound.",
             model->sites[site].subject, name, isnan(value) ? "NaN (not a number)" : "infinite");
}

void rq_throw_endless(rq_worker *worker, int32_t family, int64_t instance, int32_t slot) {
    const rq_model *model = worker->simulation->model;
    const rq_agent_array *crowd = &worker->agent_arrays[family];
    const rq_slot *task = &model->families[family].slots[slot];
    int32_t rank = 0;
    while (rank < RQ_MAX_RANK && crowd->extent[rank] > 0) {
        rank++;
    }
    char name[256];
    name_element(name, sizeof name, model->sites[task->site].subject, rank, crowd->first,
                 crowd->extent, instance);
    bool is_crossing = strstr(name, "the crossings") == name;
    rq_throw(worker, RQ_MODEL_FAILED, task->site,
             "an endless run of events at one instant: %s. %s%s", name,
             task->order == RQ_STEP_ORDER
                 ? "The state may grow without bound, or the tolerances be too tight."
                 : "Bounces may be piling up, or handlers setting each other off; let the motion "
                   "come to rest, or give the condition some hysteresis.",
             is_crossing ? " A handler that turns a particle at an inner face runs again as it "
                           "crosses back; make that face a wall, such as Wall(diffuse=True)."
                         : "");
}

void rq_throw_text(rq_worker *worker, int32_t site, const char *message) {
    rq_throw(worker, RQ_MODEL_FAILED, site, "%s", message);
}

void rq_warn_at(rq_worker *worker, int32_t site, const char *message) {
    const rq_host *host = &worker->simulation->settings.host;
    if (host->warn) {
        char text[sizeof worker->error.message];
        describe(worker, site, message, text, sizeof text);
        host->warn(host->data, text);
    }
}

static bool host_wants_to_stop(rq_simulation *simulation) {
    double seconds = rq_wall_seconds();
    if (seconds - simulation->polled_at < SECONDS_BETWEEN_POLLS) {
        return false;
    }
    simulation->polled_at = seconds;
    return simulation->poll(simulation->poll_data);
}

void rq_poll(rq_worker *worker) {
    rq_simulation *simulation = worker->simulation;
    if (worker == simulation->workers[0] && simulation->poll && host_wants_to_stop(simulation)) {
        rq_simulation_interrupt(simulation);
    }
    if (atomic_load_explicit(&simulation->is_stopping, memory_order_relaxed)) {
        rq_throw(worker, RQ_INTERRUPTED, RQ_NO_SITE, "interrupted");
    }
}

void *rq_allocate(rq_worker *worker, int64_t count, size_t size) {
    void *memory = rq_allocate_scattered((size_t)count + 1, size);
    if (!memory) {
        rq_throw(worker, RQ_NO_MEMORY, RQ_NO_SITE, "not enough memory for %" PRId64 " elements",
                 count);
    }
    return memory;
}

void *rq_make_room(rq_worker *worker, void *items, int64_t count, int64_t *capacity, size_t size) {
    if (count < *capacity) {
        return items;
    }
    int64_t larger = 2 * count + 64;
    void *grown = realloc(items, (size_t)larger * size);
    if (!grown) {
        rq_throw(worker, RQ_NO_MEMORY, RQ_NO_SITE, "not enough memory for %" PRId64 " records",
                 larger);
    }
    *capacity = larger;
    return grown;
}
