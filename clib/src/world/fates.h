// Fates: when each particle was released, and how, when and where its life ended.
#ifndef RETQSS_WORLD_FATES_H
#define RETQSS_WORLD_FATES_H

#include "world/context.h"

// BEGIN PYTHON
typedef enum {
    RQ_FATE_UNBORN,
    RQ_FATE_INSIDE,
    RQ_FATE_REMOVED, // by the model
    RQ_FATE_STUCK,   // the solver could not move it on
    RQ_FATE_SURFACE, // on a face without a name. The names of `rq_fate_name` follow.
} rq_fate;

// A particle's latest life.
typedef struct rq_life {
    double released;
    double time; // of its end
    double position[3];
    int32_t face; // on which it ended, or 0
    int32_t fate;
} rq_life;

// The name of a fate, or NULL past the last. Faces go by the tags that they had after the set-up.
const char *rq_fate_name(const rq_world *world, int32_t fate);
// Adds every life so far to its fate's count, and to that of its face, which is at ID - 1. Fills in
// the latest life of each particle, likewise; one that goes on ends now. Any array may be NULL.
void rq_fates_read(const rq_context *context, int64_t *by_fate, int64_t *by_face, rq_life *lives);

// Ends the life of a particle that the solver cannot move on. Threads may share it.
void rq_particle_retire_stuck(rq_context *context, int32_t particle);
// Warns, in one message, of those retired since the last call.
void rq_fates_warn_of_stuck(rq_world *world);
// END PYTHON

// These take a valid ID, set `alive` and note the move. Threads may share them.

// Begins a new life, unless it is alive. An earlier one stays counted.
void rq_life_begin(rq_context *context, int32_t particle);
// Takes back the end of its life.
void rq_life_resume(rq_context *context, int32_t particle);
// `position` may be NULL for the present one. It does nothing to a particle that is not alive.
void rq_life_end(rq_context *context, int32_t particle, rq_fate fate, int32_t face,
                 const double position[3]);

// Leads to a warning, once, that a wall acts on a particle which a handler has moved off it.
// Threads may share this.
void rq_fates_note_displaced(rq_world *world);

// For a solver that takes a particle over, on one thread: it is released if it is alive.
void rq_life_start(rq_context *context, int32_t particle);

extern const rq_part_hooks rq_fate_hooks;

#endif
