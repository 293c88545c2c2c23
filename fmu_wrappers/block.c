#include "block.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "foreign_solver/frames.h"
#include "foreign_solver/scene.h"
#include "run.h"
#include "world/context.h"
#include "world/fates.h"

static bool has_failed(const rq_block *block) {
    return block->failure.status != RQ_OK;
}

static bool passes(rq_block *block, const rq_error *error) {
    return error->status == RQ_OK || rq_fmu_fail(block->fmu, "%s", error->message);
}

static void close_block(rq_block *block) {
    rq_fmu_destroy(block->fmu);
    free(block->steps);
    free(block->starts);
    free((void *)block->request.result_file);
    free((void *)block->request.instance);
    free(block);
}

static rq_block *open_block(const rq_block_request *request) {
    rq_block *block = calloc(1, sizeof *block);
    if (!block) {
        return NULL;
    }
    block->request = *request;
    block->request.instance = strdup(request->instance);
    block->request.result_file = strdup(request->result_file);
    if (!block->request.instance || !block->request.result_file) {
        close_block(block);
        return NULL;
    }
    if (!rq_block_make_instance(block, request)) {
        rq_fmu_destroy(block->fmu);
        block->fmu = NULL;
    }
    return block;
}

// NULL if the model has no world.
static rq_context *context_of(const rq_block *block) {
    return rq_simulation_world(block->fmu->simulation, 0);
}

static int32_t shown_count(const rq_block *block, const rq_context *context) {
    int32_t total = context ? context->world->particle_count : 0;
    return total < block->request.shown ? total : block->request.shown;
}

static bool draw_scene(rq_block *block) {
    const rq_context *context = context_of(block);
    const char *instance = block->request.instance;
    rq_error error = {RQ_OK, ""};
    rq_scene *scene = context ? rq_scene_open(context->world, instance, &error) : NULL;
    for (int32_t row = 1; scene && row <= shown_count(block, context); row++) {
        char member[48];
        (void)snprintf(member, sizeof member, ".position[%d,", row);
        rq_scene_add_particle(scene, instance, member);
    }
    rq_scene_close(scene, &error);
    return passes(block, &error);
}

// A frame at the first sample that reaches each multiple of the interval, and at the model's end.
static bool write_frame(rq_block *block, double before, double time) {
    const rq_block_request *request = &block->request;
    double interval = fmax(request->result_interval, request->sample_period);
    double origin = block->start_time - 1e-6 * request->sample_period;
    bool is_due = block->frames == 0 || block->fmu->phase == RQ_FMU_ENDED ||
                  floor((time - origin) / interval) > floor((before - origin) / interval);
    rq_error error = {RQ_OK, ""};
    if (*request->result_file && is_due) {
        rq_frames_write(request->result_file, request->instance, block->frames++, context_of(block),
                        block->fmu->time, &error);
    }
    return passes(block, &error);
}

// A step that ends at the start time gives the set-up its inputs.
static bool take_step(rq_block *block, const double *step) {
    rq_fmu *fmu = block->fmu;
    const char *caller = block->request.instance;
    double before = fmu->time;
    if (fmu->phase == RQ_FMU_INITIALIZING &&
        !(rq_block_set_inputs(block, step + 1) &&
          rq_fmu_exit_initialization(fmu, caller) != RQ_FMU_ERROR && draw_scene(block) &&
          write_frame(block, before, before))) {
        return false;
    }
    if (fmu->phase == RQ_FMU_ENDED || step[0] <= before) {
        return true;
    }
    rq_fmu_progress progress;
    if (!rq_block_set_inputs(block, step + 1) ||
        rq_fmu_step(fmu, caller, before, step[0] - before, &progress) == RQ_FMU_ERROR) {
        return false;
    }
    if (context_of(block)) {
        rq_fates_warn_of_stuck(context_of(block)->world);
    }
    return write_frame(block, before, step[0]);
}

// From the start, through the steps that are kept.
static void replay(rq_block *block) {
    block->failure.status = RQ_OK;
    block->frames = 0;
    bool is_sound = rq_block_rewind(block);
    for (size_t k = 0; is_sound && k < block->step_count; k++) {
        is_sound = take_step(block, block->steps + k * (1 + block->input_count));
    }
}

static void start(rq_block *block, double time) {
    rq_fmu *fmu = block->fmu;
    if (fmu && (fmu->phase != RQ_FMU_INITIALIZING || block->start_time != time)) {
        block->start_time = time;
        block->step_count = 0;
        replay(block);
        (void)(has_failed(block) || rq_fmu_start(fmu));
    }
}

static double *add_step(rq_block *block) {
    size_t width = 1 + block->input_count;
    if (block->step_count == block->step_room) {
        size_t room = 2 * block->step_room + 64;
        double *steps = realloc(block->steps, room * width * sizeof *steps);
        if (!steps) {
            rq_fmu_fail_memory(block->fmu);
            return NULL;
        }
        block->steps = steps;
        block->step_room = room;
    }
    return block->steps + width * block->step_count++;
}

// A tool may add its periods up, which drifts from the multiples that `pyretqss cosim` takes.
static double without_drift(const rq_block *block, double time) {
    double period = block->request.sample_period;
    double multiple = block->start_time + round((time - block->start_time) / period) * period;
    return fabs(multiple - time) < 1e-6 * period ? multiple : time;
}

static void advance(rq_block *block, double time, const double *inputs) {
    if (!block->fmu) {
        return;
    }
    time = without_drift(block, time);
    size_t width = 1 + block->input_count;
    size_t bytes = block->input_count * sizeof *inputs;
    size_t kept = block->step_count;
    while (kept > 0 && block->steps[(kept - 1) * width] >= time) {
        kept--;
    }
    // A tool may evaluate one instant many times.
    if (kept + 1 == block->step_count && block->steps[kept * width] == time &&
        memcmp((const char *)&block->steps[kept * width + 1], (const char *)inputs, bytes) == 0) {
        return;
    }
    if (kept < block->step_count || (kept == 0 && block->fmu->phase != RQ_FMU_INITIALIZING)) {
        block->step_count = kept;
        replay(block);
    }
    double *step = has_failed(block) ? NULL : add_step(block);
    if (step) {
        step[0] = time;
        memcpy(step + 1, inputs, bytes);
        take_step(block, step);
    }
}

// The shown particles are spread evenly over the IDs.
static void read_positions(const rq_block *block, double *positions) {
    const rq_context *context = context_of(block);
    int32_t count = shown_count(block, context);
    for (int64_t row = 0; row < count; row++) {
        rq_state state;
        int64_t id = 1 + row * context->world->particle_count / count;
        rq_particles_sample(context, (int32_t)id, 1, &state);
        rq_copy3(positions + 3 * row, state.position);
    }
}

static void read_values(rq_block *block, double *values, double *positions) {
    memset(values, 0, (1 + block->output_count) * sizeof *values);
    memset(positions, 0, 3 * (size_t)block->request.shown * sizeof *positions);
    if (has_failed(block)) {
        return;
    }
    values[0] = block->fmu->phase == RQ_FMU_ENDED;
    if (rq_block_get_outputs(block, values + 1)) {
        read_positions(block, positions);
    } else if (block->step_count == 0 && block->input_count > 0) {
        // The inputs' start values may be to blame. If not, the first sample fails too.
        replay(block);
    }
}

static const char *failure_of(const rq_block *block) {
    return has_failed(block) ? block->failure.message : NULL;
}

static const char *take_warnings(rq_block *block) {
    bool has_any = block->warnings_length > 0;
    block->warnings_length = 0;
    return has_any ? block->warnings : NULL;
}

static const char *ending_of(const rq_block *block) {
    const rq_simulation *simulation = block->fmu ? block->fmu->simulation : NULL;
    const char *message = simulation ? rq_simulation_terminated(simulation) : NULL;
    return message ? message : "";
}

RQ_EXPORT const rq_block_calls *rq_block_interface(void) {
    static const rq_block_calls calls = {open_block,  close_block, start,         advance,
                                         read_values, failure_of,  take_warnings, ending_of};
    return &calls;
}
