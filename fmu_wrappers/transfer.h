// What getting and setting share: cutting a call's value references into stretches.
#ifndef RETQSS_FMU_TRANSFER_H
#define RETQSS_FMU_TRANSFER_H

#include "instance.h"

// Consecutive references to one block. Their places in it are in the instance's `offsets`.
typedef struct {
    const rq_fmu_block *block;
    int64_t count;
    void *values; // the importer's
} rq_fmu_stretch;

typedef bool (*rq_fmu_move)(rq_fmu *fmu, const rq_fmu_stretch *stretch);

// Checks the references against the type and the number of values, and moves each stretch.
bool rq_fmu_transfer(rq_fmu *fmu, rq_fmu_move move, rq_fmu_type type, const uint32_t *references,
                     size_t reference_count, void *values, size_t value_count);

static inline int64_t rq_fmu_offset(const rq_fmu *fmu, const rq_fmu_block *block, int64_t k) {
    return block->is_array ? k : fmu->offsets[k];
}

// An array of a property has as many rows as the structural parameter in its slot says.
static inline int64_t rq_fmu_array_size(const rq_fmu *fmu, const rq_fmu_block *block) {
    bool is_property =
        block->source == RQ_FMU_VOLUME_PROPERTY || block->source == RQ_FMU_VERTEX_PROPERTY;
    return is_property ? block->width * (int64_t)fmu->values[block->slot] : block->count;
}

#endif
