// Threads that share out numbered chunks of work. The result does not depend on how many there are.
#ifndef RETQSS_ENGINE_SCHEDULE_POOL_H
#define RETQSS_ENGINE_SCHEDULE_POOL_H

#include "engine/runtime/failure.h"

typedef struct rq_pool rq_pool;
typedef void (*rq_chunk_work)(rq_worker *worker, void *data, int64_t chunk);

// Runs `work` on each chunk, on the caller's thread alone unless `is_worth_sharing`. Shared sums
// are made in the order of the chunks. Throws what any chunk threw.
void rq_pool_run(rq_worker *caller, int64_t chunk_count, bool is_worth_sharing, rq_chunk_work work,
                 void *data);

// Ends the threads. Accepts NULL.
void rq_pool_destroy(rq_pool *pool);

#endif
