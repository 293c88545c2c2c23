// The particles of each volume, in order of ID. The lists cost nothing until they are read.
#ifndef RETQSS_WORLD_MEMBERS_H
#define RETQSS_WORLD_MEMBERS_H

#include <stdatomic.h>

#include "base/platform.h"
#include "world/world.h"

typedef enum {
    RQ_MEMBERS_STALE,  // to be built afresh
    RQ_MEMBERS_UNSURE, // any particle may have left the volume that lists it
    RQ_MEMBERS_UNREAD, // right, but not read since the last move
    RQ_MEMBERS_CURRENT,
} rq_members_state;

typedef struct {
    uint32_t start; // in the pool
    int32_t count;
    int32_t capacity;
} rq_member_list;

typedef struct {
    _Atomic int state;
    rq_mutex lock; // not the world's, so that a cache may read the lists while it holds that
    rq_member_list *lists; // by volume
    int32_t *listed_in;    // by particle
    int32_t *pool;
    size_t pool_used;
    size_t pool_size;
    int64_t budget; // of work on single moves until the next read, past which a rebuild is cheaper
} rq_members;

// The particles in a valid volume, alive or not. They last until a particle moves. Threads may
// share this. After a failure the count is 0.
const int32_t *rq_volume_members(rq_context *context, int32_t volume, int32_t *count);

void rq_members_note_move(rq_world *world, int32_t particle);
void rq_members_note_moves(rq_members *members);
// Frees the lists, for when the numbers of particles or volumes change.
void rq_members_clear(rq_members *members);

#endif
