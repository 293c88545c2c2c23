// Walls: what the surface, and chosen faces and volumes, do to a particle that crosses into them.
#ifndef RETQSS_WALLS_WALLS_H
#define RETQSS_WALLS_WALLS_H

#include "tracking/tracker.h"
#include "walls/laws.h"
#include "walls/wall_kinds.h"

enum { RQ_MOST_LAWS = 240 };

typedef struct {
    rq_wall_kinds kinds;
    bool has_inner_walls;
    // By particle, with inner walls: the face that has just turned it, and must let it back.
    int32_t *returns_through;
    int32_t particle_room;
    uint8_t uses_patches;
    uint8_t law_count;
    rq_wall_law laws[RQ_MOST_LAWS];
    // For the nearest wall, and then for the clearance by the surface's kind. Made when needed.
    _Atomic(struct rq_wall_tree *) trees[RQ_WALL_ESCAPE + 1];
} rq_walls;

#define RQ_UNTURNABLE                                                                              \
    "a wall cannot reflect a particle whose velocity is given by an equation. Under the "          \
    "method auto of the backend qss it slides along the wall. Else make the velocity a state, or " \
    "let the wall absorb."

// Accepts NULL.
void rq_wall_tree_destroy(struct rq_wall_tree *tree);

// BEGIN PYTHON
// A rotation turns the velocity with the mesh, so a tracer needs to do nothing about it.
enum { RQ_WALL_TURNED = 1, RQ_WALL_MOVED = 2, RQ_WALL_REMOVED = 4, RQ_WALL_ROTATED = 8 };

// `rq_wall_met`, for callers that cannot inline it.
int rq_wall_find(rq_context *context, int32_t particle, int surface_kind);

// Acts on a particle that has met a wall, after the handlers of that crossing. It updates the two
// vectors, the track and life, notes the move, and says what changed. Threads may share it.
int rq_wall_apply(rq_context *context, int32_t particle, int kind, double position[3],
                  double velocity[3]);
// END PYTHON

// The kind of wall at the face just crossed. Call it once for each crossing. `surface_kind` holds
// for the faces of the surface that have no wall of their own.
RQ_INLINE int rq_wall_met(rq_context *context, int32_t particle, int surface_kind) {
    const rq_world *world = context->world;
    if (RQ_UNLIKELY(world->parts[RQ_PART_WALLS])) {
        return rq_wall_find(context, particle, surface_kind);
    }
    return rq_track_volume(world->mesh, &world->tracks[particle]) ? RQ_WALL_OPEN : surface_kind;
}

// The same for any track, as often as one likes. It does not let a particle back that was turned.
int rq_wall_at(const rq_world *world, const rq_track *track, int surface_kind);
// What RQ_WALL_SOLID comes to. Any other kind stays.
int rq_wall_resolve(const rq_walls *walls, int kind, int surface_kind);

// What a face is for a sphere that touches it.
int rq_wall_on_face(const rq_world *world, int32_t face, int surface_kind);

// Calls `visit_face` for each face within a distance that turns or takes a sphere. The world must
// have its part for walls. False after a failure.
bool rq_walls_near(rq_context *context, int surface_kind, const double point[3], double distance,
                   void (*visit_face)(void *data, int32_t face), void *data);

// Records a failure unless a model may name this kind of wall.
bool rq_check_wall(rq_context *context, const char *query, int32_t kind);

// NULL for a kind that is no law.
RQ_INLINE const rq_wall_law *rq_law_of(const rq_world *world, int kind) {
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    bool is_law = walls && kind >= RQ_WALL_FIRST_LAW && kind < RQ_WALL_FIRST_LAW + walls->law_count;
    return is_law ? &walls->laws[kind - RQ_WALL_FIRST_LAW] : NULL;
}

// Turns a vector as a cyclic face does. False if the face has no rotation.
bool rq_cyclic_rotate(const rq_world *world, int32_t face, double vector[3]);

// The distance to the nearest wall that may take a particle, or `most` if that is less. The inlets
// and outlets of a case do not count.
double rq_wall_clearance(rq_context *context, int surface_kind, const double point[3], double most);

extern const rq_part_hooks rq_wall_hooks;

// How far inside the opposite wall a particle goes on. Rounding tilts the walls, so flight along
// one can lead out through both it and its opposite, for ever.
RQ_INLINE double rq_wrap_margin(const rq_mesh *mesh, const double velocity[3],
                                const double normal[3]) {
    return fabs(rq_dot3(velocity, normal)) < 1e-7 * rq_norm3(velocity) ? 4 * mesh->tolerance : 0;
}

#endif
