// Searches of a volume's boundary: along a ray, and for the nearest point.
#include <float.h>

#include "mesh/polygon.h"

RQ_INLINE void search_sides(const rq_mesh *mesh, int32_t cell, rq_tree_query query) {
    if (mesh->blocks[cell].tree) {
        rq_tree_search(mesh->nodes, mesh->node_items, mesh->blocks[cell].tree, query);
        return;
    }
    rq_range sides = rq_cell_sides(mesh, cell);
    for (int32_t side = sides.first; side < sides.end; side++)
        if (mesh->side_facets[side])
            query.visit(query.data, side);
}

static void describe_hit(const rq_mesh *mesh, int32_t cell, int32_t side, rq_hit *hit) {
    rq_passage passage = rq_cell_passage(mesh, cell, side, hit->point);
    hit->face = rq_side_face(mesh, passage.side);
    hit->beyond = mesh->blocks[passage.cell].volume;
    rq_copy3(hit->normal, rq_side_plane(mesh, side).normal);
}

typedef struct {
    const rq_mesh *mesh;
    int32_t cell;
    const double *origin;
    double direction[3]; // of unit length
    rq_ray_sense sense;
    int32_t skipped_face;
    bool skips_sheets;
    double slack;  // by which a ray may miss a facet
    double behind; // how far past a plane the origin may be

    int32_t side;
    double distance, margin, rate;
} ray_search;

static double ray_bound(void *data, const rq_box *box) {
    const ray_search *ray = data;
    double span[2] = {0, INFINITY};
    for (int axis = 0; axis < 3; axis++)
        rq_clip_to_slab(span, ray->origin[axis], ray->direction[axis],
                        box->low[axis] - 2 * ray->slack, box->high[axis] + 2 * ray->slack);
    return span[0] <= span[1] ? span[0] : INFINITY;
}

static void ray_visit(void *data, int32_t side) {
    ray_search *ray = data;
    rq_plane plane = rq_side_plane(ray->mesh, side);
    double rate = rq_dot3(plane.normal, ray->direction);
    if (fabs(rate) <= 16 * DBL_EPSILON ||
        !(ray->sense & (rate > 0 ? RQ_RAY_LEAVES : RQ_RAY_ENTERS)))
        return;
    double depth = rq_plane_depth(&plane, ray->origin);
    double distance = rq_max(-depth / rate, 0);
    if (distance > ray->distance || (rate > 0 ? depth : -depth) > ray->behind ||
        (ray->skipped_face && rq_side_face(ray->mesh, side) == ray->skipped_face) ||
        (ray->skips_sheets && rq_side_is_sheet(ray->mesh, side)))
        return;
    double point[3];
    rq_add_scaled3(point, ray->origin, distance, ray->direction);
    double margin = rq_side_margin(ray->mesh, side, point), nearest[3];
    // Beyond the tip of a sliver, a point is near the lines of its edges but not near the sliver.
    if (margin < 0 && margin >= -ray->slack)
        margin = -rq_side_nearest(ray->mesh, side, point, nearest);
    if (margin < -ray->slack || (distance == ray->distance && margin <= ray->margin) ||
        (ray->cell == 0 && rq_side_is_covered(ray->mesh, side, point)))
        return;
    ray->side = side;
    ray->distance = distance;
    ray->margin = margin;
    ray->rate = rate;
}

static bool trace(ray_search *ray, const double direction[3]) {
    double largest = rq_max(fabs(direction[0]), rq_max(fabs(direction[1]), fabs(direction[2])));
    if (!(largest > 0) || !isfinite(direction[0] + direction[1] + direction[2]) ||
        !isfinite(rq_norm3(ray->origin)))
        return false;
    rq_set3(ray->direction, direction[0] / largest, direction[1] / largest, direction[2] / largest);
    rq_scale3(ray->direction, ray->direction, 1 / rq_norm3(ray->direction));
    ray->slack = ray->mesh->tolerance + 4 * DBL_EPSILON * rq_norm3(ray->origin);
    ray->side = 0;
    ray->distance = INFINITY;
    search_sides(ray->mesh, ray->cell, (rq_tree_query){ray_bound, ray_visit, ray, &ray->distance});
    return ray->side;
}

bool rq_mesh_cast_ray(const rq_mesh *mesh, int32_t volume, const double origin[3],
                      const double direction[3], rq_ray_sense sense, int32_t skipped_face,
                      rq_hit *hit) {
    ray_search ray = {.mesh = mesh,
                      .cell = mesh->volume_cells[volume],
                      .origin = origin,
                      .sense = sense,
                      .skipped_face = skipped_face,
                      .behind = mesh->tolerance};
    if (!trace(&ray, direction))
        return false;
    hit->distance = ray.distance;
    rq_add_scaled3(hit->point, origin, ray.distance, ray.direction);
    describe_hit(mesh, ray.cell, ray.side, hit);
    return true;
}

bool rq_cell_encloses(const rq_mesh *mesh, int32_t cell, const double point[3]) {
    // Inside, the first hit of any ray is on its way out. One that is near an edge proves nothing.
    static const double directions[][3] = {{0.5773, 0.3183, 0.7519},  {-0.7071, 0.6180, 0.2718},
                                           {0.2236, -0.8660, 0.4142}, {-0.3679, -0.4343, -0.7854},
                                           {0.8415, 0.1305, -0.5403}, {0.1736, 0.9093, -0.3827}};
    ray_search ray = {
        .mesh = mesh, .cell = cell, .origin = point, .sense = RQ_RAY_MEETS, .skips_sheets = true};
    bool is_inside = false;
    double clearest = -INFINITY;
    for (int i = 0; i < 6 && clearest <= mesh->tolerance; i++) {
        if (!trace(&ray, directions[i]))
            return cell == 0;
        if (ray.margin > clearest) {
            clearest = ray.margin;
            is_inside = ray.rate > 0;
        }
    }
    return is_inside;
}

typedef struct {
    const rq_mesh *mesh;
    const double *point;
    int32_t side;
    double distance, nearest[3];
} nearest_search;

static double nearest_bound(void *data, const rq_box *box) {
    return rq_box_distance(box, ((const nearest_search *)data)->point);
}

static void nearest_visit(void *data, int32_t side) {
    nearest_search *search = data;
    const rq_mesh *mesh = search->mesh;
    rq_plane plane = rq_side_plane(mesh, side);
    if (fabs(rq_plane_depth(&plane, search->point)) > search->distance + mesh->noise)
        return;
    double nearest[3] = {0, 0, 0};
    double distance = rq_side_nearest(mesh, side, search->point, nearest);
    // The rim of a covered part is also an edge of other facets, which are searched too.
    if (mesh->blocks[side >> 2].volume == 0 && rq_side_is_covered(mesh, side, nearest))
        return;
    if (distance < search->distance || (distance == search->distance && !search->side)) {
        search->side = side;
        search->distance = distance;
        rq_copy3(search->nearest, nearest);
    }
}

static nearest_search search_nearest(const rq_mesh *mesh, int32_t cell, const double point[3],
                                     double radius) {
    nearest_search search = {.mesh = mesh, .point = point, .distance = radius};
    if (isfinite(rq_norm3(point)))
        search_sides(mesh, cell,
                     (rq_tree_query){nearest_bound, nearest_visit, &search, &search.distance});
    return search;
}

int32_t rq_cell_nearest_side(const rq_mesh *mesh, int32_t cell, const double point[3],
                             double radius) {
    return search_nearest(mesh, cell, point, radius).side;
}

bool rq_mesh_nearest(const rq_mesh *mesh, int32_t volume, const double point[3], double radius,
                     rq_hit *hit) {
    int32_t cell = mesh->volume_cells[volume];
    nearest_search search = search_nearest(mesh, cell, point, radius);
    if (!search.side)
        return false;
    hit->distance = search.distance;
    rq_copy3(hit->point, search.nearest);
    describe_hit(mesh, cell, search.side, hit);
    return true;
}

double rq_mesh_nearest_on_face(const rq_mesh *mesh, int32_t face, const double point[3],
                               double nearest[3]) {
    // A face without area has no facets, and is taken whole: its edges are all there is.
    rq_range facets = rq_mesh_face_facets(mesh, face);
    if (facets.first == facets.end)
        facets = (rq_range){face, face + 1};
    double least = INFINITY, best[3] = {NAN, NAN, NAN};
    for (int32_t facet = facets.first; facet < facets.end; facet++) {
        rq_ids polygon = rq_mesh_facet_vertices(mesh, facet);
        double found[3] = {0, 0, 0};
        double distance =
            rq_polygon_nearest(mesh, polygon, rq_polygon_plane(mesh, polygon).normal, point, found);
        if (distance < least) {
            least = distance;
            rq_copy3(best, found);
        }
    }
    rq_copy3(nearest, best);
    return least;
}
