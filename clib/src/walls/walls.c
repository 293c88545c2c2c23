// What a wall does to a particle.
#include "walls/walls.h"

#include "walls/periods.h"
#include "world/fates.h"
#include "world/particles.h"
#include "world/patches.h"

// A wall of the surface acts on particles that leave; any other, from both sides.
static int kind_at(const rq_walls *walls, const rq_mesh *mesh, const rq_track *track,
                   int32_t face) {
    const rq_wall_kinds *kinds = &walls->kinds;
    int32_t from = rq_track_previous_volume(mesh, track);
    if (from && kinds->of_faces[face]) {
        return kinds->of_faces[face];
    }
    int kind = kinds->of_volumes[rq_track_volume(mesh, track)];
    // One that starts inside an obstacle of several cells may find its way out.
    bool is_inside = from && (kind == RQ_WALL_REFLECT || kind >= RQ_WALL_FIRST_LAW) &&
                     kinds->of_volumes[from] == kind;
    return kind && !is_inside ? kind : RQ_WALL_OPEN;
}

int rq_wall_resolve(const rq_walls *walls, int kind, int surface_kind) {
    if (kind != RQ_WALL_SOLID) {
        return kind;
    }
    kind = walls->kinds.of_volumes[0] ? walls->kinds.of_volumes[0] : surface_kind;
    return kind == RQ_WALL_ABSORB || kind >= RQ_WALL_FIRST_LAW ? kind : RQ_WALL_REFLECT;
}

int rq_wall_at(const rq_world *world, const rq_track *track, int surface_kind) {
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    bool is_outside = !rq_track_volume(world->mesh, track);
    if (!walls || (!is_outside && !walls->has_inner_walls)) {
        return is_outside ? surface_kind : RQ_WALL_OPEN;
    }
    int32_t face = rq_track_face(world->mesh, track);
    int kind = is_outside ? rq_surface_kind(&walls->kinds, face, surface_kind)
                          : kind_at(walls, world->mesh, track, face);
    return rq_wall_resolve(walls, kind, surface_kind);
}

int rq_wall_find(rq_context *context, int32_t particle, int surface_kind) {
    const rq_world *world = context->world;
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    const rq_track *track = &world->tracks[particle];
    if (walls && particle <= walls->particle_room && walls->returns_through[particle]) {
        bool is_back = walls->returns_through[particle] == rq_track_face(world->mesh, track);
        walls->returns_through[particle] = 0;
        if (is_back) {
            return RQ_WALL_OPEN;
        }
    }
    return rq_wall_at(world, track, surface_kind);
}

static void reflect(rq_world *world, int32_t particle, int32_t face, double velocity[3]) {
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    double reflected[3];
    rq_track_reflect(world->mesh, &world->tracks[particle], velocity, reflected);
    rq_copy3(velocity, reflected);
    rq_track_turn(&world->tracks[particle]);
    if (walls && particle <= walls->particle_room) {
        walls->returns_through[particle] = face;
    }
}

bool rq_cyclic_rotate(const rq_world *world, int32_t face, double vector[3]) {
    const rq_column *rotations = rq_face_column(world, "patch:rotation");
    if (!rotations->size || !rotations->lengths[face] || rotations->width < 9) {
        return false;
    }
    const double *rest = rq_column_rest(rotations, face);
    const double first_row[3] = {rotations->first[face], rest[0], rest[1]};
    rq_set3(vector, rq_dot3(first_row, vector), rq_dot3(rest + 2, vector),
            rq_dot3(rest + 5, vector));
    return true;
}

// For a face that has its own transform, x -> R x + shift.
static int transform(rq_context *context, int32_t particle, int32_t face, const rq_column *shifts,
                     double position[3], double velocity[3]) {
    const rq_world *world = context->world;
    const rq_mesh *mesh = world->mesh;
    const double *rest = rq_column_rest(shifts, face);
    bool is_rotated =
        rq_cyclic_rotate(world, face, position) && rq_cyclic_rotate(world, face, velocity);
    rq_add_scaled3(position, position, 1, (double[]){shifts->first[face], rest[0], rest[1]});

    // The two sides match only as well as the file's digits, and their facets, allow.
    rq_hit hit;
    if (!rq_mesh_nearest(mesh, 0, position, 0.1 * sqrt(rq_mesh_face_area(mesh, face)), &hit)) {
        RQ_QUERY_FAIL(context,
                      "the cyclic patches do not match: particle %d left through face %d, whose "
                      "transform leads to (%g, %g, %g), where there is no face",
                      particle, face, position[0], position[1], position[2]);
        return 0;
    }
    rq_track *track = &world->tracks[particle];
    rq_add_scaled3(position, position, rq_wrap_margin(mesh, velocity, hit.normal), hit.normal);
    rq_track_locate(mesh, track, position, velocity);
    if (!rq_track_volume(mesh, track)) {
        rq_copy3(position, hit.point);
        rq_track_locate(mesh, track, position, velocity);
    }
    return RQ_WALL_MOVED | (is_rotated ? RQ_WALL_ROTATED : 0);
}

// At an edge the particle lands on another side, heading out, and so wraps again at once.
static bool wrap(rq_context *context, int32_t particle, int32_t face, double position[3],
                 const double velocity[3]) {
    rq_world *world = context->world;
    const rq_wall_kinds *kinds = world->parts[RQ_PART_WALLS];
    int otherwise = kinds && kinds->of_faces[face] ? RQ_WALL_OPEN : RQ_WALL_PERIODIC;

    // The ray starts a little towards the face's middle, so that it does not run along a side.
    double origin[3];
    rq_mesh_face_centroid(world->mesh, face, origin);
    rq_subtract3(origin, origin, position);
    double inset = rq_max(1e-6, 256 * world->mesh->tolerance / rq_norm3(origin));
    rq_add_scaled3(origin, position, rq_min(inset, 0.5), origin);
    double period = 0;
    if (!rq_periodic_partner(world, kinds, otherwise, face, origin, &period)) {
        RQ_QUERY_FAIL(context,
                      "the periodic walls do not match: particle %d left through face %d, and no "
                      "parallel periodic face lies straight opposite. Make both sides periodic, "
                      "and give the others another kind of wall",
                      particle, face);
        return false;
    }
    double normal[3];
    rq_mesh_face_normal(world->mesh, face, normal);
    rq_add_scaled3(position, position, rq_wrap_margin(world->mesh, velocity, normal) - period,
                   normal);
    rq_track *track = &world->tracks[particle];
    rq_track_locate(world->mesh, track, position, velocity);

    // Late in a run, the rounding of times can leave the point just past another side.
    if (!rq_track_volume(world->mesh, track)) {
        rq_add_scaled3(origin, origin, -period, normal);
        rq_track_locate(world->mesh, track, origin, velocity);
    }
    return true;
}

// Whether a position is plainly not where a particle has just left a cell.
static bool is_far_from_face(const rq_mesh *mesh, const rq_track *track, const double position[3]) {
    if (!track->previous_cell) {
        return false;
    }
    rq_plane plane = rq_side_plane(mesh, track->side);
    return fabs(rq_plane_depth(&plane, position)) > 0.01 * mesh->diagonal;
}

int rq_wall_apply(rq_context *context, int32_t particle, int kind, double position[3],
                  double velocity[3]) {
    rq_world *world = context->world;
    // There is no face if a handler has moved the particle away.
    int32_t face = rq_track_face(world->mesh, &world->tracks[particle]);
    int changes = 0;
    if (face && kind != RQ_WALL_OPEN &&
        RQ_UNLIKELY(is_far_from_face(world->mesh, &world->tracks[particle], position))) {
        rq_fates_note_displaced(world);
    }
    const rq_wall_law *law = face ? rq_law_of(world, kind) : NULL;
    if (law) {
        kind = rq_law_sticks(context, law, particle) ? RQ_WALL_ABSORB : RQ_WALL_REFLECT;
    }
    if (law && kind == RQ_WALL_REFLECT) {
        double onward[3];
        rq_track_normal(world->mesh, &world->tracks[particle], onward);
        rq_scale3(onward, onward, world->tracks[particle].previous_cell ? 1 : -1);
        rq_law_rebound(context, law, particle, onward, velocity);
    }
    if (face && kind == RQ_WALL_REFLECT) {
        reflect(world, particle, face, velocity);
        changes = RQ_WALL_TURNED;
    } else if (face && (kind == RQ_WALL_ABSORB || kind == RQ_WALL_ESCAPE)) {
        rq_life_end(context, particle, RQ_FATE_SURFACE, face, position);
        changes = RQ_WALL_REMOVED;
    } else if (face && kind == RQ_WALL_PERIODIC) {
        const rq_column *shifts = rq_face_column(world, "patch:shift");
        if (shifts->size && shifts->lengths[face] == 3) {
            changes = transform(context, particle, face, shifts, position, velocity);
        } else if (wrap(context, particle, face, position, velocity)) {
            changes = RQ_WALL_MOVED;
        }
    }
    rq_context_note_move(context, particle);
    return changes;
}
