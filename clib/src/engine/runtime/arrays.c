#include "engine/runtime/arrays.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "engine/numerics/quantizers.h"
#include "engine/numerics/tolerances.h"

void rq_declare(rq_worker *worker, int32_t site, int32_t variable, const double *dims) {
    const rq_variable *kind = &worker->simulation->model->variables[variable];
    const char *name = worker->simulation->model->sites[site].subject;
    rq_array *array = &worker->arrays[variable];
    double size = 1;
    for (int32_t k = 0; k < kind->rank; k++) {
        size *= dims[k];
        if (!(dims[k] >= 0 && dims[k] <= INT32_MAX && size <= INT32_MAX)) {
            rq_throw(worker, RQ_BAD_ARGUMENT, site,
                     "%s would have the size %.10g; an array holds from 0 to %d elements", name,
                     dims[k] < 0 ? dims[k] : size, INT32_MAX);
        }
    }
    array->size = 1;
    for (int32_t k = 0; k < kind->rank; k++) {
        array->dims[k] = (int64_t)dims[k];
        array->size *= array->dims[k];
    }
    array->values_time = NAN;
    array->largest = INFINITY;
    array->least = worker->absolute;
    if (kind->is_pointer) {
        array->pointers = (void **)rq_allocate(worker, array->size, sizeof(void *));
    } else if (kind->stride > 0) {
        array->data = rq_allocate(worker, array->size, (size_t)kind->stride * sizeof(double));
    }
}

bool rq_is_overridden(const rq_worker *worker, int32_t variable) {
    const rq_simulation *simulation = worker->simulation;
    for (int64_t k = 0; k < simulation->override_count; k++) {
        if (simulation->overrides[k].variable == variable && simulation->overrides[k].depth == 0) {
            return true;
        }
    }
    return false;
}

void rq_store_text(rq_worker *worker, int32_t variable, int64_t element, const char *text) {
    size_t length = strlen(text);
    char *copy = rq_allocate(worker, (int64_t)length, 1);
    memcpy(copy, text, length + 1);
    free(worker->arrays[variable].pointers[element]);
    worker->arrays[variable].pointers[element] = copy;
}

static void apply_override(rq_worker *worker, int32_t site, const rq_override *change) {
    const rq_model *model = worker->simulation->model;
    const rq_array *array = &worker->arrays[change->variable];
    int64_t first = 0;
    int64_t count = array->size;
    for (int32_t k = 0; k < change->depth; k++) {
        int64_t offset = rq_offset(worker, site, change->indices[k], array->dims[k]);
        count /= array->dims[k];
        first += offset * count;
    }
    if (change->count != 1 && change->count != count) {
        rq_throw(worker, RQ_BAD_ARGUMENT, site,
                 "%s takes %" PRId64 " values, or one for all, but is given %" PRId64,
                 model->sites[site].subject, count, change->count);
    }
    for (int64_t i = 0; i < count; i++) {
        if (change->text) {
            rq_store_text(worker, change->variable, first + i, change->text);
        } else {
            array->data[(first + i) * model->variables[change->variable].stride] =
                change->values[change->count == 1 ? 0 : i];
        }
    }
}

void rq_apply_overrides(rq_worker *worker, int32_t site, int32_t variable) {
    const rq_simulation *simulation = worker->simulation;
    for (int64_t k = 0; k < simulation->override_count; k++) {
        if (simulation->overrides[k].variable == variable) {
            apply_override(worker, site, &simulation->overrides[k]);
        }
    }
}

static void start_state(rq_worker *worker, const rq_variable *kind, const rq_array *array,
                        int64_t element) {
    double *state = array->data + element * kind->stride;
    if (kind->degree > 0) {
        state[kind->degree + 1] = worker->now;
    }
    if (kind->stride > kind->degree + 2) {
        rq_quantize(state, kind->degree, worker->now, rq_quantum(worker, array, element, state[0]));
        *rq_state_reach(state, kind->degree) = worker->span * RQ_FIRST_STEP;
    }
}

void rq_start_states(rq_worker *worker) {
    const rq_simulation *simulation = worker->simulation;
    rq_deal_tolerances(worker);
    for (int32_t k = 0; k < simulation->model->variable_count; k++) {
        const rq_variable *kind = &simulation->model->variables[k];
        for (int64_t i = 0; kind->is_state && i < worker->arrays[k].size; i++) {
            start_state(worker, kind, &worker->arrays[k], i);
        }
    }
}

double rq_read_element(rq_worker *worker, int32_t variable, int64_t element) {
    const rq_variable *kind = &worker->simulation->model->variables[variable];
    if (kind->read) {
        return kind->read(worker, element);
    }
    const double *stored = worker->arrays[variable].data + element * kind->stride;
    return rq_state_x(stored, kind->degree, worker->now).c[0];
}

double *rq_state_values(rq_worker *worker, int32_t variable) {
    rq_array *array = &worker->arrays[variable];
    if (!array->values) {
        array->values = rq_allocate(worker, array->size, sizeof(double));
    }
    if (array->values_time != worker->now) {
        for (int64_t i = 0; i < array->size; i++) {
            array->values[i] = rq_read_element(worker, variable, i);
        }
        array->values_time = worker->simulation->is_initialized ? worker->now : NAN;
    }
    return array->values;
}

void rq_array_destroy(rq_array *array, const rq_variable *variable) {
    for (int64_t i = 0; variable->is_text && array->pointers && i < array->size; i++) {
        free(array->pointers[i]);
    }
    free((void *)array->pointers);
    free(array->data);
    free(array->values);
    free(array->tolerances);
}
