// The insides of an instance, shared by the files of the core.
#ifndef RETQSS_FMU_INSTANCE_H
#define RETQSS_FMU_INSTANCE_H

#include "base/platform.h"
#include "core.h"
#include "engine/simulation.h"

typedef enum {
    RQ_FMU_INSTANTIATED,
    RQ_FMU_INITIALIZING,
    RQ_FMU_STEPPING,
    RQ_FMU_ENDED, // by the model
    RQ_FMU_TERMINATED,
    RQ_FMU_FAILED,
    RQ_FMU_PHASE_COUNT
} rq_fmu_phase;

typedef enum {
    RQ_CALL_SET_UP,
    RQ_CALL_ENTER_INITIALIZATION,
    RQ_CALL_EXIT_INITIALIZATION,
    RQ_CALL_GET,
    RQ_CALL_SET,
    RQ_CALL_STEP,
    RQ_CALL_INQUIRE,
    RQ_CALL_TERMINATE,
    RQ_CALL_AT_ANY_TIME,
} rq_fmu_call;

// With the start values and the texts, all that a simulation is made from.
typedef struct {
    double start_time;
    double stop_time; // infinite if the importer gave none
    double tolerance; // 0 if it gave none
    uint64_t seed;
} rq_fmu_setup;

struct rq_fmu {
    rq_fmu_manifest manifest;
    char *name;
    char *resources;
    bool may_return_early;

    rq_fmu_logger logger;
    bool logs[RQ_FMU_STATUS_COUNT];
    rq_mutex log_lock; // the engine's threads may warn at once
    const char *caller;
    bool has_warned; // during this call

    rq_fmu_phase phase;
    double time;
    rq_fmu_setup setup;
    double *starts; // by slot
    double *values; // the same, but with the present inputs
    char **texts;
    bool has_new_inputs; // which the simulation may not have yet

    rq_simulation *simulation; // NULL until a value needs it
    char *found_file;

    // Room for the values of one call, and the property that was last read.
    int64_t room;
    int64_t *offsets;
    double *numbers;
    const rq_fmu_block *column_block;
    double *column;
};

// Starts a call. If it is not legal now, the instance fails and this returns false.
bool rq_fmu_admit(rq_fmu *fmu, const char *caller, rq_fmu_call call);
// The status of a call that has succeeded.
rq_fmu_status rq_fmu_done(const rq_fmu *fmu);

void rq_fmu_log(rq_fmu *fmu, rq_fmu_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
// Logs an error and fails the instance. Always false.
bool rq_fmu_fail(rq_fmu *fmu, const char *format, ...) __attribute__((cold, format(printf, 2, 3)));
bool rq_fmu_fail_memory(rq_fmu *fmu) __attribute__((cold));

bool rq_fmu_store_text(rq_fmu *fmu, int64_t slot, const char *text);
bool rq_fmu_make_room(rq_fmu *fmu, int64_t count);

#endif
