// What a tool's own result file lacks: the mesh, its properties, the crossings and the counts.
//
// If the job asks for it, each world appends records to a file of its own, in this machine's byte
// order: a tag of 8 bytes, a 64-bit size, and the content. pyretqss/openmodelica/report.py reads
// it. Without such a job these functions do nothing.
#ifndef RETQSS_FOREIGN_SOLVER_REPORT_H
#define RETQSS_FOREIGN_SOLVER_REPORT_H

#include <stdio.h>

#include "foreign_solver/follower.h"
#include "foreign_solver/job.h"

typedef struct {
    FILE *file;
    const rq_job *job;
    bool logs_crossings;
    double first_row; // its time
    double interval;
    int64_t rows; // written for the times before that of the last evaluation
    int64_t crossings;
} rq_report;

// Fills a zeroed struct. False after a failure.
bool rq_report_open(rq_report *report, const rq_job *job, rq_error *error);
void rq_report_close(rq_report *report);

// Asks for an input file that the job does not list.
void rq_report_wanted(rq_report *report, const char *name, bool is_mesh);
void rq_report_world(rq_report *report, const char *name, const char *mesh_file, const int cells[3],
                     const double size[3], int particles);
// Voids the rows and crossings so far.
void rq_report_begin(rq_report *report);
void rq_report_crossing(rq_report *report, const rq_context *context, int32_t particle,
                        const double point[3]);
// The properties at each row before `time`. If the solver goes back, a row is written again.
void rq_report_rows(rq_report *report, rq_context *context, double time);
void rq_report_end(rq_report *report, rq_context *context, const rq_follower *followers);

#endif
