// A block of a Modelica model: the third adapter, beside those of FMI 2 and 3.
//
// A tool may repeat its initialisation, evaluate an instant twice, or go back in time. So a block
// keeps the inputs of each step, and runs them again from the start when it must.
#ifndef RETQSS_FMU_BLOCK_H
#define RETQSS_FMU_BLOCK_H

#define RETQSS_BLOCK_BINARY
#include "instance.h"
#include "retqss_block.h"

enum { RQ_BLOCK_WARNINGS_SIZE = 8192 };

struct rq_block {
    rq_block_request request; // its arrays were the tool's, and its texts are our own copies
    rq_fmu *fmu;
    rq_error failure;
    char warnings[RQ_BLOCK_WARNINGS_SIZE];
    size_t warnings_length;

    // The instance as the request leaves it, for each new start.
    double *starts;
    size_t input_count;
    size_t output_count;

    double start_time;
    double *steps; // for each: its end, and then its inputs
    size_t step_count;
    size_t step_room;
    int64_t frames; // written so far
};

// Makes the instance, with the sizes and parameters of the request. False after a failure.
bool rq_block_make_instance(rq_block *block, const rq_block_request *request);
// Takes it back to initialization mode, at the block's start time.
bool rq_block_rewind(rq_block *block);
// The inputs or the outputs, end to end.
bool rq_block_set_inputs(rq_block *block, const double *inputs);
bool rq_block_get_outputs(rq_block *block, double *outputs);

#endif
