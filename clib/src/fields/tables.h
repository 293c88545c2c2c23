// A world's part for fields: tables of its mesh, each made when it is first needed.
#ifndef RETQSS_FIELDS_TABLES_H
#define RETQSS_FIELDS_TABLES_H

#include "fields/stencil.h"
#include "world/context.h"

// A cell's vertices and the rings of its sides, which in the mesh lie behind a chain of loads.
typedef struct {
    uint8_t vertex_count; // 0 if they do not fit
    uint8_t own_count;
    uint8_t ring_size;
    // The cell's own, then centres of split faces. There follows a ring for each side, of bytes
    // that index these. A short ring repeats its last.
    int32_t vertices[];
} rq_cell_record;

typedef struct {
    rq_voxel *voxels; // by volume
    char *records;    // by volume; NULL until a field is read all over
    size_t record_size;
    int32_t *star_starts, *stars;
    struct rq_field_source *sources; // a list: see sources.h
} rq_field_tables;

RQ_INLINE rq_field_tables *rq_field_tables_of(const rq_world *world) {
    return world->parts[RQ_PART_FIELDS];
}

// NULL without memory.
const rq_voxel *rq_voxels_of(rq_world *world);

// Records only save time, so without memory there are none.
void rq_records_prepare(rq_world *world);

// NULL if there are none.
RQ_INLINE const rq_cell_record *rq_record_of(const rq_world *world, int32_t volume) {
    const rq_field_tables *tables = rq_field_tables_of(world);
    const char *records = __atomic_load_n(&tables->records, __ATOMIC_ACQUIRE);
    return records ? (const rq_cell_record *)(records + (size_t)volume * tables->record_size)
                   : NULL;
}

// With the world's lock held. False without memory.
bool rq_stars_prepare(rq_world *world);

// What meets at a vertex: cells, and negated, the faces of the surface and of patches.
RQ_INLINE rq_ids rq_star_of(const rq_world *world, int32_t vertex) {
    const rq_field_tables *tables = rq_field_tables_of(world);
    return rq_ids_at(tables->star_starts, tables->stars, vertex);
}

#endif
