// A jump that is tracked through the faces on its way, and meets the walls among them.
#ifndef RETQSS_WALLS_MOVES_H
#define RETQSS_WALLS_MOVES_H

#include "world/context.h"

typedef struct {
    double position[3];
    double velocity[3];      // which a turned periodic wall rotates
    bool rebounds;           // whether walls act on the velocity as in flight
    double carried[2][3];    // vectors that walls mirror and rotate with the way
    const rq_column *mirror; // faces that reflect, whatever their wall; or NULL
} rq_mover;

// Moves a living particle, unless a wall takes it first. It leaves the track as if the particle had
// been located there. `surface_kind` is as in `rq_wall_met`. Threads may share this.
void rq_move(rq_context *context, const char *query, int32_t particle, int surface_kind,
             const double displacement[3], rq_mover *mover);

#endif
