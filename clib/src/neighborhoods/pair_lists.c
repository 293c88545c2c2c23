#include "neighborhoods/pair_lists.h"

#include "neighborhoods/sorted_grid.h"

enum {
    MOST_ENTRIES_PER_PARTICLE = 128,
    PAUSE_AFTER_TOO_MANY = 32,
    PREFETCH_AHEAD = 8,
    WATCH_AHEAD = 48
};
enum { SPARE_ENTRIES = 4 }; // past the last list, which sifting reads

void rq_pair_lists_release(rq_pair_lists *lists) {
    free(lists->ids);
    free(lists->slots);
    free(lists->places);
    free(lists->anchors);
    free(lists->starts);
    free(lists->entries);
    free(lists->codes);
    *lists = (rq_pair_lists){0};
}

RQ_INLINE double furthest(const rq_pair_lists *lists, const rq_positions *snapshot,
                          const rq_periods *periods, bool is_turned, int32_t first, int32_t last) {
    const rq_periods copy = *periods;
    const rq_coding coding = lists->coding;
    const rq_state *states = snapshot->states;
    const uint8_t *alive = snapshot->alive;
    const int32_t *ids = lists->ids;
    double (*anchors)[4] = lists->anchors;
    double (*places)[4] = lists->places;
    uint64_t *codes = lists->codes;
    bool is_sorted = lists->is_sorted;
    double highest = 0;
    for (size_t slot = (size_t)first; slot <= (size_t)last; slot++) {
        if (is_sorted) {
            __builtin_prefetch(&states[ids[slot + WATCH_AHEAD]].position[0]);
            __builtin_prefetch(&states[ids[slot + WATCH_AHEAD]].position[3]);
            __builtin_prefetch(&alive[ids[slot + WATCH_AHEAD]]);
        }
        const double *position = states[ids[slot]].position;
        double offset[4];
        double squared = rq_shortest(&copy, is_turned, anchors[slot], position, offset);
        *(rq_four *)places[slot] = *(const rq_four *)position;
        places[slot][3] = ids[slot];
        codes[slot] = rq_code_of(&coding, position);
        if (RQ_UNLIKELY(!alive[ids[slot]])) {
            places[slot][0] = NAN;
        } else if (RQ_UNLIKELY(!(squared <= highest))) {
            highest = isnan(squared) ? INFINITY : squared;
        }
    }
    return highest;
}

RQ_CLONED static double furthest_of(const rq_pair_lists *lists, const rq_positions *snapshot,
                                    const rq_periods *periods, int32_t first, int32_t last) {
    return periods->is_turned ? furthest(lists, snapshot, periods, true, first, last)
                              : furthest(lists, snapshot, periods, false, first, last);
}

void rq_pair_lists_watch(rq_pair_lists *lists, const rq_positions *snapshot,
                         const rq_periods *periods, int32_t first, int32_t last) {
    if (lists->anchors) {
        rq_raise_to(&lists->squared_drift, furthest_of(lists, snapshot, periods, first, last));
    }
}

typedef struct {
    rq_pair_lists *lists;
    const rq_positions *snapshot;
    const rq_periods *periods;
    const rq_sorted_grid *grid;
    double reach;
    rq_id_buffer *found; // by stretch of the grid: its lists, one after another
    _Atomic int64_t room;
} list_job;

static void drop_anchors(void *data, int32_t begin, int32_t end) {
    const list_job *job = data;
    (void)furthest_of(job->lists, job->snapshot, job->periods, begin + 1, end);
    for (int32_t slot = begin + 1; slot <= end; slot++) {
        rq_copy3(job->lists->anchors[slot], job->lists->places[slot]);
    }
}

// `order` has the IDs from index 0, and is NULL for their own order.
static void assign_slots(rq_pair_lists *lists, const int32_t *order, int32_t count) {
    for (int32_t slot = 1; slot <= count; slot++) {
        lists->ids[slot] = order ? order[slot - 1] : slot;
        lists->slots[lists->ids[slot]] = slot;
    }
    lists->is_sorted = order != NULL;
}

// The slot of a particle by its rank in the grid.
RQ_INLINE int32_t slot_at(const list_job *job, int32_t rank) {
    return job->lists->is_sorted ? rank + 1 : job->grid->ids[rank];
}

// In the order of the grid, whose rows then stay in the cache.
static void find_lists(void *data, int32_t begin, int32_t end) {
    list_job *job = data;
    const rq_sorted_grid *grid = job->grid;
    rq_id_buffer found = {0};
    rq_ball ball = rq_sorted_grid_ball(grid, job->reach);
    int64_t room = job->room;
    bool fits = room >= 0;
    for (int32_t rank = begin; fits && rank < end; rank++) {
        double place[3] = {grid->places[0][rank], grid->places[1][rank], grid->places[2][rank]};
        size_t before = found.count;
        fits = rq_sorted_grid_find(grid, &ball, place, grid->ids[rank], &found) &&
               (int64_t)found.count <= room;
        job->lists->starts[slot_at(job, rank) + 1] = (uint32_t)(found.count - before);
    }
    job->found[begin / RQ_STRETCH] = found;
    job->room -= fits ? (int64_t)found.count : (int64_t)UINT32_MAX;
}

static void store_lists(void *data, int32_t begin, int32_t end) {
    const list_job *job = data;
    const uint32_t *starts = job->lists->starts;
    uint32_t *entries = job->lists->entries;
    const int32_t *slots = job->lists->slots;
    const int32_t *ids = job->grid->ids;
    const int32_t *found = job->found[begin / RQ_STRETCH].items;
    for (int32_t rank = begin; rank < end; rank++) {
        if (!job->lists->is_sorted) {
            __builtin_prefetch(&starts[ids[rank + 2 * PREFETCH_AHEAD]]);
            __builtin_prefetch(&entries[starts[ids[rank + PREFETCH_AHEAD]]], 1);
        }
        int32_t slot = slot_at(job, rank);
        uint32_t owner = (uint32_t)slot % RQ_BATCH << RQ_OWNER_SHIFT;
        for (uint32_t i = starts[slot], stop = starts[slot + 1]; i < stop; i++) {
            entries[i] = owner | (uint32_t)slots[*found++];
        }
    }
}

// Turns the lengths of the lists into their starts, and makes room for them.
static bool lay_out(rq_pair_lists *lists, int32_t count) {
    for (int32_t slot = 1; slot <= count; slot++) {
        lists->starts[slot + 1] += lists->starts[slot];
    }
    size_t total = lists->starts[count + 1];
    if (total + SPARE_ENTRIES > lists->capacity) {
        size_t capacity = total + total / 8 + SPARE_ENTRIES;
        free(lists->entries);
        lists->entries = rq_allocate_scattered(capacity, sizeof *lists->entries);
        lists->capacity = lists->entries ? capacity : 0;
    }
    return lists->entries != NULL;
}

static bool build(list_job *job, bool sorts, const rq_workers *workers) {
    int32_t count = job->snapshot->count;
    size_t stretches = (size_t)count / RQ_STRETCH + 1;
    rq_sorted_grid *grid = rq_sorted_grid_create(job->snapshot, job->periods, job->reach, workers);
    job->grid = grid;
    job->found = calloc(stretches, sizeof *job->found);
    job->room = (int64_t)rq_min(INT32_MAX, (double)count * MOST_ENTRIES_PER_PARTICLE);
    bool is_built = grid && job->found;
    if (is_built) {
        assign_slots(job->lists, sorts ? grid->ids : NULL, count);
        memset(job->lists->starts, 0, ((size_t)count + 2) * sizeof *job->lists->starts);
        rq_share_out(workers, grid->count, find_lists, job);
        is_built = job->room >= 0 && lay_out(job->lists, count);
    }
    if (is_built) {
        rq_share_out(workers, grid->count, store_lists, job);
        job->lists->coding = rq_coding_for(&grid->lattice, job->reach);
    }
    for (size_t i = 0; job->found && i < stretches; i++) {
        free(job->found[i].items);
    }
    free(job->found);
    rq_sorted_grid_destroy(grid);
    return is_built;
}

// How far past the radius to reach, as a share of it, if the fastest particle goes `pace` radii a
// sweep. A wider skin lasts longer, and lengthens the lists. 0 if none would last two sweeps.
static double skin_for(double pace) {
    double skin = rq_min(0.5, rq_max(0.05, 2.75 * sqrt(pace)));
    return 4 * pace < skin ? skin : 0;
}

static bool make_room(rq_pair_lists *lists, int32_t count) {
    size_t slots = (size_t)count + 1 + RQ_SLOTS_AHEAD;
    lists->ids = calloc(slots, sizeof *lists->ids);
    lists->slots = calloc(slots, sizeof *lists->slots);
    lists->places = rq_allocate_scattered(slots, sizeof *lists->places);
    lists->anchors = rq_allocate_scattered(slots, sizeof *lists->anchors);
    lists->starts = malloc(slots * sizeof *lists->starts);
    lists->codes = rq_allocate_scattered(slots, sizeof *lists->codes);
    if (!lists->ids || !lists->slots || !lists->places || !lists->anchors || !lists->starts ||
        !lists->codes) {
        rq_pair_lists_release(lists);
        return false;
    }
    assign_slots(lists, NULL, count);
    return true;
}

void rq_pair_lists_renew(rq_pair_lists *lists, const rq_positions *snapshot,
                         const rq_periods *periods, double radius, bool may_sort,
                         const rq_workers *workers) {
    lists->age++;
    // Lists for a much larger radius would serve, but slowly.
    if ((rq_pair_lists_serve(lists, radius) && lists->reach < 2 * radius) ||
        snapshot->count > RQ_ID_MASK) {
        return;
    }
    double pace = sqrt(lists->squared_drift) / lists->age / radius;
    if (!lists->anchors) {
        pace = INFINITY;
        if (!make_room(lists, snapshot->count)) {
            return;
        }
    }
    list_job job = {.lists = lists,
                    .snapshot = snapshot,
                    .periods = periods,
                    .reach = radius * (1 + skin_for(pace))};
    lists->squared_drift = 0;
    lists->age = 0;
    lists->reach = 0;
    if (lists->pause > 0) {
        lists->pause--;
    } else if (job.reach > radius) {
        bool is_built = build(&job, may_sort && snapshot->count >= RQ_LARGE_CROWD, workers);
        lists->reach = is_built ? job.reach : 0;
        lists->pause = is_built ? 0 : PAUSE_AFTER_TOO_MANY;
    }
    rq_share_out(workers, snapshot->count, drop_anchors, &job);
}
