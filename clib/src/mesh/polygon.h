// The geometry of one polygon of a mesh's vertices.
#ifndef RETQSS_MESH_POLYGON_H
#define RETQSS_MESH_POLYGON_H

#include "mesh/blocks.h"
#include "mesh/tree.h"

// The vertex at an index up to twice the count.
RQ_INLINE const double *rq_corner(const rq_mesh *mesh, rq_ids polygon, int32_t index) {
    return rq_mesh_vertex(mesh,
                          polygon.items[index < polygon.count ? index : index - polygon.count]);
}

// Twice the area, along the normal.
RQ_INLINE void rq_triangle_span(const double a[3], const double b[3], const double c[3],
                                double span[3]) {
    double first[3], second[3];
    rq_subtract3(first, b, a);
    rq_subtract3(second, c, a);
    rq_cross3(span, first, second);
}

// Twice the area, along the mean normal.
RQ_INLINE void rq_polygon_span(const rq_mesh *mesh, rq_ids polygon, double span[3]) {
    const double *first = rq_mesh_vertex(mesh, polygon.items[0]);
    double sum[3], part[3];
    rq_triangle_span(first, rq_mesh_vertex(mesh, polygon.items[1]),
                     rq_mesh_vertex(mesh, polygon.items[2]), sum);
    for (int32_t i = 3; i < polygon.count; i++) {
        rq_triangle_span(first, rq_mesh_vertex(mesh, polygon.items[i - 1]),
                         rq_mesh_vertex(mesh, polygon.items[i]), part);
        rq_add_scaled3(sum, sum, 1, part);
    }
    rq_copy3(span, sum);
}

// The same, with more digits.
void rq_polygon_precise_span(const rq_mesh *mesh, rq_ids polygon, double span[3]);

RQ_INLINE int32_t rq_count_shared(rq_ids a, rq_ids b) {
    int32_t shared = 0;
    for (int32_t i = 0; i < a.count; i++)
        for (int32_t j = 0; j < b.count; j++)
            shared += a.items[i] == b.items[j];
    return shared;
}

// These two take any list of vertices.
void rq_vertices_centre(const rq_mesh *mesh, rq_ids vertices, double centre[3]);
rq_box rq_vertices_box(const rq_mesh *mesh, rq_ids vertices);

double rq_polygon_area(const rq_mesh *mesh, rq_ids polygon);
double rq_polygon_perimeter(const rq_mesh *mesh, rq_ids polygon);
// Through the first vertex. The normal is good to a few roundings, also in a sliver.
RQ_INLINE rq_plane rq_polygon_plane(const rq_mesh *mesh, rq_ids polygon) {
    const double *origin = rq_mesh_vertex(mesh, polygon.items[0]);
    double span[3], first[3], second[3];
    rq_polygon_span(mesh, polygon, span);

    // In a thin polygon the products cancel, and need more digits.
    rq_subtract3(first, rq_mesh_vertex(mesh, polygon.items[1]), origin);
    rq_subtract3(second, rq_mesh_vertex(mesh, polygon.items[2]), origin);
    if (polygon.count > 4 ||
        9 * rq_dot3(span, span) < rq_dot3(first, first) * rq_dot3(second, second)) {
        double precise[3];
        rq_polygon_precise_span(mesh, polygon, precise);
        rq_copy3(span, precise);
    }

    // Dividing leaves the normal of an axis-aligned face exact.
    double length = rq_max(rq_norm3(span), 1e-300);
    rq_plane plane = {{span[0] / length, span[1] / length, span[2] / length}, 0};
    plane.offset = rq_dot3(plane.normal, origin);
    return plane;
}

// How far apart the vertices are along a normal.
double rq_polygon_warp(const rq_mesh *mesh, rq_ids polygon, const double normal[3]);

// The rest is for convex polygons, with a normal that follows their winding.

// The plane at right angles to the polygon through the edge from a vertex to the next.
rq_plane rq_polygon_edge_plane(const rq_mesh *mesh, rq_ids polygon, const double normal[3],
                               int32_t edge);
// How far inside all edges a point is, seen along the normal; negative outside.
double rq_polygon_margin(const rq_mesh *mesh, rq_ids polygon, const double normal[3],
                         const double point[3]);
// Returns the distance.
double rq_polygon_nearest(const rq_mesh *mesh, rq_ids polygon, const double normal[3],
                          const double point[3], double nearest[3]);

// What is left of a polygon as planes cut it.
#define RQ_LARGEST_FACET 64
typedef struct {
    int count;
    double points[3 * RQ_LARGEST_FACET][3];
} rq_outline;

void rq_outline_start(rq_outline *outline, const rq_mesh *mesh, rq_ids facet);
// Keeps the part behind a plane.
void rq_outline_clip(rq_outline *outline, const rq_plane *plane);
double rq_outline_area(const rq_outline *outline);

// Cuts any polygon into count - 2 triangles, of three vertices each. `links` has room for twice
// its count.
void rq_polygon_triangulate(const rq_mesh *mesh, rq_ids polygon, int32_t *links,
                            int32_t *triangles);

#endif
