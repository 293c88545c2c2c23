// Keeps the snapshot and the searches in step with the particles.
#include "neighborhoods/gathered.h"

enum { MOST_IDLE_SWEEPS = 4, WORK_OF_EMPTY_SNAPSHOT = 32 };

static void release_search(rq_search *search) {
    rq_pair_lists_release(&search->lists);
    rq_sorted_grid_destroy(search->grid);
    rq_moving_grid_release(&search->moving);
    memset(search, 0, sizeof *search);
}

static bool make_room(rq_context *context, rq_positions *snapshot) {
    if (!snapshot->states) {
        snapshot->count = context->world->particle_count;
        snapshot->states =
            rq_allocate_scattered((size_t)snapshot->count + 2, sizeof *snapshot->states);
        free(snapshot->alive);
        snapshot->alive = calloc((size_t)snapshot->count + 1, 1);
    }
    if (!snapshot->states || !snapshot->alive) {
        free(snapshot->states);
        snapshot->states = NULL;
        rq_fail_memory(context);
    }
    return snapshot->states != NULL;
}

static void watch_stretch(void *job, int32_t begin, int32_t end) {
    rq_neighborhoods *state = job;
    for (rq_search *search = state->searches; search < state->searches + 2; search++) {
        rq_pair_lists_watch(&search->lists, &state->snapshot, &search->periods, begin + 1, end);
    }
}

static void watch_particle(rq_neighborhoods *state, int32_t particle) {
    for (rq_search *search = state->searches; search < state->searches + 2; search++) {
        int32_t slot = search->lists.slots ? search->lists.slots[particle] : 0;
        rq_pair_lists_watch(&search->lists, &state->snapshot, &search->periods, slot, slot);
    }
}

static void take_stretch(void *job, int32_t begin, int32_t end) {
    const rq_context *context = job;
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    rq_particles_sample(context, begin + 1, end - begin, &state->snapshot.states[begin + 1]);
    memcpy(&state->snapshot.alive[begin + 1], &context->world->alive[begin + 1],
           (size_t)(end - begin));
}

// The next sweep will probably ask for the radius that the last one did.
static void expect_radius(rq_search *search) {
    if (search->asked > 0) {
        search->radius = search->asked;
        search->idle = 0;
        atomic_store_explicit(&search->asked, 0, memory_order_relaxed);
    } else if (search->radius > 0 && ++search->idle > MOST_IDLE_SWEEPS) {
        search->radius = 0;
        rq_pair_lists_release(&search->lists);
    }
    if (search->grid) {
        rq_sorted_grid_destroy(search->grid);
        search->grid = NULL;
    }
    atomic_store_explicit(&search->lists.squared_drift, 0, memory_order_relaxed);
}

static void take_snapshot(rq_context *context, const rq_workers *workers) {
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    rq_positions *snapshot = &state->snapshot;
    expect_radius(&state->searches[0]);
    expect_radius(&state->searches[1]);
    rq_share_out(workers, snapshot->count, take_stretch, context);
    if (state->searches[0].lists.anchors || state->searches[1].lists.anchors) {
        rq_share_out(workers, snapshot->count, watch_stretch, state);
    }
    // A sweep can follow the order of only one search.
    bool may_sort = state->is_any_order && !state->has_loops_by_id &&
                    !(state->searches[0].radius > 0 && state->searches[1].radius > 0);
    for (rq_search *search = state->searches; search < state->searches + 2; search++) {
        if (search->radius > 0) {
            rq_pair_lists_renew(&search->lists, snapshot, &search->periods, search->radius,
                                may_sort, workers);
        }
    }
    snapshot->time = context->time;
    rq_moved_clear(&snapshot->moved, snapshot->count);
    if (!snapshot->moved.is_listed) {
        rq_fail_memory(context);
    }
    state->is_disturbed = false;
    state->work = 0;
    state->layout++;
    state->version++;
}

// A sweep that only changes velocities as it goes keeps its grid and lists.
static void take_in_moves(const rq_context *context) {
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    rq_positions *snapshot = &state->snapshot;
    if (!snapshot->moved.is_listed || snapshot->time != context->time) {
        return;
    }
    for (size_t i = 0; i < snapshot->moved.ids.count; i++) {
        int32_t particle = snapshot->moved.ids.items[i];
        double way[3];
        rq_copy3(way, snapshot->states[particle].position);
        rq_particles_sample(context, particle, 1, &snapshot->states[particle]);
        rq_subtract3(way, way, snapshot->states[particle].position);
        bool is_alive = context->world->alive[particle];
        if (way[0] != 0 || way[1] != 0 || way[2] != 0 || is_alive != snapshot->alive[particle]) {
            snapshot->alive[particle] = is_alive;
            state->is_disturbed |= is_alive;
            state->layout++;
            watch_particle(state, particle);
        }
    }
    rq_moved_clear(&snapshot->moved, snapshot->count);
}

static void prepare(rq_context *context, const rq_workers *workers) {
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    if (context->world->particle_count && make_room(context, &state->snapshot)) {
        take_in_moves(context);
        if (!rq_is_swept(state, context->time)) {
            take_snapshot(context, workers);
        }
    }
}

void rq_neighborhoods_prepare_on(rq_context *context, const rq_workers *workers) {
    rq_neighborhoods_of(context->world)->has_loops_by_id = true;
    prepare(context, workers);
}

const int32_t *rq_neighborhoods_prepare_order(rq_context *context, const rq_workers *workers) {
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    state->is_any_order = true;
    prepare(context, workers);
    for (rq_search *search = state->searches; search < state->searches + 2; search++) {
        if (search->lists.is_sorted) {
            return search->lists.ids;
        }
    }
    return NULL;
}

void rq_neighborhoods_prepare(rq_context *context) {
    rq_neighborhoods_prepare_on(context, NULL);
}

bool rq_neighborhoods_catch_up(rq_context *context) {
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    if (rq_is_swept(state, context->time)) {
        return true;
    }
    if (!make_room(context, &state->snapshot)) {
        return false;
    }
    take_in_moves(context);
    if (state->work_time != context->time) {
        state->work_time = context->time;
        state->work = 0;
    }
    if (state->work > (int64_t)state->snapshot.count + WORK_OF_EMPTY_SNAPSHOT) {
        take_snapshot(context, NULL);
    }
    return true;
}

void rq_neighborhoods_note_walls(rq_world *world) {
    rq_neighborhoods *state = rq_neighborhoods_of(world);
    release_search(&state->searches[true]);
    state->layout++;
    state->version++;
}

static void note_move(rq_world *world, int32_t particle) {
    rq_neighborhoods *state = rq_neighborhoods_of(world);
    state->version++;
    if (state->snapshot.states) {
        state->work = particle ? state->work : 0;
        rq_moved_add(&state->snapshot.moved, particle, world->particle_count);
        rq_moved_add(&state->searches[0].moving.moved, particle, world->particle_count);
        rq_moved_add(&state->searches[1].moving.moved, particle, world->particle_count);
    }
}

static bool create(rq_world *world) {
    rq_neighborhoods *state = calloc(1, sizeof *state);
    world->parts[RQ_PART_NEIGHBORHOODS] = state;
    return state != NULL;
}

static void destroy(rq_world *world) {
    rq_neighborhoods *state = rq_neighborhoods_of(world);
    if (state) {
        rq_rule_release(&state->rule, world);
        release_search(&state->searches[0]);
        release_search(&state->searches[1]);
        rq_moved_release(&state->snapshot.moved);
        free(state->snapshot.states);
        free(state->snapshot.alive);
        free(state);
    }
}

const rq_part_hooks rq_neighborhood_hooks = {
    .create = create,
    .destroy = destroy,
    .destroy_scratch = rq_gathered_destroy,
    .note_move = note_move,
    .save = rq_rule_save,
    .restore = rq_rule_restore,
};
