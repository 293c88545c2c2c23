// Measures of polygons, each given by its nodes and an array of points.
#ifndef RETQSS_IO_POLYGONS_H
#define RETQSS_IO_POLYGONS_H

#include "base/vector.h"
#include "io/dataset.h"

typedef struct {
    const double *points;
    const int32_t *nodes;
    int64_t size;
} rq_polygon;

typedef struct {
    double low[3], high[3];
} rq_extent;

#define RQ_NO_EXTENT                                                                               \
    ((rq_extent){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}})

static inline rq_polygon rq_polygon_of(const rq_cells *cells, int32_t cell) {
    return (rq_polygon){cells->points, cells->nodes + cells->offsets[cell],
                        cells->offsets[cell + 1] - cells->offsets[cell]};
}

static inline const double *rq_polygon_corner(rq_polygon polygon, int64_t i) {
    return polygon.points + 3 * (int64_t)polygon.nodes[i];
}

// The edges from corner 0 to corners i and i + 1: one triangle of a fan.
static inline void rq_polygon_fan(rq_polygon polygon, int64_t i, double first[3],
                                  double second[3]) {
    rq_subtract3(first, rq_polygon_corner(polygon, i), rq_polygon_corner(polygon, 0));
    rq_subtract3(second, rq_polygon_corner(polygon, i + 1), rq_polygon_corner(polygon, 0));
}

// The normal, by the right-hand rule, with the area as its length.
static inline void rq_polygon_vector_area(rq_polygon polygon, double area[3]) {
    rq_set3(area, 0, 0, 0);
    for (int64_t i = 1; i + 1 < polygon.size; i++) {
        double first[3], second[3];
        rq_polygon_fan(polygon, i, first, second);
        rq_cross3(first, first, second);
        rq_add_scaled3(area, area, 0.5, first);
    }
}

static inline void rq_extent_include(rq_extent *extent, rq_polygon polygon) {
    for (int64_t i = 0; i < polygon.size; i++) {
        for (int axis = 0; axis < 3; axis++) {
            extent->low[axis] = rq_min(extent->low[axis], rq_polygon_corner(polygon, i)[axis]);
            extent->high[axis] = rq_max(extent->high[axis], rq_polygon_corner(polygon, i)[axis]);
        }
    }
}

static inline double rq_extent_diagonal(const rq_extent *extent) {
    double diagonal[3];
    rq_subtract3(diagonal, extent->high, extent->low);
    return rq_norm3(diagonal);
}

// All the nodes of cells that are polygons, as if they were one.
static inline rq_polygon rq_all_corners(const rq_cells *cells) {
    return (rq_polygon){cells->points, cells->nodes, cells->offsets[cells->cell_count]};
}

#endif
