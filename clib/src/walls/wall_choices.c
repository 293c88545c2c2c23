// Queries that choose walls, and the saving of those choices.
#include "queries/queries.h"
#include "walls/walls.h"

// As in `face_isNormalTo`: the largest squared sine between two directions that count as one.
static const double SAME_DIRECTION = 5e-8;

static size_t face_bytes(const rq_world *world) {
    return (size_t)world->counts[RQ_OF_FACE] + 1;
}

static size_t volume_bytes(const rq_world *world) {
    return (size_t)world->counts[RQ_OF_VOLUME] + 1;
}

static void destroy(rq_world *world) {
    rq_walls *walls = world->parts[RQ_PART_WALLS];
    if (walls) {
        rq_wall_tree_destroy(walls->tree);
        free(walls->kinds.of_faces);
        free(walls->kinds.of_volumes);
        free(walls->returns_through);
        free(walls);
    }
    world->parts[RQ_PART_WALLS] = NULL;
}

// The walls, with everything dropped that was worked out from them. NULL without memory.
static rq_walls *for_changing(rq_world *world) {
    rq_walls *walls = world->parts[RQ_PART_WALLS];
    if (!walls) {
        walls = calloc(1, sizeof *walls);
        world->parts[RQ_PART_WALLS] = walls;
        if (walls) {
            walls->kinds =
                (rq_wall_kinds){calloc(face_bytes(world), 1), calloc(volume_bytes(world), 1)};
        }
    }
    if (!walls || !walls->kinds.of_faces || !walls->kinds.of_volumes) {
        destroy(world);
        return NULL;
    }
    rq_wall_tree_destroy(walls->tree);
    walls->tree = NULL;
    rq_neighborhoods_note_walls(world);
    return walls;
}

static bool make_particle_room(const rq_world *world, rq_walls *walls) {
    if (walls->has_inner_walls && walls->particle_room < world->particle_count) {
        free(walls->returns_through);
        walls->returns_through = calloc((size_t)world->particle_count + 1, sizeof(int32_t));
        walls->particle_room = walls->returns_through ? world->particle_count : 0;
        return walls->returns_through != NULL;
    }
    return true;
}

// Walls may be chosen before there are particles.
static void note_move(rq_world *world, int32_t particle) {
    if (!particle && world->parts[RQ_PART_WALLS]) {
        (void)make_particle_room(world, world->parts[RQ_PART_WALLS]);
    }
}

static bool set_wall(rq_context *context, const char *query, rq_owner owner, int32_t id,
                     int32_t kind) {
    rq_world *world = context->world;
    if (kind < RQ_WALL_OPEN || kind > RQ_WALL_PERIODIC) {
        RQ_QUERY_FAIL(context,
                      "%s: %d is no kind of wall; use Open (1), Reflect (2), Absorb (3) or "
                      "Periodic (4)",
                      query, kind);
        return false;
    }
    bool is_face = owner == RQ_OF_FACE;
    bool is_surface = is_face ? rq_mesh_face_is_on_surface(world->mesh, id) : id == 0;
    if (kind == RQ_WALL_PERIODIC && !is_surface) {
        RQ_QUERY_FAIL(context, "%s: %s %d is inside the mesh, and only the surface can be periodic",
                      query, rq_owner_name(owner), id);
        return false;
    }
    rq_walls *walls = for_changing(world);
    if (walls) {
        (is_face ? walls->kinds.of_faces : walls->kinds.of_volumes)[id] = (uint8_t)kind;
        walls->has_inner_walls |= !is_surface && kind != RQ_WALL_OPEN;
    }
    if (!walls || !make_particle_room(world, walls)) {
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

enum { NO_WALLS, SURFACE_WALLS, INNER_WALLS };

static void save(const rq_world *world, rq_saver *saver) {
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    uint8_t extent = !walls ? NO_WALLS : walls->has_inner_walls ? INNER_WALLS : SURFACE_WALLS;
    rq_save(saver, &extent, sizeof extent);
    if (walls) {
        rq_save(saver, walls->kinds.of_faces, face_bytes(world));
        rq_save(saver, walls->kinds.of_volumes, volume_bytes(world));
    }
    if (walls && walls->particle_room) {
        rq_save(saver, walls->returns_through + 1, (size_t)walls->particle_room * sizeof(int32_t));
    }
}

static bool restore(rq_world *world, rq_loader *loader) {
    uint8_t extent = NO_WALLS;
    bool has_extent = rq_load(loader, &extent, sizeof extent);
    destroy(world);
    rq_neighborhoods_note_walls(world);
    if (extent == NO_WALLS) {
        return has_extent;
    }
    rq_walls *walls = for_changing(world);
    if (!walls) {
        return false;
    }
    walls->has_inner_walls = extent == INNER_WALLS;
    return rq_load(loader, walls->kinds.of_faces, face_bytes(world)) &&
           rq_load(loader, walls->kinds.of_volumes, volume_bytes(world)) &&
           make_particle_room(world, walls) &&
           (!walls->particle_room || rq_load(loader, walls->returns_through + 1,
                                             (size_t)walls->particle_room * sizeof(int32_t)));
}

const rq_part_hooks rq_wall_hooks = {
    .destroy = destroy,
    .note_move = note_move,
    .save = save,
    .restore = restore,
};
