// Places are floats, so that more fit in a vector. A slack covers their rounding.
#include "neighborhoods/sorted_grid.h"

#include "neighborhoods/choosing.h"

enum { LANES = 8, PREFETCH_AHEAD = 16, PARTICLES_PER_BOX = 4, MOST_NOTES = 128 };
// So few particles are quicker to scan all together than row by row.
enum { MOST_IN_ONE_RUN = 160 };

void rq_sorted_grid_destroy(rq_sorted_grid *grid) {
    while (grid) {
        rq_sorted_grid *older = grid->older;
        free(grid->starts);
        free(grid->ids);
        free(grid->places[0]);
        free(grid);
        grid = older;
    }
}

typedef struct {
    rq_sorted_grid *grid;
    const rq_positions *snapshot;
    int32_t *bins; // by particle; the bin count for one that is not alive
} grid_job;

static void find_bins(void *data, int32_t begin, int32_t end) {
    const grid_job *job = data;
    const rq_lattice lattice = job->grid->lattice;
    for (int32_t particle = begin + 1; particle <= end; particle++) {
        const double *position = job->snapshot->states[particle].position;
        job->bins[particle] =
            job->snapshot->alive[particle] ? rq_lattice_bin(&lattice, position) : lattice.bin_count;
    }
}

// A counting sort.
static void sort_by_bin(const grid_job *job) {
    rq_sorted_grid *grid = job->grid;
    int32_t count = job->snapshot->count;
    for (int32_t particle = 1; particle <= count; particle++) {
        grid->starts[job->bins[particle]]++;
    }
    for (int32_t bin = 1; bin <= grid->lattice.bin_count; bin++) {
        grid->starts[bin] += grid->starts[bin - 1];
    }
    for (int32_t particle = count; particle > 0; particle--) {
        grid->ids[--grid->starts[job->bins[particle]]] = particle;
    }
    grid->count = grid->starts[grid->lattice.bin_count];
}

static void fill_places(void *data, int32_t begin, int32_t end) {
    const grid_job *job = data;
    const rq_sorted_grid *grid = job->grid;
    const rq_lattice lattice = grid->lattice;
    const rq_state *states = job->snapshot->states;
    for (int32_t slot = begin; slot < end; slot++) {
        __builtin_prefetch(&states[grid->ids[slot + PREFETCH_AHEAD]]);
        double place[3];
        rq_lattice_place(&lattice, states[grid->ids[slot]].position, place);
        for (int k = 0; k < 3; k++) {
            grid->places[k][slot] = (float)place[k];
        }
    }
}

rq_sorted_grid *rq_sorted_grid_create(const rq_positions *snapshot, const rq_periods *periods,
                                      double radius, const rq_workers *workers) {
    rq_sorted_grid *grid = calloc(1, sizeof *grid);
    if (!grid) {
        return NULL;
    }
    rq_cloud cloud = {snapshot->states->position, sizeof(rq_state) / sizeof(double),
                      snapshot->alive, snapshot->count};
    rq_lattice_fit(&grid->lattice, periods, &cloud, PARTICLES_PER_BOX, radius);
    grid->radius = radius;
    for (int k = 0; k < 3; k++) {
        grid->slack += 0x1p-20 * (grid->lattice.counts[k] / grid->lattice.scales[k]);
    }
    grid->slack += 0x1p-18 * grid->lattice.size;
    grid->has_lanes = rq_has_avx2();
    size_t slots = (size_t)snapshot->count + PREFETCH_AHEAD;
    grid->starts = calloc((size_t)grid->lattice.bin_count + 1, sizeof *grid->starts);
    grid->ids = calloc(slots, sizeof *grid->ids);
    grid->places[0] = calloc(3 * slots, sizeof(float));
    grid_job job = {grid, snapshot, malloc(slots * sizeof *job.bins)};
    if (grid->starts && grid->ids && grid->places[0] && job.bins) {
        grid->places[1] = grid->places[0] + slots;
        grid->places[2] = grid->places[1] + slots;
        rq_share_out(workers, snapshot->count, find_bins, &job);
        sort_by_bin(&job);
        rq_share_out(workers, grid->count, fill_places, &job);
    } else {
        rq_sorted_grid_destroy(grid);
        grid = NULL;
    }
    free(job.bins);
    return grid;
}

rq_ball rq_sorted_grid_ball(const rq_sorted_grid *grid, double radius) {
    const rq_lattice *lattice = &grid->lattice;
    rq_ball ball;
    for (int k = 0; k < 3; k++) {
        ball.reaches[k] = (radius * (1 + 0x1p-18) + grid->slack) * lattice->scales[k];
        ball.weights[k] = (float)(1 / ball.reaches[k]);
        ball.laps[k] = lattice->wraps[k] ? (float)lattice->counts[k] : INFINITY;
    }
    return ball;
}

// All that a scan reads, as a local copy that no store can change.
typedef struct {
    const float *places[3];
    const int32_t *ids;
    float centre[3];
    float laps[3];
    float weights[3];
    int32_t self;
} probe;

// A scan notes which slots to keep, and copies their IDs later. Doing both at once would make
// each load wait for the test before it, on machines where loads wait for the addresses of stores.
typedef struct {
    int32_t first;
    uint32_t choice; // a bit for each of `LANES` slots
} note;

// Which of the `LANES` slots from `first` on are in the ball.
typedef uint32_t tester(const probe *near, size_t first);
// Appends the IDs that a note chooses, and returns the new end. It may write `LANES`.
typedef int32_t *keeper(int32_t *out, const int32_t *ids, uint32_t choice);

RQ_INLINE uint32_t test_plainly(const probe *near, size_t first) {
    uint32_t choice = 0;
    for (size_t lane = 0; lane < LANES; lane++) {
        float sum = 0;
#pragma GCC unroll 3
        for (int k = 0; k < 3; k++) {
            float direct = fabsf(near->places[k][first + lane] - near->centre[k]);
            float round = near->laps[k] - direct;
            float distance = (direct < round ? direct : round) * near->weights[k];
            sum += distance * distance;
        }
        choice |= (uint32_t)((sum <= 1) & (near->ids[first + lane] != near->self)) << lane;
    }
    return choice;
}

RQ_INLINE int32_t *keep_plainly(int32_t *out, const int32_t *ids, uint32_t choice) {
    for (int lane = 0; lane < LANES; lane++) {
        *out = ids[lane];
        out += choice >> lane & 1;
    }
    return out;
}

RQ_INLINE bool keep_noted(keeper keep, const int32_t *ids, const note *notes, size_t count,
                          rq_id_buffer *found) {
    if (!rq_buffer_reserve(found, count * LANES)) {
        return false;
    }
    int32_t *out = found->items + found->count;
#pragma GCC unroll 2
    for (size_t i = 0; i < count; i++) {
        out = keep(out, ids + notes[i].first, notes[i].choice);
    }
    found->count = (size_t)(out - found->items);
    return true;
}

RQ_INLINE bool scan_run(tester test, keeper keep, const probe *near, int32_t begin, int32_t end,
                        note *notes, size_t *count, rq_id_buffer *found) {
    for (size_t first = (size_t)begin; first < (size_t)end; first += LANES) {
        if (RQ_UNLIKELY(*count == MOST_NOTES)) {
            *count = 0;
            if (!keep_noted(keep, near->ids, notes, MOST_NOTES, found)) {
                return false;
            }
        }
        notes[*count].first = (int32_t)first;
        notes[(*count)++].choice = test(near, first);
    }
    if (begin < end) {
        notes[*count - 1].choice &= 0xFFU >> ((uint32_t)(begin - end) % LANES);
    }
    return true;
}

RQ_INLINE bool scan_rows(tester test, keeper keep, const rq_sorted_grid *grid, const rq_ball *ball,
                         const double place[3], int32_t self, rq_id_buffer *found) {
    const rq_lattice *lattice = &grid->lattice;
    probe near = {.ids = grid->ids, .self = self};
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        near.places[k] = grid->places[k];
        near.centre[k] = (float)place[k];
        near.laps[k] = ball->laps[k];
        near.weights[k] = ball->weights[k];
    }
    note notes[MOST_NOTES];
    size_t count = 0;
    if (grid->count <= MOST_IN_ONE_RUN) {
        return scan_run(test, keep, &near, 0, grid->count, notes, &count, found) &&
               keep_noted(keep, near.ids, notes, count, found);
    }
    rq_boxes spans[3];
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        spans[k] = rq_lattice_span(lattice, k, place[k], ball->reaches[k]);
    }
    int32_t past_lap = spans[0].end - lattice->counts[0];
    int32_t end = past_lap > 0 ? lattice->counts[0] : spans[0].end;
    for (int32_t k = spans[2].begin; k < spans[2].end; k++) {
        for (int32_t j = spans[1].begin; j < spans[1].end; j++) {
            const int32_t *row = grid->starts + rq_lattice_row(lattice, j, k);
            if (!scan_run(test, keep, &near, row[spans[0].begin], row[end], notes, &count, found) ||
                (past_lap > 0 &&
                 !scan_run(test, keep, &near, row[0], row[past_lap], notes, &count, found))) {
                return false;
            }
        }
    }
    return keep_noted(keep, near.ids, notes, count, found);
}

#ifdef __x86_64__
RQ_WITH_AVX2 RQ_INLINE uint32_t test_in_lanes(const probe *near, size_t first, bool wraps) {
    __m256 squares[3];
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        __m256 way = near->centre[k] - _mm256_loadu_ps(near->places[k] + first);
        if (wraps) {
            __m256 direct = _mm256_andnot_ps(_mm256_set1_ps(-0.0F), way);
            way = _mm256_min_ps(direct, near->laps[k] - direct);
        }
        way *= near->weights[k];
        squares[k] = way * way;
    }
    __v8si is_near = squares[0] + squares[1] + squares[2] <= 1;
    __v8si is_self = (__v8si)_mm256_loadu_si256((const __m256i *)(near->ids + first)) == near->self;
    return (uint32_t)_mm256_movemask_ps((__m256)(is_near & ~is_self));
}

RQ_WITH_AVX2 RQ_INLINE uint32_t test_open(const probe *near, size_t first) {
    return test_in_lanes(near, first, false);
}

RQ_WITH_AVX2 RQ_INLINE uint32_t test_wrapped(const probe *near, size_t first) {
    return test_in_lanes(near, first, true);
}

RQ_WITH_AVX2 static bool find_in_lanes(const rq_sorted_grid *grid, const rq_ball *ball,
                                       const double place[3], int32_t self, rq_id_buffer *found) {
    const bool *wraps = grid->lattice.wraps;
    return wraps[0] || wraps[1] || wraps[2]
               ? scan_rows(test_wrapped, rq_keep_of_eight, grid, ball, place, self, found)
               : scan_rows(test_open, rq_keep_of_eight, grid, ball, place, self, found);
}
#endif

bool rq_sorted_grid_find(const rq_sorted_grid *grid, const rq_ball *ball, const double place[3],
                         int32_t self, rq_id_buffer *found) {
    size_t first = found->count;
#ifdef __x86_64__
    if (grid->has_lanes) {
        return find_in_lanes(grid, ball, place, self, found) && rq_buffer_sort(found, first);
    }
#endif
    return scan_rows(test_plainly, keep_plainly, grid, ball, place, self, found) &&
           rq_buffer_sort(found, first);
}
