// The world's part for neighbourhoods. All but the rule is a cache that changes no result.
#ifndef RETQSS_NEIGHBORHOODS_STATE_H
#define RETQSS_NEIGHBORHOODS_STATE_H

#include "neighborhoods/moving_grid.h"
#include "neighborhoods/pair_lists.h"
#include "neighborhoods/rules.h"
#include "neighborhoods/sorted_grid.h"

// Three ways to find the particles within a distance, fastest first.
typedef struct {
    rq_pair_lists lists;
    _Atomic(rq_sorted_grid *) grid;
    rq_moving_grid moving;

    rq_periods periods;
    atomic_bool has_periods;
    _Atomic double asked; // the largest radius since the last sweep began
    double radius;        // that the lists are kept for
    int32_t idle;         // sweeps that have not asked
} rq_search;

typedef struct {
    rq_rule rule;
    rq_positions snapshot;
    rq_search searches[2]; // by whether they are periodic

    uint64_t version;  // rises with any change of particles, rule or walls
    uint64_t layout;   // rises with any change of the snapshot's positions or of life
    bool is_disturbed; // a particle has jumped or been born since the snapshot
    bool is_any_order; // a sweep has offered to follow the lists' order
    bool has_loops_by_id;

    // Queries that nobody announced get a snapshot once they have cost as much as one.
    double work_time;
    int64_t work;
} rq_neighborhoods;

RQ_INLINE rq_neighborhoods *rq_neighborhoods_of(const rq_world *world) {
    return world->parts[RQ_PART_NEIGHBORHOODS];
}

// Whether queries only read the snapshot, which threads may then share.
RQ_INLINE bool rq_is_swept(const rq_neighborhoods *state, double time) {
    return rq_positions_are_whole(&state->snapshot, time) && !state->is_disturbed;
}

// Comes before any use of the snapshot: takes in the noted moves. False after a failure.
bool rq_neighborhoods_catch_up(rq_context *context);

#endif
