// The mesh as the tracker reads it: each volume is a run of blocks, with four planes in each.
//
// A cell is the index of a volume's first block. Cells lie in the order of the cell tree, so that
// neighbours are near in memory. Volume 0 is cell 0.
//
// A side is one plane of one cell: 4 * block + lane. Side 0 is none, and -s is side s seen from
// beyond it. The two cells at a facet hold the same plane, with opposite signs.
#ifndef RETQSS_MESH_BLOCKS_H
#define RETQSS_MESH_BLOCKS_H

#include "mesh/mesh.h"

typedef enum {
    RQ_SHAPE_SIMPLEX, // convex, in one block
    RQ_SHAPE_BOX,     // the sides x+, y+, z+ in one block, and x-, y-, z- in the next
    RQ_SHAPE_CONVEX,
    RQ_SHAPE_FOLDED,  // convex but for folds: pairs of sides, left only by passing both planes
    RQ_SHAPE_GENERAL, // left only where the path meets a facet itself
} rq_shape;

// In place of a neighbour: it depends on where the plane is met. Never in a simplex or a box.
#define RQ_VARIES (-1)

// The offset of an unused lane, whose normal is zero.
#define RQ_FAR 1e300

typedef struct rq_plane_block {
    _Alignas(16) double normals[3][4]; // x, y and z of four outward unit normals
    double offsets[4];                 // inside, normal . point <= offset
    int32_t neighbors[4];
    int32_t volume;

    // Set in a cell's first block only.
    int32_t size; // in blocks
    int32_t tree; // the root of a tree over the sides; 0 if they are few
    uint8_t shape;
    uint8_t fold_count; // the folds are the first sides, two by two
    bool is_sliver;     // convex, but too sharp for its planes alone to bound it
} rq_plane_block;

// A facet of another cell that lies against all or part of a hanging one.
typedef struct rq_cover {
    int32_t facet;
    int32_t volume;
    int32_t side; // of that volume
    bool is_smaller;
    bool is_slight;   // the overlap may be only rounding along an edge
    bool leaves_gaps; // some of the covered facet borders volume 0
} rq_cover;

typedef struct {
    double normal[3];
    double offset;
} rq_plane;

RQ_INLINE rq_plane rq_side_plane(const rq_mesh *mesh, int32_t side) {
    const rq_plane_block *block = &mesh->blocks[side >> 2];
    int lane = side & 3;
    return (rq_plane){{block->normals[0][lane], block->normals[1][lane], block->normals[2][lane]},
                      block->offsets[lane]};
}

// How far a point is past a plane.
RQ_INLINE double rq_plane_depth(const rq_plane *plane, const double point[3]) {
    return rq_dot3(plane->normal, point) - plane->offset;
}

// Unused lanes are among them, with facet 0.
RQ_INLINE rq_range rq_cell_sides(const rq_mesh *mesh, int32_t cell) {
    return (rq_range){4 * cell, 4 * (cell + mesh->blocks[cell].size)};
}

RQ_INLINE int32_t rq_side_face(const rq_mesh *mesh, int32_t side) {
    return rq_mesh_facet_face(mesh, mesh->side_facets[side < 0 ? -side : side]);
}

// A facet of a sheet has two sides in its cell, back to back.
RQ_INLINE bool rq_side_is_sheet(const rq_mesh *mesh, int32_t side) {
    return mesh->report.sheet_faces && mesh->face_flags[rq_side_face(mesh, side)] & RQ_FACE_SHEET;
}

// Whether a side's normal is that which its facet's winding gives.
bool rq_side_follows_winding(const rq_mesh *mesh, int32_t side);

// Planes whose normals have a product above this are too alike to tell two faces apart.
#define RQ_ALIKE (1 - 5e-7)

RQ_INLINE rq_range rq_facet_covers(const rq_mesh *mesh, int32_t facet) {
    if (!mesh->cover_starts)
        return (rq_range){0, 0};
    return (rq_range){mesh->cover_starts[facet], mesh->cover_starts[facet + 1]};
}

// How ill a volume fits its neighbours. For volume 0 it is the most of any.
RQ_INLINE double rq_volume_gap(const rq_mesh *mesh, int32_t volume) {
    return mesh->gaps ? mesh->gaps[volume] : 0;
}

// A way out of a cell.
typedef struct {
    int32_t side; // negative where the face to report is the neighbour's
    int32_t cell;
} rq_passage;

// Where a point on the plane of a side leads.
rq_passage rq_cell_passage(const rq_mesh *mesh, int32_t cell, int32_t side, const double point[3]);
// The same through the side's own facet, even if another in nearly its plane holds the point.
rq_passage rq_side_passage(const rq_mesh *mesh, int32_t cell, int32_t side, const double point[3]);

// The side of a cell that is nearest to a point, or 0 if none is within `radius`.
int32_t rq_cell_nearest_side(const rq_mesh *mesh, int32_t cell, const double point[3],
                             double radius);
// Whether a point is in a cell. On its boundary the answer may be either.
bool rq_cell_encloses(const rq_mesh *mesh, int32_t cell, const double point[3]);
// Another cell that has a point well inside it, where cells overlap; or 0.
int32_t rq_other_cell_around(const rq_mesh *mesh, int32_t cell, const double point[3]);
// Whether a point is in a cell other than volume 0, within `margin` of one, or in a slit between
// two.
bool rq_mesh_reaches(const rq_mesh *mesh, const double point[3], double margin);

// Whether a point on a side of volume 0 is where another cell hangs on that facet, and so is not
// on the surface after all.
bool rq_side_is_covered(const rq_mesh *mesh, int32_t side, const double point[3]);
// The nearest point of a side's facet. Returns the distance.
double rq_side_nearest(const rq_mesh *mesh, int32_t side, const double point[3], double nearest[3]);
// How far inside the edges of a side's facet a point is, seen along the normal; negative outside.
double rq_side_margin(const rq_mesh *mesh, int32_t side, const double point[3]);

#endif
