// The walls' own access to what a model has chosen.
#ifndef RETQSS_WALLS_CHOSEN_H
#define RETQSS_WALLS_CHOSEN_H

#include "walls/walls.h"

// The walls, with everything dropped that was worked out from them. NULL without memory.
rq_walls *rq_walls_for_changing(rq_world *world);
// Call it after `has_inner_walls` is set. False without memory.
bool rq_walls_make_particle_room(const rq_world *world, rq_walls *walls);

#endif
