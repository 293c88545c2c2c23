// The weights of a cell's vertices at a point. They add up to 1 and reproduce linear fields, also
// outside the cell, where a solver may look.
#ifndef RETQSS_FIELDS_STENCIL_H
#define RETQSS_FIELDS_STENCIL_H

#include "mesh/mesh.h"

enum { RQ_MOST_CORNERS = 8 };

// Vertices that share one weight, each having `weight` of its own.
typedef struct {
    rq_ids vertices;
    double weight;
} rq_vertex_group;

typedef struct {
    int32_t count;
    int32_t vertices[RQ_MOST_CORNERS];
    double weights[RQ_MOST_CORNERS];
    rq_vertex_group groups[2]; // in a polyhedron: those of the cell, and of a split face
} rq_stencil;

// For any cell.
void rq_stencil_find(const rq_mesh *mesh, int32_t volume, const double point[3],
                     rq_stencil *stencil);

// A cell with the vertices of a voxel, and its edges along x, y and z. All zero for any other.
typedef struct {
    int32_t vertices[RQ_MOST_CORNERS];
    double origin[3];
    double scale[3]; // one over each edge
} rq_voxel;

// Leaves `voxel` alone if the cell is not one.
void rq_voxel_find(const rq_mesh *mesh, int32_t volume, rq_voxel *voxel);

// Trilinear weights at a place in the unit cube, in the order of a voxel.
RQ_INLINE void rq_cube_weights(double x, double y, double z, double weights[RQ_MOST_CORNERS]) {
    const double flat[4] = {(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y};
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        weights[i] = flat[i] * (1 - z);
        weights[i + 4] = flat[i] * z;
    }
}

RQ_INLINE void rq_voxel_weights(const rq_voxel *voxel, const double point[3],
                                double weights[RQ_MOST_CORNERS]) {
    rq_cube_weights((point[0] - voxel->origin[0]) * voxel->scale[0],
                    (point[1] - voxel->origin[1]) * voxel->scale[1],
                    (point[2] - voxel->origin[2]) * voxel->scale[2], weights);
}

// Of numbers or of vectors. It adds in pairs, which need not wait for each other.
#define RQ_VOXEL_SUM(weights, values)                                                              \
    ((RQ_EDGE_SUM(weights, values, 0) + RQ_EDGE_SUM(weights, values, 1)) +                         \
     (RQ_EDGE_SUM(weights, values, 2) + RQ_EDGE_SUM(weights, values, 3)))
#define RQ_EDGE_SUM(weights, values, i)                                                            \
    ((weights)[i] * (values)[i] + (weights)[(i) + 4] * (values)[(i) + 4])

#endif
