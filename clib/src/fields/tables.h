// A world's part for fields: tables of its mesh, each made when it is first needed.
#ifndef RETQSS_FIELDS_TABLES_H
#define RETQSS_FIELDS_TABLES_H

#include "fields/stencil.h"
#include "world/context.h"

typedef struct {
    rq_voxel *voxels; // by volume
    int32_t *star_starts, *stars;
    struct rq_field_source *sources; // a list: see sources.h
} rq_field_tables;

RQ_INLINE rq_field_tables *rq_field_tables_of(const rq_world *world) {
    return world->parts[RQ_PART_FIELDS];
}

// NULL without memory.
const rq_voxel *rq_voxels_of(rq_world *world);

// With the world's lock held. False without memory.
bool rq_stars_prepare(rq_world *world);

// What meets at a vertex: cells, and negated, the faces of the surface and of patches.
RQ_INLINE rq_ids rq_star_of(const rq_world *world, int32_t vertex) {
    const rq_field_tables *tables = rq_field_tables_of(world);
    return rq_ids_at(tables->star_starts, tables->stars, vertex);
}

#endif
