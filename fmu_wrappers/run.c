#include "run.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "resources.h"
#include "transfer.h"
#include "world/columns.h"
#include "world/context.h"

// A name that the FMU does not hold, such as one that the importer has set, is the user's own file.
static const char *find_file(void *data, const char *name, bool is_mesh, rq_error *error) {
    (void)is_mesh;
    rq_fmu *fmu = data;
    for (int64_t k = 0; k < fmu->manifest.file_count; k++) {
        if (strcmp(name, fmu->manifest.files[k].name) == 0) {
            free(fmu->found_file);
            fmu->found_file = rq_fmu_join(fmu->resources, fmu->manifest.files[k].path);
            if (!fmu->found_file) {
                rq_fail(error, RQ_NO_MEMORY, "out of memory");
            }
            return fmu->found_file;
        }
    }
    return name;
}

void rq_fmu_warn_if_shadowed(rq_fmu *fmu, const rq_fmu_block *block, const char *name) {
    for (int64_t k = 0; k < fmu->manifest.file_count; k++) {
        char *own = strcmp(name, fmu->manifest.files[k].name) == 0 ? rq_path_resolve(name) : NULL;
        if (own) {
            rq_fmu_log(fmu, RQ_FMU_WARNING,
                       "%s names the copy of %s that is packed in the FMU. For %s, spell the path "
                       "in another way, such as with \"./\" before the file's name.",
                       block->name, name, own);
        }
        free(own);
    }
}

static void warn(void *data, const char *message) {
    rq_fmu_log(data, RQ_FMU_WARNING, "%s", message);
}

bool rq_fmu_check(rq_fmu *fmu) {
    const rq_error *error = rq_simulation_error(fmu->simulation);
    return error->status == RQ_OK || rq_fmu_fail(fmu, "%s", error->message);
}

// The importer's tolerance acts as `--rtol` does, and its stop time as `--stop`.
static bool create(rq_fmu *fmu) {
    const rq_fmu_manifest *manifest = &fmu->manifest;
    const rq_fmu_setup *setup = &fmu->setup;
    double usual_stop = manifest->stop_time + (setup->start_time - manifest->start_time);
    bool is_given = setup->tolerance > 0;
    rq_settings settings = {
        .start_time = setup->start_time,
        .stop_time = isfinite(setup->stop_time) ? setup->stop_time : usual_stop,
        .relative_tolerance = is_given ? setup->tolerance : manifest->relative[0],
        .absolute_tolerance =
            is_given && manifest->absolute_follows ? setup->tolerance : manifest->absolute[0],
        .scales_absolute = manifest->absolute_follows,
        .seed = setup->seed,
        .threads = (int32_t)fmu->starts[RQ_FMU_THREADS_SLOT],
        .host = {fmu, find_file, warn},
    };
    fmu->simulation = rq_simulation_create(rq_generated_model(), &settings);
    if (!fmu->simulation) {
        return rq_fmu_fail_memory(fmu);
    }
    int64_t count = manifest->tolerance_count;
    if (count == 1 || (is_given && manifest->absolute_follows)) {
        return true;
    }
    double *relative = malloc((size_t)count * sizeof *relative);
    if (!relative) {
        return rq_fmu_fail_memory(fmu);
    }
    for (int64_t k = 0; k < count; k++) {
        relative[k] = is_given ? setup->tolerance : manifest->relative[k];
    }
    rq_simulation_tolerances(fmu->simulation, count, relative, manifest->absolute);
    free(relative);
    return true;
}

// The simulation keeps its first failure, so one check afterwards is enough.
static void override(rq_fmu *fmu) {
    const rq_fmu_manifest *manifest = &fmu->manifest;
    for (int64_t k = 0; k < manifest->override_count; k++) {
        const rq_fmu_override *change = &manifest->overrides[k];
        if (change->count < 0) {
            rq_simulation_override_text(fmu->simulation, (int32_t)change->variable, change->text);
        } else {
            rq_simulation_override(fmu->simulation, (int32_t)change->variable,
                                   (int32_t)change->depth, change->indices, change->count,
                                   change->count ? change->values : fmu->starts);
        }
    }
    for (int64_t k = 0; k < manifest->block_count; k++) {
        const rq_fmu_block *block = &manifest->blocks[k];
        if (block->source == RQ_FMU_CONSTANT || block->source > RQ_FMU_START ||
            block->variable == RQ_FMU_NO_VARIABLE) {
            continue;
        }
        if (block->type == RQ_FMU_TEXT) {
            rq_simulation_override_text(fmu->simulation, (int32_t)block->variable,
                                        fmu->texts[block->slot]);
        } else {
            rq_simulation_override(fmu->simulation, (int32_t)block->variable, 0, NULL, block->count,
                                   fmu->starts + block->slot);
        }
    }
}

static int64_t present_size(rq_fmu *fmu, const rq_world *world, const rq_fmu_block *block) {
    switch (block->source) {
    case RQ_FMU_POSITIONS:
    case RQ_FMU_ALIVE:
        return block->width * rq_world_count(world, RQ_OF_PARTICLE);
    case RQ_FMU_VOLUME_PROPERTY:
        return block->width * rq_world_count(world, RQ_OF_VOLUME);
    case RQ_FMU_VERTEX_PROPERTY:
        return block->width * rq_world_count(world, RQ_OF_VERTEX);
    default:
        break;
    }
    int64_t size = 1;
    for (int32_t k = 0; k < block->rank; k++) {
        size *= rq_simulation_extent(fmu->simulation, (int32_t)block->variable, k);
    }
    return size;
}

// A size may depend on a parameter in a way that the exporter cannot see, as through a file.
static bool check_sizes(rq_fmu *fmu) {
    const rq_world *world = rq_simulation_world(fmu->simulation, 0)->world;
    for (int64_t k = 0; k < fmu->manifest.block_count; k++) {
        const rq_fmu_block *block = &fmu->manifest.blocks[k];
        int64_t size = present_size(fmu, world, block);
        bool is_property =
            block->source == RQ_FMU_VOLUME_PROPERTY || block->source == RQ_FMU_VERTEX_PROPERTY;
        if (is_property && block->is_array) {
            if (size != rq_fmu_array_size(fmu, block)) {
                rq_fmu_log(
                    fmu, RQ_FMU_WARNING,
                    "%s is cut or padded with zeros, since the mesh has another size. Set the "
                    "structural parameter of its first dimension to %" PRId64 ".",
                    block->name, size / block->width);
            }
        } else if (size != block->size) {
            return rq_fmu_fail(fmu,
                               "these parameters give %s %" PRId64 " elements, but its size was "
                               "fixed at %" PRId64 ". Export the FMU again with them.",
                               block->name, size, block->size);
        }
    }
    return rq_fmu_check(fmu);
}

bool rq_fmu_start(rq_fmu *fmu) {
    if (fmu->simulation) {
        return true;
    }
    if (create(fmu)) {
        override(fmu);
        rq_simulation_initialize(fmu->simulation);
        if (rq_fmu_check(fmu) && check_sizes(fmu)) {
            return true;
        }
    }
    rq_fmu_stop(fmu);
    return false;
}

void rq_fmu_stop(rq_fmu *fmu) {
    rq_simulation_destroy(fmu->simulation);
    fmu->simulation = NULL;
    fmu->column_block = NULL;
}

bool rq_fmu_pass_inputs(rq_fmu *fmu, bool *has_changed) {
    *has_changed = false;
    for (int64_t k = 0; fmu->has_new_inputs && k < fmu->manifest.block_count; k++) {
        const rq_fmu_block *block = &fmu->manifest.blocks[k];
        if (block->source != RQ_FMU_INPUT) {
            continue;
        }
        int32_t variable = (int32_t)block->variable;
        const double *given = fmu->values + block->slot;
        if (!rq_fmu_make_room(fmu, block->count)) {
            return false;
        }
        if (rq_simulation_get(fmu->simulation, variable, block->count, NULL, fmu->numbers)) {
            break;
        }
        if (memcmp((const char *)given, (const char *)fmu->numbers,
                   (size_t)block->count * sizeof *given) != 0) {
            rq_simulation_set(fmu->simulation, variable, block->count, NULL, given);
            *has_changed = true;
        }
    }
    fmu->has_new_inputs = false;
    return rq_fmu_check(fmu);
}

bool rq_fmu_advance(rq_fmu *fmu, double until) {
    fmu->column_block = NULL;
    rq_simulation_advance(fmu->simulation, until);
    if (!rq_fmu_check(fmu)) {
        return false;
    }
    fmu->time = rq_simulation_time(fmu->simulation);
    return true;
}
