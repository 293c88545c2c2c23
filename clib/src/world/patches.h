// Named groups of faces, and the properties by which a mesh file says what kind each is.
#ifndef RETQSS_WORLD_PATCHES_H
#define RETQSS_WORLD_PATCHES_H

#include "world/context.h"

// The values of "patch:kind".
typedef enum {
    RQ_PATCH_NONE,
    RQ_PATCH_PLAIN,
    RQ_PATCH_WALL,
    RQ_PATCH_EMPTY,
    RQ_PATCH_WEDGE,
    RQ_PATCH_SYMMETRY,
    RQ_PATCH_CYCLIC,
} rq_patch_kind;

// An unknown name gives a column without values.
RQ_INLINE const rq_column *rq_face_column(const rq_world *world, const char *name) {
    return &world->properties.columns[rq_properties_find(&world->properties, name)].of[RQ_OF_FACE];
}

// The first number of a value, or 0 if it is missing.
RQ_INLINE double rq_column_or_zero(const rq_column *column, int32_t id) {
    return (uint32_t)id < column->size ? column->first[id] : 0;
}

// Writes the keys of the face tags, and returns their number; -1 without memory. A tag is a
// property of 1 on some faces, and 0 or missing on the rest. A face goes by the first that it has:
// that of its patch, or else the smallest. `keys` has room for every key.
int32_t rq_face_tags(const rq_world *world, rq_key *keys);

#endif
