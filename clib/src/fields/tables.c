#include "fields/tables.h"

#include <stdlib.h>

#include "base/pages.h"
#include "mesh/blocks.h"
#include "world/patches.h"

enum { LARGEST_RECORD = 4 * RQ_CACHE_LINE, SAMPLED_CELLS = 512 };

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

// Returns the bytes that it takes, and writes it if it has that room.
static size_t write_record(const rq_mesh *mesh, int32_t volume, rq_cell_record *record,
                           size_t room) {
    enum { MOST = LARGEST_RECORD / sizeof(int32_t) };
    rq_ids own = rq_mesh_volume_vertices(mesh, volume);
    rq_range sides = rq_cell_sides(mesh, mesh->volume_cells[volume]);
    int32_t widest = 0;
    while (sides.end > sides.first && !mesh->side_facets[sides.end - 1]) {
        sides.end--;
    }
    for (int32_t side = sides.first; side < sides.end; side++) {
        int32_t facet = mesh->side_facets[side];
        int32_t size = facet ? rq_mesh_facet_vertices(mesh, facet).count : 0;
        widest = size > widest ? size : widest;
    }
    size_t ring_bytes = (size_t)(sides.end - sides.first) * (size_t)widest;
    if (own.count > MOST || ring_bytes > LARGEST_RECORD) {
        return SIZE_MAX;
    }
    int32_t vertices[MOST + LARGEST_RECORD + 1];
    uint8_t rings[LARGEST_RECORD] = {0};
    int32_t count = own.count;
    uint8_t guesses[UINT8_MAX + 1] = {0}; // of a vertex's place, by its lowest byte
    for (int32_t i = 0; i < count; i++) {
        vertices[i] = own.items[i];
        guesses[(uint8_t)own.items[i]] = (uint8_t)i;
    }
    for (int32_t side = sides.first; side < sides.end; side++) {
        int32_t facet = mesh->side_facets[side];
        rq_ids ring = rq_mesh_facet_vertices(mesh, facet);
        for (int32_t i = 0; facet && i < widest; i++) {
            int32_t vertex = vertices[count] = ring.items[i < ring.count ? i : ring.count - 1];
            int32_t place = guesses[(uint8_t)vertex];
            for (int32_t k = 0; vertices[place] != vertex; k++) {
                place = k;
            }
            rings[(side - sides.first) * widest + i] = (uint8_t)place;
            count += place == count;
        }
    }
    size_t size = sizeof *record + (size_t)count * sizeof *vertices + ring_bytes;
    if (record && size <= room) {
        record->vertex_count = (uint8_t)count;
        record->own_count = (uint8_t)own.count;
        record->ring_size = (uint8_t)widest;
        memcpy(record->vertices, vertices, (size_t)count * sizeof *vertices);
        memcpy(record->vertices + count, rings, ring_bytes);
    }
    return size;
}

// Whole cache lines, enough for nine cells in ten. 0 if that is too many.
static size_t choose_record_size(const rq_mesh *mesh) {
    for (size_t size = RQ_CACHE_LINE; size <= LARGEST_RECORD; size += RQ_CACHE_LINE) {
        int fitting = 0;
        for (int64_t i = 0; i < SAMPLED_CELLS; i++) {
            int32_t volume = 1 + (int32_t)(i * 2654435761 % mesh->volume_count);
            fitting += write_record(mesh, volume, NULL, 0) <= size;
        }
        if (10 * fitting >= 9 * SAMPLED_CELLS) {
            return size;
        }
    }
    return 0;
}

void rq_records_prepare(rq_world *world) {
    rq_field_tables *tables = rq_field_tables_of(world);
    const rq_mesh *mesh = world->mesh;
    rq_mutex_lock(&world->lock);
    size_t size = tables->records ? 0 : choose_record_size(mesh);
    char *records = size ? rq_allocate_scattered((size_t)mesh->volume_count + 1, size) : NULL;
    for (int32_t volume = 1; records && volume <= mesh->volume_count; volume++) {
        write_record(mesh, volume, (rq_cell_record *)(records + (size_t)volume * size), size);
    }
    if (records) {
        tables->record_size = size;
        __atomic_store_n(&tables->records, records, __ATOMIC_RELEASE);
    }
    rq_mutex_unlock(&world->lock);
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
