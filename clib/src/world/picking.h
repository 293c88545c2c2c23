// Picking one of a volume's vertices, faces or particles by its index.
#ifndef RETQSS_WORLD_PICKING_H
#define RETQSS_WORLD_PICKING_H

#include "mesh/mesh.h"
#include "world/context.h"

void rq_fail_index(rq_context *context, const char *query, int32_t volume, rq_owner listed,
                   int32_t index, int32_t count) __attribute__((cold));

// An ID from one of a volume's lists, or 0 after a failure.
RQ_INLINE int32_t rq_pick(rq_context *context, const char *query, int32_t volume, rq_owner listed,
                          rq_ids ids, int32_t index) {
    if (RQ_UNLIKELY((uint32_t)index - 1 >= (uint32_t)ids.count)) {
        rq_fail_index(context, query, volume, listed, index, ids.count);
        return 0;
    }
    return ids.items[index - 1];
}

RQ_INLINE int32_t rq_vertex_of_volume(rq_context *context, const char *query, int32_t volume,
                                      int32_t index) {
    if (!rq_check_id(context, query, RQ_OF_VOLUME, volume)) {
        return 0;
    }
    rq_ids vertices = rq_mesh_volume_vertices(context->world->mesh, volume);
    return rq_pick(context, query, volume, RQ_OF_VERTEX, vertices, index);
}

#endif
