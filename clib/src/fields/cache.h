// What is worked out from a field, and kept: its nodes, and its slopes in each tetrahedron.
//
// An entry is made when it is first needed, and is good while it bears its field's stamp. So a
// change of the field costs nothing until it is read again. Threads may fill the cache at once:
// each works an entry out for itself, with the same bits, and one of them stores it.
#ifndef RETQSS_FIELDS_CACHE_H
#define RETQSS_FIELDS_CACHE_H

#include "fields/piece.h"
#include "fields/properties.h"
#include "fields/tables.h"

// A place at which the field has a known value: a vertex, or the centre of a cell or of a face.
typedef struct {
    // In a cell field, the last number is 1 on a wall without slip. At a cell's centre it is the
    // face along which a 2-D case lies, if any. Else it is 0.
    double place[4];
    double value[3];
    uint64_t stamp;
} rq_field_node;

// The directions that matter at a node of a cell field, next to the boundary.
typedef struct {
    union {
        double normal_part[3][4]; // takes a vector to its part across the walls without slip
        struct {                  // in place of that, at a cell's centre
            int wall_count;
            double turn[4];   // with one wall: what it takes to turn the value along that
            double across[4]; // the direction in which a 2-D case does not vary
        };
    };
    uint64_t stamp;
} rq_node_axes;

typedef struct rq_field {
    uint64_t stamp; // the latest
    int64_t misses; // entries made one at a time under that stamp
    bool is_on_cells;
    rq_key patch_kind, patch_shift, patch_rotation;
    rq_field_node *nodes[RQ_OWNER_COUNT]; // of volumes and vertices, with the centres of faces
    rq_node_axes *axes[RQ_OWNER_COUNT];   // likewise, for a cell field, without those
    void *memory[3];                      // that those two, and the slopes, lie in
} rq_field;

// One query's access to a field.
typedef struct {
    rq_context *context;
    const char *query;
    rq_key key;     // in the context's world, for messages
    rq_world *home; // which has the field's mesh and its patches
    rq_columns *columns;
    const rq_mesh *mesh;
    rq_field *field;
    uint64_t stamp;
} rq_field_view;

// Whether a property is interpolated through its cell values.
RQ_INLINE bool rq_is_cell_field(const rq_columns *columns) {
    return __atomic_load_n(&columns->given, __ATOMIC_RELAXED) ||
           (!columns->of[RQ_OF_VERTEX].size && columns->of[RQ_OF_VOLUME].size);
}

// False after a failure.
bool rq_field_renew(rq_field_view *view, int width);
void rq_field_caches_destroy(rq_world *world);

// Completes a view that is set up to its `columns`. False after a failure.
RQ_INLINE bool rq_field_open(rq_field_view *view, int width) {
    view->mesh = view->home->mesh;
    view->stamp = __atomic_load_n(&view->columns->stamps[width > 1], __ATOMIC_ACQUIRE);
    if (RQ_UNLIKELY(!view->stamp) && !rq_field_renew(view, width)) {
        return false;
    }
    view->field = view->columns->field;
    return true;
}

// Copies an entry into the cache, unless another thread does. Its stamp comes last.
RQ_INLINE void rq_cache_store(const rq_field_view *view, void *kept, const void *made,
                              size_t size) {
    const uint64_t being_stored = 1;
    uint64_t *stamp = (uint64_t *)((char *)kept + size) - 1;
    uint64_t found = __atomic_load_n(stamp, __ATOMIC_RELAXED);
    if (!view->context->error.status && found != view->stamp && found != being_stored &&
        __atomic_compare_exchange_n(stamp, &found, being_stored, false, __ATOMIC_ACQUIRE,
                                    __ATOMIC_RELAXED)) {
        memcpy(kept, made, size - sizeof *stamp);
        __atomic_store_n(stamp, view->stamp, __ATOMIC_RELEASE);
    }
}

// Call it for each entry that a query has had to make.
void rq_cache_note_miss(const rq_field_view *view);

// A value of the field. If it is missing or not finite, that is a failure, and it is 0.
void rq_field_read(const rq_field_view *view, rq_owner owner, int32_t id, double value[3]);

const rq_field_node *rq_field_make_node(const rq_field_view *view, rq_owner owner, int32_t id,
                                        rq_field_node *spare);

// The centre of a split face goes by the ID that the mesh gives it, after those of the vertices.
const rq_field_node *rq_field_make_centre(const rq_field_view *view, int32_t face, int32_t centre,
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
