// A field's values at vertices, and at the centres of cells and faces.
#include "fields/cache.h"

static void take_mean(const rq_field_view *view, rq_ids vertices, rq_field_node *node) {
    for (int32_t i = 0; i < vertices.count; i++) {
        rq_field_node spare;
        const rq_field_node *each = rq_field_node_of(view, RQ_OF_VERTEX, vertices.items[i], &spare);
        rq_add_scaled3(node->value, node->value, 1.0 / vertices.count, each->value);
    }
}

const rq_field_node *rq_field_make_node(const rq_field_view *view, rq_owner owner, int32_t id,
                                        rq_field_node *spare) {
    const rq_mesh *mesh = view->mesh;
    *spare = (rq_field_node){.stamp = view->stamp};
    if (owner == RQ_OF_VERTEX) {
        rq_copy3(spare->place, rq_mesh_vertex(mesh, id));
        rq_property_get_vector(view->context, view->query, owner, id, view->key, spare->value);
    } else if (owner == RQ_OF_VOLUME) {
        rq_mesh_volume_centroid(mesh, id, spare->place);
        take_mean(view, rq_mesh_volume_vertices(mesh, id), spare);
    } else {
        rq_mesh_face_centroid(mesh, id, spare->place);
        take_mean(view, rq_mesh_face_vertices(mesh, id), spare);
    }
    rq_field_node *kept = &view->field->nodes[owner][id];
    if (rq_cache_claim(view, &kept->stamp)) {
        memcpy(kept, spare, offsetof(rq_field_node, stamp));
        __atomic_store_n(&kept->stamp, view->stamp, __ATOMIC_RELEASE);
    }
    return spare;
}
