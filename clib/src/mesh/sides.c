// Where on a cell's boundary a point is, and what lies beyond.
#include "mesh/polygon.h"

bool rq_side_follows_winding(const rq_mesh *mesh, int32_t side) {
    if (rq_side_is_sheet(mesh, side))
        return mesh->side_facets[side - 1] != mesh->side_facets[side];
    return rq_mesh_face_primary(mesh, rq_side_face(mesh, side)) == mesh->blocks[side >> 2].volume;
}

// The normal that follows the winding of a side's facet.
static void winding_normal(const rq_mesh *mesh, int32_t side, double normal[3]) {
    rq_scale3(normal, rq_side_plane(mesh, side).normal,
              rq_side_follows_winding(mesh, side) ? 1 : -1);
}

double rq_side_margin(const rq_mesh *mesh, int32_t side, const double point[3]) {
    rq_ids polygon = rq_mesh_facet_vertices(mesh, mesh->side_facets[side]);
    double normal[3];
    winding_normal(mesh, side, normal);
    return rq_polygon_margin(mesh, polygon, normal, point);
}

bool rq_side_is_covered(const rq_mesh *mesh, int32_t side, const double point[3]) {
    rq_range covers = rq_facet_covers(mesh, mesh->side_facets[side]);
    for (int32_t i = covers.first; i < covers.end; i++)
        if (rq_side_margin(mesh, mesh->covers[i].side, point) > mesh->tolerance)
            return true;
    return false;
}

double rq_side_nearest(const rq_mesh *mesh, int32_t side, const double point[3],
                       double nearest[3]) {
    double normal[3];
    winding_normal(mesh, side, normal);
    return rq_polygon_nearest(mesh, rq_mesh_facet_vertices(mesh, mesh->side_facets[side]), normal,
                              point, nearest);
}

// Among the sides that are nearly parallel to one, that whose facet holds the point best.
static int32_t choose_among_alike(const rq_mesh *mesh, int32_t cell, int32_t side,
                                  const double point[3]) {
    rq_plane plane = rq_side_plane(mesh, side);
    double best = rq_side_margin(mesh, side, point);
    rq_range sides = rq_cell_sides(mesh, cell);
    for (int32_t other = sides.first; other < sides.end && best < -mesh->tolerance; other++) {
        rq_plane other_plane = rq_side_plane(mesh, other);
        if (rq_dot3(plane.normal, other_plane.normal) <= RQ_ALIKE)
            continue;
        double apart = fabs(rq_plane_depth(&other_plane, point) - rq_plane_depth(&plane, point));
        double fit = rq_min(rq_side_margin(mesh, other, point), 0) - apart;
        if (fit > best + mesh->noise) {
            best = fit;
            side = other;
        }
    }
    return side;
}

// The cover that holds a point best, and the margin.
static const rq_cover *choose_cover(const rq_mesh *mesh, rq_range covers, const double point[3],
                                    double *best) {
    const rq_cover *chosen = &mesh->covers[covers.first];
    *best = -INFINITY;
    for (int32_t i = covers.first; i < covers.end && *best < 0; i++) {
        double margin = rq_side_margin(mesh, mesh->covers[i].side, point);
        if (margin > *best) {
            *best = margin;
            chosen = &mesh->covers[i];
        }
    }
    return chosen;
}

static rq_passage through_cover(const rq_mesh *mesh, int32_t side, rq_range covers,
                                const double point[3]) {
    double margin;
    const rq_cover *chosen = choose_cover(mesh, covers, point, &margin);
    if (margin < -mesh->tolerance && chosen->leaves_gaps)
        return (rq_passage){side, 0};
    if (margin < -mesh->tolerance) {
        // A particle between loosely hanging faces may pass one facet's plane over another facet.
        rq_range facets = rq_mesh_face_facets(mesh, rq_side_face(mesh, side));
        covers = (rq_range){mesh->cover_starts[facets.first], mesh->cover_starts[facets.end]};
        chosen = choose_cover(mesh, covers, point, &margin);
    }
    return (rq_passage){chosen->is_smaller ? -chosen->side : side,
                        mesh->volume_cells[chosen->volume]};
}

rq_passage rq_cell_passage(const rq_mesh *mesh, int32_t cell, int32_t side, const double point[3]) {
    int32_t neighbor = mesh->blocks[side >> 2].neighbors[side & 3];
    if (neighbor != RQ_VARIES)
        return (rq_passage){side, neighbor};
    if (mesh->blocks[cell].shape != RQ_SHAPE_GENERAL)
        side = choose_among_alike(mesh, cell, side, point);
    return rq_side_passage(mesh, cell, side, point);
}

rq_passage rq_side_passage(const rq_mesh *mesh, int32_t cell, int32_t side, const double point[3]) {
    rq_range covers = rq_facet_covers(mesh, mesh->side_facets[side]);
    if (covers.first < covers.end)
        return through_cover(mesh, side, covers, point);
    int32_t face = rq_side_face(mesh, side);
    int32_t other = rq_mesh_face_other(mesh, face, mesh->blocks[cell].volume);
    if (!other && cell && mesh->report.overlapping_bodies[0])
        return (rq_passage){side, rq_other_cell_around(mesh, cell, point)};
    return (rq_passage){side, mesh->volume_cells[other]};
}
