// Hard spheres: what a collision does, and when a sphere meets a wall's faces, edges or vertices.
#ifndef RETQSS_CONTACTS_SPHERES_H
#define RETQSS_CONTACTS_SPHERES_H

#include "contacts/gaps.h"

// Lists the facets of walls that the sphere can reach from its anchor.
void rq_sphere_find_walls(rq_context *context, rq_pair_set *set, const rq_meeter *meeter);

// Brings its due event forward if it meets one of them sooner.
void rq_sphere_predict_walls(const rq_context *context, rq_member *sphere, const rq_way *way);

// These fill in the meeting.
void rq_sphere_meet_wall(rq_context *context, const rq_member *sphere, const rq_meeter *meeter,
                         rq_meeting *meeting);
void rq_spheres_collide(rq_context *context, rq_pair_set *set, const rq_meeter *meeter,
                        int32_t partner, rq_meeting *meeting);

// Records a failure if it starts in a wall or in another sphere.
void rq_sphere_check_start(rq_context *context, const rq_pair_set *set, const rq_meeter *meeter);

#endif
