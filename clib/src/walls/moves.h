// A jump that is tracked through the faces on its way, and meets the walls among them.
#ifndef RETQSS_WALLS_MOVES_H
#define RETQSS_WALLS_MOVES_H

#include "world/context.h"

typedef struct {
    double position[3];
    double velocity[3]; // which a turned periodic wall rotates
    bool rebounds;      // whether walls act on the velocity as in flight
    double carried[3];  // a vector that walls mirror and rotate with the way
    // If set, it says where the particle is reflected, whatever the wall.
    bool (*is_mirror)(void *data, int32_t face, const double point[3], const double onward[3]);
    void *data;
} rq_mover;

// Moves a living particle, unless a wall takes it first. It leaves the track as if the particle had
// been located there. `surface_kind` is as in `rq_wall_met`. Threads may share this.
void rq_move(rq_context *context, const char *query, int32_t particle, int surface_kind,
             const double displacement[3], rq_mover *mover);

// Mirrors a way from a particle's position in all walls but periodic ones, and leaves the chord of
// the result. `carried` is mirrored with it. The particle stays as it is.
void rq_fold_at_walls(const rq_world *world, int32_t particle, const double position[3],
                      double way[3], double carried[3]);

#endif
