// The engine's data, as the stepping loop and the generated code see it.
#ifndef RETQSS_ENGINE_STATE_H
#define RETQSS_ENGINE_STATE_H

#include <setjmp.h>
#include <stdatomic.h>

#include "base/vector.h"
#include "engine/model.h"
#include "engine/numerics/jet.h"
#include "engine/regions.h"
#include "engine/runtime/arena.h"
#include "world/context.h"

// Agents go to threads, and their sums into order, in chunks of this size.
enum { RQ_CHUNK = 128 };
// A band of so many chunks has a bound of its own, so that a stretch with little to do is cheap.
enum { RQ_BAND = 64 };

typedef struct {
    double *data; // `stride` doubles an element, row by row
    int64_t size;
    int64_t dims[RQ_MAX_RANK];
    void **pointers;
    // A state's quantum follows its size up to `largest`, and is at least `least`.
    double largest;
    double least;
    double *tolerances; // or NULL: the relative and the absolute one of each element
    double *values;     // a state's values side by side, as of `values_time`
    double values_time;
} rq_array;

// The start of every agent; its slots follow.
typedef struct {
    double next;    // the earliest slot's time, or the time at which it was marked
    uint64_t dirty; // a bit for each task whose inputs have changed
    int32_t slot;   // the earliest slot
    int32_t place;  // in the queue
} rq_agent;

// The agents of one family.
typedef struct {
    char *agents;
    size_t agent_size;
    int64_t count;
    int64_t first[RQ_MAX_RANK]; // of each loop
    int64_t extent[RQ_MAX_RANK];
    double *chunk_next; // the earliest time by chunk, then by band; NULL unless it runs as islands
    uint64_t broadcast; // tasks to mark in every agent
} rq_agent_array;

// Which instances read each element, for reads that no formula inverts.
typedef struct {
    int64_t (*edges)[2]; // element, instance; sorted
    int64_t count;
    int64_t capacity;
} rq_table;

// How far the events of the present instant have come.
typedef struct {
    int32_t round;
    int32_t order;
    int64_t instance;
} rq_cursor;

typedef struct {
    double time;
    uint64_t rank; // round, then order
    int32_t family;
    int32_t instance;
} rq_entry;

typedef struct {
    rq_entry *entries;
    int64_t count;
    int64_t capacity;
} rq_entries;

typedef struct {
    rq_crossing *items;
    int64_t count;
    int64_t capacity;
} rq_log;

typedef struct {
    int32_t variable;
    int32_t depth;
    int64_t indices[RQ_MAX_RANK];
    int64_t count;
    double *values;
    char *text;
} rq_override;

// Whose states a particle follows: a group of the model's, never 0, and an instance of it.
typedef struct {
    int32_t group;
    int32_t instance;
} rq_claim;

// What one thread works with.
struct rq_worker {
    double now;
    rq_array *arrays;
    rq_agent_array *agent_arrays;
    rq_context *context; // of the first world
    rq_context **contexts;
    rq_simulation *simulation;
    double relative;
    double absolute;
    double span;      // the run's length, as a time scale
    rq_horizon valid; // of the series being worked out
    double probe;     // the horizon that sets the spacing of its samples
    double slack;     // how far its path may go past a field's piece
    rq_statistics counts;
    bool in_parallel; // in an island or a sweep, where the worlds are told of moves afterwards
    bool logs_crossings;
    bool is_looking_ahead; // for a sample at the horizon
    int32_t depth;         // of calls
    uint32_t ticks;        // paces the polls
    rq_arena arena;
    rq_arena text;
    rq_journal journal;
    rq_log log;
    struct rq_owned *owned; // the external objects of the functions under way
    jmp_buf *escape;
    rq_error error;
};

// What a saved state holds of the clock.
typedef struct {
    double time;
    rq_cursor cursor;
    double synced_time; // the islands have run up to this time and cursor
    rq_cursor synced;
    double paused_time; // of the last pause, with the rank of the handler that it came before
    uint64_t paused_rank;
    bool is_paused;
    bool is_terminated;
    char terminate_message[256];
} rq_clock;

struct rq_simulation {
    const rq_model *model;
    rq_settings settings;
    rq_clock clock;
    rq_array *arrays;
    rq_agent_array *agent_arrays;
    rq_table *tables;
    rq_world **worlds;
    rq_claim **claims;   // by world and particle
    rq_worker **workers; // the first is the caller's thread
    struct rq_pool *pool;
    const int32_t *loop_order; // the ID for each turn, or NULL
    rq_entries queue;          // a heap of the agents that are not islands
    rq_entries marked;         // those of them that wait for a refresh
    rq_override *overrides;
    int64_t override_count;
    int64_t override_capacity;
    double *tolerances; // relative, then absolute
    int64_t tolerance_count;
    rq_regions regions;
    uint64_t mesh_checksum; // 0 until a state needs it
    int32_t pause_order;    // of the handler to pause before, or RQ_STEP_ORDER
    bool is_initialized;
    bool allows_islands;
    bool refreshes_in_turn; // of the present sweep
    bool has_broadcast;
    bool has_changed; // a watched variable has
    atomic_bool is_stopping;
    _Atomic double progress;
    bool (*poll)(void *data);
    void *poll_data;
    double polled_at;
    rq_error error;
};

RQ_INLINE rq_agent *rq_agent_at(const rq_agent_array *crowd, int64_t instance) {
    return (rq_agent *)(void *)(crowd->agents + (size_t)instance * crowd->agent_size);
}

RQ_INLINE double *rq_slots_of(rq_agent *agent) {
    return (double *)(void *)(agent + 1);
}

RQ_INLINE int64_t rq_chunk_count(int64_t count) {
    return (count + RQ_CHUNK - 1) / RQ_CHUNK;
}

RQ_INLINE int64_t rq_band_count(int64_t count) {
    return (rq_chunk_count(count) + RQ_BAND - 1) / RQ_BAND;
}

// Says that an agent of an island is due now. Threads may share this.
RQ_INLINE void rq_wake_chunk(const rq_agent_array *crowd, int64_t instance, double now) {
    // Neighbouring chunks share a cache line, which each store would take from other threads.
    double *earliest = &crowd->chunk_next[(uint64_t)instance / RQ_CHUNK];
    double seen;
    __atomic_load(earliest, &seen, __ATOMIC_RELAXED);
    if (RQ_UNLIKELY(seen != now)) {
        double *bands = crowd->chunk_next + rq_chunk_count(crowd->count);
        double always = -INFINITY;
        __atomic_store(earliest, &now, __ATOMIC_RELAXED);
        __atomic_store(&bands[instance / RQ_CHUNK / RQ_BAND], &always, __ATOMIC_RELAXED);
    }
}

#endif
