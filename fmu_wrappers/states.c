// Saved states. Each is one run of bytes, which is also its serialised form: a header, what the
// simulation was made from, the present inputs, and the simulation's own state.
#include <stdlib.h>

#include "base/checksum.h"
#include "run.h"
#include "world/bytes.h"

struct rq_fmu_state {
    uint64_t checksum; // of all that follows; filled in only when it is serialised
    uint64_t owner;    // the manifest's checksum
    uint64_t size;
    uint64_t origin_size;
    uint64_t simulation_size; // 0 before the start, and after a failure
    int64_t phase;
    double time;
    char rest[];
};

static size_t slot_bytes(const rq_fmu *fmu) {
    return (size_t)fmu->manifest.number_count * sizeof(double);
}

static size_t save_origin(const rq_fmu *fmu, void *bytes) {
    rq_saver saver = {bytes, 0};
    rq_save(&saver, &fmu->setup, sizeof fmu->setup);
    rq_save(&saver, fmu->starts, slot_bytes(fmu));
    for (int64_t slot = 0; slot < fmu->manifest.text_count; slot++) {
        rq_save(&saver, fmu->texts[slot], strlen(fmu->texts[slot]) + 1);
    }
    return saver.size;
}

static bool restore_origin(rq_fmu *fmu, const rq_fmu_state *state) {
    rq_loader loader = {state->rest, state->origin_size};
    bool is_whole = rq_load(&loader, &fmu->setup, sizeof fmu->setup) &&
                    rq_load(&loader, fmu->starts, slot_bytes(fmu));
    const char *text = loader.bytes;
    for (int64_t slot = 0; is_whole && slot < fmu->manifest.text_count; slot++) {
        is_whole = rq_fmu_store_text(fmu, slot, text);
        text += strlen(text) + 1;
    }
    return is_whole;
}

static bool has_origin_of(const rq_fmu *fmu, const rq_fmu_state *state) {
    char *own = save_origin(fmu, NULL) == state->origin_size ? malloc(state->origin_size) : NULL;
    bool is_same = own && memcmp(own, state->rest, save_origin(fmu, own)) == 0;
    free(own);
    return is_same;
}

static bool admit(rq_fmu *fmu, const char *caller, bool has_arguments) {
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_AT_ANY_TIME)) {
        return false;
    }
    if (!fmu->manifest.can_save) {
        rq_fmu_fail(fmu, "the model has an external object, whose state cannot be saved");
    } else if (!has_arguments) {
        rq_fmu_fail(fmu, "an argument is NULL");
    }
    return fmu->manifest.can_save && has_arguments;
}

static bool is_own(rq_fmu *fmu, const rq_fmu_state *state) {
    return state->owner == fmu->manifest.checksum ||
           rq_fmu_fail(fmu, "the state is that of another FMU");
}

static bool is_sound(const rq_fmu *fmu) {
    return fmu->simulation && rq_simulation_error(fmu->simulation)->status == RQ_OK;
}

rq_fmu_status rq_fmu_save(rq_fmu *fmu, const char *caller, void **state) {
    if (!admit(fmu, caller, state != NULL)) {
        return RQ_FMU_ERROR;
    }
    bool has_started = fmu->phase > RQ_FMU_INITIALIZING && is_sound(fmu);
    rq_fmu_state header = {
        .owner = fmu->manifest.checksum,
        .origin_size = save_origin(fmu, NULL),
        .simulation_size = has_started ? rq_simulation_state_size(fmu->simulation) : 0,
        .phase = fmu->phase,
        .time = fmu->time,
    };
    header.size = sizeof header + header.origin_size + slot_bytes(fmu) + header.simulation_size;
    rq_fmu_state *saved = realloc(*state, header.size);
    if (!saved) {
        rq_fmu_fail_memory(fmu);
        return RQ_FMU_ERROR;
    }
    *state = saved;
    *saved = header;
    char *values = saved->rest + save_origin(fmu, saved->rest);
    memcpy(values, fmu->values, slot_bytes(fmu));
    if (has_started) {
        rq_simulation_save(fmu->simulation, values + slot_bytes(fmu), header.simulation_size);
    }
    return !has_started || rq_fmu_check(fmu) ? RQ_FMU_OK : RQ_FMU_ERROR;
}

rq_fmu_status rq_fmu_restore(rq_fmu *fmu, const char *caller, const rq_fmu_state *state) {
    if (!admit(fmu, caller, state != NULL) || !is_own(fmu, state)) {
        return RQ_FMU_ERROR;
    }

    // The mesh and whatever else the set-up made are not saved, so they must be made alike.
    if (!state->simulation_size || !is_sound(fmu) || !has_origin_of(fmu, state)) {
        rq_fmu_stop(fmu);
        if (!restore_origin(fmu, state) || (state->simulation_size && !rq_fmu_start(fmu))) {
            return RQ_FMU_ERROR;
        }
    }
    const char *values = state->rest + state->origin_size;
    memcpy(fmu->values, values, slot_bytes(fmu));
    fmu->has_new_inputs = true;
    fmu->column_block = NULL;
    fmu->phase = (rq_fmu_phase)state->phase;
    fmu->time = state->time;
    if (state->simulation_size) {
        rq_simulation_restore(fmu->simulation, values + slot_bytes(fmu), state->simulation_size);
    }
    return !state->simulation_size || rq_fmu_check(fmu) ? rq_fmu_done(fmu) : RQ_FMU_ERROR;
}

rq_fmu_status rq_fmu_free_state(rq_fmu *fmu, const char *caller, void **state) {
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_AT_ANY_TIME)) {
        return RQ_FMU_ERROR;
    }
    if (state) {
        free(*state);
        *state = NULL;
    }
    return RQ_FMU_OK;
}

rq_fmu_status rq_fmu_state_size(rq_fmu *fmu, const char *caller, const rq_fmu_state *state,
                                size_t *size) {
    if (!admit(fmu, caller, state && size) || !is_own(fmu, state)) {
        return RQ_FMU_ERROR;
    }
    *size = state->size;
    return RQ_FMU_OK;
}

static uint64_t checksum_of(const void *bytes, size_t size) {
    return rq_checksum(0, (const char *)bytes + sizeof(uint64_t), size - sizeof(uint64_t));
}

rq_fmu_status rq_fmu_serialize(rq_fmu *fmu, const char *caller, const rq_fmu_state *state,
                               void *bytes, size_t size) {
    if (!admit(fmu, caller, state && bytes) || !is_own(fmu, state)) {
        return RQ_FMU_ERROR;
    }
    if (size < state->size) {
        rq_fmu_fail(fmu, "the state takes %zu bytes, not %zu", (size_t)state->size, size);
        return RQ_FMU_ERROR;
    }
    uint64_t checksum = checksum_of(state, state->size);
    memcpy(bytes, state, state->size);
    memcpy(bytes, &checksum, sizeof checksum);
    return RQ_FMU_OK;
}

rq_fmu_status rq_fmu_deserialize(rq_fmu *fmu, const char *caller, const void *bytes, size_t size,
                                 void **state) {
    if (!admit(fmu, caller, bytes && state)) {
        return RQ_FMU_ERROR;
    }
    rq_fmu_state header = {0};
    if (size >= sizeof header) {
        memcpy(&header, bytes, sizeof header);
    }
    if (header.size < sizeof header || header.size > size ||
        header.checksum != checksum_of(bytes, header.size)) {
        rq_fmu_fail(fmu, "these bytes are damaged, or are not a state of this FMU");
        return RQ_FMU_ERROR;
    }
    if (!is_own(fmu, &header)) {
        return RQ_FMU_ERROR;
    }

    // The standard does not say that `*state` is valid on entry, so it is never reused.
    void *copy = malloc(header.size);
    if (!copy) {
        rq_fmu_fail_memory(fmu);
        return RQ_FMU_ERROR;
    }
    *state = memcpy(copy, bytes, header.size);
    return RQ_FMU_OK;
}
