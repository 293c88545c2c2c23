// Finds cells that overlap. Wherever some do, the region that is covered twice is bounded by
// unshared faces, so it is enough to ask of those whether they lie in another cell.
#include <stdlib.h>

#include "mesh/builder.h"
#include "mesh/sets.h"

// An overlap shallower than this part of a facet's size is taken for rounding in the file.
#define SHALLOWEST 1e-5

// So few polyhedra may be bodies that touch in one place, and overlap in another.
#define MOST_TOUCHING_BODIES 1000

// A facet that is moved a little into its own cell.
typedef struct {
    rq_outline outline;
    double least_depth; // of an overlap that counts
} probe;

static bool meets_convex_cell(const rq_mesh *mesh, int32_t cell, const probe *facet) {
    rq_outline outline = facet->outline;
    rq_range sides = rq_cell_sides(mesh, cell);
    for (int32_t side = sides.first; side < sides.end && outline.count; side++) {
        rq_plane plane = rq_side_plane(mesh, side);
        plane.offset -= facet->least_depth;
        rq_outline_clip(&outline, &plane);
    }
    return outline.count > 0;
}

static bool is_well_inside(const rq_mesh *mesh, int32_t cell, const double point[3], double depth) {
    rq_hit hit;
    return rq_cell_encloses(mesh, cell, point) &&
           !rq_mesh_nearest(mesh, mesh->blocks[cell].volume, point, depth, &hit);
}

// Tries the stretches into which the cell's boundary cuts a segment.
static bool segment_meets_cell(const rq_mesh *mesh, int32_t cell, const double from[3],
                               const double to[3], double depth) {
    double direction[3], start[3], middle[3];
    rq_subtract3(direction, to, from);
    double length = rq_norm3(direction);
    rq_scale3(direction, direction, 1 / length);
    for (double done = 0; done < length;) {
        rq_hit hit;
        rq_add_scaled3(start, from, done, direction);
        double stretch = length - done;
        if (rq_mesh_cast_ray(mesh, mesh->blocks[cell].volume, start, direction, RQ_RAY_MEETS, 0,
                             &hit))
            stretch = rq_min(stretch, hit.distance);
        rq_add_scaled3(middle, start, 0.5 * stretch, direction);
        if (is_well_inside(mesh, cell, middle, depth))
            return true;
        done += stretch + 1e-3 * length;
    }
    return false;
}

static bool meets_cell(const rq_mesh *mesh, int32_t cell, const probe *facet) {
    if (mesh->capacities[mesh->blocks[cell].volume] == 0)
        return false;
    if (mesh->blocks[cell].shape <= RQ_SHAPE_CONVEX)
        return meets_convex_cell(mesh, cell, facet);
    const rq_outline *outline = &facet->outline;
    for (int i = 0; i < outline->count; i++)
        if (segment_meets_cell(mesh, cell, outline->points[i],
                               outline->points[(i + 1) % outline->count], facet->least_depth))
            return true;
    return false;
}

// False if the cell is too thin to hold one.
static bool make_probe(const rq_mesh *mesh, int32_t side, probe *facet) {
    int32_t volume = mesh->blocks[side >> 2].volume;
    rq_ids polygon = rq_mesh_facet_vertices(mesh, mesh->side_facets[side]);
    double area = rq_polygon_area(mesh, polygon), centre[3];
    double size = area / rq_polygon_perimeter(mesh, polygon);
    facet->least_depth = SHALLOWEST * size + mesh->tolerance + 2 * rq_volume_gap(mesh, volume);

    // It shrinks more than it sinks, so that it stays clear of the cell's other neighbours.
    rq_vertices_centre(mesh, polygon, centre);
    rq_outline_start(&facet->outline, mesh, polygon);
    for (int i = 0; i < polygon.count; i++) {
        double *point = facet->outline.points[i], inward[3];
        rq_subtract3(inward, centre, point);
        rq_add_scaled3(point, point, 0.01, inward);
        rq_add_scaled3(point, point, -2 * SHALLOWEST * size, rq_side_plane(mesh, side).normal);
    }
    return mesh->capacities[volume] > 100 * SHALLOWEST * size * area;
}

// The first other volume that a side's facet lies in, if it is unshared; or 0.
static int32_t find_overlap_at(const rq_mesh *mesh, int32_t cell, int32_t side) {
    probe facet;
    if (!(mesh->face_flags[rq_side_face(mesh, side)] & (RQ_FACE_ON_SURFACE | RQ_FACE_HANGING)) ||
        !make_probe(mesh, side, &facet))
        return 0;
    rq_box box = RQ_EMPTY_BOX;
    for (int i = 0; i < facet.outline.count; i++)
        rq_box_add(&box, facet.outline.points[i]);
    rq_tree_walk walk;
    rq_tree_walk_start(&walk, mesh->nodes, mesh->node_items, mesh->cell_tree, box);
    for (int32_t other; rq_tree_walk_next(&walk, &other);) {
        rq_box bounds;
        rq_mesh_volume_bounds(mesh, mesh->blocks[other].volume, bounds.low, bounds.high);
        if (other != cell && rq_boxes_meet(&box, &bounds) && meets_cell(mesh, other, &facet))
            return mesh->blocks[other].volume;
    }
    return 0;
}

static int32_t find_overlap(const rq_mesh *mesh, int32_t cell) {
    rq_range sides = rq_cell_sides(mesh, cell);
    int32_t other = 0;
    for (int32_t side = sides.first; side < sides.end && !other; side++)
        other = find_overlap_at(mesh, cell, side);
    return other;
}

int32_t rq_mesh_count_overlaps(const rq_mesh *mesh, int32_t first_pair[2]) {
    int32_t count = 0;
    first_pair[0] = first_pair[1] = 0;
    if (mesh->volume_count == 1)
        return 0;
    // In the cell tree's order, each search finds in the cache what the last one read.
    for (int32_t i = 0; i < mesh->volume_count; i++) {
        int32_t cell = mesh->node_items[i];
        int32_t volume = mesh->blocks[cell].volume, other = find_overlap(mesh, cell);
        if (other && (!count++ || volume < first_pair[0])) {
            first_pair[0] = volume;
            first_pair[1] = other;
        }
    }
    return count;
}

// Cheaper than counting the bodies, and enough for most meshes.
static bool has_one_surface(const rq_mesh *mesh, int32_t *leaders) {
    rq_ids vertices = rq_mesh_volume_vertices(mesh, 0), faces = rq_mesh_volume_faces(mesh, 0);
    int32_t count = vertices.count;
    for (int32_t i = 0; i < vertices.count; i++)
        leaders[vertices.items[i]] = vertices.items[i];
    for (int32_t i = 0; i < faces.count; i++) {
        rq_ids corners = rq_mesh_face_vertices(mesh, faces.items[i]);
        for (int32_t k = 1; k < corners.count; k++)
            count -= rq_unite(leaders, corners.items[0], corners.items[k]);
    }
    return count == 1;
}

static int32_t count_bodies(const rq_mesh *mesh, int32_t *leaders) {
    int32_t count = mesh->volume_count;
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++)
        leaders[volume] = volume;
    for (int32_t face = 1; face <= mesh->face_count; face++)
        if (rq_mesh_face_secondary(mesh, face))
            count -= rq_unite(leaders, rq_mesh_face_primary(mesh, face),
                              rq_mesh_face_secondary(mesh, face));
    return count;
}

static bool is_of_polyhedra(const rq_mesh *mesh) {
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++)
        if (mesh->volume_kinds[volume] != RQ_POLYHEDRON)
            return false;
    return true;
}

static void link_cell(rq_mesh *mesh, int32_t cell) {
    rq_plane_block *first = &mesh->blocks[cell];
    rq_range sides = rq_cell_sides(mesh, cell);
    for (int32_t side = sides.first; side < sides.end; side++) {
        int32_t other = find_overlap_at(mesh, cell, side), *pair = mesh->report.overlapping_bodies;
        if (!other)
            continue;
        mesh->blocks[side >> 2].neighbors[side & 3] = RQ_VARIES;
        first->shape = first->shape < RQ_SHAPE_CONVEX ? RQ_SHAPE_CONVEX : first->shape;
        if (!pair[0]) {
            pair[0] = first->volume;
            pair[1] = other;
        }
    }
}

bool rq_link_overlapping_bodies(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    if (mesh->volume_count == 1 || mesh->report.first_faulty_cell)
        return true;
    int32_t *leaders = rq_builder_allocate(
        builder, (int64_t)mesh->volume_count + mesh->vertex_count, sizeof *leaders);
    if (!leaders)
        return false;
    bool has_bodies = (mesh->volume_count <= MOST_TOUCHING_BODIES && is_of_polyhedra(mesh)) ||
                      (!has_one_surface(mesh, leaders) && count_bodies(mesh, leaders) > 1);
    free(leaders);
    for (int32_t volume = 1; has_bodies && volume <= mesh->volume_count; volume++)
        link_cell(mesh, mesh->volume_cells[volume]);
    return true;
}
