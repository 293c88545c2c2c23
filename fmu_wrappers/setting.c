// Values on their way from the importer. They wait in the instance until the simulation needs them.
#include <string.h>

#include "run.h"
#include "transfer.h"

static bool is_before_start(const rq_fmu *fmu) {
    return fmu->phase <= RQ_FMU_INITIALIZING;
}

static bool may_set(rq_fmu *fmu, const rq_fmu_block *block) {
    switch (block->source) {
    case RQ_FMU_INPUT:
    case RQ_FMU_SEED:
        return true;
    case RQ_FMU_PARAMETER:
    case RQ_FMU_START:
        return is_before_start(fmu) ||
               rq_fmu_fail(fmu, "%s can be set only until initialization ends", block->name);
    case RQ_FMU_CONSTANT:
        return rq_fmu_fail(fmu, "%s was fixed when the FMU was exported", block->name);
    default:
        return rq_fmu_fail(fmu, "%s cannot be set: the FMU computes it", block->name);
    }
}

static double number_at(const rq_fmu_stretch *stretch, int64_t k) {
    switch (stretch->block->type) {
    case RQ_FMU_DOUBLE:
        return ((const double *)stretch->values)[k];
    case RQ_FMU_INT32:
        return ((const int32_t *)stretch->values)[k];
    case RQ_FMU_INT64:
        return (double)((const int64_t *)stretch->values)[k];
    case RQ_FMU_UINT64:
        return (double)((const uint64_t *)stretch->values)[k];
    case RQ_FMU_BOOL:
        return ((const uint8_t *)stretch->values)[k] != 0;
    default:
        return ((const int *)stretch->values)[k] != 0;
    }
}

// Before the start any new value calls for a new set-up, as that may read it.
static void store(rq_fmu *fmu, int64_t slot, double number) {
    if (fmu->values[slot] == number) {
        return;
    }
    fmu->values[slot] = number;
    if (is_before_start(fmu)) {
        fmu->starts[slot] = number;
        rq_fmu_stop(fmu);
    } else {
        fmu->has_new_inputs = true;
    }
}

// The set-up keeps the seed that it was made from, since a saved state may need it made again.
static void store_seed(rq_fmu *fmu, uint64_t seed) {
    if (!is_before_start(fmu)) {
        rq_simulation_reseed(fmu->simulation, seed);
    } else if (fmu->setup.seed != seed) {
        fmu->setup.seed = seed;
        rq_fmu_stop(fmu);
    }
}

static bool set_number(rq_fmu *fmu, const rq_fmu_stretch *stretch, int64_t k) {
    const rq_fmu_block *block = stretch->block;
    double number = number_at(stretch, k);
    if (!(number >= block->least && number <= block->most)) {
        return block->type == RQ_FMU_DOUBLE
                   ? rq_fmu_fail(fmu, "%s cannot be %g", block->name, number)
                   : rq_fmu_fail(fmu, "%s takes %.0f to %.0f, not %.0f", block->name, block->least,
                                 block->most, number);
    }
    if (block->source != RQ_FMU_SEED) {
        store(fmu, block->slot + rq_fmu_offset(fmu, block, k), number);
    } else if (block->type == RQ_FMU_UINT64) {
        store_seed(fmu, ((const uint64_t *)stretch->values)[k]);
    } else {
        store_seed(fmu, (uint64_t)number);
    }
    return true;
}

static bool set_text(rq_fmu *fmu, const rq_fmu_block *block, const char *text) {
    if (!text) {
        return rq_fmu_fail(fmu, "%s cannot be NULL", block->name);
    }
    if (strcmp(text, fmu->texts[block->slot]) == 0) {
        rq_fmu_warn_if_shadowed(fmu, block, text);
        return true;
    }
    // The text may be one that the simulation gave out, so it is copied first.
    bool is_stored = rq_fmu_store_text(fmu, block->slot, text);
    rq_fmu_stop(fmu);
    return is_stored;
}

static bool set(rq_fmu *fmu, const rq_fmu_stretch *stretch) {
    bool is_set = may_set(fmu, stretch->block);
    for (int64_t k = 0; is_set && k < stretch->count; k++) {
        is_set = stretch->block->type == RQ_FMU_TEXT
                     ? set_text(fmu, stretch->block, ((const char *const *)stretch->values)[k])
                     : set_number(fmu, stretch, k);
    }
    return is_set;
}

rq_fmu_status rq_fmu_set(rq_fmu *fmu, const char *caller, rq_fmu_type type,
                         const uint32_t *references, size_t reference_count, const void *values,
                         size_t value_count) {
    bool is_done =
        rq_fmu_admit(fmu, caller, RQ_CALL_SET) &&
        rq_fmu_transfer(fmu, set, type, references, reference_count, (void *)values, value_count);
    return is_done ? rq_fmu_done(fmu) : RQ_FMU_ERROR;
}
