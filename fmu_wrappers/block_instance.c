// The instance behind a block. Unlike an FMU's, its arrays take their sizes from the tool.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "block.h"
#include "resources.h"
#include "run.h"

// The core calls this under its lock. Only the tool's own thread may pass a message on.
static void keep_message(const rq_fmu_logger *logger, const char *instance, rq_fmu_status status,
                         const char *category, const char *message) {
    (void)instance;
    (void)category;
    rq_block *block = logger->environment;
    size_t room = sizeof block->warnings - block->warnings_length;
    if (status == RQ_FMU_ERROR) {
        rq_fail(&block->failure, RQ_MODEL_FAILED, "%s", message);
    } else if (strlen(message) + 32 < room) {
        block->warnings_length += (size_t)snprintf(block->warnings + block->warnings_length, room,
                                                   "RetQSS warning: %s\n", message);
    }
}

static void no_callback(void) {
}

static bool has_slots(const rq_fmu_block *port) {
    return port->source == RQ_FMU_PARAMETER || port->source == RQ_FMU_INPUT;
}

// Moves a variable to slots of its own at the end, unless it fits. New elements start as the first.
static bool resize(rq_fmu *fmu, rq_fmu_block *port, int64_t size) {
    rq_fmu_manifest *manifest = &fmu->manifest;
    if (size < 0) {
        return rq_fmu_fail(fmu, "these parameters give %s a negative size", port->name);
    }
    if (has_slots(port) && size > port->count) {
        double *starts =
            realloc(fmu->starts, (size_t)(manifest->number_count + size) * sizeof *starts);
        if (!starts) {
            return rq_fmu_fail_memory(fmu);
        }
        fmu->starts = starts;
        for (int64_t k = 0; k < size; k++) {
            starts[manifest->number_count + k] =
                port->count ? starts[port->slot + (k < port->count ? k : 0)] : 0;
        }
        port->slot = manifest->number_count;
        manifest->number_count += size;
    }
    port->size = port->elements ? port->size : size;
    port->count = size;
    return true;
}

// One that has its usual value is left to the model, which so works out what follows from others.
static bool take_parameter(rq_fmu *fmu, rq_fmu_block *port, const double *numbers,
                           const double *usual) {
    port->source = RQ_FMU_CONSTANT;
    for (int64_t k = 0; k < port->count; k++) {
        if (isnan(numbers[k])) {
            return rq_fmu_fail(fmu, "%s is not a number", port->name);
        }
        fmu->starts[port->slot + k] = numbers[k];
        port->source = numbers[k] == usual[k] ? port->source : RQ_FMU_PARAMETER;
    }
    return true;
}

static bool take_variables(rq_block *block, const rq_block_request *request) {
    rq_fmu *fmu = block->fmu;
    const char *const *text = request->texts;
    const int *size = request->sizes;
    int64_t taken = 0;
    bool is_sound = true;
    for (int64_t k = 0; is_sound && k < fmu->manifest.block_count; k++) {
        rq_fmu_block *port = &fmu->manifest.blocks[k];
        if (port->variable == RQ_FMU_NO_VARIABLE) {
            continue;
        }
        if (port->type == RQ_FMU_TEXT) {
            is_sound = rq_fmu_store_text(fmu, port->slot, *text++);
        } else if (!resize(fmu, port, *size++)) {
            is_sound = false;
        } else if (port->source == RQ_FMU_PARAMETER) {
            is_sound = take_parameter(fmu, port, request->numbers + taken, request->usual + taken);
            taken += port->count;
        } else {
            *(has_slots(port) ? &block->input_count : &block->output_count) += (size_t)port->count;
        }
    }
    return is_sound;
}

static bool check_settings(rq_fmu *fmu, const rq_block_request *request) {
    if (!(request->sample_period > 0 && isfinite(request->sample_period))) {
        return rq_fmu_fail(fmu, "samplePeriod must be above 0, not %g", request->sample_period);
    }
    if (!(request->result_interval >= 0)) {
        return rq_fmu_fail(fmu, "resultInterval cannot be %g", request->result_interval);
    }
    if (request->threads < 1 || request->threads > 1024) {
        return rq_fmu_fail(fmu, "threads takes 1 to 1024, not %d", request->threads);
    }
    return request->seed >= 0 || rq_fmu_fail(fmu, "the seed cannot be %d", request->seed);
}

bool rq_block_make_instance(rq_block *block, const rq_block_request *request) {
    char *resources = rq_fmu_join(request->folder, "resources");
    const rq_fmu_request wanted = {
        .version = 3,
        .name = block->request.instance,
        .token = request->token,
        .resources = resources,
        .logger = {no_callback, block, keep_message, ""},
    };
    rq_fmu *fmu = block->fmu = rq_fmu_create(&wanted, block->request.instance);
    free(resources);
    if (!fmu && strstr(block->failure.message, "instantiation token")) {
        block->failure.status = RQ_OK;
        rq_fail(&block->failure, RQ_MODEL_FAILED,
                "%s: the block's text does not belong to this binary. Write the block again, or "
                "install the library again.",
                block->request.instance);
    }
    if (!fmu || !check_settings(fmu, request) || !take_variables(block, request)) {
        return false;
    }
    fmu->setup.seed = (uint64_t)request->seed;
    fmu->starts[RQ_FMU_THREADS_SLOT] = request->threads;
    size_t bytes = (size_t)fmu->manifest.number_count * sizeof(double);
    free(fmu->values);
    fmu->values = malloc(bytes);
    block->starts = malloc(bytes);
    if (!fmu->values || !block->starts) {
        return rq_fmu_fail_memory(fmu);
    }
    memcpy(block->starts, fmu->starts, bytes);
    return true;
}

// The core's own reset would bring back the sizes and values of the manifest.
bool rq_block_rewind(rq_block *block) {
    rq_fmu *fmu = block->fmu;
    size_t bytes = (size_t)fmu->manifest.number_count * sizeof(double);
    rq_fmu_stop(fmu);
    fmu->phase = RQ_FMU_INSTANTIATED;
    memcpy(fmu->starts, block->starts, bytes);
    memcpy(fmu->values, block->starts, bytes);
    const rq_fmu_experiment experiment = {.has_tolerance = true,
                                          .tolerance = block->request.tolerance,
                                          .start_time = block->start_time};
    return rq_fmu_set_up(fmu, block->request.instance, &experiment) != RQ_FMU_ERROR &&
           rq_fmu_enter_initialization(fmu, block->request.instance) != RQ_FMU_ERROR;
}

static bool transfer(rq_block *block, rq_fmu_source source, double *values) {
    const char *caller = block->request.instance;
    rq_fmu_status status = RQ_FMU_OK;
    for (int64_t k = 0; status != RQ_FMU_ERROR && k < block->fmu->manifest.block_count; k++) {
        const rq_fmu_block *port = &block->fmu->manifest.blocks[k];
        uint32_t reference = (uint32_t)port->reference;
        size_t count = (size_t)port->count;
        if (port->source == source && count > 0) {
            status =
                source == RQ_FMU_INPUT
                    ? rq_fmu_set(block->fmu, caller, RQ_FMU_DOUBLE, &reference, 1, values, count)
                    : rq_fmu_get(block->fmu, caller, RQ_FMU_DOUBLE, &reference, 1, values, count);
            values += count;
        }
    }
    return status != RQ_FMU_ERROR;
}

bool rq_block_set_inputs(rq_block *block, const double *inputs) {
    return transfer(block, RQ_FMU_INPUT, (double *)inputs);
}

bool rq_block_get_outputs(rq_block *block, double *outputs) {
    return transfer(block, RQ_FMU_COMPUTED, outputs);
}
