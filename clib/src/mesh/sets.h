// Disjoint sets (union-find). Each item starts as its own leader, and a set's is its least.
#ifndef RETQSS_MESH_SETS_H
#define RETQSS_MESH_SETS_H

#include <stdbool.h>
#include <stdint.h>

#include "base/vector.h"

RQ_INLINE int32_t rq_leader_of(int32_t *leaders, int32_t item) {
    while (leaders[item] != item)
        item = leaders[item] = leaders[leaders[item]];
    return item;
}

// Returns whether the two were in different sets.
RQ_INLINE bool rq_unite(int32_t *leaders, int32_t a, int32_t b) {
    a = rq_leader_of(leaders, a);
    b = rq_leader_of(leaders, b);
    leaders[a > b ? a : b] = a > b ? b : a;
    return a != b;
}

#endif
