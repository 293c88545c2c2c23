// What the engine's parts do to have their memory in a saved state.
#ifndef RETQSS_ENGINE_CHECKPOINT_H
#define RETQSS_ENGINE_CHECKPOINT_H

#include "engine/state.h"

// During the set-up. Each world saves its own parts.
void rq_register_region(rq_worker *worker, rq_region region);

// The clock, the variables, the agents, and what follows from them. Call it when they all exist.
void rq_register_engine_regions(rq_worker *worker);

#endif
