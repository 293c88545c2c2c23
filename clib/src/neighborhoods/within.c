// The particles within a distance, in order of ID. Whichever search names the candidates, the same
// arithmetic decides among them, so no result depends on what is cached.
#include "neighborhoods/gathered.h"

enum { WORK_OF_SEARCH = 16 };

static bool find_periods(rq_context *context, const char *query, rq_search *search) {
    rq_world *world = context->world;
    if (!rq_check_mesh(context, query)) {
        return false;
    }
    rq_mutex_lock(&world->lock);
    int32_t misfit = 0;
    if (!search->has_periods) {
        misfit = rq_periods_find(world, world->parts[RQ_PART_WALLS], &search->periods);
        search->has_periods = !misfit;
    }
    rq_mutex_unlock(&world->lock);
    if (misfit) {
        RQ_QUERY_FAIL(context, RQ_UNMATCHED_PERIODS, query, misfit);
    }
    return !misfit;
}

// A grid of small boxes is slow for a much larger radius.
static bool suits(const rq_sorted_grid *grid, double radius) {
    return grid && (radius <= 2 * grid->radius || grid->lattice.size < grid->radius);
}

static const rq_sorted_grid *grid_for(rq_world *world, rq_search *search, double radius) {
    rq_sorted_grid *grid = atomic_load_explicit(&search->grid, memory_order_acquire);
    if (suits(grid, radius)) {
        return grid;
    }
    rq_mutex_lock(&world->lock);
    rq_sorted_grid *older = grid = search->grid;
    if (!suits(grid, radius)) {
        grid = rq_sorted_grid_create(&rq_neighborhoods_of(world)->snapshot, &search->periods,
                                     rq_max(radius, search->radius), NULL);
        if (grid) {
            grid->older = older;
            search->grid = grid;
        }
    }
    rq_mutex_unlock(&world->lock);
    return grid;
}

static bool find_candidates(rq_context *context, rq_search *search, int32_t particle, double radius,
                            rq_id_buffer *found) {
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    const double *point = (const double *)&state->snapshot.states[particle];
    if (rq_is_swept(state, context->time)) {
        const rq_sorted_grid *grid = grid_for(context->world, search, radius);
        if (!grid) {
            return false;
        }
        double place[3];
        rq_lattice_place(&grid->lattice, point, place);
        rq_ball ball = rq_sorted_grid_ball(grid, radius);
        return rq_sorted_grid_find(grid, &ball, place, particle, found);
    }
    rq_positions_cover(&state->snapshot, context, &particle, 1);
    if (!rq_moving_grid_find(&search->moving, context, &search->periods, point, radius, particle,
                             found)) {
        return false;
    }
    rq_positions_cover(&state->snapshot, context, found->items, found->count);
    state->work += WORK_OF_SEARCH + (int64_t)found->count;
    return true;
}

RQ_INLINE int32_t filter(rq_gathered *list, const uint8_t *alive, const rq_periods *periods,
                         bool is_turned, int32_t particle, double radius) {
    const rq_periods copy = *periods;
    const rq_state source = list->states[particle];
    const rq_state *states = list->states;
    int32_t *ids = list->found.items;
    double (*offsets)[4] = list->offset_room;
    size_t kept = 0;
    for (size_t i = 0, count = list->found.count; i < count; i++) {
        int32_t other = ids[i];
        double squared = rq_shortest(&copy, is_turned, (const double *)&source,
                                     states[other].position, offsets[kept]);
        if (!RQ_UNLIKELY(!(squared <= radius * radius) || !alive[other])) { // nearly all are kept
            ids[kept++] = other;
        }
    }
    return (int32_t)kept;
}

RQ_CLONED static int32_t filter_found(rq_gathered *list, const uint8_t *alive,
                                      const rq_periods *periods, int32_t particle, double radius) {
    return periods->is_turned ? filter(list, alive, periods, true, particle, radius)
                              : filter(list, alive, periods, false, particle, radius);
}

// Fills the list. If it returns who is alive, the list holds candidates, which are to be filtered.
RQ_INLINE const uint8_t *search_for(rq_context *context, const char *query, rq_gathered *list,
                                    int32_t particle, double radius, bool is_periodic) {
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    rq_search *search = &state->searches[is_periodic];
    list->count = 0;
    list->collected_for = 0;
    if (!rq_check_radius(context, query, radius) ||
        (is_periodic && !search->has_periods && !find_periods(context, query, search)) ||
        !rq_neighborhoods_catch_up(context)) {
        return NULL;
    }
    bool is_whole = rq_positions_are_whole(&state->snapshot, context->time);
    const uint8_t *alive = is_whole ? state->snapshot.alive : context->world->alive;
    if (!alive[particle]) {
        list->sums.is_batch_summed = false;
        return NULL;
    }
    rq_raise_to(&search->asked, radius);
    if (is_whole && rq_pair_lists_serve(&search->lists, radius)) {
        (void)rq_gather_from_lists(context, list, particle, radius, is_periodic);
        return NULL;
    }
    list->batch.count = 0;
    list->found.count = 0;
    if (!find_candidates(context, search, particle, radius, &list->found)) {
        rq_fail_memory(context);
    } else if (rq_gathered_reserve(context, list, list->found.count)) {
        list->count = (int32_t)list->found.count;
        return alive;
    }
    return NULL;
}

static const rq_periods *periods_of(const rq_context *context, bool is_periodic) {
    return &rq_neighborhoods_of(context->world)->searches[is_periodic].periods;
}

int32_t rq_gather_within(rq_context *context, const char *query, rq_gathered *list,
                         int32_t particle, double radius, bool is_periodic) {
    const rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    if (list->collected_for == -particle && list->collected_version == state->version &&
        list->collected_radius == radius && list->is_collected_periodic == is_periodic &&
        rq_is_swept(state, context->time)) {
        return list->count;
    }
    const uint8_t *alive = search_for(context, query, list, particle, radius, is_periodic);
    if (alive) {
        list->count = filter_found(list, alive, periods_of(context, is_periodic), particle, radius);
        list->collected_for = rq_is_swept(state, context->time) ? -particle : 0;
        list->collected_version = state->version;
        list->collected_radius = radius;
        list->is_collected_periodic = is_periodic;
    }
    return list->count;
}

static bool are_alive(const rq_gathered *list, const uint8_t *alive) {
    uint8_t all = true;
#pragma GCC unroll 4
    for (int32_t i = 0; i < list->count; i++) {
        all &= alive[list->ids[i]];
    }
    return all;
}

// As a rule every candidate is a neighbour, and then the filter is spared.
const rq_averages *rq_averages_within(rq_context *context, const char *query, rq_gathered *list,
                                      int32_t particle, double radius, bool is_periodic) {
    const uint8_t *alive = search_for(context, query, list, particle, radius, is_periodic);
    const rq_periods *periods = periods_of(context, is_periodic);
    bool are_within = rq_average(list, periods, particle, radius);
    if (alive && !(are_within && are_alive(list, alive))) {
        list->count = filter_found(list, alive, periods, particle, radius);
        (void)rq_average(list, periods, particle, radius);
    }
    return &list->averages;
}
