// Lays the cells out as blocks of planes, and builds the trees.
#include <stdlib.h>

#include "mesh/builder.h"

#define CELLS_IN_A_LEAF 6
#define SIDES_IN_A_LEAF 4
#define STEP_AHEAD 4 // in cells

// Facet by facet, a search in a cell with more sides than this is slower than through a tree.
#define MOST_SIDES_WITHOUT_TREE 32

static bool build_cell_tree(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    rq_box *boxes = rq_builder_allocate(builder, mesh->volume_count, sizeof *boxes);
    if (!boxes)
        return false;
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++) {
        rq_prefetch_later_cell(mesh, volume);
        boxes[volume - 1] = rq_vertices_box(mesh, rq_mesh_volume_vertices(mesh, volume));
    }
    mesh->cell_tree =
        rq_tree_build(&builder->forest, boxes, NULL, mesh->volume_count, CELLS_IN_A_LEAF);
    free(boxes);
    return mesh->cell_tree || rq_builder_out_of_memory(builder);
}

// An upper bound for volume 0, whose first lane is also unused, since side 0 means none.
static int32_t count_sides(const rq_builder *builder, int32_t volume) {
    const rq_mesh *mesh = builder->mesh;
    rq_ids faces = rq_mesh_volume_faces(mesh, volume);
    int32_t count = volume == 0;
    if (!builder->has_irregular_faces)
        return count + faces.count;
    for (int32_t i = 0; i < faces.count; i++) {
        rq_range facets = rq_mesh_face_facets(mesh, faces.items[i]);
        bool is_sheet = mesh->face_flags[faces.items[i]] & RQ_FACE_SHEET;
        count += (facets.end - facets.first) << is_sheet;
    }
    return count;
}

static int32_t blocks_for(int32_t side_count) {
    return side_count ? (side_count + 3) / 4 : 1;
}

// Gives each volume its first block, and turns the cell tree's items into cells. `order` gets the
// volumes in the order of their blocks. Returns the most blocks that one has, or 0 after an error.
static int32_t place_cells(rq_builder *builder, int32_t *order) {
    rq_mesh *mesh = builder->mesh;
    int32_t *cells = rq_builder_allocate(builder, mesh->volume_count + 1, sizeof *cells);
    if (!cells)
        return 0;
    mesh->volume_cells = cells;
    int32_t most = 0;
    for (int32_t volume = 0; volume <= mesh->volume_count; volume++) {
        cells[volume] = blocks_for(count_sides(builder, volume));
        most = cells[volume] > most ? cells[volume] : most;
    }
    int64_t count = cells[0];
    cells[0] = 0;
    for (int32_t i = 0; i < mesh->volume_count; i++) {
        if (i + 4 * RQ_CELLS_AHEAD < mesh->volume_count)
            __builtin_prefetch(&cells[builder->forest.items[i + 4 * RQ_CELLS_AHEAD] + 1]);
        int32_t volume = builder->forest.items[i] + 1, size = cells[volume];
        builder->forest.items[i] = cells[volume] = (int32_t)count;
        order[i + 1] = volume;
        count += size;
    }
    if (count > INT32_MAX / 4)
        return rq_builder_out_of_memory(builder);
    mesh->block_count = (int32_t)count;
    mesh->blocks = rq_builder_allocate_blocks(builder, count);
    mesh->side_facets = rq_builder_allocate(builder, count, 4 * sizeof(int32_t));
    return mesh->blocks && mesh->side_facets ? most : 0;
}

static int32_t list_sides(const rq_builder *builder, int32_t volume, rq_side *sides) {
    const rq_mesh *mesh = builder->mesh;
    rq_ids faces = rq_mesh_volume_faces(mesh, volume);
    int32_t count = 0;
    if (volume == 0)
        sides[count++] = (rq_side){.plane.offset = RQ_FAR};
    for (int32_t i = 0; i < faces.count; i++) {
        int32_t face = faces.items[i], primary = rq_mesh_face_primary(mesh, face);
        int32_t other = rq_mesh_face_other(mesh, face, volume);
        rq_range facets = builder->has_irregular_faces ? rq_mesh_face_facets(mesh, face)
                                                       : (rq_range){face, face + 1};
        for (int32_t facet = facets.first; facet < facets.end; facet++) {
            rq_range covers = rq_facet_covers(mesh, facet);
            bool hangs = covers.first < covers.end;
            if (volume == 0 && hangs && !mesh->covers[covers.first].leaves_gaps)
                continue;
            rq_plane plane = rq_polygon_plane(mesh, rq_mesh_facet_vertices(mesh, facet));
            double sign = 2 * (primary == volume) - 1;
            rq_scale3(plane.normal, plane.normal, sign);
            plane.offset *= sign;
            sides[count++] =
                (rq_side){plane, facet, hangs && volume ? RQ_VARIES : mesh->volume_cells[other]};
            if (RQ_UNLIKELY(other == volume)) {
                rq_scale3(plane.normal, plane.normal, -1);
                plane.offset = -plane.offset;
                sides[count++] = (rq_side){plane, facet, mesh->volume_cells[volume]};
            }
        }
    }
    return count;
}

// Returns whether the cell may not be convex.
static bool write_cell(rq_builder *builder, int32_t volume, rq_side *sides) {
    rq_mesh *mesh = builder->mesh;
    int32_t cell = mesh->volume_cells[volume];
    int32_t count = list_sides(builder, volume, sides);
    rq_plane_block *blocks = &mesh->blocks[cell];
    blocks->size = blocks_for(count);
    blocks->tree = 0;
    blocks->fold_count = 0;
    blocks->is_sliver = false;
    blocks->volume = volume;
    rq_classify_cell(mesh, blocks, sides, count);
    for (uint32_t i = 0; i < 4U * blocks_for(count); i++) {
        rq_plane_block *block = &blocks[i / 4];
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; axis++)
            block->normals[axis][i % 4] = sides[i].plane.normal[axis];
        block->offsets[i % 4] = sides[i].plane.offset;
        block->neighbors[i % 4] = sides[i].neighbor;
        block->volume = volume;
        mesh->side_facets[4 * cell + i] = sides[i].facet;
    }
    return blocks->shape >= RQ_SHAPE_FOLDED;
}

// A cell's faces are all over memory, and so is what they lead to. Each link of that chain is
// fetched a step before the next is needed.
RQ_INLINE void look_ahead(const rq_mesh *mesh, const int32_t *order) {
    __builtin_prefetch(&mesh->volume_face_starts[order[5 * STEP_AHEAD]]);
    __builtin_prefetch(&mesh->volume_cells[order[5 * STEP_AHEAD]]);
    __builtin_prefetch(&mesh->volume_kinds[order[5 * STEP_AHEAD]]);
    __builtin_prefetch(rq_mesh_volume_faces(mesh, order[4 * STEP_AHEAD]).items);
    rq_ids faces = rq_mesh_volume_faces(mesh, order[3 * STEP_AHEAD]);
    for (int32_t i = 0; i < faces.count; i++) {
        __builtin_prefetch(&mesh->face_vertex_starts[faces.items[i]]);
        __builtin_prefetch(&mesh->face_volumes[2 * (int64_t)faces.items[i]]);
    }
    int32_t volume = order[2 * STEP_AHEAD];
    faces = rq_mesh_volume_faces(mesh, volume);
    for (int32_t i = 0; i < faces.count; i++) {
        __builtin_prefetch(rq_mesh_face_vertices(mesh, faces.items[i]).items + 1);
        __builtin_prefetch(&mesh->volume_cells[rq_mesh_face_other(mesh, faces.items[i], volume)]);
    }
    faces = rq_mesh_volume_faces(mesh, order[STEP_AHEAD]);
    for (int32_t i = 0; i < faces.count; i += 2)
        rq_prefetch_vertices(mesh, rq_mesh_face_vertices(mesh, faces.items[i]));
    const char *block = (const char *)&mesh->blocks[mesh->volume_cells[order[STEP_AHEAD]]];
#pragma GCC unroll 3
    for (int offset = 0; offset < (int)sizeof(rq_plane_block); offset += 64)
        __builtin_prefetch(block + offset, 1);
}

static bool build_side_tree(rq_builder *builder, int32_t cell) {
    rq_mesh *mesh = builder->mesh;
    rq_range sides = rq_cell_sides(mesh, cell);
    rq_box *boxes = rq_builder_allocate(builder, sides.end - sides.first, sizeof *boxes);
    int32_t *ids = rq_builder_allocate(builder, sides.end - sides.first, sizeof *ids);
    int32_t count = 0;
    for (int32_t side = sides.first; boxes && ids && side < sides.end; side++)
        if (mesh->side_facets[side]) {
            boxes[count] =
                rq_vertices_box(mesh, rq_mesh_facet_vertices(mesh, mesh->side_facets[side]));
            ids[count++] = side;
        }
    if (boxes && ids && !count)
        rq_fail(builder->error, RQ_BAD_MESH, "The mesh has no surface, so its cells must overlap.");
    if (count)
        mesh->blocks[cell].tree =
            rq_tree_build(&builder->forest, boxes, ids, count, SIDES_IN_A_LEAF);
    free(boxes);
    free(ids);
    return mesh->blocks[cell].tree || rq_builder_out_of_memory(builder);
}

// Whether a cell that was too large to classify is convex: then every edge points outward, which
// the neighbours of each side in the tree show.
static bool is_convex(const rq_builder *builder, int32_t cell) {
    const rq_mesh *mesh = builder->mesh;
    rq_range sides = rq_cell_sides(mesh, cell);
    for (int32_t side = sides.first; side < sides.end && mesh->side_facets[side]; side++) {
        rq_plane plane = rq_side_plane(mesh, side);
        rq_box box = rq_vertices_box(mesh, rq_mesh_facet_vertices(mesh, mesh->side_facets[side]));
        rq_tree_walk walk;
        rq_tree_walk_start(&walk, builder->forest.nodes, builder->forest.items,
                           mesh->blocks[cell].tree, box);
        for (int32_t other; rq_tree_walk_next(&walk, &other);) {
            rq_ids vertices = rq_mesh_facet_vertices(mesh, mesh->side_facets[other]);
            for (int32_t i = 0; i < vertices.count; i++)
                if (rq_plane_depth(&plane, rq_corner(mesh, vertices, i)) > 2 * mesh->tolerance)
                    return false;
        }
    }
    return true;
}

// For volume 0, and for each cell that may not be convex.
static bool finish_cell(rq_builder *builder, int32_t cell) {
    rq_mesh *mesh = builder->mesh;
    const rq_plane_block *block = &mesh->blocks[cell];
    bool is_large = block->shape == RQ_SHAPE_GENERAL && 4 * block->size > MOST_SIDES_WITHOUT_TREE;
    if ((cell == 0 || is_large) && !build_side_tree(builder, cell))
        return false;
    if (cell)
        mesh->report.nonconvex_cells +=
            4 * block->size <= RQ_MOST_LISTED_SIDES || !is_convex(builder, cell);
    return true;
}

// Tells each cover which side its facet became.
static bool link_covers(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    int32_t *sides = rq_builder_allocate(builder, builder->facet_count + 1, sizeof *sides);
    if (!sides)
        return false;
    for (int32_t side = rq_cell_sides(mesh, 0).end; side < 4 * mesh->block_count; side++)
        sides[mesh->side_facets[side]] = side;
    for (int32_t i = 0; i < mesh->cover_starts[builder->facet_count + 1]; i++)
        mesh->covers[i].side = sides[mesh->covers[i].facet];
    free(sides);
    return true;
}

// In the order of the blocks, a cell's faces and vertices were mostly met just before.
static bool write_cells(rq_builder *builder, const int32_t *order, int32_t most_blocks) {
    rq_mesh *mesh = builder->mesh;
    rq_side *sides = rq_builder_allocate(builder, most_blocks, 4 * sizeof *sides);
    bool is_done = sides;
    for (int32_t i = 0; is_done && i <= mesh->volume_count; i++) {
        if (i + 5 * STEP_AHEAD <= mesh->volume_count)
            look_ahead(mesh, order + i);
        if (write_cell(builder, order[i], sides))
            is_done = finish_cell(builder, mesh->volume_cells[order[i]]);
    }
    free(sides);
    return is_done;
}

bool rq_lay_out_blocks(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    int32_t *order = rq_builder_allocate(builder, mesh->volume_count + 1, sizeof *order);
    int32_t most_blocks = order && build_cell_tree(builder) ? place_cells(builder, order) : 0;
    bool is_done = most_blocks && write_cells(builder, order, most_blocks);
    free(order);
    for (int32_t volume = 1; is_done && volume <= mesh->volume_count; volume++)
        if (builder->is_slender[volume])
            rq_mark_if_sliver(mesh, &mesh->blocks[mesh->volume_cells[volume]]);
    return is_done && (!mesh->covers || link_covers(builder));
}
