#include "transfer.h"

#include <inttypes.h>

static const size_t type_sizes[RQ_FMU_UNUSED_TYPE + 1] = {
    [RQ_FMU_DOUBLE] = sizeof(double), [RQ_FMU_INT32] = sizeof(int32_t),
    [RQ_FMU_INT64] = sizeof(int64_t), [RQ_FMU_UINT64] = sizeof(uint64_t),
    [RQ_FMU_BOOL] = sizeof(bool),     [RQ_FMU_INT_AS_BOOL] = sizeof(int),
    [RQ_FMU_TEXT] = sizeof(char *),
};

static const rq_fmu_block *checked_block(rq_fmu *fmu, rq_fmu_type type, uint32_t reference) {
    const rq_fmu_block *block = rq_fmu_block_of(&fmu->manifest, reference);
    if (!block) {
        rq_fmu_fail(fmu, "no variable has the value reference %" PRIu32, reference);
    } else if (block->type != type) {
        rq_fmu_fail(fmu, "the value reference %" PRIu32 " is %s, which has another type", reference,
                    block->name);
        return NULL;
    }
    return block;
}

// How many of the references, from the first on, are scalars of the block.
static int64_t scalars_of(const rq_fmu_block *block, const uint32_t *references, size_t count) {
    size_t k = 0;
    while (k < count && (uint64_t)(references[k] - block->reference) < (uint64_t)block->count) {
        k++;
    }
    return (int64_t)k;
}

bool rq_fmu_transfer(rq_fmu *fmu, rq_fmu_move move, rq_fmu_type type, const uint32_t *references,
                     size_t reference_count, void *values, size_t value_count) {
    if (reference_count > 0 && (!references || !values)) {
        return rq_fmu_fail(fmu, "the value references and the values must not be NULL");
    }
    size_t moved = 0;
    for (size_t k = 0; k < reference_count;) {
        const rq_fmu_block *block = checked_block(fmu, type, references[k]);
        if (!block) {
            return false;
        }
        int64_t count = block->is_array ? rq_fmu_array_size(fmu, block)
                                        : scalars_of(block, references + k, reference_count - k);
        if ((size_t)count > value_count - moved) {
            return rq_fmu_fail(fmu, "the variables have more values than the %zu given",
                               value_count);
        }
        if (!rq_fmu_make_room(fmu, count)) {
            return false;
        }
        for (int64_t i = 0; !block->is_array && i < count; i++) {
            fmu->offsets[i] = references[k + (size_t)i] - block->reference;
        }
        rq_fmu_stretch stretch = {block, count, (char *)values + moved * type_sizes[type]};
        if (!move(fmu, &stretch)) {
            return false;
        }
        moved += (size_t)count;
        k += block->is_array ? 1 : (size_t)count;
    }
    return moved == value_count ||
           rq_fmu_fail(fmu, "the variables have %zu values, not %zu", moved, value_count);
}
