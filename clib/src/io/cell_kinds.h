// Every kind of cell that VTK numbers, of any dimension and order.
#ifndef RETQSS_IO_CELL_KINDS_H
#define RETQSS_IO_CELL_KINDS_H

#include "mesh/cells.h"

// The linear kinds beside those of rq_cell_kind, which never reach a mesh.
enum {
    RQ_VTK_EMPTY,
    RQ_VTK_VERTEX,
    RQ_VTK_VERTICES,
    RQ_VTK_LINE,
    RQ_VTK_LINES,
    RQ_VTK_TRIANGLE,
    RQ_VTK_STRIP,
    RQ_VTK_POLYGON,
    RQ_VTK_PIXEL,
    RQ_VTK_QUAD,
};

// Of a linear kind.
int rq_kind_dimension(uint8_t kind);

bool rq_kind_is_known(int64_t kind);

// The first cell, from 0, whose kind, size or points are wrong, with the cause in `fault`; or -1.
// The offsets must be in order.
int32_t rq_cells_find_fault(const rq_cells *cells, rq_error *fault);

// Reduces checked cells to their corners and linear kinds. Returns how many were curved.
int32_t rq_cells_keep_corners(rq_cells *cells);

// Undoes what `Mesh.save` did to a checked cell so that VTK would give it a positive volume. The
// bits of `changes` say that it was mirrored (1), and that it was a voxel (2).
void rq_cell_restore_order(rq_cells *cells, int32_t cell, int changes);

#endif
