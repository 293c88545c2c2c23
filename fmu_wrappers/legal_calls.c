// The state machines of co-simulation, as one table.
#include "instance.h"

enum {
    INSTANTIATED = 1 << RQ_FMU_INSTANTIATED,
    INITIALIZING = 1 << RQ_FMU_INITIALIZING,
    STEPPING = 1 << RQ_FMU_STEPPING,
    ENDED = 1 << RQ_FMU_ENDED,
    TERMINATED = 1 << RQ_FMU_TERMINATED,
    ALL = (1 << RQ_FMU_PHASE_COUNT) - 1,
};

// The phases in which each call is legal, in FMI 2 and in FMI 3. FMI 2 calls ENDED "step failed",
// and for FMI 3 it is still step mode.
static const int legal_phases[][2] = {
    [RQ_CALL_SET_UP] = {INSTANTIATED, INSTANTIATED},
    [RQ_CALL_ENTER_INITIALIZATION] = {INSTANTIATED, INSTANTIATED},
    [RQ_CALL_EXIT_INITIALIZATION] = {INITIALIZING, INITIALIZING},
    [RQ_CALL_GET] = {ALL & ~INSTANTIATED, ALL},
    [RQ_CALL_SET] = {INSTANTIATED | INITIALIZING | STEPPING,
                     INSTANTIATED | INITIALIZING | STEPPING | ENDED},
    [RQ_CALL_STEP] = {STEPPING, STEPPING},
    [RQ_CALL_INQUIRE] = {STEPPING | ENDED | TERMINATED, 0},
    [RQ_CALL_TERMINATE] = {STEPPING | ENDED, STEPPING | ENDED},
    [RQ_CALL_AT_ANY_TIME] = {ALL, ALL},
};

static const char *const occasions[RQ_FMU_PHASE_COUNT] = {
    [RQ_FMU_INSTANTIATED] = "before initialization mode",
    [RQ_FMU_INITIALIZING] = "in initialization mode",
    [RQ_FMU_STEPPING] = "in step mode",
    [RQ_FMU_ENDED] = "after the model has ended the run",
    [RQ_FMU_TERMINATED] = "after termination",
    [RQ_FMU_FAILED] = "after an error; reset the instance, or restore a state",
};

bool rq_fmu_admit(rq_fmu *fmu, const char *caller, rq_fmu_call call) {
    if (!fmu) {
        return false;
    }
    fmu->caller = caller;
    fmu->has_warned = false;
    return (legal_phases[call][fmu->manifest.version == 3] & (1 << fmu->phase)) ||
           rq_fmu_fail(fmu, "this call is not allowed %s", occasions[fmu->phase]);
}
