#include "log.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST_LINE = 1200 };

const char *rq_fmu_category(rq_fmu_status status) {
    static const char *const names[RQ_FMU_STATUS_COUNT] = {"logEvents", "logStatusWarning",
                                                           "logStatusDiscard", "logStatusError"};
    return names[status];
}

void rq_fmu_write_log(const rq_fmu_logger *logger, const char *instance, rq_fmu_status status,
                      const char *caller, const char *message) {
    if (!logger->callback) {
        return;
    }
    char line[LONGEST_LINE];
    (void)snprintf(line, sizeof line, "%s: %s", caller, message);

    // A model's text must not be read as a format, or as a reference to a variable.
    char escaped[2 * LONGEST_LINE];
    char *end = escaped;
    for (const char *at = line; *at; at++) {
        *end++ = *at;
        if (strchr(logger->doubled, *at)) {
            *end++ = *at;
        }
    }
    *end = '\0';
    logger->write(logger, instance ? instance : "", status, rq_fmu_category(status), escaped);
}
