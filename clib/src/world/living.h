// How many particles are alive in a range of IDs, in log time: a Fenwick tree, made when asked for.
#ifndef RETQSS_WORLD_LIVING_H
#define RETQSS_WORLD_LIVING_H

#include "world/context.h"

// All zero is a tree that is yet to be made.
typedef struct {
    _Atomic bool is_valid;
    int32_t *sums; // by ID: of the IDs from that one down, as many as its lowest set bit
} rq_living;

// Follows a particle's birth or death. Threads may share this.
void rq_living_note(const rq_context *context, rq_living *living, int32_t particle);
// For valid IDs. `living` may be NULL.
int32_t rq_living_count(const rq_context *context, rq_living *living, int32_t first, int32_t last);

#endif
