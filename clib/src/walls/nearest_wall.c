// The nearest wall to a point.
#include "mesh/tree.h"
#include "queries/queries.h"
#include "walls/walls.h"
#include "world/patches.h"

enum { FACES_PER_LEAF = 2 };

struct rq_wall_tree {
    rq_forest forest;
    int32_t root; // 0 if there is no wall
};

void rq_wall_tree_destroy(struct rq_wall_tree *tree) {
    if (tree) {
        free(tree->forest.nodes);
        free(tree->forest.items);
        free(tree);
    }
}

static bool is_solid(int kind) {
    return kind == RQ_WALL_REFLECT || kind == RQ_WALL_ABSORB || kind >= RQ_WALL_ESCAPE;
}

// Whether particles can fly on one side of a face, and meet a wall there.
static bool is_wall(const rq_mesh *mesh, const rq_wall_kinds *kinds, int32_t face) {
    bool is_primary_solid = is_solid(kinds->of_volumes[rq_mesh_face_primary(mesh, face)]);
    int32_t other = rq_mesh_face_secondary(mesh, face);
    if (mesh->face_flags[face] & RQ_FACE_WITHOUT_AREA) {
        return false;
    }
    if (!other) {
        return !is_primary_solid && is_solid(rq_surface_kind(kinds, face, RQ_WALL_REFLECT));
    }
    return kinds->of_faces[face] ? is_solid(kinds->of_faces[face])
                                 : is_primary_solid != is_solid(kinds->of_volumes[other]);
}

static bool plant(struct rq_wall_tree *tree, const rq_mesh *mesh, const rq_id_buffer *faces) {
    rq_box *boxes = malloc(faces->count * sizeof *boxes);
    for (size_t i = 0; boxes && i < faces->count; i++) {
        rq_ids vertices = rq_mesh_face_vertices(mesh, faces->items[i]);
        boxes[i] = RQ_EMPTY_BOX;
        for (int32_t k = 0; k < vertices.count; k++) {
            rq_box_add(&boxes[i], rq_mesh_vertex(mesh, vertices.items[k]));
        }
    }
    if (boxes) {
        tree->root = rq_tree_build(&tree->forest, boxes, faces->items, (int32_t)faces->count,
                                   FACES_PER_LEAF);
    }
    free(boxes);
    return tree->root != 0;
}

static bool may_take(const rq_world *world, int kind) {
    const rq_wall_law *law = rq_law_of(world, kind);
    return law ? law->sticking > 0 : kind == RQ_WALL_ABSORB || kind == RQ_WALL_ESCAPE;
}

static bool is_sink(const rq_world *world, const rq_walls *walls, int32_t face, int surface_kind) {
    const rq_wall_kinds *kinds = &walls->kinds;
    int32_t other = rq_mesh_face_secondary(world->mesh, face);
    if (other && !kinds->of_faces[face]) {
        return may_take(world, kinds->of_volumes[other]) ||
               may_take(world, kinds->of_volumes[rq_mesh_face_primary(world->mesh, face)]);
    }
    int kind = rq_surface_kind(kinds, face, surface_kind);
    return may_take(world, rq_wall_resolve(walls, kind, surface_kind));
}

// The front and back of a 2-D mesh are walls only if a model makes them so by itself.
static bool bounds_a_layer(const rq_walls *walls, int32_t face, double patch) {
    return (patch == RQ_PATCH_EMPTY || patch == RQ_PATCH_WEDGE) &&
           (walls->uses_patches || !walls->kinds.of_faces[face]);
}

// With a kind for the surface, only of the walls that count for the clearance.
static struct rq_wall_tree *create_tree(const rq_world *world, const rq_walls *walls,
                                        int surface_kind) {
    const rq_mesh *mesh = world->mesh;
    const rq_column *patches = rq_face_column(world, "patch:kind");
    struct rq_wall_tree *tree = calloc(1, sizeof *tree);
    rq_id_buffer faces = {0};
    bool fits = tree != NULL;
    for (int32_t face = 1; fits && face <= mesh->face_count; face++) {
        double patch = rq_column_or_zero(patches, face);
        bool counts = surface_kind
                          ? patch != RQ_PATCH_PLAIN && is_sink(world, walls, face, surface_kind)
                          : !bounds_a_layer(walls, face, patch);
        fits = !counts || !is_wall(mesh, &walls->kinds, face) || rq_buffer_push(&faces, face);
    }
    if (!fits || (faces.count && !plant(tree, mesh, &faces))) {
        rq_wall_tree_destroy(tree);
        tree = NULL;
    }
    free(faces.items);
    return tree;
}

static const struct rq_wall_tree *tree_of(rq_context *context, rq_walls *walls, int surface_kind) {
    _Atomic(struct rq_wall_tree *) *tree = &walls->trees[surface_kind];
    if (!*tree) {
        rq_mutex_lock(&context->world->lock);
        if (!*tree) {
            *tree = create_tree(context->world, walls, surface_kind);
        }
        rq_mutex_unlock(&context->world->lock);
    }
    if (!*tree) {
        rq_fail_memory(context);
    }
    return *tree;
}

typedef struct {
    const rq_mesh *mesh;
    const double *point;
    rq_hit *hit;
    double height; // of the point over the plane of the hit's face
    double limit;
} wall_search;

static double bound(void *data, const rq_box *box) {
    return rq_box_distance(box, ((const wall_search *)data)->point);
}

// At an edge several faces are as near, and the one that is most turned to the point wins.
static void visit(void *data, int32_t face) {
    wall_search *search = data;
    rq_hit hit = {.face = face};
    hit.distance = rq_mesh_nearest_on_face(search->mesh, face, search->point, hit.point);
    if (hit.distance > search->limit) {
        return;
    }
    double way[3];
    rq_mesh_face_normal(search->mesh, face, hit.normal);
    rq_subtract3(way, search->point, hit.point);
    double height = fabs(rq_dot3(way, hit.normal));
    if (hit.distance < search->hit->distance - search->mesh->noise || height > search->height) {
        *search->hit = hit;
        search->height = height;
        search->limit = hit.distance + search->mesh->noise;
    }
}

// Into the mesh, out of a solid volume, or else towards the point.
static void orient(const rq_mesh *mesh, const rq_wall_kinds *kinds, const double point[3],
                   rq_hit *hit) {
    int32_t other = rq_mesh_face_secondary(mesh, hit->face);
    bool is_primary_solid = is_solid(kinds->of_volumes[rq_mesh_face_primary(mesh, hit->face)]);
    double way[3];
    rq_subtract3(way, point, hit->point);
    bool points_out = is_primary_solid != is_solid(kinds->of_volumes[other])
                          ? is_primary_solid
                          : rq_dot3(way, hit->normal) > 0;
    rq_scale3(hit->normal, hit->normal, other && points_out ? 1 : -1);
}

static bool find(rq_context *context, const char *query, const double point[3], rq_hit *hit) {
    const rq_mesh *mesh = context->world->mesh;
    rq_walls *walls = context->world->parts[RQ_PART_WALLS];
    if (!isfinite(point[0] + point[1] + point[2])) {
        RQ_QUERY_FAIL(context, "%s: the point is NaN or infinite", query);
        return false;
    }
    if (!walls) {
        return rq_mesh_nearest(mesh, 0, point, INFINITY, hit);
    }
    const struct rq_wall_tree *tree = tree_of(context, walls, RQ_WALL_UNCHOSEN);
    *hit = (rq_hit){.distance = INFINITY};
    if (tree && tree->root) {
        wall_search search = {mesh, point, hit, 0, INFINITY};
        rq_tree_search(tree->forest.nodes, tree->forest.items, tree->root,
                       (rq_tree_query){bound, visit, &search, &search.limit});
    }
    if (!hit->face) {
        RQ_QUERY_FAIL(context, "%s: there is no wall; the whole surface is open or periodic",
                      query);
        return false;
    }
    orient(mesh, &walls->kinds, point, hit);
    return true;
}

double rq_wall_clearance(rq_context *context, int surface_kind, const double point[3],
                         double most) {
    const rq_mesh *mesh = context->world->mesh;
    rq_walls *walls = context->world->parts[RQ_PART_WALLS];
    rq_hit hit = {.distance = INFINITY};
    bool takes = may_take(context->world, surface_kind);
    if (!walls) {
        return takes && rq_mesh_nearest(mesh, 0, point, most, &hit) ? hit.distance : most;
    }
    int like = !takes                           ? RQ_WALL_REFLECT
               : surface_kind == RQ_WALL_ESCAPE ? surface_kind
                                                : RQ_WALL_ABSORB;
    const struct rq_wall_tree *tree = tree_of(context, walls, like);
    if (tree && tree->root) {
        wall_search search = {mesh, point, &hit, 0, most};
        rq_tree_search(tree->forest.nodes, tree->forest.items, tree->root,
                       (rq_tree_query){bound, visit, &search, &search.limit});
    }
    return rq_min(hit.distance, most);
}

int rq_wall_on_face(const rq_world *world, int32_t face, int surface_kind) {
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    const rq_wall_kinds *kinds = &walls->kinds;
    int32_t other = rq_mesh_face_secondary(world->mesh, face);
    int kind = other ? kinds->of_faces[face] : rq_surface_kind(kinds, face, surface_kind);
    if (!kind) {
        int primary = kinds->of_volumes[rq_mesh_face_primary(world->mesh, face)];
        kind = is_solid(primary) ? primary : kinds->of_volumes[other];
    }
    return rq_wall_resolve(walls, kind, surface_kind);
}

bool rq_walls_near(rq_context *context, int surface_kind, const double point[3], double distance,
                   void (*visit_face)(void *data, int32_t face), void *data) {
    const rq_world *world = context->world;
    const struct rq_wall_tree *tree =
        tree_of(context, world->parts[RQ_PART_WALLS], RQ_WALL_UNCHOSEN);
    if (tree && tree->root) {
        rq_box box = RQ_EMPTY_BOX;
        for (int sign = -1; sign <= 1; sign += 2) {
            double reach = sign * distance;
            rq_box_add(&box, (double[]){point[0] + reach, point[1] + reach, point[2] + reach});
        }
        rq_tree_walk walk;
        rq_tree_walk_start(&walk, tree->forest.nodes, tree->forest.items, tree->root, box);
        for (int32_t face; rq_tree_walk_next(&walk, &face);) {
            int kind = rq_wall_on_face(world, face, surface_kind);
            double nearest[3];
            if (is_solid(kind) && kind != RQ_WALL_ESCAPE &&
                rq_mesh_nearest_on_face(world->mesh, face, point, nearest) <= distance) {
                visit_face(data, face);
            }
        }
    }
    return tree != NULL;
}

double rq_query_geometry_nearestWall(rq_context *context, const double point[3], double nearest[3],
                                     double normal[3], int32_t *face) {
    rq_hit hit;
    if (!rq_check_mesh(context, RQ_QUERY) || !find(context, RQ_QUERY, point, &hit)) {
        hit = (rq_hit){0};
    }
    rq_copy3(nearest, hit.point);
    rq_copy3(normal, hit.normal);
    *face = hit.face;
    return hit.distance;
}
