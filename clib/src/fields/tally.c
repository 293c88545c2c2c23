// Each particle has an open leg, which goes into its volume's sums when it leaves that volume.
#include "fields/tally.h"

#include "fields/arc_length.h"
#include "queries/queries.h"
#include "walls/shifted_path.h"

enum { NOT_COUNTED = -1 };

typedef struct {
    double duration;
    double length;
} sums;

typedef struct {
    double slopes[3][3]; // the path's derivative, in powers of the time since `since`
    double since;
    double entered;    // when the leg began
    double length;     // from then to `since`
    int32_t volume;    // NOT_COUNTED for a particle that is not alive
    int32_t is_listed; // among the strays
} leg;

typedef struct {
    sums *closed; // by volume
    leg *legs;    // by particle
    // Those whose leg may be in a volume that they have left: a handler runs before the solver
    // gives the new path.
    int32_t *strays;
    int32_t stray_count;
    int64_t prune_at;
} tallies;

static tallies *tallies_of(const rq_world *world) {
    return world->parts[RQ_PART_TALLIES];
}

static sums so_far(const leg *open, double time) {
    double span = rq_max(0, time - open->since);
    return (sums){rq_max(0, time - open->entered),
                  open->length + rq_arc_length(open->slopes, span)};
}

void rq_tally_follow(rq_context *context, int32_t particle, const rq_path *path) {
    const rq_world *world = context->world;
    tallies *state = tallies_of(world);
    if (!state) {
        return;
    }
    leg *open = &state->legs[particle];
    int32_t volume = world->alive[particle] ? rq_particle_volume(world, particle) : NOT_COUNTED;
    sums done = open->volume == NOT_COUNTED ? (sums){0} : so_far(open, context->time);
    open->length = done.length;
    if (volume != open->volume) {
        if (open->volume != NOT_COUNTED) {
            rq_context_add(context, &state->closed[open->volume].duration, done.duration);
            rq_context_add(context, &state->closed[open->volume].length, done.length);
        }
        open->volume = volume;
        open->entered = context->time;
        open->length = 0;
    }
    rq_path now = *path;
    rq_path_rebase(&now, context->time);
    open->since = context->time;
    memset(open->slopes, 0, sizeof open->slopes);
    for (int k = 1; k <= now.degree; k++) {
        rq_scale3(open->slopes[k - 1], now.coefficients[k], k);
    }
}

void rq_tally_set_speed(const rq_world *world, int32_t particle, double speed) {
    if (tallies_of(world)) {
        leg *open = &tallies_of(world)->legs[particle];
        memset(open->slopes, 0, sizeof open->slopes);
        open->slopes[0][0] = speed;
    }
}

static bool has_strayed(const rq_world *world, int32_t particle) {
    int32_t volume = tallies_of(world)->legs[particle].volume;
    return volume != NOT_COUNTED && volume != rq_particle_volume(world, particle);
}

static void prune_strays(const rq_world *world, tallies *state) {
    int32_t kept = 0;
    for (int32_t i = 0; i < state->stray_count; i++) {
        int32_t particle = state->strays[i];
        state->strays[kept] = particle;
        state->legs[particle].is_listed = has_strayed(world, particle);
        kept += state->legs[particle].is_listed;
    }
    state->stray_count = kept;
    state->prune_at = 2 * (int64_t)kept;
}

static void note_move(rq_world *world, int32_t particle) {
    tallies *state = tallies_of(world);
    if (!state) {
        return;
    }
    // Pruning only when the list has doubled keeps it cheap to place every particle.
    if (!particle || state->stray_count > state->prune_at) {
        prune_strays(world, state);
    }
    if (particle && !state->legs[particle].is_listed && has_strayed(world, particle)) {
        state->legs[particle].is_listed = true;
        state->strays[state->stray_count++] = particle;
    }
}

static void destroy(rq_world *world) {
    tallies *state = tallies_of(world);
    if (state) {
        free(state->closed);
        free(state->legs);
        free(state->strays);
        free(state);
    }
    world->parts[RQ_PART_TALLIES] = NULL;
}

static tallies *create_empty(rq_world *world) {
    destroy(world);
    tallies *state = calloc(1, sizeof *state);
    world->parts[RQ_PART_TALLIES] = state;
    if (state) {
        state->closed = calloc((size_t)world->counts[RQ_OF_VOLUME] + 1, sizeof *state->closed);
        state->legs = calloc((size_t)world->particle_count + 1, sizeof *state->legs);
        state->strays = calloc((size_t)world->particle_count + 1, sizeof *state->strays);
        if (!state->closed || !state->legs || !state->strays) {
            destroy(world);
        }
    }
    return tallies_of(world);
}

bool rq_query_geometry_startTallies(rq_context *context) {
    if (!rq_check_mesh(context, RQ_QUERY)) {
        return false;
    }
    if (!context->world->particle_count) {
        RQ_QUERY_FAIL(context, "%s: there are no particles yet; set them up first", RQ_QUERY);
        return false;
    }
    tallies *state = create_empty(context->world);
    if (!state) {
        rq_fail_memory(context);
        return false;
    }
    for (int32_t particle = 1; particle <= context->world->particle_count; particle++) {
        rq_path path;
        rq_particle_path(context, particle, &path);
        state->legs[particle].volume = NOT_COUNTED;
        rq_tally_follow(context, particle, &path);
    }
    rq_tally_publish(context);
    return true;
}

static void add_open_legs(const rq_context *context, int32_t volume, const int32_t *particles,
                          size_t count, sums *total) {
    for (size_t i = 0; i < count; i++) {
        const leg *open = &tallies_of(context->world)->legs[particles[i]];
        if (open->volume == volume) {
            sums part = so_far(open, context->time);
            total->duration += part.duration;
            total->length += part.length;
        }
    }
}

static sums total_of(rq_context *context, const char *query, int32_t volume) {
    const tallies *state = tallies_of(context->world);
    if (!state) {
        RQ_QUERY_FAIL(context, "%s: tallies are off; call startTallies in the set-up", query);
        return (sums){0};
    }
    if (!rq_check_id(context, query, RQ_OF_VOLUME, volume)) {
        return (sums){0};
    }
    sums total = state->closed[volume];
    int32_t count = 0;
    const int32_t *members = rq_volume_members(context, volume, &count);
    add_open_legs(context, volume, members, (size_t)count, &total);
    for (int32_t i = 0; i < state->stray_count; i++) {
        if (has_strayed(context->world, state->strays[i])) {
            add_open_legs(context, volume, &state->strays[i], 1, &total);
        }
    }
    return total;
}

double rq_query_volume_timeSpent(rq_context *context, int32_t volume) {
    return total_of(context, RQ_QUERY, volume).duration;
}

double rq_query_volume_pathLength(rq_context *context, int32_t volume) {
    return total_of(context, RQ_QUERY, volume).length;
}

void rq_tally_publish(rq_context *context) {
    const tallies *state = tallies_of(context->world);
    rq_key keys[2] = {0};
    if (state) {
        keys[0] = rq_world_key(context, "timeSpent");
        keys[1] = rq_world_key(context, "pathLength");
    }
    if (!keys[0] || !keys[1]) {
        return;
    }
    rq_column *durations = rq_column_for_writing(context, RQ_OF_VOLUME, keys[0], 3);
    rq_column *lengths = rq_column_for_writing(context, RQ_OF_VOLUME, keys[1], 3);
    if (!durations || !lengths) {
        return;
    }
    for (uint32_t volume = 0; volume < durations->size; volume++) {
        durations->first[volume] = state->closed[volume].duration;
        lengths->first[volume] = state->closed[volume].length;
        durations->lengths[volume] = lengths->lengths[volume] = 1;
    }
    for (const leg *open = state->legs + 1; open <= state->legs + context->world->particle_count;
         open++) {
        if (open->volume != NOT_COUNTED) {
            sums part = so_far(open, context->time);
            durations->first[open->volume] += part.duration;
            lengths->first[open->volume] += part.length;
        }
    }
}

static size_t closed_bytes(const rq_world *world) {
    return ((size_t)world->counts[RQ_OF_VOLUME] + 1) * sizeof(sums);
}

static void save(const rq_world *world, rq_saver *saver) {
    const tallies *state = tallies_of(world);
    uint8_t is_on = state != NULL;
    rq_save(saver, &is_on, sizeof is_on);
    if (state) {
        rq_save(saver, state->closed, closed_bytes(world));
        rq_save(saver, state->legs + 1, (size_t)world->particle_count * sizeof(leg));
    }
}

static bool restore(rq_world *world, rq_loader *loader) {
    uint8_t is_on = 0;
    destroy(world);
    bool has_flag = rq_load(loader, &is_on, sizeof is_on);
    if (!is_on) {
        return has_flag;
    }
    tallies *state = create_empty(world);
    bool fits = state && rq_load(loader, state->closed, closed_bytes(world)) &&
                rq_load(loader, state->legs + 1, (size_t)world->particle_count * sizeof(leg));
    for (int32_t particle = 1; fits && particle <= world->particle_count; particle++) {
        int32_t volume = state->legs[particle].volume;
        fits = volume >= NOT_COUNTED && volume <= (int32_t)world->counts[RQ_OF_VOLUME];
        state->legs[particle].is_listed = false;
        note_move(world, particle);
    }
    if (!fits) {
        destroy(world);
    }
    return fits;
}

const rq_part_hooks rq_tally_hooks = {
    .destroy = destroy,
    .note_move = note_move,
    .save = save,
    .restore = restore,
};
