// What the faces of the boundary mean for a cell field.
#ifndef RETQSS_FIELDS_BOUNDARY_H
#define RETQSS_FIELDS_BOUNDARY_H

#include "fields/cache.h"
#include "world/patches.h"

enum { RQ_MOST_PLANES = 6 };

// The planes that some faces lie in. Faces of one smooth surface count as one, with a mean normal.
typedef struct {
    int count;
    double sums[RQ_MOST_PLANES][3]; // of the normals
} rq_planes;

void rq_planes_add(rq_planes *planes, const double normal[3]);
// Writes the matrix that takes a vector to its part across the planes, and returns its rank.
int rq_planes_normal_part(const rq_planes *planes, double matrix[3][4]);

RQ_INLINE const rq_column *rq_patch_column(const rq_field_view *view, rq_key key) {
    return &view->home->properties.columns[key].of[RQ_OF_FACE];
}

RQ_INLINE double rq_patch_kind_of(const rq_field_view *view, int32_t face) {
    return rq_column_or_zero(rq_patch_column(view, view->field->patch_kind), face);
}

// Whether the field is a vector that is 0 on a face of the boundary.
bool rq_is_without_slip(const rq_field_view *view, int32_t face);

// One of the two empty or wedge faces of a cell in a 2-D case, or 0. Writes the way between them.
int32_t rq_flat_face_of(const rq_field_view *view, int32_t volume, double across[3]);

const rq_node_axes *rq_field_make_axes(const rq_field_view *view, rq_owner owner, int32_t id,
                                       rq_node_axes *spare);

// In the cache, or else in `spare`.
RQ_INLINE const rq_node_axes *rq_field_axes_of(const rq_field_view *view, rq_owner owner,
                                               int32_t id, rq_node_axes *spare) {
    const rq_node_axes *kept = view->field->axes[owner];
    if (RQ_UNLIKELY(!kept || __atomic_load_n(&kept[id].stamp, __ATOMIC_ACQUIRE) != view->stamp)) {
        return rq_field_make_axes(view, owner, id, spare);
    }
    return &kept[id];
}

// The value halfway between two vertices on walls. False if the way lies in a wall itself.
bool rq_field_between_walls(const rq_field_view *view, int32_t one, int32_t other, double value[3]);

// The value of a cell field at a vertex whose place is set, and whether that is on a wall.
void rq_field_find_vertex_value(const rq_field_view *view, int32_t vertex, rq_field_node *node);

#endif
