// Tallies: the time that particles spend in each volume, and the length of their paths there.
#ifndef RETQSS_FIELDS_TALLY_H
#define RETQSS_FIELDS_TALLY_H

#include "world/context.h"

// BEGIN PYTHON
// `rq_tally_path`, for callers that cannot inline it.
void rq_tally_follow(rq_context *context, int32_t particle, const rq_path *path);

// Brings the volume properties `timeSpent` and `pathLength` up to the context's time, if tallies
// are on. It changes no later sum.
void rq_tally_publish(rq_context *context);
// END PYTHON

// From the context's time on, the particle follows `path` in its present volume. Call it after
// any change of its path, volume or life. Threads may share it.
RQ_INLINE void rq_tally_path(rq_context *context, int32_t particle, const rq_path *path) {
    if (RQ_UNLIKELY(context->world->parts[RQ_PART_TALLIES])) {
        rq_path copy = *path; // lets the caller keep its own in registers
        rq_tally_follow(context, particle, &copy);
    }
}

// For a solver without polynomials: the particle's mean speed since its last `rq_tally_path`.
void rq_tally_set_speed(const rq_world *world, int32_t particle, double speed);

extern const rq_part_hooks rq_tally_hooks;

#endif
