// Particles and their mesh in OMEdit's animation.
//
// Asked for an animation, omc writes MODEL_visual.xml, a list of shapes that OMEdit moves by the
// variables of the result. omc lists only those of the standard library, so we add our own.
#ifndef RETQSS_FOREIGN_SOLVER_SCENE_H
#define RETQSS_FOREIGN_SOLVER_SCENE_H

#include "world/world.h"

typedef struct rq_scene rq_scene;

// Begins with the mesh, in place of what the component `instance` has drawn before. NULL if no
// animation was asked for, or after a failure. The other two functions accept that.
rq_scene *rq_scene_open(const rq_world *world, const char *instance, rq_error *error);
// A particle at the variables named `instance`, `member`, and then "1]", "2]" and "3]".
void rq_scene_add_particle(rq_scene *scene, const char *instance, const char *member);
void rq_scene_close(rq_scene *scene, rq_error *error);

#endif
