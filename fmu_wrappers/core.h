// An FMU's behaviour, whatever the version of FMI. The adapters use this header alone.
//
// `caller` is the importer's function, for messages. After an error only a reset or a saved state
// brings the instance back.
#ifndef RETQSS_FMU_CORE_H
#define RETQSS_FMU_CORE_H

#include "base/platform.h"
#include "log.h"
#include "manifest.h"

#define RQ_FMU_EXPORT RQ_EXPORT

typedef struct rq_fmu rq_fmu;
typedef struct rq_fmu_state rq_fmu_state;

typedef struct {
    int version;
    const char *name;
    const char *token;
    const char *resources; // in FMI 2 a URI, and in FMI 3 a path
    bool is_verbose;
    bool may_return_early;
    rq_fmu_logger logger;
} rq_fmu_request;

typedef struct {
    bool has_tolerance;
    double tolerance;
    double start_time;
    bool has_stop_time;
    double stop_time;
} rq_fmu_experiment;

// How far the model has come.
typedef struct {
    double time;
    bool has_ended; // by `terminate`
    bool is_early;  // it ended before the step did, and the importer may be told so
} rq_fmu_progress;

// NULL after a failure, which is logged.
rq_fmu *rq_fmu_create(const rq_fmu_request *request, const char *caller);
void rq_fmu_destroy(rq_fmu *fmu);

rq_fmu_status rq_fmu_set_logging(rq_fmu *fmu, const char *caller, bool is_on, size_t count,
                                 const char *const *categories);
rq_fmu_status rq_fmu_set_up(rq_fmu *fmu, const char *caller, const rq_fmu_experiment *experiment);
// Entering or leaving configuration mode. Structural parameters are set as any others are.
rq_fmu_status rq_fmu_configure(rq_fmu *fmu, const char *caller);
rq_fmu_status rq_fmu_enter_initialization(rq_fmu *fmu, const char *caller);
rq_fmu_status rq_fmu_exit_initialization(rq_fmu *fmu, const char *caller);
rq_fmu_status rq_fmu_step(rq_fmu *fmu, const char *caller, double from, double size,
                          rq_fmu_progress *progress);
rq_fmu_status rq_fmu_inquire(rq_fmu *fmu, const char *caller, rq_fmu_progress *progress);
rq_fmu_status rq_fmu_terminate(rq_fmu *fmu, const char *caller);
rq_fmu_status rq_fmu_reset(rq_fmu *fmu, const char *caller);

// Logs why a call cannot be served, and gives `status` back.
rq_fmu_status rq_fmu_refuse(rq_fmu *fmu, const char *caller, rq_fmu_status status,
                            const char *reason);

rq_fmu_status rq_fmu_get(rq_fmu *fmu, const char *caller, rq_fmu_type type,
                         const uint32_t *references, size_t reference_count, void *values,
                         size_t value_count);
rq_fmu_status rq_fmu_set(rq_fmu *fmu, const char *caller, rq_fmu_type type,
                         const uint32_t *references, size_t reference_count, const void *values,
                         size_t value_count);

// A state belongs to no instance: any instance of the same FMU may restore or free it.
rq_fmu_status rq_fmu_save(rq_fmu *fmu, const char *caller, void **state);
rq_fmu_status rq_fmu_restore(rq_fmu *fmu, const char *caller, const rq_fmu_state *state);
rq_fmu_status rq_fmu_free_state(rq_fmu *fmu, const char *caller, void **state);
rq_fmu_status rq_fmu_state_size(rq_fmu *fmu, const char *caller, const rq_fmu_state *state,
                                size_t *size);
rq_fmu_status rq_fmu_serialize(rq_fmu *fmu, const char *caller, const rq_fmu_state *state,
                               void *bytes, size_t size);
rq_fmu_status rq_fmu_deserialize(rq_fmu *fmu, const char *caller, const void *bytes, size_t size,
                                 void **state);

#endif
