// Cells as a file lists them: what the readers produce and the mesh is built from.
#ifndef RETQSS_MESH_CELLS_H
#define RETQSS_MESH_CELLS_H

#include "base/error.h"

// BEGIN PYTHON
// The numbers and node orders are VTK's.
typedef enum {
    RQ_TETRAHEDRON = 10,
    RQ_VOXEL = 11,
    RQ_HEXAHEDRON = 12,
    RQ_WEDGE = 13,
    RQ_PYRAMID = 14,
    RQ_PENTAGONAL_PRISM = 15,
    RQ_HEXAGONAL_PRISM = 16,
    // Its nodes are: a face count, then each face's size and points. The last faces may be sheets
    // inside it, each listed forwards and then backwards.
    RQ_POLYHEDRON = 42,
} rq_cell_kind;

typedef struct {
    int32_t point_count;
    int32_t cell_count;
    double *points;   // x, y, z of each; may repeat, and may be unused
    uint8_t *kinds;   // an rq_cell_kind a cell
    int64_t *offsets; // cell c has nodes[offsets[c]] up to nodes[offsets[c + 1]]
    int32_t *nodes;   // points, counted from 0
    bool is_unwelded; // whether cells are neighbors only where they share their points
} rq_cells;
// END PYTHON

#endif
