// Agents that share nothing between global events. Each runs alone, with no queue, and lags behind
// the clock until something global needs it.
#ifndef RETQSS_ENGINE_SCHEDULE_ISLANDS_H
#define RETQSS_ENGINE_SCHEDULE_ISLANDS_H

#include "engine/schedule/queue.h"

// Takes the families that may be islands out of the queue's hands.
void rq_islands_create(rq_worker *worker);

// Brings the islands up to the clock and its cursor.
void rq_islands_catch_up(rq_worker *worker);

// Brings them through the whole of the present instant.
void rq_islands_finish_instant(rq_worker *worker);

// A loop of a global handler whose turns are independent; `values` are the handler's locals.
// Unless `family` is negative, its agents match the turns, and are refreshed along with them.
typedef void (*rq_loop_body)(rq_worker *worker, int64_t first, int64_t last, const double *values);
void rq_parallel_loop(rq_worker *worker, int64_t first, int64_t last, rq_loop_body sweep,
                      const double *values, int32_t family);

// For a turn that has changed the inputs of its own agent's tasks. Unless the turn is to refresh
// them itself, this marks them.
RQ_INLINE bool rq_takes_refresh(rq_worker *worker, int32_t family, int64_t instance,
                                uint64_t tasks) {
    const rq_agent_array *crowd = &worker->agent_arrays[family];
    if (RQ_UNLIKELY(!worker->simulation->refreshes_in_turn ||
                    rq_agent_at(crowd, instance)->dirty)) {
        rq_mark(worker, family, instance, tasks);
        return false;
    }
    rq_wake_chunk(crowd, instance, worker->now);
    return true;
}

#endif
