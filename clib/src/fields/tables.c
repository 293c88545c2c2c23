#include "fields/tables.h"

#include <stdlib.h>

#include "world/patches.h"

// The pages of other cells are never written, and so take no memory.
const rq_voxel *rq_voxels_of(rq_world *world) {
    rq_field_tables *tables = rq_field_tables_of(world);
    rq_voxel *voxels = __atomic_load_n(&tables->voxels, __ATOMIC_ACQUIRE);
    if (voxels) {
        return voxels;
    }
    rq_mutex_lock(&world->lock);
    voxels = tables->voxels;
    if (!voxels) {
        voxels = calloc((size_t)world->mesh->volume_count + 1, sizeof *voxels);
        for (int32_t volume = 1; voxels && volume <= world->mesh->volume_count; volume++) {
            rq_voxel_find(world->mesh, volume, &voxels[volume]);
        }
        __atomic_store_n(&tables->voxels, voxels, __ATOMIC_RELEASE);
    }
    rq_mutex_unlock(&world->lock);
    return voxels;
}

// Without `stars` it counts upwards. With them it fills each list from its end.
static void enter(rq_ids vertices, int32_t item, int32_t *ends, int32_t *stars) {
    for (const int32_t *at = vertices.items; at < vertices.items + vertices.count; at++) {
        if (stars) {
            stars[--ends[*at]] = item;
        } else {
            ends[*at]++;
        }
    }
}

static void enter_all(const rq_world *world, int32_t *ends, int32_t *stars) {
    const rq_mesh *mesh = world->mesh;
    const rq_column *kinds = rq_face_column(world, "patch:kind");
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++) {
        enter(rq_mesh_volume_vertices(mesh, volume), volume, ends, stars);
    }
    for (int32_t face = 1; face <= mesh->face_count; face++) {
        if (!(mesh->face_flags[face] & RQ_FACE_WITHOUT_AREA) &&
            (!rq_mesh_face_secondary(mesh, face) ||
             rq_column_or_zero(kinds, face) == RQ_PATCH_WALL)) {
            enter(rq_mesh_face_vertices(mesh, face), -face, ends, stars);
        }
    }
}

bool rq_stars_prepare(rq_world *world) {
    rq_field_tables *tables = rq_field_tables_of(world);
    if (tables->stars) {
        return true;
    }
    size_t count = (size_t)world->mesh->vertex_count + 2;
    int32_t *starts = calloc(count, sizeof *starts);
    if (!starts) {
        return false;
    }
    enter_all(world, starts, NULL);
    int64_t total = 0;
    for (size_t vertex = 0; vertex < count; vertex++) {
        total += starts[vertex];
        starts[vertex] = (int32_t)total;
    }
    tables->stars = total <= INT32_MAX ? calloc((size_t)total + 1, sizeof *tables->stars) : NULL;
    if (!tables->stars) {
        free(starts);
        return false;
    }
    enter_all(world, starts, tables->stars);
    tables->star_starts = starts;
    return true;
}
