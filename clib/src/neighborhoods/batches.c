// Neighbours within a distance from the pair lists, for a batch of particles at a time.
#include "neighborhoods/gathered.h"

enum { SPARE_IDS = 4 }; // which sifting writes past its end
enum { PLACES_PER_CALL = 4, CODES_PER_CALL = 8 };

// Turns sifted entries into IDs and offsets. Nearly all are kept, so its branch is predictable.
RQ_INLINE void filter_batch(rq_gathered *list, const rq_search *search, bool is_turned,
                            size_t count) {
    rq_batch *batch = &list->batch;
    const rq_periods periods = search->periods;
    double (*places)[4] = search->lists.places;
    double (*owners)[4] = places + (batch->first - batch->first % RQ_BATCH);
    int32_t *ids = list->found.items;
    int32_t *ends = batch->ends + 1;
    double (*offsets)[4] = list->offset_room;
    uint8_t *owner_of = list->owners;
    double limit = batch->radius * batch->radius;
    size_t kept = 0;
    for (const int32_t *entry = ids, *end = ids + count; entry < end; entry++) {
        size_t owner = (uint32_t)*entry >> RQ_OWNER_SHIFT;
        size_t other = (uint32_t)*entry & RQ_ID_MASK;
        __builtin_prefetch(places[other + RQ_SLOTS_AHEAD]);
        double squared =
            rq_shortest(&periods, is_turned, owners[owner], places[other], offsets[kept]);
        if (!RQ_UNLIKELY(!(squared <= limit))) {
            owner_of[kept] = (uint8_t)owner;
            ids[kept++] = (int32_t)places[other][3];
            ends[owner] = (int32_t)kept;
        }
    }
}

RQ_CLONED static void fill_batch(rq_gathered *list, const rq_search *search, size_t sifted) {
    int32_t first = list->batch.first;
    int32_t count = list->batch.count;
    int32_t *ends = list->batch.ends + first % RQ_BATCH;
    memset(ends, 0, ((size_t)count + 1) * sizeof *ends);
    if (search->periods.is_turned) {
        filter_batch(list, search, true, sifted);
    } else {
        filter_batch(list, search, false, sifted);
    }
    // An empty list ends where the one before it did.
    int32_t end = 0;
    for (int32_t i = 1; i <= count; i++) {
        end = ends[i] > end ? ends[i] : end;
        ends[i] = end;
    }
}

static size_t entry_count(const rq_pair_lists *lists, int32_t first, int32_t count) {
    return lists->starts[first + count] - lists->starts[first];
}

static size_t sift(const rq_pair_lists *lists, int32_t first, int32_t count, double radius,
                   int32_t *kept) {
    return rq_sift(&lists->coding, lists->codes, lists->codes + (first - first % RQ_BATCH),
                   lists->entries + lists->starts[first], entry_count(lists, first, count), radius,
                   kept);
}

// A batch ends at a multiple of RQ_BATCH.
static int32_t batch_size(const rq_positions *snapshot, int32_t first) {
    int32_t most = RQ_BATCH - first % RQ_BATCH;
    return most <= snapshot->count - first ? most : snapshot->count - first + 1;
}

static void look_ahead(rq_lookahead *ahead, const rq_batch *batch, const rq_positions *snapshot,
                       const rq_pair_lists *lists) {
    int32_t first = batch->first + batch->count;
    ahead->first = 0;
    ahead->sifted.count = 0;
    if (batch->count == 1 || lists->is_sorted || snapshot->count < RQ_LARGE_CROWD ||
        snapshot->count - first < 2 * RQ_BATCH) {
        return;
    }
    ahead->count = batch_size(snapshot, first);
    if (rq_buffer_reserve(&ahead->sifted, entry_count(lists, first, ahead->count) + SPARE_IDS)) {
        ahead->first = first;
        ahead->sifted.count = sift(lists, first, ahead->count, batch->radius, ahead->sifted.items);
        ahead->place_of = ahead->sifted.items;
        ahead->place_end = ahead->place_of + ahead->sifted.count;
        ahead->code_of = lists->entries + lists->starts[first + ahead->count];
        ahead->code_end = lists->entries + lists->starts[first + ahead->count + RQ_BATCH];
        ahead->lists = lists;
    }
}

void rq_gathered_prefetch(rq_gathered *list) {
    rq_lookahead *ahead = &list->ahead;
    if (ahead->place_end - ahead->place_of >= PLACES_PER_CALL) {
#pragma GCC unroll 4
        for (int i = 0; i < PLACES_PER_CALL; i++) {
            __builtin_prefetch(ahead->lists->places[ahead->place_of[i] & RQ_ID_MASK]);
        }
        ahead->place_of += PLACES_PER_CALL;
    }
    if (ahead->code_end - ahead->code_of >= CODES_PER_CALL) {
#pragma GCC unroll 8
        for (int i = 0; i < CODES_PER_CALL; i++) {
            __builtin_prefetch(&ahead->lists->codes[ahead->code_of[i] & RQ_ID_MASK]);
        }
        ahead->code_of += CODES_PER_CALL;
    }
}

int32_t rq_gather_from_lists(rq_context *context, rq_gathered *list, int32_t particle,
                             double radius, bool is_periodic) {
    const rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    const rq_search *search = &state->searches[is_periodic];
    rq_batch *batch = &list->batch;
    int32_t next = batch->listed + 1; // spares a large sweep a cache miss
    bool is_next = next <= state->snapshot.count && search->lists.ids[next] == particle;
    int32_t slot = is_next ? next : search->lists.slots[particle];
    bool is_same_sweep = batch->count && batch->layout == state->layout &&
                         batch->radius == radius && batch->is_periodic == is_periodic;
    batch->version = state->version;
    batch->time = context->time;
    if (is_same_sweep && rq_batch_has(batch, slot, radius, is_periodic)) {
        return rq_gathered_select(list, slot);
    }
    // Only a caller that is going through the slots gets more than it asks for.
    bool is_in_turn = is_same_sweep && slot > batch->first && slot - batch->first <= RQ_BATCH;
    int32_t count = is_in_turn || slot == 1 ? batch_size(&state->snapshot, slot) : 1;
    batch->count = 0;
    if (!rq_gathered_reserve(context, list, entry_count(&search->lists, slot, count) + SPARE_IDS)) {
        return 0;
    }
    size_t sifted = list->ahead.sifted.count;
    if (is_in_turn && list->ahead.first == slot) {
        memcpy(list->found.items, list->ahead.sifted.items, sifted * sizeof(int32_t));
    } else {
        sifted = sift(&search->lists, slot, count, radius, list->found.items);
    }
    list->sums.is_batch_summed = list->sums.is_batch_tried = false;
    batch->first = slot;
    batch->count = count;
    batch->ids = search->lists.ids;
    batch->radius = radius;
    batch->is_periodic = is_periodic;
    batch->layout = state->layout;
    fill_batch(list, search, sifted);
    look_ahead(&list->ahead, batch, &state->snapshot, &search->lists);
    return rq_gathered_select(list, slot);
}
