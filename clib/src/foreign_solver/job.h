// What pyretqss asks of a run that a Modelica tool has built: the seed, the files, and a report.
//
// The job is the file that the variable RETQSS_JOB names, or else `resources/retqss/job` in the FMU
// that holds this code. A run from the tool alone has none. pyretqss/openmodelica/job.py writes it.
#ifndef RETQSS_FOREIGN_SOLVER_JOB_H
#define RETQSS_FOREIGN_SOLVER_JOB_H

#include "base/error.h"

// In the file, three zero-terminated texts.
typedef struct {
    const char *kind;
    const char *name;
    const char *value;
} rq_job_entry;

typedef struct {
    uint64_t seed;
    rq_job_entry *entries; // the last has no kind; NULL without a job
    char *text;
    char *path; // the job's folder, then the last file that was asked for
    int folder_length;
} rq_job;

bool rq_job_exists(void);

// Fills a zeroed struct, which stays so if there is no job. False after a failure.
bool rq_job_read(rq_job *job, rq_error *error);
void rq_job_release(rq_job *job);

// The first entry of a kind that comes after `previous`, which may be NULL; NULL if there is none.
const rq_job_entry *rq_job_next(const rq_job *job, const char *kind, const rq_job_entry *previous);

// The file that stands for a name in the model, or NULL. It lasts until the next call.
const char *rq_job_file(rq_job *job, const char *name);

#endif
