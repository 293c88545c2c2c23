// Runs the stages that make a mesh from cells.
#include <stdlib.h>
#include <string.h>

#include "base/pages.h"
#include "base/platform.h"
#include "mesh/builder.h"

#define HUGE_PAGE ((size_t)2 << 20)

bool rq_builder_out_of_memory(rq_builder *builder) {
    rq_fail(builder->error, RQ_NO_MEMORY, "There is not enough memory for a mesh of %d cells.",
            builder->cells->cell_count);
    return false;
}

// Building and tracking both jump about in large arrays, which huge pages make cheaper.
static void *with_huge_pages(rq_builder *builder, void *array, size_t bytes) {
    if (!array)
        rq_builder_out_of_memory(builder);
    return rq_prefer_huge_pages(array, bytes);
}

void *rq_builder_allocate(rq_builder *builder, int64_t count, size_t size) {
    size_t bytes = (size_t)(count > 0 ? count : 1) * size;
    return with_huge_pages(builder, calloc(bytes, 1), bytes);
}

rq_plane_block *rq_builder_allocate_blocks(rq_builder *builder, int64_t count) {
    size_t bytes = (size_t)count * sizeof(rq_plane_block);
    size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : 64;
    bytes = (bytes + alignment - 1) / alignment * alignment;
    return with_huge_pages(builder, rq_allocate_aligned(alignment, bytes), bytes);
}

// Adds the surface's faces and vertices to a list that has those of the cells, as volume 0's.
static bool prepend_surface(rq_builder *builder, int32_t *starts, int32_t **items,
                            const uint8_t *flags, int32_t id_count) {
    int32_t end = builder->mesh->volume_count + 1, count = 0;
    for (int32_t id = 1; id <= id_count; id++)
        count += flags[id] & RQ_FACE_ON_SURFACE;
    size_t bytes = ((size_t)starts[end] + (size_t)count + 1) * sizeof(int32_t);
    int32_t *list = rq_prefer_huge_pages(realloc(*items, bytes), bytes);
    if (!list)
        return rq_builder_out_of_memory(builder);
    *items = list;
    memmove(list + count, list, (size_t)starts[end] * sizeof *list);
    for (int32_t volume = 1; volume <= end; volume++)
        starts[volume] += count;
    for (int32_t id = 1; id <= id_count; id++)
        if (flags[id] & RQ_FACE_ON_SURFACE)
            *list++ = id;
    return true;
}

static bool list_surface(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    if (!prepend_surface(builder, mesh->volume_face_starts, &mesh->volume_faces, mesh->face_flags,
                         mesh->face_count))
        return false;
    rq_ids faces = rq_mesh_volume_faces(mesh, 0);
    mesh->surface_face_count = faces.count;

    uint8_t *flags = rq_builder_allocate(builder, mesh->vertex_count + (int64_t)1, 1);
    if (!flags)
        return false;
    for (int32_t i = 0; i < faces.count; i++) {
        rq_ids vertices = rq_mesh_face_vertices(mesh, faces.items[i]);
        for (int32_t k = 0; k < vertices.count; k++)
            flags[vertices.items[k]] = RQ_FACE_ON_SURFACE;
    }
    bool is_done = prepend_surface(builder, mesh->volume_vertex_starts, &mesh->volume_vertices,
                                   flags, mesh->vertex_count);
    free(flags);
    return is_done;
}

static bool add_up_capacity(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    long double sum = 0;
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++)
        sum += mesh->capacities[volume];
    mesh->capacity = (double)sum;
    if (sum > 0)
        return true;
    rq_fail(builder->error, RQ_BAD_MESH,
            "The mesh has no volume: all its cells are flat. Check the coordinates of its points.");
    return false;
}

rq_mesh *rq_mesh_build(const rq_cells *cells, rq_error *error) {
    rq_builder builder = {.cells = cells, .error = error};
    rq_mesh *mesh = builder.mesh = rq_builder_allocate(&builder, 1, sizeof *mesh);
    if (!mesh)
        return NULL;
    mesh->volume_count = cells->cell_count;
    mesh->point_count = cells->point_count;

    bool is_built = rq_check_cells(&builder) && rq_weld_points(&builder) &&
                    rq_list_faces(&builder) && rq_match_faces(&builder) && rq_split_faces(&builder);
    free(builder.is_thin);
    free(builder.slots);
    free(builder.sheet_counts);
    is_built = is_built && add_up_capacity(&builder) && rq_join_hanging_faces(&builder) &&
               list_surface(&builder) && rq_lay_out_blocks(&builder);
    free(builder.is_slender);
    mesh->nodes = builder.forest.nodes;
    mesh->node_items = builder.forest.items;
    if (is_built && rq_link_overlapping_bodies(&builder))
        return mesh;
    rq_mesh_destroy(mesh);
    return NULL;
}

void rq_mesh_destroy(rq_mesh *mesh) {
    if (!mesh)
        return;
    void *arrays[] = {
        mesh->vertices,
        mesh->vertex_of_point,
        mesh->volume_kinds,
        mesh->capacities,
        mesh->volume_vertex_starts,
        mesh->volume_vertices,
        mesh->volume_faces,
        mesh->volume_face_starts,
        mesh->face_vertex_starts,
        mesh->face_vertices,
        mesh->face_volumes,
        mesh->face_flags,
        mesh->triangle_starts,
        mesh->triangles,
        mesh->blocks,
        mesh->volume_cells,
        mesh->side_facets,
        mesh->cover_starts,
        mesh->covers,
        mesh->gaps,
        mesh->nodes,
        mesh->node_items,
    };
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
    free(mesh);
}
