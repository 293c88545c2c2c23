// What is worked out from a field, and kept: its nodes, and its slopes in each tetrahedron.
//
// An entry is made when it is first needed, and is good while it bears its field's stamp. So a
// change of the field costs nothing until it is read again. Threads may fill the cache at once:
// each works an entry out for itself, with the same bits, and one of them stores it.
#ifndef RETQSS_FIELDS_CACHE_H
#define RETQSS_FIELDS_CACHE_H

#include "fields/piece.h"
#include "fields/properties.h"
#include "mesh/mesh.h"

// A place at which the field has a known value: a vertex, or the centre of a cell or of a face.
typedef struct {
    double place[4];
    double value[3];
    uint64_t stamp;
} rq_field_node;

typedef struct rq_field {
    uint64_t stamp;                       // the latest
    rq_field_node *nodes[RQ_OWNER_COUNT]; // by ID; none for particles
    void *memory;                         // that they lie in
} rq_field;

// One query's access to a field.
typedef struct {
    rq_context *context;
    const char *query;
    const rq_mesh *mesh;
    rq_key key;
    rq_columns *columns;
    rq_field *field;
    uint64_t stamp;
} rq_field_view;

// False after a failure.
bool rq_field_renew(rq_field_view *view, int width);
void rq_fields_destroy(rq_world *world);

RQ_INLINE bool rq_field_open(rq_field_view *view, rq_context *context, const char *query,
                             rq_key key, int width) {
    rq_columns *columns = &context->world->properties.columns[key];
    *view = (rq_field_view){context, query, context->world->mesh, key, columns, NULL, 0};
    view->stamp = __atomic_load_n(&columns->stamps[width > 1], __ATOMIC_ACQUIRE);
    if (RQ_UNLIKELY(!view->stamp) && !rq_field_renew(view, width)) {
        return false;
    }
    view->field = columns->field;
    return true;
}

// Whether the caller is the one to store an entry. It then sets the stamp, with release order.
bool rq_cache_claim(const rq_field_view *view, uint64_t *stamp);

const rq_field_node *rq_field_make_node(const rq_field_view *view, rq_owner owner, int32_t id,
                                        rq_field_node *spare);

// The node in the cache, or else in `spare`. After a failure its value is 0.
RQ_INLINE const rq_field_node *rq_field_node_of(const rq_field_view *view, rq_owner owner,
                                                int32_t id, rq_field_node *spare) {
    const rq_field_node *node = &view->field->nodes[owner][id];
    if (RQ_UNLIKELY(__atomic_load_n(&node->stamp, __ATOMIC_ACQUIRE) != view->stamp)) {
        return rq_field_make_node(view, owner, id, spare);
    }
    return node;
}

#endif
