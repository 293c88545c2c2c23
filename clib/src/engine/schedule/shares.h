// How threads share out a job's chunks, and make its sums in the order of the chunks.
//
// Chunks go in runs, which are dealt to the threads in turn. So from job to job a thread meets the
// same agents, which are still in its cache. It takes another's run only if that one falls behind.
#ifndef RETQSS_ENGINE_SCHEDULE_SHARES_H
#define RETQSS_ENGINE_SCHEDULE_SHARES_H

#include "engine/schedule/pool.h"

// All zero is ready for `rq_job_begin`. The owner frees `stages`.
typedef struct {
    rq_chunk_work work;
    void *data;
    int64_t chunk_count;
    int64_t run_length;
    int64_t run_count;
    int32_t thread_count;
    atomic_uchar *stages; // of each run
    int64_t capacity;
} rq_shares;

enum { RQ_MOST_HELD = 4 };

// One thread's part. It holds back the sums of a few runs, so that it seldom waits for its turn.
typedef struct {
    rq_shares *shares;
    int32_t thread;
    int32_t held_count;
    int64_t held_runs[RQ_MOST_HELD];
    rq_journal held[RQ_MOST_HELD];
    int64_t settled; // it has seen that the sums of all runs before this one are made
} rq_thread_share;

// Begins a job. No thread may be in the one before.
void rq_job_begin(rq_worker *caller, rq_shares *shares, int32_t thread_count, int64_t chunk_count,
                  rq_chunk_work work, void *data);

// Works on the job until no run is left to take, and its own sums are made. `data` is the hand.
void rq_thread_run(rq_worker *worker, void *data);

void rq_thread_share_release(rq_thread_share *hand);

#endif
