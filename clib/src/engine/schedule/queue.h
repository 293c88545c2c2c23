// The general event queue: every agent that is not an island, in order of time.
//
// At one instant, tasks run in rounds. Within a round they go by order and then by instance, so a
// task that falls due behind the cursor waits for the next round.
#ifndef RETQSS_ENGINE_SCHEDULE_QUEUE_H
#define RETQSS_ENGINE_SCHEDULE_QUEUE_H

#include "engine/runtime/failure.h"

// Events closer than this, relative to the time, count as one instant when looking for endless
// runs.
#define RQ_INSTANT 1e-12
enum { RQ_EVENTS_AT_ONE_INSTANT = 200000, RQ_STEPS_BETWEEN_POLLS = 64 };

// Makes a family's agents, with no slot due.
void rq_agent_array_create(rq_worker *worker, int32_t family, int32_t rank, const int64_t *first,
                           const int64_t *extent);

// Once the model has set their first slots: finds the next time of the agents that are not dirty.
void rq_agent_arrays_start(rq_worker *worker);

// Queues every agent anew from its slots.
void rq_queue_rebuild(rq_worker *worker);

// Refreshes the agents that were marked.
void rq_queue_settle(rq_worker *worker);

// Runs the queue up to and at `until`. It may end earlier, once an instant is complete.
void rq_queue_run(rq_worker *worker, double until, bool stops_on_change);

void rq_queue_note_marked(rq_worker *worker, int32_t family, int64_t instance);

// Says that the inputs of some of an agent's tasks have changed.
RQ_INLINE void rq_mark(rq_worker *worker, int32_t family, int64_t instance, uint64_t tasks) {
    const rq_agent_array *crowd = &worker->agent_arrays[family];
    rq_agent *agent = rq_agent_at(crowd, instance);
    if (crowd->chunk_next) {
        agent->next = worker->now;
        rq_wake_chunk(crowd, instance, worker->now);
    } else if (!agent->dirty) {
        rq_queue_note_marked(worker, family, instance);
    }
    agent->dirty |= tasks;
}

// The same for all of a family's agents; it costs their number only once a handler.
RQ_INLINE void rq_mark_all(rq_worker *worker, int32_t family, uint64_t tasks) {
    worker->agent_arrays[family].broadcast |= tasks;
    worker->simulation->has_broadcast = true;
}

#endif
