// The insides of a world and of a context, for the layers above and for generated models.
#ifndef RETQSS_WORLD_CONTEXT_H
#define RETQSS_WORLD_CONTEXT_H

#include "base/platform.h"
#include "base/vector.h"
#include "world/journal.h"
#include "world/members.h"
#include "world/parts.h"
#include "world/properties.h"
#include "world/world.h"

// BEGIN PYTHON
struct rq_context {
    rq_world *world;
    double time;
    int32_t stream;             // what stream -1 stands for: a particle's ID, or 0
    struct rq_journal *journal; // set in a parallel section; NULL: additions act at once
    uint32_t touched;    // the public functions set a bit for each `Resource` that they change
    int32_t coming_cell; // only a hint for prefetching
    // While a series that reads neighbours is worked out: how long it holds, and its start.
    double *horizon;
    double series_time;
    void *scratch[RQ_PART_COUNT];
    const char *unknown_name; // what key 0 stands for in messages
    // If set, the public functions hand it a failure and forget that. It need not return.
    void (*raise)(const char *message);
    struct rq_early_reads *early_reads; // only under a Modelica tool
    bool lacks_property;                // the failure is that of a read of `unknown_name`
    rq_error error;                     // the first failure sticks
};
// END PYTHON

typedef struct {
    double position[3];
    double velocity[3];
} rq_state;

typedef struct {
    rq_path position;
    rq_path velocity;
} rq_published;

// Arrays over particles are indexed by ID, so each has an unused entry 0.
struct rq_world {
    struct rq_mesh *mesh; // NULL before the set-up
    int32_t particle_count;
    struct rq_track *tracks;
    uint8_t *alive;
    uint32_t counts[RQ_OWNER_COUNT]; // the highest ID of each kind of owner
    rq_properties properties;

    uint64_t seed;       // the run's
    uint64_t random_key; // from the run's seed and the model's
    uint64_t *draws;     // by stream: `draw_base` plus its draws so far, or less if it has none
    uint64_t draw_base;  // rises at each reseeding, which so need not visit the streams

    rq_motion motion; // all NULL until a solver sets it
    rq_state *starts;
    uint8_t *is_placed; // by the model itself, whose values then stay its initial conditions
    double start_time;  // of the starts, once `has_started`
    bool has_started;
    rq_published *published; // NULL until a solver publishes
    bool has_polynomials;    // whether more than straight lines were published

    rq_members members;
    void *parts[RQ_PART_COUNT];
    rq_mutex lock; // for lazy caches; not recursive

    _Atomic(double *) running_capacities; // by volume; NULL until a query needs them

    rq_host host;
    char *mesh_source;  // what the mesh was made from, which makes a second set-up harmless
    bool has_mesh_file; // which is then that source
    bool is_set_up;     // by `world_setUp`
};

// Inside a query's function: its name, for messages.
#define RQ_QUERY (&__func__[sizeof "rq_query_" - 1])

// Records a query's failure, unless an earlier one is recorded.
#define RQ_QUERY_FAIL(context, ...) rq_fail(&(context)->error, RQ_BAD_ARGUMENT, __VA_ARGS__)

const char *rq_owner_name(rq_owner owner);
void rq_fail_memory(rq_context *context) __attribute__((cold));
void rq_fail_id(rq_context *context, const char *query, rq_owner owner, int32_t id)
    __attribute__((cold));
void rq_fail_no_mesh(rq_context *context, const char *query) __attribute__((cold));
// Passes a warning to the host.
void rq_warn(const rq_world *world, const char *format, ...) __attribute__((format(printf, 2, 3)));
// The file to open for an input that a model names, or NULL after a failure.
const char *rq_find_file(rq_context *context, const char *name, bool is_mesh);

// These two record a failure that names the query, and for an ID the valid range.
RQ_INLINE bool rq_check_mesh(rq_context *context, const char *query) {
    if (RQ_UNLIKELY(!context->world->mesh)) {
        rq_fail_no_mesh(context, query);
        return false;
    }
    return true;
}

RQ_INLINE bool rq_check_id(rq_context *context, const char *query, rq_owner owner, int32_t id) {
    uint32_t last = context->world->counts[owner];
    bool is_valid = owner == RQ_OF_VOLUME ? (uint32_t)id <= last && last : (uint32_t)id - 1 < last;
    if (RQ_UNLIKELY(!is_valid)) {
        rq_fail_id(context, query, owner, id);
    }
    return is_valid;
}

// A real as an ID: truncated. NaN and what is out of range give an ID that nothing has.
RQ_INLINE int32_t rq_to_id(double value) {
    return fabs(value) < 2147483648.0 ? (int32_t)value : value > 0 ? INT32_MAX : INT32_MIN;
}

// Adds at once, or when the context's journal is replayed.
RQ_INLINE void rq_context_add(rq_context *context, double *target, double amount) {
    rq_journal *journal = context->journal;
    if (!journal) {
        *target += amount;
    } else if (RQ_UNLIKELY(journal->count == journal->capacity) && !rq_journal_grow(journal)) {
        rq_fail_memory(context);
    } else {
        journal->additions[journal->count++] = (rq_addition){target, amount};
    }
}

// For a query that changes a particle. After a parallel section the solver notes all moves itself.
RQ_INLINE void rq_context_note_move(rq_context *context, int32_t particle) {
    if (!context->journal) {
        rq_world_note_move(context->world, particle);
    }
}

// The states of `count` particles from ID `first` on, at the context's time, under any solver.
void rq_particles_sample(const rq_context *context, int32_t first, int32_t count, rq_state *states);
// A particle's position as a polynomial.
void rq_particle_path(const rq_context *context, int32_t particle, rq_path *path);

#endif
