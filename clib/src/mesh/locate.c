// Which volume holds a point.
#include <float.h>
#include <stddef.h>

#include "mesh/polygon.h"

// How far a point is past the planes that describe a cell; negative inside.
static double depth_past_planes(const rq_mesh *mesh, int32_t cell, const double point[3]) {
    const rq_plane_block *first = &mesh->blocks[cell];
    double deepest = -INFINITY;
    if (first->shape == RQ_SHAPE_GENERAL)
        return deepest;
    for (int32_t i = 0; i < first->size; i++) {
        const rq_plane_block *block = first + i;
        double depths[4];
        for (int lane = 0; lane < 4; lane++)
            depths[lane] = block->normals[0][lane] * point[0] + block->normals[1][lane] * point[1] +
                           block->normals[2][lane] * point[2] - block->offsets[lane];
        for (int lane = 0; lane < 4; lane += 2) {
            bool is_fold = 2 * i + lane / 2 < first->fold_count;
            deepest = rq_max(deepest, is_fold ? rq_min(depths[lane], depths[lane + 1])
                                              : rq_max(depths[lane], depths[lane + 1]));
        }
    }
    return deepest;
}

typedef enum { OUTSIDE, TOUCHING, INSIDE } relation;

static relation relate(const rq_mesh *mesh, int32_t cell, const double point[3], double margin) {
    const rq_plane_block *block = &mesh->blocks[cell];
    double depth = depth_past_planes(mesh, cell, point);
    if (depth > margin)
        return OUTSIDE;
    bool is_general = block->shape == RQ_SHAPE_GENERAL;
    // A sliver may lack a plane, for a face without area. Inside, a face is as near as a plane.
    if (block->is_sliver &&
        !rq_cell_nearest_side(mesh, cell, point,
                              rq_max(mesh->tolerance - depth, margin) + mesh->noise))
        return OUTSIDE;
    if (!is_general && depth < -margin)
        return mesh->capacities[block->volume] > 0 ? INSIDE : OUTSIDE;
    if (block->shape == RQ_SHAPE_BOX)
        return TOUCHING;
    if (is_general) {
        rq_box box;
        rq_mesh_volume_bounds(mesh, block->volume, box.low, box.high);
        if (rq_box_distance(&box, point) > margin)
            return OUTSIDE;
    }
    // Near the planes of a sharp corner, a point may still be far from the cell.
    if (rq_cell_nearest_side(mesh, cell, point, margin + mesh->noise))
        return TOUCHING;
    return (is_general ? rq_cell_encloses(mesh, cell, point) : depth < -mesh->noise) ? INSIDE
                                                                                     : OUTSIDE;
}

static void start_walk(const rq_mesh *mesh, rq_tree_walk *walk, const double point[3],
                       double margin) {
    rq_tree_walk_start(walk, mesh->nodes, mesh->node_items, mesh->cell_tree,
                       rq_box_widened(point, point, margin));
}

static bool share_a_vertex(const rq_mesh *mesh, int32_t cell, int32_t other) {
    return rq_count_shared(rq_mesh_volume_vertices(mesh, mesh->blocks[cell].volume),
                           rq_mesh_volume_vertices(mesh, mesh->blocks[other].volume));
}

int32_t rq_other_cell_around(const rq_mesh *mesh, int32_t cell, const double point[3]) {
    int32_t touched = 0;
    rq_tree_walk walk;
    start_walk(mesh, &walk, point, mesh->tolerance);
    for (int32_t other; rq_tree_walk_next(&walk, &other);) {
        relation found = other == cell ? OUTSIDE : relate(mesh, other, point, mesh->tolerance);
        if (found == INSIDE)
            return other;
        // On a face between two cells of the other body.
        if (found == TOUCHING && !touched && !share_a_vertex(mesh, cell, other) &&
            !rq_mesh_face_is_on_surface(
                mesh, rq_side_face(mesh, rq_cell_nearest_side(mesh, other, point, INFINITY))))
            touched = other;
    }
    return touched;
}

// Not beside the face, where the outside may be.
static bool is_in_front(const rq_hit *hit, const double point[3]) {
    double offset[3];
    rq_subtract3(offset, point, hit->point);
    return rq_dot3(offset, hit->normal) >= 0.95 * hit->distance;
}

// Between loosely hanging faces there are slits that belong to no cell, but are not outside.
static int32_t owner_of_slit(const rq_mesh *mesh, const double point[3]) {
    if (!mesh->covers || mesh->gaps[0] <= mesh->tolerance)
        return 0;
    rq_hit hit;
    int32_t owner = 0;
    double least = INFINITY;
    rq_tree_walk walk;
    start_walk(mesh, &walk, point, mesh->gaps[0]);
    for (int32_t cell; rq_tree_walk_next(&walk, &cell);) {
        int32_t volume = mesh->blocks[cell].volume;
        if (mesh->gaps[volume] > mesh->tolerance &&
            rq_mesh_nearest(mesh, volume, point, rq_min(least, mesh->gaps[volume]), &hit) &&
            (mesh->face_flags[hit.face] & RQ_FACE_HANGING) && hit.beyond &&
            is_in_front(&hit, point)) {
            owner = volume;
            least = hit.distance;
        }
    }
    return owner;
}

bool rq_mesh_reaches(const rq_mesh *mesh, const double point[3], double margin) {
    rq_tree_walk walk;
    start_walk(mesh, &walk, point, margin);
    for (int32_t cell; rq_tree_walk_next(&walk, &cell);)
        if (relate(mesh, cell, point, margin) != OUTSIDE)
            return true;
    return owner_of_slit(mesh, point);
}

bool rq_mesh_contains(const rq_mesh *mesh, int32_t volume, const double point[3], double margin) {
    if (!isfinite(point[0] + point[1] + point[2]))
        return false;
    if (volume)
        return relate(mesh, mesh->volume_cells[volume], point, margin) != OUTSIDE;
    rq_hit hit;
    return !rq_mesh_reaches(mesh, point, mesh->noise) ||
           rq_mesh_nearest(mesh, 0, point, margin + mesh->noise, &hit);
}

// A cell that a point touches, and how fast the motion leaves it there.
typedef struct {
    int32_t volume;
    double to_cells, to_outside;
} claim;

static claim weigh(const rq_mesh *mesh, int32_t cell, const double point[3],
                   const double direction[3]) {
    const rq_plane_block *block = &mesh->blocks[cell];
    claim found = {block->volume, 0, 0};
    if (mesh->capacities[block->volume] == 0)
        found.to_cells = INFINITY;

    // At an edge that points into a cell, a motion may pass one facet's plane and stay inside.
    double ahead[3];
    rq_add_scaled3(ahead, point, 256 * mesh->tolerance, direction);
    if (block->shape > RQ_SHAPE_CONVEX && relate(mesh, cell, ahead, mesh->tolerance) == INSIDE)
        return found;

    rq_range sides = rq_cell_sides(mesh, cell);
    for (int32_t side = sides.first; side < sides.end; side++) {
        rq_plane plane = rq_side_plane(mesh, side);
        double rate = rq_dot3(plane.normal, direction);
        if (rate <= 16 * DBL_EPSILON || fabs(rq_plane_depth(&plane, point)) > mesh->tolerance ||
            (block->shape > RQ_SHAPE_CONVEX &&
             rq_side_margin(mesh, side, point) < -mesh->tolerance))
            continue;
        double *worst =
            rq_cell_passage(mesh, cell, side, point).cell ? &found.to_cells : &found.to_outside;
        *worst = rq_max(*worst, rate);
    }
    return found;
}

static bool is_better(const claim *a, const claim *b) {
    if (a->to_cells != b->to_cells)
        return a->to_cells < b->to_cells;
    if (a->to_outside != b->to_outside)
        return a->to_outside < b->to_outside;
    return a->volume < b->volume;
}

int32_t rq_mesh_locate(const rq_mesh *mesh, const double point[3], const double velocity[3]) {
    double direction[3] = {0, 0, 0};
    double speed = velocity ? rq_norm3(velocity) : 0;
    if (velocity && speed > 0 && speed < INFINITY)
        rq_scale3(direction, velocity, 1 / speed);

    claim best = {0};
    rq_tree_walk walk;
    start_walk(mesh, &walk, point, mesh->tolerance);
    for (int32_t cell; rq_tree_walk_next(&walk, &cell);) {
        relation found = relate(mesh, cell, point, mesh->tolerance);
        if (found == INSIDE)
            return mesh->blocks[cell].volume;
        if (found == TOUCHING) {
            claim own = weigh(mesh, cell, point, direction);
            if (!best.volume || is_better(&own, &best))
                best = own;
        }
    }
    return best.volume ? best.volume : owner_of_slit(mesh, point);
}

void rq_mesh_locate_all(const rq_mesh *mesh, int64_t count, const double *points,
                        int32_t *volumes) {
    for (int64_t i = 0; i < count; i++)
        volumes[i] = rq_mesh_locate(mesh, points + 3 * i, NULL);
}
