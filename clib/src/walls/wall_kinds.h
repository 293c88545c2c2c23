// The walls that a model has chosen. Distances reach through the periodic ones.
#ifndef RETQSS_WALLS_WALL_KINDS_H
#define RETQSS_WALLS_WALL_KINDS_H

#include "world/context.h"

// BEGIN PYTHON
// Up to RQ_WALL_ESCAPE, the numbers are those of RetQSS.Walls.
typedef enum {
    RQ_WALL_UNCHOSEN,
    RQ_WALL_OPEN,
    RQ_WALL_REFLECT,
    RQ_WALL_ABSORB,
    RQ_WALL_PERIODIC,
    RQ_WALL_ESCAPE,    // absorbs, but lets a `wall` patch reflect
    RQ_WALL_SOLID,     // a face of a `wall` patch, which acts as the surface does but is never open
    RQ_WALL_FIRST_LAW, // and on: the world's laws, which reflect or absorb
} rq_wall_kind;
// END PYTHON

// The start of the world's part for walls, which is NULL until it is needed.
typedef struct {
    uint8_t *of_faces;   // by ID
    uint8_t *of_volumes; // by ID; that of volume 0 holds for the surface
} rq_wall_kinds;

// What was chosen for a face of the surface, or else `otherwise`. Accepts NULL.
RQ_INLINE int rq_surface_kind(const rq_wall_kinds *kinds, int32_t face, int otherwise) {
    if (!kinds) {
        return otherwise;
    }
    int chosen = kinds->of_faces[face] ? kinds->of_faces[face] : kinds->of_volumes[0];
    return chosen ? chosen : otherwise;
}

#endif
