// Values on their way to the importer.
#include <stdlib.h>
#include <string.h>

#include "run.h"
#include "transfer.h"
#include "world/columns.h"
#include "world/context.h"

enum { PARTICLES_AT_ONCE = 256 };

static void read_positions(const rq_context *context, double *numbers) {
    rq_state states[PARTICLES_AT_ONCE];
    int32_t total = context->world->particle_count;
    for (int64_t first = 0; first < total; first += PARTICLES_AT_ONCE) {
        int32_t count =
            (int32_t)(total - first < PARTICLES_AT_ONCE ? total - first : PARTICLES_AT_ONCE);
        rq_particles_sample(context, (int32_t)first + 1, count, states);
        for (int32_t k = 0; k < count; k++) {
            rq_copy3(numbers + 3 * (first + k), states[k].position);
        }
    }
}

static void read_alive(const rq_world *world, double *numbers) {
    for (int32_t id = 1; id <= world->particle_count; id++) {
        numbers[id - 1] = world->alive[id];
    }
}

// An array is there whether the user asked for it or not, and a NaN would spread through whatever
// it is connected to.
static void zero_missing(const rq_world *world, rq_owner owner, const rq_fmu_block *block,
                         double *numbers) {
    const rq_properties *properties = &world->properties;
    const rq_column *column =
        &properties->columns[rq_properties_find(properties, block->key)].of[owner];
    for (int64_t k = 0; k < block->width * rq_world_count(world, owner); k++) {
        numbers[k] = column->size && column->lengths[1 + k / block->width] ? numbers[k] : 0;
    }
}

// The column is kept, since an importer may ask for its scalars one at a time.
static bool read_property(rq_fmu *fmu, const rq_fmu_stretch *stretch, double *numbers) {
    const rq_fmu_block *block = stretch->block;
    if (fmu->column_block != block) {
        rq_owner owner = block->source == RQ_FMU_VOLUME_PROPERTY ? RQ_OF_VOLUME : RQ_OF_VERTEX;
        const rq_world *world = rq_simulation_world(fmu->simulation, 0)->world;
        int64_t size = block->width * rq_world_count(world, owner);
        free(fmu->column);
        fmu->column_block = NULL;
        fmu->column =
            calloc((size_t)(size > stretch->count ? size : stretch->count) + 1, sizeof(double));
        if (!fmu->column) {
            return rq_fmu_fail_memory(fmu);
        }
        rq_property_read(world, owner, block->key, (int32_t)block->width, fmu->column);
        if (block->is_array) {
            zero_missing(world, owner, block, fmu->column);
        }
        fmu->column_block = block;
    }
    if (block->is_array) {
        memcpy(numbers, fmu->column, (size_t)stretch->count * sizeof *numbers);
    }
    for (int64_t k = 0; !block->is_array && k < stretch->count; k++) {
        numbers[k] = fmu->column[fmu->offsets[k]];
    }
    return true;
}

static void read_variable(rq_fmu *fmu, const rq_fmu_stretch *stretch, double *numbers) {
    const rq_fmu_block *block = stretch->block;
    for (int64_t k = 0; !block->is_array && block->elements && k < stretch->count; k++) {
        fmu->offsets[k] = block->elements[fmu->offsets[k]];
    }
    rq_simulation_get(fmu->simulation, (int32_t)block->variable, stretch->count,
                      block->is_array ? block->elements : fmu->offsets, numbers);
}

static bool has_simulation(rq_fmu *fmu, const rq_fmu_block *block) {
    if (fmu->phase == RQ_FMU_INITIALIZING) {
        return rq_fmu_start(fmu);
    }
    if (!fmu->simulation) {
        return rq_fmu_fail(fmu, "%s has no value before the model is initialised", block->name);
    }
    return rq_fmu_check(fmu);
}

static bool is_in_slots(const rq_fmu *fmu, const rq_fmu_block *block) {
    return block->source < RQ_FMU_START || (block->source == RQ_FMU_START && !fmu->simulation);
}

static bool read_numbers(rq_fmu *fmu, const rq_fmu_stretch *stretch, double *numbers) {
    const rq_fmu_block *block = stretch->block;
    if (block->source == RQ_FMU_TIME || is_in_slots(fmu, block)) {
        for (int64_t k = 0; k < stretch->count; k++) {
            numbers[k] = block->source == RQ_FMU_TIME
                             ? fmu->time
                             : fmu->values[block->slot + rq_fmu_offset(fmu, block, k)];
        }
        return true;
    }
    if (!has_simulation(fmu, block)) {
        return false;
    }
    if (block->source == RQ_FMU_POSITIONS) {
        read_positions(rq_simulation_world(fmu->simulation, 0), numbers);
    } else if (block->source == RQ_FMU_ALIVE) {
        read_alive(rq_simulation_world(fmu->simulation, 0)->world, numbers);
    } else if (block->source <= RQ_FMU_COMPUTED) {
        read_variable(fmu, stretch, numbers);
    } else if (!read_property(fmu, stretch, numbers)) {
        return false;
    }
    return rq_fmu_check(fmu);
}

static bool get_whole_numbers(rq_fmu *fmu, const rq_fmu_stretch *stretch) {
    const rq_fmu_block *block = stretch->block;
    if (!read_numbers(fmu, stretch, fmu->numbers)) {
        return false;
    }
    for (int64_t k = 0; k < stretch->count; k++) {
        double number = fmu->numbers[k];
        if (block->type == RQ_FMU_BOOL) {
            ((bool *)stretch->values)[k] = number != 0;
        } else if (block->type == RQ_FMU_INT_AS_BOOL) {
            ((int *)stretch->values)[k] = number != 0;
        } else if (!(number >= INT32_MIN && number <= INT32_MAX)) {
            return rq_fmu_fail(fmu, "%s is %.17g, which an Integer cannot hold. Make it a Real.",
                               block->name, number);
        } else if (block->type == RQ_FMU_INT32) {
            ((int32_t *)stretch->values)[k] = (int32_t)number;
        } else {
            ((int64_t *)stretch->values)[k] = (int64_t)number;
        }
    }
    return true;
}

static bool get_texts(rq_fmu *fmu, const rq_fmu_stretch *stretch) {
    const rq_fmu_block *block = stretch->block;
    bool is_kept = is_in_slots(fmu, block);
    if (!is_kept && !has_simulation(fmu, block)) {
        return false;
    }
    for (int64_t k = 0; k < stretch->count; k++) {
        ((const char **)stretch->values)[k] =
            is_kept ? fmu->texts[block->slot]
                    : rq_simulation_get_text(fmu->simulation, (int32_t)block->variable);
    }
    return true;
}

static void get_seed(const rq_fmu *fmu, const rq_fmu_stretch *stretch) {
    uint64_t seed =
        fmu->simulation ? rq_simulation_world(fmu->simulation, 0)->world->seed : fmu->setup.seed;
    for (int64_t k = 0; k < stretch->count; k++) {
        if (stretch->block->type == RQ_FMU_UINT64) {
            ((uint64_t *)stretch->values)[k] = seed;
        } else {
            ((int32_t *)stretch->values)[k] = (int32_t)seed;
        }
    }
}

static bool get(rq_fmu *fmu, const rq_fmu_stretch *stretch) {
    if (stretch->block->source == RQ_FMU_SEED) {
        get_seed(fmu, stretch);
        return true;
    }
    switch (stretch->block->type) {
    case RQ_FMU_DOUBLE:
        return read_numbers(fmu, stretch, stretch->values);
    case RQ_FMU_TEXT:
        return get_texts(fmu, stretch);
    default:
        return get_whole_numbers(fmu, stretch);
    }
}

// What is read may use the room of the instance, so this comes before any of it.
static bool catch_up(rq_fmu *fmu) {
    if (fmu->phase != RQ_FMU_STEPPING || !fmu->has_new_inputs) {
        return true;
    }
    bool has_changed = false;
    return rq_fmu_pass_inputs(fmu, &has_changed) &&
           (!has_changed || rq_fmu_advance(fmu, fmu->time));
}

rq_fmu_status rq_fmu_get(rq_fmu *fmu, const char *caller, rq_fmu_type type,
                         const uint32_t *references, size_t reference_count, void *values,
                         size_t value_count) {
    bool is_done =
        rq_fmu_admit(fmu, caller, RQ_CALL_GET) && catch_up(fmu) &&
        rq_fmu_transfer(fmu, get, type, references, reference_count, values, value_count);
    return is_done ? rq_fmu_done(fmu) : RQ_FMU_ERROR;
}
