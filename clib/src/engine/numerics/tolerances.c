#include "engine/numerics/tolerances.h"

#include <inttypes.h>

#include "engine/runtime/failure.h"
#include "mesh/mesh.h"

void rq_scale_to_mesh(rq_worker *worker, int32_t variable, int32_t world, bool is_velocity) {
    const rq_mesh *mesh = worker->simulation->worlds[world]->mesh;
    rq_array *array = &worker->arrays[variable];
    double size = mesh ? mesh->diagonal / 2 : 0;
    if (!(size > 0)) {
        return;
    }
    if (!is_velocity) {
        array->largest = size;
    }
    if (worker->simulation->settings.scales_absolute) {
        array->least = worker->absolute * rq_min(is_velocity ? size / worker->span : size, 1);
    }
}

static double *tolerances_of(rq_worker *worker, rq_array *array, int64_t element) {
    if (!array->tolerances) {
        array->tolerances = rq_allocate(worker, array->size, 2 * sizeof(double));
    }
    return array->tolerances + 2 * element;
}

void rq_scale_to_nominal(rq_worker *worker, int32_t site, int32_t variable, int64_t element,
                         double nominal) {
    if (nominal == 0 || !isfinite(nominal)) {
        rq_throw(worker, RQ_BAD_ARGUMENT, site,
                 "the nominal value of %s is %g. Give it the size that its values will have",
                 worker->simulation->model->sites[site].subject, nominal);
    }
    rq_array *array = &worker->arrays[variable];
    double least =
        worker->absolute * (worker->simulation->settings.scales_absolute ? fabs(nominal) : 1);
    if (element < 0) {
        array->least = least;
    } else {
        double *own = tolerances_of(worker, array, element);
        own[0] = worker->relative;
        own[1] = least;
    }
}

void rq_deal_tolerances(rq_worker *worker) {
    const rq_simulation *simulation = worker->simulation;
    const rq_model *model = simulation->model;
    if (!simulation->tolerances) {
        return;
    }
    int64_t total = 0;
    for (int32_t k = 0; k < model->variable_count; k++) {
        total += model->variables[k].is_state ? worker->arrays[k].size : 0;
    }
    if (simulation->tolerance_count != total) {
        rq_throw(worker, RQ_BAD_ARGUMENT, RQ_NO_SITE,
                 "the model has %" PRId64 " states and %" PRId64
                 " tolerances; give one tolerance, or one for each state",
                 total, simulation->tolerance_count);
    }
    const double *relative = simulation->tolerances;
    for (int32_t k = 0; k < model->variable_count; k++) {
        for (int64_t i = 0; model->variables[k].is_state && i < worker->arrays[k].size; i++) {
            double *own = tolerances_of(worker, &worker->arrays[k], i);
            own[0] = *relative;
            own[1] = relative++[total];
        }
    }
}
