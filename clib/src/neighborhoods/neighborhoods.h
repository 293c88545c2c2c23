// What a solver and the layers above do for the neighbourhoods of a world.
#ifndef RETQSS_NEIGHBORHOODS_NEIGHBORHOODS_H
#define RETQSS_NEIGHBORHOODS_NEIGHBORHOODS_H

#include "world/context.h"

// Threads that a solver lends. `run` calls `work` once for each block, in any order, and waits.
typedef struct {
    void *data;
    void (*run)(void *data, int64_t block_count, void (*work)(void *job, int64_t block), void *job);
} rq_workers;

// BEGIN PYTHON
// Announces that many particles will ask for their neighbours at the context's time, and copies
// every position and velocity. Until a move is noted, threads may share queries at that time, and
// those read the copy. It changes no result.
void rq_neighborhoods_prepare(rq_context *context);
// END PYTHON

// The same, on several threads.
void rq_neighborhoods_prepare_on(rq_context *context, const rq_workers *workers);

// The same, for a sweep that may take the particles in any order. Gives the fastest one, as IDs
// from index 1, or NULL for their own. It lasts until a move is noted.
const int32_t *rq_neighborhoods_prepare_order(rq_context *context, const rq_workers *workers);

// To be called after a change to the walls, which decide the sides that wrap round.
void rq_neighborhoods_note_walls(rq_world *world);

extern const rq_part_hooks rq_neighborhood_hooks;

#endif
