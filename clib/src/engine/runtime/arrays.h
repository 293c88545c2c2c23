// The storage of a model's variables.
#ifndef RETQSS_ENGINE_RUNTIME_ARRAYS_H
#define RETQSS_ENGINE_RUNTIME_ARRAYS_H

#include "engine/runtime/failure.h"

// Sizes a variable and fills it with 0.
void rq_declare(rq_worker *worker, int32_t site, int32_t variable, const double *dims);

// Whether the user replaced the whole of it, so that its own binding is not needed.
bool rq_is_overridden(const rq_worker *worker, int32_t variable);
void rq_apply_overrides(rq_worker *worker, int32_t site, int32_t variable);

void rq_store_text(rq_worker *worker, int32_t variable, int64_t element, const char *text);

// Readies the states once their start values are set.
void rq_start_states(rq_worker *worker);

// A state's present values side by side. They are copied once an instant.
double *rq_state_values(rq_worker *worker, int32_t variable);

// An element's present value, whatever its kind.
double rq_read_element(rq_worker *worker, int32_t variable, int64_t element);

void rq_array_destroy(rq_array *array, const rq_variable *variable);

RQ_INLINE void rq_update_copy(rq_array *array, int64_t element, double value) {
    if (array->values) {
        array->values[element] = value;
    }
}

// An index from 1 as an offset from 0.
RQ_INLINE int64_t rq_offset(rq_worker *worker, int32_t site, int64_t index, int64_t extent) {
    if (RQ_UNLIKELY((uint64_t)index - 1 >= (uint64_t)extent)) {
        rq_throw_index(worker, site, index, extent);
    }
    return index - 1;
}

#endif
