// Messages to the importer.
#ifndef RETQSS_FMU_LOG_H
#define RETQSS_FMU_LOG_H

// The values of fmi2Status and fmi3Status. Each is also a category of the log.
typedef enum {
    RQ_FMU_OK,
    RQ_FMU_WARNING,
    RQ_FMU_DISCARD,
    RQ_FMU_ERROR,
    RQ_FMU_STATUS_COUNT
} rq_fmu_status;

typedef struct rq_fmu_logger rq_fmu_logger;

struct rq_fmu_logger {
    void (*callback)(void); // the importer's, or NULL
    void *environment;
    // The adapter's call of it.
    void (*write)(const rq_fmu_logger *logger, const char *instance, rq_fmu_status status,
                  const char *category, const char *message);
    const char *doubled; // the characters that the importer takes as escapes
};

// The name of a status's category in the model description.
const char *rq_fmu_category(rq_fmu_status status);

void rq_fmu_write_log(const rq_fmu_logger *logger, const char *instance, rq_fmu_status status,
                      const char *caller, const char *message);

#endif
