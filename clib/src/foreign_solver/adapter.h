// A world under a solver that is not ours.
//
// Such a solver evaluates at any time and state, and takes steps back. So an evaluation only
// publishes what it sees, and a particle changes its volume in events alone.
#ifndef RETQSS_FOREIGN_SOLVER_ADAPTER_H
#define RETQSS_FOREIGN_SOLVER_ADAPTER_H

#include "api/early_reads.h"
#include "foreign_solver/follower.h"
#include "foreign_solver/job.h"
#include "foreign_solver/report.h"
#include "retqss_modelica.h"

typedef struct {
    rq_context *context;
    rq_follower *followers; // by particle ID
    char **names;           // of the components: the world's, and then the particles' by ID
    int32_t name_count;
    rq_job job;
    rq_report report;
    rq_tool_message warn;
    bool has_start_file;
    bool has_started; // a particle has had its first round
    double start_time;
    rq_early_reads early_reads;
    void *opened; // the world's state before the model's own set-up
    size_t opened_size;
} rq_adapter;

RQ_INLINE rq_adapter *rq_adapter_of(const rq_context *context) {
    return context->world->host.data;
}

#endif
