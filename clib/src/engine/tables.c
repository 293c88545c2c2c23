#include "engine/tables.h"

#include <stdlib.h>

#include "engine/schedule/queue.h"

static int compare_edges(const void *left, const void *right) {
    const int64_t *a = left;
    const int64_t *b = right;
    int k = a[0] == b[0];
    return (a[k] > b[k]) - (a[k] < b[k]);
}

void rq_tables_build(rq_worker *worker) {
    rq_simulation *simulation = worker->simulation;
    for (int32_t k = 0; k < simulation->model->table_count; k++) {
        simulation->tables[k].count = 0;
    }
    simulation->model->link(worker);
    for (int32_t k = 0; k < simulation->model->table_count; k++) {
        rq_table *table = &simulation->tables[k];
        if (table->count > 0) {
            qsort(table->edges, (size_t)table->count, sizeof *table->edges, compare_edges);
        }
    }
}

void rq_tables_survey(rq_worker *worker, int32_t family,
                      void (*survey)(rq_worker *worker, void *instance)) {
    for (int64_t instance = 0; instance < worker->agent_arrays[family].count; instance++) {
        if (!rq_try(worker, survey, &instance) &&
            (worker->error.status == RQ_NO_MEMORY || worker->error.status == RQ_INTERRUPTED)) {
            rq_rethrow(worker);
        }
        worker->error.status = RQ_OK;
    }
}

void rq_table_add(rq_worker *worker, int32_t table, int64_t element, int64_t instance) {
    rq_table *own = &worker->simulation->tables[table];
    own->edges = rq_make_room(worker, own->edges, own->count, &own->capacity, sizeof *own->edges);
    own->edges[own->count][0] = element;
    own->edges[own->count++][1] = instance;
}

void rq_table_mark(rq_worker *worker, int32_t table, int64_t element, int32_t family,
                   uint64_t tasks) {
    const rq_table *own = &worker->simulation->tables[table];
    int64_t low = 0;
    for (int64_t high = own->count; low < high;) {
        int64_t middle = (low + high) / 2;
        if (own->edges[middle][0] < element) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    for (; low < own->count && own->edges[low][0] == element; low++) {
        rq_mark(worker, family, own->edges[low][1], tasks);
    }
}
