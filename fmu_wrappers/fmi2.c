// The functions of FMI 2.0 for co-simulation.
#include "core.h"

// The interface's types. A test compiles this file after the standard's own header instead.
#ifndef fmi2Functions_h
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum {
    fmi2DoStepStatus,
    fmi2PendingStatus,
    fmi2LastSuccessfulTime,
    fmi2Terminated
} fmi2StatusKind;
typedef void (*fmi2CallbackLogger)(void *environment, const char *instance, fmi2Status status,
                                   const char *category, const char *format, ...);
typedef struct {
    fmi2CallbackLogger logger;
    void *(*allocateMemory)(size_t count, size_t size);
    void (*freeMemory)(void *memory);
    void (*stepFinished)(void *environment, fmi2Status status);
    void *componentEnvironment;
} fmi2CallbackFunctions;
#endif

static void write_log(const rq_fmu_logger *logger, const char *instance, rq_fmu_status status,
                      const char *category, const char *message) {
    ((fmi2CallbackLogger)logger->callback)(logger->environment, instance, (fmi2Status)status,
                                           category, message);
}

RQ_FMU_EXPORT const char *fmi2GetTypesPlatform(void) {
    return "default";
}

RQ_FMU_EXPORT const char *fmi2GetVersion(void) {
    return "2.0";
}

RQ_FMU_EXPORT void *fmi2Instantiate(const char *name, fmi2Type type, const char *guid,
                                    const char *resources, const fmi2CallbackFunctions *functions,
                                    int is_visible, int is_logging) {
    (void)is_visible;
    rq_fmu_logger logger = {.write = write_log, .doubled = "%#"};
    if (functions) {
        logger.callback = (void (*)(void))functions->logger;
        logger.environment = functions->componentEnvironment;
    }
    if (type != fmi2CoSimulation) {
        rq_fmu_write_log(&logger, name, RQ_FMU_ERROR, __func__, "this FMU is for co-simulation");
        return NULL;
    }
    rq_fmu_request request = {2, name, guid, resources, is_logging != 0, false, logger};
    return rq_fmu_create(&request, __func__);
}

RQ_FMU_EXPORT void fmi2FreeInstance(void *fmu) {
    rq_fmu_destroy(fmu);
}

RQ_FMU_EXPORT fmi2Status fmi2SetDebugLogging(void *fmu, int is_on, size_t count,
                                             const char *const categories[]) {
    return (fmi2Status)rq_fmu_set_logging(fmu, __func__, is_on != 0, count, categories);
}

RQ_FMU_EXPORT fmi2Status fmi2SetupExperiment(void *fmu, int has_tolerance, double tolerance,
                                             double start, int has_stop, double stop) {
    rq_fmu_experiment experiment = {has_tolerance != 0, tolerance, start, has_stop != 0, stop};
    return (fmi2Status)rq_fmu_set_up(fmu, __func__, &experiment);
}

RQ_FMU_EXPORT fmi2Status fmi2EnterInitializationMode(void *fmu) {
    return (fmi2Status)rq_fmu_enter_initialization(fmu, __func__);
}

RQ_FMU_EXPORT fmi2Status fmi2ExitInitializationMode(void *fmu) {
    return (fmi2Status)rq_fmu_exit_initialization(fmu, __func__);
}

RQ_FMU_EXPORT fmi2Status fmi2DoStep(void *fmu, double from, double size, int is_final) {
    (void)is_final;
    rq_fmu_progress progress;
    return (fmi2Status)rq_fmu_step(fmu, __func__, from, size, &progress);
}

RQ_FMU_EXPORT fmi2Status fmi2Terminate(void *fmu) {
    return (fmi2Status)rq_fmu_terminate(fmu, __func__);
}

RQ_FMU_EXPORT fmi2Status fmi2Reset(void *fmu) {
    return (fmi2Status)rq_fmu_reset(fmu, __func__);
}

typedef const char *text;

#define ACCESSORS(Name, Value, type)                                                               \
    RQ_FMU_EXPORT fmi2Status fmi2Get##Name(void *fmu, const unsigned references[], size_t count,   \
                                           Value values[]) {                                       \
        return (fmi2Status)rq_fmu_get(fmu, __func__, type, references, count, (void *)values,      \
                                      count);                                                      \
    }                                                                                              \
    RQ_FMU_EXPORT fmi2Status fmi2Set##Name(void *fmu, const unsigned references[], size_t count,   \
                                           const Value values[]) {                                 \
        return (fmi2Status)rq_fmu_set(fmu, __func__, type, references, count,                      \
                                      (const void *)values, count);                                \
    }

ACCESSORS(Real, double, RQ_FMU_DOUBLE)
ACCESSORS(Integer, int, RQ_FMU_INT32)
ACCESSORS(Boolean, int, RQ_FMU_INT_AS_BOOL)
ACCESSORS(String, text, RQ_FMU_TEXT)

RQ_FMU_EXPORT fmi2Status fmi2GetFMUstate(void *fmu, void **state) {
    return (fmi2Status)rq_fmu_save(fmu, __func__, state);
}

RQ_FMU_EXPORT fmi2Status fmi2SetFMUstate(void *fmu, void *state) {
    return (fmi2Status)rq_fmu_restore(fmu, __func__, state);
}

RQ_FMU_EXPORT fmi2Status fmi2FreeFMUstate(void *fmu, void **state) {
    return (fmi2Status)rq_fmu_free_state(fmu, __func__, state);
}

RQ_FMU_EXPORT fmi2Status fmi2SerializedFMUstateSize(void *fmu, void *state, size_t *size) {
    return (fmi2Status)rq_fmu_state_size(fmu, __func__, state, size);
}

RQ_FMU_EXPORT fmi2Status fmi2SerializeFMUstate(void *fmu, void *state, char bytes[], size_t size) {
    return (fmi2Status)rq_fmu_serialize(fmu, __func__, state, bytes, size);
}

RQ_FMU_EXPORT fmi2Status fmi2DeSerializeFMUstate(void *fmu, const char bytes[], size_t size,
                                                 void **state) {
    return (fmi2Status)rq_fmu_deserialize(fmu, __func__, bytes, size, state);
}

// The standard has a status that the FMU cannot give discarded.
static fmi2Status inquire(void *fmu, const char *caller, bool is_known, const void *value,
                          rq_fmu_progress *progress) {
    if (rq_fmu_inquire(fmu, caller, progress) != RQ_FMU_OK) {
        return fmi2Error;
    }
    if (!value) {
        return (fmi2Status)rq_fmu_refuse(fmu, caller, RQ_FMU_ERROR, "the value is NULL");
    }
    return is_known ? fmi2OK
                    : (fmi2Status)rq_fmu_refuse(fmu, caller, RQ_FMU_DISCARD,
                                                "the FMU has no status of this kind and type");
}

RQ_FMU_EXPORT fmi2Status fmi2GetRealStatus(void *fmu, const fmi2StatusKind kind, double *value) {
    rq_fmu_progress progress = {0};
    fmi2Status status = inquire(fmu, __func__, kind == fmi2LastSuccessfulTime, value, &progress);
    if (status == fmi2OK && value) {
        *value = progress.time;
    }
    return status;
}

RQ_FMU_EXPORT fmi2Status fmi2GetBooleanStatus(void *fmu, const fmi2StatusKind kind, int *value) {
    rq_fmu_progress progress = {0};
    fmi2Status status = inquire(fmu, __func__, kind == fmi2Terminated, value, &progress);
    if (status == fmi2OK && value) {
        *value = progress.has_ended;
    }
    return status;
}

// No step is ever pending, so these have nothing to tell.
#define NO_STATUS(name, Pointer)                                                                   \
    RQ_FMU_EXPORT fmi2Status name(void *fmu, const fmi2StatusKind kind, Pointer value) {           \
        (void)kind;                                                                                \
        return inquire(fmu, __func__, false, (const void *)value, &(rq_fmu_progress){0});          \
    }

NO_STATUS(fmi2GetStatus, fmi2Status *)
NO_STATUS(fmi2GetIntegerStatus, int *)
NO_STATUS(fmi2GetStringStatus, text *)

// These need a capability that the model description does not claim. None reads past the instance.
#ifndef fmi2Functions_h
#define UNSUPPORTED(name)                                                                          \
    RQ_FMU_EXPORT fmi2Status name(void *fmu) {                                                     \
        return (fmi2Status)rq_fmu_refuse(fmu, __func__, RQ_FMU_ERROR, "this is not supported");    \
    }

UNSUPPORTED(fmi2CancelStep)
UNSUPPORTED(fmi2GetDirectionalDerivative)
UNSUPPORTED(fmi2GetRealOutputDerivatives)
UNSUPPORTED(fmi2SetRealInputDerivatives)
#endif
