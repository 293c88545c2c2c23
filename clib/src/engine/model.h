// What a generated model tells the engine about itself.
//
// A model is a list of families. A family is one set of tasks (integrators, events, a tracker...)
// over one loop, and each value of the loop's index is an agent. Each task that can be due has a
// slot in the agent, holding its next time.
#ifndef RETQSS_ENGINE_MODEL_H
#define RETQSS_ENGINE_MODEL_H

#include "engine/simulation.h"

enum { RQ_MAX_RANK = 6, RQ_REFRESH = -1, RQ_STEP_ORDER = 0 };

typedef struct rq_worker rq_worker;

// A line of the model, and what stands there.
typedef struct {
    const char *place;
    const char *subject;
} rq_site;

typedef struct {
    const char *name;
    int32_t rank;
    int32_t stride; // doubles an element; 0 if it is not stored
    int32_t degree; // of a state's polynomial
    bool is_state;
    bool is_pointer; // text or an external object
    bool is_text;
    bool reads_published; // its equation reads properties that other equations set
    bool is_scratch;      // private to each handler, so it has no value between them
    double (*read)(rq_worker *worker, int64_t element);              // NULL: read the storage
    void (*write)(rq_worker *worker, int64_t element, double value); // NULL: cannot be set
} rq_variable;

typedef struct {
    int32_t order; // among the tasks that are due at one instant
    int32_t site;
    bool can_repeat; // may run again at once, without waiting for the next round
    bool is_timed;   // its time is given by the model, and not found as a root or a step
} rq_slot;

typedef struct {
    size_t agent_size;
    int32_t slot_count;
    int32_t timed_count; // of the slots
    const rq_slot *slots;
    uint64_t first_tasks; // as dirty bits: those to refresh at the start
    uint64_t world_tasks; // those that depend on a query
    bool is_island;       // its agents share nothing between the other families' events
    void (*act)(rq_worker *worker, int64_t instance, int32_t slot); // or RQ_REFRESH
} rq_agent_type;

struct rq_model {
    uint64_t fingerprint;
    int32_t variable_count;
    int32_t family_count;
    int32_t world_count;
    int32_t key_count;
    int32_t table_count;
    int32_t first_event_order;
    bool
        updates_cell_lists; // whether it keeps the worlds' lists of particles up to date as it runs
    const rq_variable *variables;
    const rq_agent_type *families;
    const char *const *keys; // literal property names; each world gives them the keys in order
    const rq_site *sites;
    void (*set_up)(rq_worker *worker);  // the user's declarations and initial algorithms
    void (*start)(rq_worker *worker);   // makes the agents and places the particles
    void (*link)(rq_worker *worker);    // fills the tables, and readies the worlds for threads
    void (*publish)(rq_worker *worker); // brings properties that equations set up to date
    void (*tear_down)(rq_worker *worker);
};

#endif
