// Queries that choose walls.
#include "queries/queries.h"
#include "walls/chosen.h"
#include "world/patches.h"

// As in `face_isNormalTo`: the largest squared sine between two directions that count as one.
static const double SAME_DIRECTION = 5e-8;

bool rq_check_wall(rq_context *context, const char *query, int32_t kind) {
    bool is_known =
        (kind >= RQ_WALL_OPEN && kind <= RQ_WALL_ESCAPE) || rq_law_of(context->world, kind);
    if (!is_known) {
        RQ_QUERY_FAIL(context,
                      "%s: %d is no kind of wall; use Open (1), Reflect (2), Absorb (3), "
                      "Periodic (4) or Escape (5)",
                      query, kind);
    }
    return is_known;
}

static bool set_wall(rq_context *context, const char *query, rq_owner owner, int32_t id,
                     int32_t kind) {
    rq_world *world = context->world;
    if (!rq_check_wall(context, query, kind)) {
        return false;
    }
    kind = kind == RQ_WALL_ESCAPE && id ? RQ_WALL_ABSORB : kind;
    bool is_face = owner == RQ_OF_FACE;
    bool is_surface = is_face ? rq_mesh_face_is_on_surface(world->mesh, id) : id == 0;
    if (kind == RQ_WALL_PERIODIC && !is_surface) {
        RQ_QUERY_FAIL(context, "%s: %s %d is inside the mesh, and only the surface can be periodic",
                      query, rq_owner_name(owner), id);
        return false;
    }
    rq_walls *walls = rq_walls_for_changing(world);
    if (walls) {
        (is_face ? walls->kinds.of_faces : walls->kinds.of_volumes)[id] = (uint8_t)kind;
        walls->has_inner_walls |= !is_surface && kind != RQ_WALL_OPEN;
    }
    if (!walls || !rq_walls_make_particle_room(world, walls)) {
        rq_fail_memory(context);
        return false;
    }
    return true;
}

bool rq_query_face_setWall(rq_context *context, int32_t face, int32_t wall) {
    return rq_check_id(context, RQ_QUERY, RQ_OF_FACE, face) &&
           set_wall(context, RQ_QUERY, RQ_OF_FACE, face, wall);
}

bool rq_query_volume_setWall(rq_context *context, int32_t volume, int32_t wall) {
    return rq_check_id(context, RQ_QUERY, RQ_OF_VOLUME, volume) &&
           set_wall(context, RQ_QUERY, RQ_OF_VOLUME, volume, wall);
}

// Chooses those where the property equals `value`, or with `is_equal` false where it differs.
static bool set_where(rq_context *context, const char *query, rq_key key, double value,
                      bool is_equal, int32_t kind) {
    static const rq_owner OWNERS[] = {RQ_OF_FACE, RQ_OF_VOLUME};
    bool is_known = false;
    bool is_set = rq_check_mesh(context, query);
    for (int i = 0; i < 2; i++) {
        const rq_column *column = rq_column_of(context, OWNERS[i], key);
        for (int32_t id = 0; is_set && (uint32_t)id < column->size; id++) {
            is_known |= column->lengths[id] != 0;
            if (column->lengths[id] && (column->first[id] == value) == is_equal) {
                is_set = set_wall(context, query, OWNERS[i], id, kind);
            }
        }
    }
    if (is_set && !is_known) {
        RQ_QUERY_FAIL(context,
                      "%s: no face or volume has the tag or property \"%s\"; `pyretqss mesh info` "
                      "lists those of a mesh file",
                      query, key ? context->world->properties.names[key] : context->unknown_name);
    }
    return is_set && is_known;
}

bool rq_query_geometry_setWalls(rq_context *context, rq_key key, int32_t wall) {
    return set_where(context, RQ_QUERY, key, 0, false, wall);
}

bool rq_query_geometry_setWallsWhere(rq_context *context, rq_key key, double value, int32_t wall) {
    return set_where(context, RQ_QUERY, key, value, true, wall);
}

static bool faces_along(const rq_mesh *mesh, int32_t face, const double direction[3]) {
    double normal[3];
    double cross[3];
    rq_mesh_face_normal(mesh, face, normal);
    rq_cross3(cross, normal, direction);
    return rq_dot3(normal, direction) > 0 &&
           rq_dot3(cross, cross) < SAME_DIRECTION * rq_dot3(direction, direction);
}

bool rq_query_geometry_setWallsFacing(rq_context *context, const double direction[3],
                                      int32_t wall) {
    if (!rq_check_mesh(context, RQ_QUERY)) {
        return false;
    }
    rq_ids surface = rq_mesh_volume_faces(context->world->mesh, 0);
    bool has_any = false;
    for (int32_t i = 0; i < surface.count; i++) {
        if (faces_along(context->world->mesh, surface.items[i], direction)) {
            has_any = true;
            if (!set_wall(context, RQ_QUERY, RQ_OF_FACE, surface.items[i], wall)) {
                return false;
            }
        }
    }
    if (!has_any) {
        RQ_QUERY_FAIL(context,
                      "%s: no face of the surface has its outward normal in that direction",
                      RQ_QUERY);
    }
    return has_any;
}

static const char *fault_of(const rq_wall_law *law) {
    if (!(law->restitution >= 0 && law->restitution <= 1)) {
        return "restitution must be from 0 to 1";
    }
    if (!(law->sticking >= 0 && law->sticking <= 1)) {
        return "sticking must be from 0 to 1";
    }
    if (!(law->friction >= 0 && law->temperature >= 0 &&
          isfinite(law->friction + law->temperature))) {
        return "friction and temperature must be finite, and not negative";
    }
    return law->temperature > 0 && law->is_diffuse == 0 ? "temperature acts only if it is diffuse"
                                                        : NULL;
}

// The kind that stands for a law, or 0 after a failure. Equal laws share one.
static int32_t kind_of_law(rq_context *context, rq_wall_law law) {
    rq_walls *walls = context->world->parts[RQ_PART_WALLS];
    if (fault_of(&law)) {
        RQ_QUERY_FAIL(context, "a wall's %s", fault_of(&law));
        return 0;
    }
    for (uint8_t i = 0; walls && i < walls->law_count; i++) {
        const rq_wall_law *known = &walls->laws[i];
        if (known->restitution == law.restitution && known->friction == law.friction &&
            known->sticking == law.sticking && known->is_diffuse == law.is_diffuse &&
            known->temperature == law.temperature) {
            return RQ_WALL_FIRST_LAW + i;
        }
    }
    walls = rq_walls_for_changing(context->world);
    if (!walls) {
        rq_fail_memory(context);
        return 0;
    }
    if (walls->law_count == RQ_MOST_LAWS) {
        RQ_QUERY_FAIL(context, "a run can have %d different walls, and this is one more",
                      RQ_MOST_LAWS);
        return 0;
    }
    walls->laws[walls->law_count] = law;
    return RQ_WALL_FIRST_LAW + walls->law_count++;
}

int32_t rq_query_geometry_wallOfLaw(rq_context *context, double restitution, double friction,
                                    double sticking, bool diffuse, double temperature) {
    rq_wall_law law = {restitution, friction, sticking, diffuse, temperature};
    return rq_check_mesh(context, RQ_QUERY) ? kind_of_law(context, law) : 0;
}

bool rq_query_geometry_setWallsByNumber(rq_context *context, const char *name, int32_t number) {
    const char *query = "geometry_setWallLaw";
    if (!*name) {
        return rq_check_mesh(context, query) && set_wall(context, query, RQ_OF_VOLUME, 0, number);
    }
    context->unknown_name = name;
    rq_key key = rq_properties_find(&context->world->properties, name);
    return set_where(context, query, key, 0, false, number);
}

static int kind_of_patch(int32_t patch, bool is_on_surface) {
    switch (patch) {
    case RQ_PATCH_PLAIN:
        return is_on_surface ? RQ_WALL_ABSORB : RQ_WALL_UNCHOSEN;
    case RQ_PATCH_WALL:
        return RQ_WALL_SOLID;
    case RQ_PATCH_EMPTY:
    case RQ_PATCH_WEDGE:
    case RQ_PATCH_SYMMETRY:
        return RQ_WALL_REFLECT;
    case RQ_PATCH_CYCLIC:
        return is_on_surface ? RQ_WALL_PERIODIC : RQ_WALL_UNCHOSEN;
    default:
        return RQ_WALL_UNCHOSEN;
    }
}

bool rq_query_geometry_usePatches(rq_context *context) {
    rq_world *world = context->world;
    rq_walls *walls = world->parts[RQ_PART_WALLS];
    if (!rq_check_mesh(context, RQ_QUERY) || (walls && walls->uses_patches)) {
        return world->mesh != NULL;
    }
    const rq_column *patches = rq_face_column(world, "patch:kind");
    walls = rq_walls_for_changing(world);
    for (int32_t face = 1; walls && (uint32_t)face < patches->size; face++) {
        bool is_on_surface = rq_mesh_face_is_on_surface(world->mesh, face);
        int kind = kind_of_patch(rq_to_id(patches->first[face]), is_on_surface);
        if (kind && !walls->kinds.of_faces[face]) {
            walls->kinds.of_faces[face] = (uint8_t)kind;
            walls->has_inner_walls |= !is_on_surface;
        }
    }
    if (!walls || !rq_walls_make_particle_room(world, walls)) {
        rq_fail_memory(context);
        return false;
    }
    walls->uses_patches = true;
    return true;
}
