// The life of a world under a Modelica tool.
#include "foreign_solver/adapter.h"

#include <stdlib.h>

#include "api/public.h"
#include "base/platform.h"
#include "foreign_solver/scene.h"
#include "queries/queries.h"

int RetQSS_isURI(const char *file) {
    return strstr(file, "://") || strstr(file, "modelica:/") == file ||
           strstr(file, "file:/") == file;
}

int RetQSS_isForTool(const char *file) {
    bool is_lost = *file && !rq_path_is_absolute(file) && rq_file_find(file, NULL) == RQ_NO_FILE;
    return (RetQSS_isURI(file) || is_lost) && !rq_job_exists();
}

static const char *find_file(void *data, const char *name, bool is_mesh, rq_error *error) {
    rq_adapter *adapter = data;
    const char *found = rq_job_file(&adapter->job, name);
    if (!found && adapter->report.file) {
        rq_report_wanted(&adapter->report, name, is_mesh);
        rq_fail(error, RQ_BAD_FILE, "%s: the run has not been given this file", name);
    } else if (!found && RetQSS_isURI(name)) {
        rq_fail(error, RQ_BAD_FILE, "%s: pass this URI through loadResource first", name);
    } else if (!found) {
        found = name;
    }
    return found;
}

static void warn(void *data, const char *message) {
    const rq_adapter *adapter = data;
    adapter->warn(message);
}

static void destroy(rq_adapter *adapter) {
    if (adapter) {
        rq_world *world = adapter->context ? adapter->context->world : NULL;
        for (int32_t id = 0; adapter->names && id < adapter->name_count; id++) {
            free(adapter->names[id]);
        }
        free((void *)adapter->names);
        rq_context_destroy(adapter->context);
        rq_world_destroy(world);
        rq_report_close(&adapter->report);
        rq_job_release(&adapter->job);
        free(adapter->followers);
        free(adapter->opened);
        free(adapter);
    }
}

static bool create_world(rq_adapter *adapter) {
    rq_world *world = rq_world_create(adapter->job.seed, &(rq_host){adapter, find_file, warn});
    adapter->context = world ? rq_context_create(world) : NULL;
    if (!adapter->context) {
        rq_world_destroy(world);
    }
    return adapter->context != NULL;
}

static void keep_opened_state(rq_adapter *adapter) {
    const rq_world *world = adapter->context->world;
    adapter->followers = calloc((size_t)world->particle_count + 1, sizeof *adapter->followers);
    adapter->name_count = world->particle_count + 1;
    adapter->names = (char **)calloc((size_t)adapter->name_count, sizeof *adapter->names);
    adapter->opened_size = rq_world_state_size(world);
    adapter->opened = malloc(adapter->opened_size);
    if (adapter->followers && adapter->names && adapter->opened) {
        rq_world_save(world, adapter->opened);
    } else {
        rq_fail_memory(adapter->context);
    }
}

void *RetQSS_openWith(rq_tool_message fail, rq_tool_message warn_user, const char *name,
                      const char *meshFile, const int cells[3], const double size[3], int particles,
                      const char *startFile, int seed) {
    rq_error error = {RQ_OK, ""};
    rq_adapter *adapter = calloc(1, sizeof *adapter);
    if (adapter && rq_job_read(&adapter->job, &error) &&
        rq_report_open(&adapter->report, &adapter->job, &error) && create_world(adapter)) {
        adapter->warn = warn_user;
        adapter->has_start_file = *startFile != '\0';
        adapter->context->raise = fail;
        if (rq_query_world_setUp(adapter->context, meshFile, cells[0], cells[1], cells[2], size,
                                 particles, startFile, seed)) {
            rq_report_world(&adapter->report, name, meshFile, cells, size, particles);
            keep_opened_state(adapter);
            RetQSS_name(adapter->context, 0, name);
        }
        if (adapter->context->error.status == RQ_OK) {
            return adapter;
        }
        error = adapter->context->error;
    }
    // `fail` does not return, so everything is freed first.
    rq_fail(&error, RQ_NO_MEMORY, "out of memory");
    destroy(adapter);
    fail(error.message);
    return NULL;
}

void RetQSS_close(void *store) {
    rq_adapter *adapter = store;
    if (adapter) {
        rq_report_end(&adapter->report, adapter->context, adapter->followers);
        destroy(adapter);
    }
}

void *RetQSS_rewind(void *store, double time) {
    rq_adapter *adapter = store;
    rq_context *context = adapter->context;
    size_t count = (size_t)context->world->particle_count + 1;
    memset(adapter->followers, 0, count * sizeof *adapter->followers);
    adapter->has_started = false;
    adapter->start_time = time;
    adapter->early_reads.is_initialising = true;
    adapter->early_reads.count = 0;
    context->early_reads = &adapter->early_reads;
    context->time = time;
    rq_world_restore(context->world, adapter->opened, adapter->opened_size, &context->error);
    rq_report_begin(&adapter->report);
    rq_raise_failure(context);
    return context;
}

// The store owns everything, and a tool may close the two in either order.
void RetQSS_release(void *context) {
    (void)context;
}

int RetQSS_name(void *context, int particle, const char *name) {
    rq_adapter *adapter = rq_adapter_of(context);
    if (adapter->names && particle >= 0 && particle < adapter->name_count) {
        free(adapter->names[particle]);
        adapter->names[particle] = strdup(name);
    }
    return particle;
}

static void draw_scene(const rq_adapter *adapter) {
    rq_error error = {RQ_OK, ""};
    rq_scene *scene = rq_scene_open(adapter->context->world, adapter->names[0], &error);
    for (int32_t id = 1; id < adapter->name_count; id++) {
        if (adapter->names[id]) {
            rq_scene_add_particle(scene, adapter->names[id], ".position[");
        }
    }
    rq_scene_close(scene, &error);
    if (error.status != RQ_OK) {
        adapter->warn(error.message);
    }
}

void RetQSS_endInitialisation(void *context) {
    rq_adapter *adapter = rq_adapter_of(context);
    adapter->early_reads.is_initialising = false;
    if (adapter->names[0] && !rq_job_exists()) {
        draw_scene(adapter);
    }
}

double RetQSS_observeTime(void *context, double time) {
    rq_context *own = context;
    rq_adapter *adapter = rq_adapter_of(own);
    if (time > adapter->start_time) {
        rq_early_reads_settle(&adapter->early_reads, &own->error);
    }
    rq_report_rows(&adapter->report, own, time);
    own->time = time;
    rq_raise_failure(own);
    return time;
}
