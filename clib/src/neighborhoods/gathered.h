// A context's own list of a particle's neighbours. Nested loops each have one, in a chain.
#ifndef RETQSS_NEIGHBORHOODS_GATHERED_H
#define RETQSS_NEIGHBORHOODS_GATHERED_H

#include "neighborhoods/kernel_sums.h"
#include "neighborhoods/state.h"

typedef struct {
    int32_t count;
    double position[3]; // means
    double velocity[3];
    double offset[3];
    double repulsion[3]; // a unit vector, or zero
} rq_averages;

// In a large crowd that is not sorted, most neighbours are cache misses. They are fetched a few at
// each call, while the model's kernel runs: places for the next batch, and codes for the one after
// it.
typedef struct {
    int32_t first; // of the batch that has been sifted; 0 if none
    int32_t count;
    rq_id_buffer sifted;
    const int32_t *place_of, *place_end;
    const uint32_t *code_of, *code_end;
    const rq_pair_lists *lists;
} rq_lookahead;

// The lists of some particles in consecutive slots, filtered together.
typedef struct {
    int32_t first;
    int32_t count;      // 0 if the storage holds something else
    int32_t listed;     // the slot whose part the list points at
    const int32_t *ids; // by slot
    double radius;
    bool is_periodic;
    double time;
    uint64_t version;
    uint64_t layout;
    int32_t ends[RQ_BATCH + 1]; // that of a particle is at 1 + its slot modulo RQ_BATCH
} rq_batch;

typedef struct rq_gathered {
    int32_t count;
    const int32_t *ids;
    const double (*offsets)[4]; // the shortest vectors
    const rq_state *states;     // by ID
    int32_t asker;              // of a list for a series

    rq_id_buffer found;
    double (*offset_room)[4];
    uint8_t *owners; // in a batch, of each pair
    size_t offset_capacity;
    void *described; // room for the bundle of `evaluate_1`
    rq_batch batch;
    rq_lookahead ahead;

    // Models ask for the count and each average in turn, so the last answers are kept.
    int32_t collected_for; // a particle, negated if the list is by distance; or 0
    double collected_radius;
    bool is_collected_periodic;
    uint64_t collected_version;
    double averaged_time; // NaN if only the list is known
    rq_averages averages;

    struct rq_gathered *outer;
    struct rq_gathered *inner;
    rq_kernel_sums sums;
} rq_gathered;

void rq_gathered_destroy(void *scratch);

// The list that the `gathered` queries read, and the one inside it. Both are NULL after a failure.
rq_gathered *rq_gathered_current(rq_context *context);
rq_gathered *rq_gathered_inner(rq_context *context);

// Makes room for `count` IDs and offsets, and points the list at it. False after a failure.
bool rq_gathered_reserve(rq_context *context, rq_gathered *list, size_t count);

// Each fills a list for a valid particle, and returns its count, which is 0 after a failure.
// `rq_collect` lists IDs only. The others also give offsets and states.
int32_t rq_collect(rq_context *context, rq_gathered *list, int32_t particle);
int32_t rq_gather(rq_context *context, rq_gathered *list, int32_t particle);
int32_t rq_gather_within(rq_context *context, const char *query, rq_gathered *list,
                         int32_t particle, double radius, bool is_periodic);

// For a living particle, if the snapshot is whole and the pair lists serve the radius.
int32_t rq_gather_from_lists(rq_context *context, rq_gathered *list, int32_t particle,
                             double radius, bool is_periodic);

// Of the neighbours under the rule, with no periodic correction.
const rq_averages *rq_averages_by_rule(rq_context *context, rq_gathered *list, int32_t particle);
const rq_averages *rq_averages_within(rq_context *context, const char *query, rq_gathered *list,
                                      int32_t particle, double radius, bool is_periodic);
// Sets the averages of a list with states. False if any neighbour is further than `radius`.
bool rq_average(rq_gathered *list, const rq_periods *periods, int32_t particle, double radius);

void rq_gathered_prefetch(rq_gathered *list);

// Points a list at the part of its batch that belongs to a slot.
RQ_INLINE int32_t rq_gathered_select(rq_gathered *list, int32_t slot) {
    const int32_t *ends = &list->batch.ends[(uint32_t)slot % RQ_BATCH];
    list->batch.listed = slot;
    if (list->ahead.first) {
        rq_gathered_prefetch(list);
    }
    list->ids = list->found.items + ends[0];
    list->offsets = (const double (*)[4])list->offset_room + ends[0];
    list->count = ends[1] - ends[0];
    return list->count;
}

RQ_INLINE bool rq_batch_has(const rq_batch *batch, int32_t slot, double radius, bool is_periodic) {
    return (uint32_t)slot - (uint32_t)batch->first < (uint32_t)batch->count &&
           batch->radius == radius && batch->is_periodic == is_periodic;
}

#endif
