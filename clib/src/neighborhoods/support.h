// What the neighbourhood code shares: growing arrays, and work in blocks.
#ifndef RETQSS_NEIGHBORHOODS_SUPPORT_H
#define RETQSS_NEIGHBORHOODS_SUPPORT_H

#include <stdlib.h>

#include "base/pages.h"
#include "base/simd.h"
#include "neighborhoods/neighborhoods.h"

// A growing array of IDs. All zero is an empty one.
typedef struct {
    int32_t *items;
    size_t count;
    size_t capacity;
} rq_id_buffer;

bool rq_buffer_grow(rq_id_buffer *ids, size_t more);

// Makes room for `more` IDs past the count. False without memory.
RQ_INLINE bool rq_buffer_reserve(rq_id_buffer *ids, size_t more) {
    return ids->capacity - ids->count > more || rq_buffer_grow(ids, more);
}

RQ_INLINE bool rq_buffer_push(rq_id_buffer *ids, int32_t id) {
    if (!rq_buffer_reserve(ids, 1)) {
        return false;
    }
    ids->items[ids->count++] = id;
    return true;
}

// Sorts the IDs from `first` on, which must differ. False without memory.
bool rq_buffer_sort(rq_id_buffer *ids, size_t first);

// The particles that have moved since a cache last looked. All zero stands for every particle.
typedef struct {
    bool is_listed; // else any may have
    rq_id_buffer ids;
    uint8_t *has; // by particle
} rq_moved;

// Empties it. Without memory it goes on standing for every particle.
void rq_moved_clear(rq_moved *moved, int32_t particle_count);
// Particle 0 stands for all.
void rq_moved_add(rq_moved *moved, int32_t particle, int32_t particle_count);
void rq_moved_release(rq_moved *moved);

// Runs `work` on stretches that together cover [0, count). `workers` may be NULL.
enum { RQ_STRETCH = 1024 };
void rq_share_out(const rq_workers *workers, int32_t count,
                  void (*work)(void *job, int32_t begin, int32_t end), void *job);

RQ_INLINE bool rq_check_radius(rq_context *context, const char *query, double radius) {
    if (RQ_UNLIKELY(!(radius >= 0))) {
        RQ_QUERY_FAIL(context, "%s: the radius is %s; it must be 0 or more", query,
                      isnan(radius) ? "NaN" : "negative");
    }
    return radius >= 0;
}

// Raises a number that threads share to at least `value`.
RQ_INLINE void rq_raise_to(_Atomic double *highest, double value) {
    double seen = atomic_load_explicit(highest, memory_order_relaxed);
    while (RQ_UNLIKELY(seen < value) && !atomic_compare_exchange_weak(highest, &seen, value)) {
    }
}

#endif
