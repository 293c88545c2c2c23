// Finds the simplest shape that describes a cell exactly.
#include <string.h>

#include "mesh/builder.h"

// At an edge or a tip of a smaller angle, the rounding of a depth moves an exit too far.
#define SHARP 1e-4

static const rq_side UNUSED = {{{0, 0, 0}, RQ_FAR}, 0, 0};

// Puts six sides in a box's lanes, if they are those of a box.
static bool arrange_box(rq_side *sides) {
    rq_side lanes[8] = {UNUSED, UNUSED, UNUSED, UNUSED, UNUSED, UNUSED, UNUSED, UNUSED};
    for (int i = 0; i < 6; i++) {
        const double *normal = sides[i].plane.normal;
        int axis = normal[0] != 0 ? 0 : normal[1] != 0 ? 1 : 2;
        int lane = normal[axis] > 0 ? axis : 4 + axis;
        if (fabs(normal[axis]) != 1 || normal[(axis + 1) % 3] != 0 || normal[(axis + 2) % 3] != 0 ||
            lanes[lane].facet || sides[i].neighbor == RQ_VARIES)
            return false;
        lanes[lane] = sides[i];
    }
    memcpy(sides, lanes, sizeof lanes);
    return true;
}

static bool is_behind(const rq_mesh *mesh, rq_ids vertices, const rq_plane *plane) {
    for (int32_t i = 0; i < vertices.count; i++)
        if (rq_plane_depth(plane, rq_mesh_vertex(mesh, vertices.items[i])) > 2 * mesh->tolerance)
            return false;
    return true;
}

static int count_shared_vertices(const rq_mesh *mesh, int32_t a, int32_t b) {
    return rq_count_shared(rq_mesh_facet_vertices(mesh, a), rq_mesh_facet_vertices(mesh, b));
}

// Whether two facets meet at an edge that points into the cell.
static bool make_a_fold(const rq_mesh *mesh, const rq_side *a, const rq_side *b) {
    return count_shared_vertices(mesh, a->facet, b->facet) >= 2 &&
           !is_behind(mesh, rq_mesh_facet_vertices(mesh, b->facet), &a->plane);
}

static void exchange(rq_side *a, rq_side *b) {
    rq_side kept = *a;
    *a = *b;
    *b = kept;
}

// Orders sides two by two into folds, those within one face first.
static bool pair_up(const rq_mesh *mesh, rq_side *sides, int32_t count) {
    for (int32_t i = 0; i < count; i += 2) {
        int32_t face = rq_mesh_facet_face(mesh, sides[i].facet), partner = 0;
        for (int pass = 0; pass < 2 && !partner; pass++)
            for (int32_t j = i + 1; j < count && !partner; j++)
                if ((rq_mesh_facet_face(mesh, sides[j].facet) == face) == (pass == 0) &&
                    make_a_fold(mesh, &sides[i], &sides[j]))
                    partner = j;
        if (!partner)
            return false;
        exchange(&sides[i + 1], &sides[partner]);
    }
    return true;
}

// Whether a polygon reaches into the wedge that is past both planes of a fold. The lesser of the
// two depths is greatest at a vertex, or on an edge where they are equal.
static bool enters_wedge(const rq_mesh *mesh, rq_ids polygon, const rq_side fold[2]) {
    const double *last = rq_corner(mesh, polygon, polygon.count - 1);
    double a = rq_plane_depth(&fold[0].plane, last), b = rq_plane_depth(&fold[1].plane, last);
    for (int32_t i = 0; i < polygon.count; i++) {
        double next_a = rq_plane_depth(&fold[0].plane, rq_corner(mesh, polygon, i));
        double next_b = rq_plane_depth(&fold[1].plane, rq_corner(mesh, polygon, i));
        double deepest = rq_min(a, b);
        if ((a > b) != (next_a > next_b))
            deepest = rq_max(deepest, a + (next_a - a) * (a - b) / ((a - b) - (next_a - next_b)));
        if (deepest > 4 * mesh->tolerance)
            return true;
        a = next_a;
        b = next_b;
    }
    return false;
}

// If one point is behind all the planes, they leave no second region that touches the cell.
static bool is_star_shaped(const rq_mesh *mesh, int32_t volume, const rq_side *sides,
                           int32_t count) {
    double centroid[3];
    rq_mesh_volume_centroid(mesh, volume, centroid);
    for (int32_t i = 0; i < count; i++)
        if (rq_plane_depth(&sides[i].plane, centroid) > -mesh->tolerance)
            return false;
    return true;
}

static rq_shape find_shape(const rq_mesh *mesh, rq_plane_block *cell, rq_side *sides,
                           int32_t count) {
    // A flat cell has no inside to tell by.
    if (mesh->volume_kinds[cell->volume] == RQ_TETRAHEDRON || mesh->capacities[cell->volume] == 0)
        return RQ_SHAPE_CONVEX;

    // Move the sides whose planes cut the cell to the front.
    int32_t cutting = 0;
    for (int32_t i = 0; i < count; i++)
        if (!is_behind(mesh, rq_mesh_volume_vertices(mesh, cell->volume), &sides[i].plane))
            exchange(&sides[cutting++], &sides[i]);
    if (!cutting)
        return RQ_SHAPE_CONVEX;
    if (cutting % 2 || !is_star_shaped(mesh, cell->volume, sides, count) ||
        !pair_up(mesh, sides, cutting))
        return RQ_SHAPE_GENERAL;
    for (int32_t fold = 0; fold < cutting; fold += 2)
        for (int32_t i = 0; i < count; i++)
            if (i / 2 != fold / 2 &&
                enters_wedge(mesh, rq_mesh_facet_vertices(mesh, sides[i].facet), sides + fold))
                return RQ_SHAPE_GENERAL;
    cell->fold_count = (uint8_t)(cutting / 2);
    return RQ_SHAPE_FOLDED;
}

// Where two faces are nearly in one plane, the planes cannot tell which of them a path meets.
static bool mark_alike_sides(const rq_mesh *mesh, rq_side *sides, int32_t count) {
    bool any_varies = false;
    for (int32_t i = 0; i < count; i++) {
        for (int32_t j = 0; j < i; j++)
            if (rq_dot3(sides[i].plane.normal, sides[j].plane.normal) > RQ_ALIKE &&
                rq_mesh_facet_face(mesh, sides[i].facet) !=
                    rq_mesh_facet_face(mesh, sides[j].facet))
                sides[i].neighbor = sides[j].neighbor = RQ_VARIES;
        any_varies |= sides[i].neighbor == RQ_VARIES;
    }
    return any_varies;
}

void rq_classify_cell(const rq_mesh *mesh, rq_plane_block *cell, rq_side *sides, int32_t count) {
    for (int32_t i = count; i < 4 * cell->size; i++)
        sides[i] = UNUSED;
    // Sheets come last.
    bool has_sheets = count > 1 && sides[count - 1].facet == sides[count - 2].facet;
    if (count > RQ_MOST_LISTED_SIDES || cell->volume == 0 || has_sheets) {
        cell->shape = RQ_SHAPE_GENERAL;
    } else if (count == 6 && arrange_box(sides)) {
        cell->shape = RQ_SHAPE_BOX;
    } else {
        cell->shape = (uint8_t)find_shape(mesh, cell, sides, count);
        if (cell->shape != RQ_SHAPE_GENERAL && !mark_alike_sides(mesh, sides, count) &&
            cell->shape == RQ_SHAPE_CONVEX && cell->size == 1)
            cell->shape = RQ_SHAPE_SIMPLEX;
    }
}

// Whether two facets that touch face nearly opposite ways.
static bool has_knife_edge(const rq_mesh *mesh, rq_range sides) {
    const int32_t *facets = mesh->side_facets;
    for (int32_t a = sides.first; a < sides.end && facets[a]; a++)
        for (int32_t b = sides.first; b < a; b++)
            if (rq_dot3(rq_side_plane(mesh, a).normal, rq_side_plane(mesh, b).normal) <
                    0.5 * SHARP * SHARP - 1 &&
                count_shared_vertices(mesh, facets[a], facets[b]))
                return true;
    return false;
}

static bool is_needle(const rq_mesh *mesh, int32_t volume) {
    rq_box box = rq_vertices_box(mesh, rq_mesh_volume_vertices(mesh, volume));
    double size[3];
    rq_subtract3(size, box.high, box.low);
    return mesh->capacities[volume] < SHARP * SHARP * rq_dot3(size, size) * rq_norm3(size);
}

void rq_mark_if_sliver(const rq_mesh *mesh, rq_plane_block *cell) {
    if (cell->shape != RQ_SHAPE_SIMPLEX && cell->shape != RQ_SHAPE_CONVEX)
        return;
    cell->is_sliver = is_needle(mesh, cell->volume) ||
                      has_knife_edge(mesh, rq_cell_sides(mesh, mesh->volume_cells[cell->volume]));
    if (cell->is_sliver)
        cell->shape = RQ_SHAPE_CONVEX;
}
