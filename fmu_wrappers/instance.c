// Making an instance, and what the other files of the core need of it.
#include "instance.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "resources.h"
#include "run.h"

static void log_list(rq_fmu *fmu, rq_fmu_status status, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

static void log_list(rq_fmu *fmu, rq_fmu_status status, const char *format, va_list arguments) {
    rq_error line = {RQ_OK, ""};
    rq_fail_list(&line, RQ_BAD_ARGUMENT, format, arguments);
    rq_mutex_lock(&fmu->log_lock);
    fmu->has_warned |= status == RQ_FMU_WARNING;
    if (fmu->logs[status]) {
        rq_fmu_write_log(&fmu->logger, fmu->name, status, fmu->caller, line.message);
    }
    rq_mutex_unlock(&fmu->log_lock);
}

void rq_fmu_log(rq_fmu *fmu, rq_fmu_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_list(fmu, status, format, arguments);
    va_end(arguments);
}

bool rq_fmu_fail(rq_fmu *fmu, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_list(fmu, RQ_FMU_ERROR, format, arguments);
    va_end(arguments);
    fmu->phase = RQ_FMU_FAILED;
    return false;
}

bool rq_fmu_fail_memory(rq_fmu *fmu) {
    return rq_fmu_fail(fmu, "out of memory");
}

rq_fmu_status rq_fmu_done(const rq_fmu *fmu) {
    return fmu->has_warned ? RQ_FMU_WARNING : RQ_FMU_OK;
}

rq_fmu_status rq_fmu_refuse(rq_fmu *fmu, const char *caller, rq_fmu_status status,
                            const char *reason) {
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_AT_ANY_TIME)) {
        return RQ_FMU_ERROR;
    }
    rq_fmu_log(fmu, status, "%s", reason);
    fmu->phase = status == RQ_FMU_ERROR ? RQ_FMU_FAILED : fmu->phase;
    return status;
}

static bool choose_category(rq_fmu *fmu, const char *name, bool is_on) {
    for (int status = 0; name && status < RQ_FMU_STATUS_COUNT; status++) {
        if (strcmp(name, rq_fmu_category((rq_fmu_status)status)) == 0) {
            fmu->logs[status] = is_on;
            return true;
        }
    }
    return rq_fmu_fail(fmu, "there is no log category \"%s\"", name ? name : "");
}

rq_fmu_status rq_fmu_set_logging(rq_fmu *fmu, const char *caller, bool is_on, size_t count,
                                 const char *const *categories) {
    bool is_valid = rq_fmu_admit(fmu, caller, RQ_CALL_AT_ANY_TIME);
    for (int status = 0; is_valid && count == 0 && status < RQ_FMU_STATUS_COUNT; status++) {
        fmu->logs[status] = is_on;
    }
    for (size_t k = 0; is_valid && k < count; k++) {
        is_valid = choose_category(fmu, categories ? categories[k] : NULL, is_on);
    }
    return is_valid ? RQ_FMU_OK : RQ_FMU_ERROR;
}

bool rq_fmu_store_text(rq_fmu *fmu, int64_t slot, const char *text) {
    char *copy = strdup(text);
    if (!copy) {
        return rq_fmu_fail_memory(fmu);
    }
    free(fmu->texts[slot]);
    fmu->texts[slot] = copy;
    return true;
}

bool rq_fmu_make_room(rq_fmu *fmu, int64_t count) {
    if (count > fmu->room) {
        free(fmu->offsets);
        free(fmu->numbers);
        fmu->offsets = malloc((size_t)count * sizeof *fmu->offsets);
        fmu->numbers = malloc((size_t)count * sizeof *fmu->numbers);
        fmu->room = fmu->offsets && fmu->numbers ? count : 0;
    }
    return count <= fmu->room || rq_fmu_fail_memory(fmu);
}

static bool take_defaults(rq_fmu *fmu) {
    const rq_fmu_manifest *manifest = &fmu->manifest;
    rq_fmu_stop(fmu);
    fmu->phase = RQ_FMU_INSTANTIATED;
    fmu->time = manifest->start_time;
    fmu->setup = (rq_fmu_setup){manifest->start_time, INFINITY, 0, manifest->seed};
    memcpy(fmu->starts, manifest->numbers, (size_t)manifest->number_count * sizeof(double));
    memcpy(fmu->values, manifest->numbers, (size_t)manifest->number_count * sizeof(double));
    bool is_whole = true;
    for (int64_t slot = 0; is_whole && slot < manifest->text_count; slot++) {
        is_whole = rq_fmu_store_text(fmu, slot, manifest->texts[slot]);
    }
    return is_whole;
}

rq_fmu_status rq_fmu_reset(rq_fmu *fmu, const char *caller) {
    return rq_fmu_admit(fmu, caller, RQ_CALL_AT_ANY_TIME) && take_defaults(fmu) ? RQ_FMU_OK
                                                                                : RQ_FMU_ERROR;
}

static bool read_manifest(rq_fmu *fmu, const rq_fmu_request *request) {
    fmu->resources = rq_fmu_find_resources(request->resources, request->version == 2);
    char *path = fmu->resources ? rq_fmu_join(fmu->resources, "manifest") : NULL;
    if (!path) {
        return rq_fmu_fail(fmu, "cannot find the FMU's resources at \"%s\"",
                           request->resources ? request->resources : "");
    }
    rq_error error = {RQ_OK, ""};
    rq_status status = rq_fmu_manifest_read(&fmu->manifest, path, &error);
    free(path);
    return status == RQ_OK || rq_fmu_fail(fmu, "%s", error.message);
}

static bool fill(rq_fmu *fmu, const rq_fmu_request *request) {
    const rq_fmu_manifest *manifest = &fmu->manifest;
    if (!request->name || !request->name[strspn(request->name, " \t\r\n")]) {
        return rq_fmu_fail(fmu, "the instance needs a name");
    }
    fmu->name = strdup(request->name);
    if (!read_manifest(fmu, request)) {
        return false;
    }
    if (manifest->version != request->version) {
        return rq_fmu_fail(fmu, "this FMU was exported for FMI %d", (int)manifest->version);
    }
    if (!request->token || strcmp(request->token, manifest->token) != 0) {
        return rq_fmu_fail(fmu, "the %s is \"%s\", but that of this FMU is \"%s\"",
                           request->version == 2 ? "GUID" : "instantiation token",
                           request->token ? request->token : "", manifest->token);
    }
    fmu->starts = calloc((size_t)manifest->number_count + 1, sizeof(double));
    fmu->values = calloc((size_t)manifest->number_count + 1, sizeof(double));
    fmu->texts = (char **)calloc((size_t)manifest->text_count + 1, sizeof(char *));
    if (!fmu->name || !fmu->starts || !fmu->values || !fmu->texts) {
        return rq_fmu_fail_memory(fmu);
    }
    return take_defaults(fmu);
}

rq_fmu *rq_fmu_create(const rq_fmu_request *request, const char *caller) {
    rq_fmu *fmu = calloc(1, sizeof *fmu);
    if (!fmu) {
        rq_fmu_write_log(&request->logger, request->name, RQ_FMU_ERROR, caller, "out of memory");
        return NULL;
    }
    fmu->caller = caller;
    fmu->logger = request->logger;
    fmu->may_return_early = request->may_return_early;
    rq_mutex_create(&fmu->log_lock);

    // A status that is not OK must come with its reason, unless the importer later declines that.
    fmu->logs[RQ_FMU_WARNING] = fmu->logs[RQ_FMU_ERROR] = true;
    fmu->logs[RQ_FMU_OK] = fmu->logs[RQ_FMU_DISCARD] = request->is_verbose;
    if (!fill(fmu, request)) {
        rq_fmu_destroy(fmu);
        return NULL;
    }
    return fmu;
}

void rq_fmu_destroy(rq_fmu *fmu) {
    if (!fmu) {
        return;
    }
    rq_fmu_stop(fmu);
    for (int64_t slot = 0; fmu->texts && slot < fmu->manifest.text_count; slot++) {
        free(fmu->texts[slot]);
    }
    rq_fmu_manifest_release(&fmu->manifest);
    rq_mutex_destroy(&fmu->log_lock);
    free(fmu->column);
    free(fmu->numbers);
    free(fmu->offsets);
    free(fmu->found_file);
    free((void *)fmu->texts);
    free(fmu->values);
    free(fmu->starts);
    free(fmu->resources);
    free(fmu->name);
    free(fmu);
}
