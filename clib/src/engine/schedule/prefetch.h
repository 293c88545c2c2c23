// Fetching an agent's memory ahead of its turn.
//
// In a short stretch few agents of a large crowd are due, too few for the processor to see a
// pattern in, and each would wait for memory once for every array that it reads.
#ifndef RETQSS_ENGINE_SCHEDULE_PREFETCH_H
#define RETQSS_ENGINE_SCHEDULE_PREFETCH_H

#include "base/pages.h"
#include "engine/state.h"
#include "mesh/blocks.h"
#include "tracking/track.h"

enum { RQ_MOST_ROWS = 12 };

// The arrays that have a row for each agent of a crowd. It is a guess, and changes no result.
typedef struct {
    int32_t count;
    struct {
        const char *first;
        size_t size;
    } of[RQ_MOST_ROWS];
    const rq_track *tracks; // by agent; NULL if they are no particles, or the mesh is small
    const rq_plane_block *blocks;
} rq_prefetch;

// None for a crowd that fits in the cache.
rq_prefetch rq_prefetch_of(const rq_worker *worker, const rq_agent_array *crowd);

RQ_INLINE void rq_prefetch_agent(const rq_prefetch *rows, int64_t instance) {
    for (int32_t k = 0; k < rows->count; k++) {
        const char *row = rows->of[k].first + (size_t)instance * rows->of[k].size;
        for (size_t at = 0; at < rows->of[k].size; at += RQ_CACHE_LINE) {
            __builtin_prefetch(row + at);
        }
        __builtin_prefetch(row + rows->of[k].size - 1);
    }
}

// The agent's cell, and perhaps the one that it is heading for. Its track should be at hand.
RQ_INLINE void rq_prefetch_cell(const rq_prefetch *rows, int64_t instance, bool is_next) {
    if (rows->tracks) {
        const rq_track *track = &rows->tracks[instance];
        const char *block = (const char *)&rows->blocks[is_next ? track->next_cell : track->cell];
        for (size_t at = 0; at < sizeof(rq_plane_block); at += RQ_CACHE_LINE) {
            __builtin_prefetch(block + at);
        }
    }
}

#endif
