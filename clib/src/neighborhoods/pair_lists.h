// For each particle, those that were within a reach of it some sweeps ago (Verlet lists). They hold
// all that are within a smaller radius for as long as no particle has drifted far.
//
// Everything is kept by slot, from 1. A slot is the particle's ID, unless the lists are sorted:
// then neighbours have slots near each other, and a sweep in that order finds them in the cache.
#ifndef RETQSS_NEIGHBORHOODS_PAIR_LISTS_H
#define RETQSS_NEIGHBORHOODS_PAIR_LISTS_H

#include "neighborhoods/codes.h"
#include "neighborhoods/positions.h"

// So many particles no longer fit in the cache.
enum { RQ_LARGE_CROWD = 8192 };

typedef struct {
    int32_t *ids;
    int32_t *slots; // by ID
    bool is_sorted;
    double (*places)[4];          // the position in the snapshot (NaN if not alive), and the ID
    double (*anchors)[4];         // the places when drift began to count
    _Atomic double squared_drift; // of the particle furthest from its anchor
    int32_t age;                  // in sweeps, of the anchors
    int32_t pause;                // sweeps to go without lists, since they were too long
    double reach;                 // 0 if there are no lists
    uint32_t *starts;
    uint32_t *entries; // each list in order of ID
    size_t capacity;
    rq_coding coding;
    uint64_t *codes; // of the places
} rq_pair_lists;

RQ_INLINE bool rq_pair_lists_serve(const rq_pair_lists *lists, double radius) {
    double squared_drift = atomic_load_explicit(&lists->squared_drift, memory_order_relaxed);
    double margin = (lists->reach * (1 - 1e-6) - radius) / 2;
    return margin > 0 && squared_drift < margin * margin;
}

// Takes in the positions in the slots from `first` to `last`. Threads may share this.
void rq_pair_lists_watch(rq_pair_lists *lists, const rq_positions *snapshot,
                         const rq_periods *periods, int32_t first, int32_t last);

// Once a sweep, after all are watched: makes new lists if the old ones no longer serve the radius
// and new ones would last. Without memory there are just no lists.
void rq_pair_lists_renew(rq_pair_lists *lists, const rq_positions *snapshot,
                         const rq_periods *periods, double radius, bool may_sort,
                         const rq_workers *workers);

void rq_pair_lists_release(rq_pair_lists *lists);

#endif
