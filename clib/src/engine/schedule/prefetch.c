#include "engine/schedule/prefetch.h"

enum { FEWEST_AGENTS = 4096, FEWEST_VOLUMES = 2048, LONGEST_ROW = 6 * RQ_CACHE_LINE };

static void add(rq_prefetch *rows, const void *first, size_t size) {
    if (rows->count < RQ_MOST_ROWS && size > 0 && size <= LONGEST_ROW) {
        rows->of[rows->count].first = first;
        rows->of[rows->count++].size = size;
    }
}

rq_prefetch rq_prefetch_of(const rq_worker *worker, const rq_agent_array *crowd) {
    const rq_model *model = worker->simulation->model;
    const rq_world *world = worker->context->world;
    rq_prefetch rows = {0};
    if (crowd->count < FEWEST_AGENTS) {
        return rows;
    }
    if (world->particle_count == crowd->count) {
        add(&rows, world->tracks + 1, sizeof *world->tracks);
        if (world->mesh && world->mesh->volume_count >= FEWEST_VOLUMES) {
            rows.tracks = world->tracks + 1;
            rows.blocks = world->mesh->blocks;
        }
    }
    for (int32_t k = 0; k < model->variable_count; k++) {
        const rq_array *array = &worker->arrays[k];
        bool changes = model->variables[k].is_state || model->variables[k].write;
        if (changes && array->dims[0] == crowd->count) {
            int64_t doubles = array->size / crowd->count * model->variables[k].stride;
            add(&rows, array->data, (size_t)doubles * sizeof(double));
        }
    }
    return rows;
}
