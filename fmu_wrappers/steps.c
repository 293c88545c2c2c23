// From the experiment's set-up, through the steps, to termination.
#include <math.h>

#include "run.h"

rq_fmu_status rq_fmu_set_up(rq_fmu *fmu, const char *caller, const rq_fmu_experiment *experiment) {
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_SET_UP)) {
        return RQ_FMU_ERROR;
    }
    double start = experiment->start_time;
    double stop = experiment->has_stop_time ? experiment->stop_time : INFINITY;
    double tolerance = experiment->has_tolerance ? experiment->tolerance : 0;
    if (!(isfinite(start) && stop >= start)) {
        rq_fmu_fail(fmu, "cannot run from time %.10g to time %.10g", start, stop);
        return RQ_FMU_ERROR;
    }
    if (!(isfinite(tolerance) && tolerance >= 0)) {
        rq_fmu_fail(fmu, "the tolerance cannot be %.10g", tolerance);
        return RQ_FMU_ERROR;
    }
    fmu->setup = (rq_fmu_setup){start, stop, tolerance, fmu->setup.seed};
    fmu->time = start;
    return RQ_FMU_OK;
}

rq_fmu_status rq_fmu_configure(rq_fmu *fmu, const char *caller) {
    return rq_fmu_admit(fmu, caller, RQ_CALL_SET_UP) ? RQ_FMU_OK : RQ_FMU_ERROR;
}

rq_fmu_status rq_fmu_enter_initialization(rq_fmu *fmu, const char *caller) {
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_ENTER_INITIALIZATION)) {
        return RQ_FMU_ERROR;
    }
    fmu->phase = RQ_FMU_INITIALIZING;
    return RQ_FMU_OK;
}

rq_fmu_status rq_fmu_exit_initialization(rq_fmu *fmu, const char *caller) {
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_EXIT_INITIALIZATION) || !rq_fmu_start(fmu)) {
        return RQ_FMU_ERROR;
    }
    fmu->phase = RQ_FMU_STEPPING;
    return rq_fmu_done(fmu);
}

// An importer's times are sums, or come from a clock of whole ticks, so they are a little off.
static bool find_end(rq_fmu *fmu, double from, double size, double *until) {
    double stop = fmu->setup.stop_time;
    double end = from + size;
    if (!(size > 0 && isfinite(end))) {
        return rq_fmu_fail(fmu, "cannot take a step of %.10g from time %.10g", size, from);
    }
    double rounding = 1e-12 * fmax(fabs(from), fabs(end));
    double slack = 1e-5 * size + rounding;
    if (fabs(from - fmu->time) > slack) {
        return rq_fmu_fail(fmu, "the step starts at time %.17g, but the FMU is at time %.17g", from,
                           fmu->time);
    }
    if (end > stop + slack) {
        return rq_fmu_fail(fmu, "the step ends at time %.17g, after the stop time %.17g", end,
                           stop);
    }
    *until = fmax(end > stop - fmin(rounding, 1e-5 * size) ? stop : end, fmu->time);
    return true;
}

rq_fmu_status rq_fmu_step(rq_fmu *fmu, const char *caller, double from, double size,
                          rq_fmu_progress *progress) {
    double until = 0;
    bool has_changed = false;
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_STEP) || !find_end(fmu, from, size, &until) ||
        !rq_fmu_pass_inputs(fmu, &has_changed) || !rq_fmu_advance(fmu, until)) {
        return RQ_FMU_ERROR;
    }
    const char *terminate_message = rq_simulation_terminated(fmu->simulation);
    *progress = (rq_fmu_progress){
        .time = fmu->time,
        .has_ended = terminate_message != NULL,
        .is_early = fmu->may_return_early && fmu->time < until,
    };
    if (!terminate_message) {
        return rq_fmu_done(fmu);
    }

    // FMI 2 has no way to end a run but to discard the step.
    bool discards = fmu->manifest.version == 2;
    fmu->phase = RQ_FMU_ENDED;
    rq_fmu_log(fmu, discards ? RQ_FMU_DISCARD : RQ_FMU_OK,
               "the model ended the run at time %.10g. %s", fmu->time, terminate_message);
    return discards ? RQ_FMU_DISCARD : rq_fmu_done(fmu);
}

rq_fmu_status rq_fmu_inquire(rq_fmu *fmu, const char *caller, rq_fmu_progress *progress) {
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_INQUIRE)) {
        return RQ_FMU_ERROR;
    }
    bool has_ended = rq_simulation_terminated(fmu->simulation) != NULL;
    *progress = (rq_fmu_progress){.time = fmu->time, .has_ended = has_ended};
    return RQ_FMU_OK;
}

rq_fmu_status rq_fmu_terminate(rq_fmu *fmu, const char *caller) {
    if (!rq_fmu_admit(fmu, caller, RQ_CALL_TERMINATE)) {
        return RQ_FMU_ERROR;
    }
    fmu->phase = RQ_FMU_TERMINATED;
    return RQ_FMU_OK;
}
