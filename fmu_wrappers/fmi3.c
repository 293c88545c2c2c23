// The functions of FMI 3.0. Those for co-simulation work, and the others give an error.
#include "core.h"

// The interface's types. A test compiles this file after the standard's own header instead.
#ifndef fmi3Functions_h
typedef enum { fmi3OK, fmi3Warning, fmi3Discard, fmi3Error, fmi3Fatal } fmi3Status;
typedef void (*fmi3LogMessageCallback)(void *environment, fmi3Status status, const char *category,
                                       const char *message);
typedef void (*fmi3IntermediateUpdateCallback)(void); // these four are never called
typedef void (*fmi3ClockUpdateCallback)(void);
typedef void (*fmi3LockPreemptionCallback)(void);
typedef void (*fmi3UnlockPreemptionCallback)(void);
#endif

static void write_log(const rq_fmu_logger *logger, const char *instance, rq_fmu_status status,
                      const char *category, const char *message) {
    (void)instance;
    ((fmi3LogMessageCallback)logger->callback)(logger->environment, (fmi3Status)status, category,
                                               message);
}

static rq_fmu_logger logger_of(void *environment, fmi3LogMessageCallback callback) {
    return (rq_fmu_logger){(void (*)(void))callback, environment, write_log, "#"};
}

static void *no_instance(rq_fmu_logger logger, const char *caller, const char *reason) {
    rq_fmu_write_log(&logger, NULL, RQ_FMU_ERROR, caller, reason);
    return NULL;
}

RQ_FMU_EXPORT const char *fmi3GetVersion(void) {
    return "3.0";
}

RQ_FMU_EXPORT void *
fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources,
                            bool is_visible, bool is_logging, bool uses_event_mode,
                            bool may_return_early, const uint32_t intermediate[],
                            size_t intermediate_count, void *environment,
                            fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback update) {
    (void)is_visible, (void)intermediate, (void)intermediate_count, (void)update;
    rq_fmu_logger logger = logger_of(environment, log);
    if (uses_event_mode) {
        return no_instance(logger, __func__, "this FMU has no event mode; it handles its events");
    }
    rq_fmu_request request = {3, name, token, resources, is_logging, may_return_early, logger};
    return rq_fmu_create(&request, __func__);
}

RQ_FMU_EXPORT void *fmi3InstantiateModelExchange(const char *name, const char *token,
                                                 const char *resources, bool is_visible,
                                                 bool is_logging, void *environment,
                                                 fmi3LogMessageCallback log) {
    (void)name, (void)token, (void)resources, (void)is_visible, (void)is_logging;
    return no_instance(logger_of(environment, log), __func__, "this FMU is for co-simulation");
}

RQ_FMU_EXPORT void *fmi3InstantiateScheduledExecution(
    const char *name, const char *token, const char *resources, bool is_visible, bool is_logging,
    void *environment, fmi3LogMessageCallback log, fmi3ClockUpdateCallback update,
    fmi3LockPreemptionCallback lock, fmi3UnlockPreemptionCallback unlock) {
    (void)name, (void)token, (void)resources, (void)is_visible, (void)is_logging;
    (void)update, (void)lock, (void)unlock;
    return no_instance(logger_of(environment, log), __func__, "this FMU is for co-simulation");
}

RQ_FMU_EXPORT void fmi3FreeInstance(void *fmu) {
    rq_fmu_destroy(fmu);
}

RQ_FMU_EXPORT fmi3Status fmi3SetDebugLogging(void *fmu, bool is_on, size_t count,
                                             const char *const categories[]) {
    return (fmi3Status)rq_fmu_set_logging(fmu, __func__, is_on, count, categories);
}

RQ_FMU_EXPORT fmi3Status fmi3EnterConfigurationMode(void *fmu) {
    return (fmi3Status)rq_fmu_configure(fmu, __func__);
}

RQ_FMU_EXPORT fmi3Status fmi3ExitConfigurationMode(void *fmu) {
    return (fmi3Status)rq_fmu_configure(fmu, __func__);
}

RQ_FMU_EXPORT fmi3Status fmi3EnterInitializationMode(void *fmu, bool has_tolerance,
                                                     double tolerance, double start, bool has_stop,
                                                     double stop) {
    rq_fmu_experiment experiment = {has_tolerance, tolerance, start, has_stop, stop};
    if (rq_fmu_set_up(fmu, __func__, &experiment) != RQ_FMU_OK) {
        return fmi3Error;
    }
    return (fmi3Status)rq_fmu_enter_initialization(fmu, __func__);
}

RQ_FMU_EXPORT fmi3Status fmi3ExitInitializationMode(void *fmu) {
    return (fmi3Status)rq_fmu_exit_initialization(fmu, __func__);
}

RQ_FMU_EXPORT fmi3Status fmi3DoStep(void *fmu, double from, double size, bool is_final,
                                    bool *needs_event_mode, bool *has_ended, bool *is_early,
                                    double *time) {
    (void)is_final;
    if (!needs_event_mode || !has_ended || !is_early || !time) {
        return (fmi3Status)rq_fmu_refuse(fmu, __func__, RQ_FMU_ERROR, "an argument is NULL");
    }
    rq_fmu_progress progress = {.time = from};
    rq_fmu_status status = rq_fmu_step(fmu, __func__, from, size, &progress);
    *needs_event_mode = false;
    *has_ended = progress.has_ended;
    *is_early = progress.is_early;
    *time = progress.time;
    return (fmi3Status)status;
}

RQ_FMU_EXPORT fmi3Status fmi3Terminate(void *fmu) {
    return (fmi3Status)rq_fmu_terminate(fmu, __func__);
}

RQ_FMU_EXPORT fmi3Status fmi3Reset(void *fmu) {
    return (fmi3Status)rq_fmu_reset(fmu, __func__);
}

typedef const char *text;

#define ACCESSORS(Name, Value, type)                                                               \
    RQ_FMU_EXPORT fmi3Status fmi3Get##Name(void *fmu, const uint32_t references[], size_t count,   \
                                           Value values[], size_t value_count) {                   \
        return (fmi3Status)rq_fmu_get(fmu, __func__, type, references, count, (void *)values,      \
                                      value_count);                                                \
    }                                                                                              \
    RQ_FMU_EXPORT fmi3Status fmi3Set##Name(void *fmu, const uint32_t references[], size_t count,   \
                                           const Value values[], size_t value_count) {             \
        return (fmi3Status)rq_fmu_set(fmu, __func__, type, references, count,                      \
                                      (const void *)values, value_count);                          \
    }

ACCESSORS(Float64, double, RQ_FMU_DOUBLE)
ACCESSORS(Int32, int32_t, RQ_FMU_INT32)
ACCESSORS(Int64, int64_t, RQ_FMU_INT64)
ACCESSORS(UInt64, uint64_t, RQ_FMU_UINT64)
ACCESSORS(Boolean, bool, RQ_FMU_BOOL)
ACCESSORS(String, text, RQ_FMU_TEXT)
ACCESSORS(Float32, float, RQ_FMU_UNUSED_TYPE)
ACCESSORS(Int8, int8_t, RQ_FMU_UNUSED_TYPE)
ACCESSORS(UInt8, uint8_t, RQ_FMU_UNUSED_TYPE)
ACCESSORS(Int16, int16_t, RQ_FMU_UNUSED_TYPE)
ACCESSORS(UInt16, uint16_t, RQ_FMU_UNUSED_TYPE)
ACCESSORS(UInt32, uint32_t, RQ_FMU_UNUSED_TYPE)

RQ_FMU_EXPORT fmi3Status fmi3GetBinary(void *fmu, const uint32_t references[], size_t count,
                                       size_t sizes[], const uint8_t *values[],
                                       size_t value_count) {
    (void)sizes;
    return (fmi3Status)rq_fmu_get(fmu, __func__, RQ_FMU_UNUSED_TYPE, references, count,
                                  (void *)values, value_count);
}

RQ_FMU_EXPORT fmi3Status fmi3SetBinary(void *fmu, const uint32_t references[], size_t count,
                                       const size_t sizes[], const uint8_t *const values[],
                                       size_t value_count) {
    (void)sizes;
    return (fmi3Status)rq_fmu_set(fmu, __func__, RQ_FMU_UNUSED_TYPE, references, count,
                                  (const void *)values, value_count);
}

RQ_FMU_EXPORT fmi3Status fmi3GetFMUState(void *fmu, void **state) {
    return (fmi3Status)rq_fmu_save(fmu, __func__, state);
}

RQ_FMU_EXPORT fmi3Status fmi3SetFMUState(void *fmu, void *state) {
    return (fmi3Status)rq_fmu_restore(fmu, __func__, state);
}

RQ_FMU_EXPORT fmi3Status fmi3FreeFMUState(void *fmu, void **state) {
    return (fmi3Status)rq_fmu_free_state(fmu, __func__, state);
}

RQ_FMU_EXPORT fmi3Status fmi3SerializedFMUStateSize(void *fmu, void *state, size_t *size) {
    return (fmi3Status)rq_fmu_state_size(fmu, __func__, state, size);
}

RQ_FMU_EXPORT fmi3Status fmi3SerializeFMUState(void *fmu, void *state, uint8_t bytes[],
                                               size_t size) {
    return (fmi3Status)rq_fmu_serialize(fmu, __func__, state, bytes, size);
}

RQ_FMU_EXPORT fmi3Status fmi3DeserializeFMUState(void *fmu, const uint8_t bytes[], size_t size,
                                                 void **state) {
    return (fmi3Status)rq_fmu_deserialize(fmu, __func__, bytes, size, state);
}

// These need a capability or an interface that the model description does not claim. The standard
// wants them present. None reads past the instance.
#ifndef fmi3Functions_h
#define UNSUPPORTED(name)                                                                          \
    RQ_FMU_EXPORT fmi3Status name(void *fmu) {                                                     \
        return (fmi3Status)rq_fmu_refuse(fmu, __func__, RQ_FMU_ERROR, "this is not supported");    \
    }

UNSUPPORTED(fmi3ActivateModelPartition)
UNSUPPORTED(fmi3CompletedIntegratorStep)
UNSUPPORTED(fmi3EnterContinuousTimeMode)
UNSUPPORTED(fmi3EnterEventMode)
UNSUPPORTED(fmi3EnterStepMode)
UNSUPPORTED(fmi3EvaluateDiscreteStates)
UNSUPPORTED(fmi3GetAdjointDerivative)
UNSUPPORTED(fmi3GetClock)
UNSUPPORTED(fmi3GetContinuousStateDerivatives)
UNSUPPORTED(fmi3GetContinuousStates)
UNSUPPORTED(fmi3GetDirectionalDerivative)
UNSUPPORTED(fmi3GetEventIndicators)
UNSUPPORTED(fmi3GetIntervalDecimal)
UNSUPPORTED(fmi3GetIntervalFraction)
UNSUPPORTED(fmi3GetNominalsOfContinuousStates)
UNSUPPORTED(fmi3GetNumberOfContinuousStates)
UNSUPPORTED(fmi3GetNumberOfEventIndicators)
UNSUPPORTED(fmi3GetNumberOfVariableDependencies)
UNSUPPORTED(fmi3GetOutputDerivatives)
UNSUPPORTED(fmi3GetShiftDecimal)
UNSUPPORTED(fmi3GetShiftFraction)
UNSUPPORTED(fmi3GetVariableDependencies)
UNSUPPORTED(fmi3SetClock)
UNSUPPORTED(fmi3SetContinuousStates)
UNSUPPORTED(fmi3SetIntervalDecimal)
UNSUPPORTED(fmi3SetIntervalFraction)
UNSUPPORTED(fmi3SetShiftDecimal)
UNSUPPORTED(fmi3SetShiftFraction)
UNSUPPORTED(fmi3SetTime)
UNSUPPORTED(fmi3UpdateDiscreteStates)
#endif
