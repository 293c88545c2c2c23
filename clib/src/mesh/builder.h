// The stages of rq_mesh_build. Each returns false once it has recorded an error.
#ifndef RETQSS_MESH_BUILDER_H
#define RETQSS_MESH_BUILDER_H

#include <stddef.h>

#include "mesh/polygon.h"

// A slot of the table that finds faces by their vertices.
typedef struct {
    uint32_t hash;
    int32_t face; // 0 if the slot is free
} rq_face_slot;

typedef struct {
    const rq_cells *cells;
    rq_mesh *mesh;
    rq_error *error;

    // Upper bounds, with each face counted once for each of its cells.
    int64_t most_faces, most_corners;
    int64_t largest_record; // in nodes

    uint8_t *is_thin;    // by volume: too thin for its own geometry to settle its orientation
    uint8_t *is_slender; // by volume: thin, or a tetrahedron that is far from regular
    rq_face_slot *slots;
    uint32_t slot_count;
    int32_t facet_count;      // the highest ID
    bool has_irregular_faces; // which are not one facet each, or are sheets
    int32_t *sheet_counts;    // by volume: how many of its last faces are sheets; or NULL
    rq_forest forest;
} rq_builder;

// These return NULL without memory, with the error recorded. Only the first gives zeros.
void *rq_builder_allocate(rq_builder *builder, int64_t count, size_t size);
rq_plane_block *rq_builder_allocate_blocks(rq_builder *builder, int64_t count);
bool rq_builder_out_of_memory(rq_builder *builder);

// In the order in which they run:
bool rq_check_cells(rq_builder *builder);
// Numbers the vertices, lists those of each volume, and sets the bounds and tolerances.
bool rq_weld_points(rq_builder *builder);
// Lists the faces of each cell, wound outward and not yet shared, and sets the capacities.
bool rq_list_faces(rq_builder *builder);
// Merges and numbers the faces that have the same vertices.
bool rq_match_faces(rq_builder *builder);
bool rq_split_faces(rq_builder *builder);
// Joins unshared faces that lie against each other.
bool rq_join_hanging_faces(rq_builder *builder);
// Builds the blocks and the trees.
bool rq_lay_out_blocks(rq_builder *builder);
// Lets a path that leaves one body go on in another that overlaps it.
bool rq_link_overlapping_bodies(rq_builder *builder);

// Faces that are being wound: loop i has vertices[starts[i]] up to vertices[starts[i + 1]].
typedef struct {
    int32_t count;
    int32_t *starts;
    int32_t *vertices;
} rq_loops;

// Winds a polyhedron's faces outward. Returns how many it turned, or -1 after an error.
int32_t rq_orient_polyhedron(rq_builder *builder, int32_t volume, rq_loops *loops);
// Removes pairs of loops with the same vertices, which enclose nothing.
bool rq_cancel_twin_loops(rq_builder *builder, rq_loops *loops);
// Six times the volume of the cone from a point to a loop that is split round its centre.
double rq_loop_cone(const rq_mesh *mesh, rq_ids loop, const double apex[3], double span[3]);

// The face with these vertices in this order or the reverse, or 0.
int32_t rq_find_face(const rq_builder *builder, rq_ids vertices);

// In a shuffled mesh a cell's vertices are all over memory, so they are fetched this many cells
// ahead. A function that only prefetches must be inline, or the compiler drops it for having no
// effect.
#define RQ_CELLS_AHEAD 8

RQ_INLINE void rq_prefetch_vertices(const rq_mesh *mesh, rq_ids vertices) {
    for (int32_t i = 0; i < vertices.count; i++) {
        __builtin_prefetch(rq_mesh_vertex(mesh, vertices.items[i]));
        __builtin_prefetch(rq_mesh_vertex(mesh, vertices.items[i]) + 2);
    }
}

RQ_INLINE void rq_prefetch_later_cell(const rq_mesh *mesh, int32_t volume) {
    if (volume + RQ_CELLS_AHEAD <= mesh->volume_count)
        rq_prefetch_vertices(mesh, rq_mesh_volume_vertices(mesh, volume + RQ_CELLS_AHEAD));
}

// The same for any order of the vertices.
RQ_INLINE uint32_t rq_loop_hash(rq_ids loop) {
    uint64_t sum = 0;
    for (int32_t i = 0; i < loop.count; i++) {
        uint64_t mixed = (uint64_t)loop.items[i] * 0x9E3779B97F4A7C15U;
        sum += (mixed ^ (mixed >> 32)) * (mixed | 1);
    }
    return (uint32_t)(sum >> 32);
}

// 1 if two loops are the same, -1 if one is the other reversed, and else 0.
int rq_compare_loops(rq_ids a, rq_ids b);

// Keeps the first vertex in its place.
RQ_INLINE void rq_reverse_loop(int32_t *vertices, int32_t count) {
    for (int32_t i = 1, j = count - 1; i < j; i++, j--) {
        int32_t vertex = vertices[i];
        vertices[i] = vertices[j];
        vertices[j] = vertex;
    }
}

// One facet of a cell, before it has a lane.
typedef struct {
    rq_plane plane; // outward
    int32_t facet;  // 0 for an unused lane
    int32_t neighbor;
} rq_side;

// A cell with more sides than this is searched through a tree.
#define RQ_MOST_LISTED_SIDES 64

// Sets a cell's shape and fold count, and puts its sides in the order that these need. `sides` has
// room for a whole number of blocks, and the unused lanes are filled.
void rq_classify_cell(const rq_mesh *mesh, rq_plane_block *cell, rq_side *sides, int32_t count);
// For a slender cell whose blocks are written.
void rq_mark_if_sliver(const rq_mesh *mesh, rq_plane_block *cell);

#endif
