// The positions and velocities of all particles at one instant, or of the few that a query needs.
#ifndef RETQSS_NEIGHBORHOODS_POSITIONS_H
#define RETQSS_NEIGHBORHOODS_POSITIONS_H

#include "neighborhoods/support.h"

typedef struct {
    int32_t count;    // of particles
    rq_state *states; // by ID
    uint8_t *alive;   // by ID, as of the last look
    double time;      // of the whole copy
    rq_moved moved;   // since then; unlisted if there is no whole copy
} rq_positions;

// Whether every state holds at `time`.
RQ_INLINE bool rq_positions_are_whole(const rq_positions *snapshot, double time) {
    return snapshot->moved.is_listed && snapshot->time == time && !snapshot->moved.ids.count;
}

// Makes sure that the states of some particles hold at the context's time.
RQ_INLINE void rq_positions_cover(rq_positions *snapshot, const rq_context *context,
                                  const int32_t *ids, size_t count) {
    if (!rq_positions_are_whole(snapshot, context->time)) {
        snapshot->moved.is_listed = false;
        for (size_t i = 0; i < count; i++) {
            rq_particles_sample(context, ids[i], 1, &snapshot->states[ids[i]]);
        }
    }
}

#endif
