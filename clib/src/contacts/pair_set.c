// Making, saving and freeing the sets.
#include "contacts/pair_set.h"

#include <stddef.h>

#include "walls/chosen.h"

static void destroy_set(rq_pair_set *set, int32_t count) {
    for (int32_t particle = 0; set && set->members && particle <= count; particle++) {
        free(set->members[particle].links);
        free(set->members[particle].facets.items);
    }
    if (set) {
        free(set->members);
        free(set->anchors);
        free(set->buckets);
        free(set->rows);
        free(set->log);
    }
    free(set);
}

static void destroy_sets(rq_meetings *meetings, int32_t count) {
    for (int32_t k = 0; k < meetings->set_count; k++) {
        destroy_set(meetings->sets[k], count);
    }
    meetings->set_count = 0;
}

static void destroy(rq_world *world) {
    rq_meetings *meetings = rq_meetings_of(world);
    if (meetings) {
        destroy_sets(meetings, world->particle_count);
        free((void *)meetings->sets);
        free(meetings->paths);
        free(meetings->sensed_paths);
        free(meetings->sensed_states);
        free(meetings->disturbed.items);
        free(meetings->found.items);
    }
    free(meetings);
}

static rq_pair_set *add_set(rq_meetings *meetings, int32_t count) {
    rq_pair_set **sets = (rq_pair_set **)realloc(
        (void *)meetings->sets, ((size_t)meetings->set_count + 1) * sizeof(void *));
    meetings->sets = sets ? sets : meetings->sets;
    rq_pair_set *set = sets ? calloc(1, sizeof *set) : NULL;
    if (!set) {
        return NULL;
    }
    set->shortest_period = INFINITY;
    set->bucket_mask = 63;
    while (set->bucket_mask / 2 < (uint32_t)count) {
        set->bucket_mask = 2 * set->bucket_mask + 1;
    }
    set->members = calloc((size_t)count + 1, sizeof *set->members);
    set->anchors = calloc((size_t)count + 1, sizeof *set->anchors);
    set->buckets = calloc((size_t)set->bucket_mask + 1, sizeof *set->buckets);
    if (!set->members || !set->anchors || !set->buckets) {
        destroy_set(set, count);
        return NULL;
    }
    return meetings->sets[meetings->set_count++] = set;
}

rq_pair_set *rq_pair_set_find(const rq_meetings *meetings, rq_set_kind kind, rq_key key) {
    for (int32_t k = 0; meetings && k < meetings->set_count; k++) {
        if (meetings->sets[k]->kind == kind && meetings->sets[k]->key == key) {
            return meetings->sets[k];
        }
    }
    return NULL;
}

rq_pair_set *rq_pair_set_for(rq_context *context, rq_set_kind kind, rq_key key) {
    rq_meetings *meetings = rq_meetings_of(context->world);
    if (!meetings) {
        RQ_QUERY_FAIL(context, "pair events and hard spheres need the compiled engine. Use the "
                               "backend qss, an FMU of it, or `pyretqss block`");
        return NULL;
    }
    rq_pair_set *set = rq_pair_set_find(meetings, kind, key);
    set = set ? set : add_set(meetings, context->world->particle_count);
    if (!set) {
        rq_fail_memory(context);
        return NULL;
    }
    set->kind = kind;
    set->key = key;
    return set;
}

bool rq_pair_set_wrap(rq_context *context, const char *query, rq_pair_set *set) {
    const rq_world *world = context->world;
    int32_t misfit = rq_periods_find(world, world->parts[RQ_PART_WALLS], &set->periods);
    if (misfit) {
        RQ_QUERY_FAIL(context, RQ_UNMATCHED_PERIODS, query, misfit);
    }
    for (int k = 0; k < 3; k++) {
        double period = set->periods.lengths[k];
        set->shortest_period =
            period > 0 ? rq_min(set->shortest_period, period) : set->shortest_period;
    }
    set->has_periods = true;
    return !misfit;
}

void rq_meetings_open(rq_context *context, bool has_sensors) {
    rq_meetings *meetings = calloc(1, sizeof *meetings);
    context->world->parts[RQ_PART_MEETINGS] = meetings;
    if (meetings) {
        meetings->has_sensors = has_sensors;
    } else {
        rq_fail_memory(context);
    }
}

bool rq_meetings_allocate(rq_context *context) {
    rq_meetings *meetings = rq_meetings_of(context->world);
    const size_t count = (size_t)context->world->particle_count + 1;
    meetings->start_time = context->time;
    meetings->paths = calloc(count, sizeof *meetings->paths);
    bool fits = meetings->paths && rq_walls_for_changing(context->world);
    if (fits && meetings->has_sensors) {
        meetings->sensed = meetings->set_count;
        meetings->sensed_paths = calloc(count, sizeof *meetings->sensed_paths);
        meetings->sensed_states = calloc(count + 1, sizeof *meetings->sensed_states);
        rq_pair_set *set = rq_pair_set_for(context, RQ_SET_SENSED, 0);
        fits = set && meetings->sensed_paths && meetings->sensed_states;
        for (size_t particle = 1; fits && particle < count; particle++) {
            set->members[particle].is_member = true;
        }
    }
    if (!fits) {
        rq_fail_memory(context);
    }
    return fits;
}

static void save_set(const rq_pair_set *set, size_t count, rq_saver *saver) {
    rq_save(saver, set, offsetof(rq_pair_set, members));
    rq_save(saver, set->anchors, count * sizeof *set->anchors);
    rq_save(saver, set->buckets, ((size_t)set->bucket_mask + 1) * sizeof *set->buckets);
    rq_save(saver, set->rows + !!set->rows, (size_t)set->row_count * sizeof *set->rows);
    rq_save(saver, set->log, (size_t)set->log_count * sizeof *set->log);
    for (const rq_member *member = set->members; member < set->members + count; member++) {
        rq_save(saver, member, offsetof(rq_member, links));
        rq_save(saver, &member->facets.count, sizeof member->facets.count);
        rq_save(saver, member->links, (size_t)member->count * sizeof *member->links);
        rq_save(saver, member->facets.items, member->facets.count * sizeof(int32_t));
    }
}

static void save(const rq_world *world, rq_saver *saver) {
    const rq_meetings *meetings = rq_meetings_of(world);
    const size_t count = (size_t)world->particle_count + 1;
    if (!meetings || !meetings->paths) {
        return;
    }
    rq_save(saver, meetings, offsetof(rq_meetings, sets));
    rq_save(saver, meetings->paths, count * sizeof *meetings->paths);
    if (meetings->sensed_paths) {
        rq_save(saver, meetings->sensed_paths, count * sizeof *meetings->paths);
    }
    for (int32_t k = 0; k < meetings->set_count; k++) {
        save_set(meetings->sets[k], count, saver);
    }
}

// Allocates `spare` more items than it reads, at the front.
static bool load_items(rq_loader *loader, void **items, int64_t count, size_t size, size_t spare) {
    if (count < 0 || (size_t)count > loader->left / size) {
        return false;
    }
    *items = count ? calloc((size_t)count + spare, size) : NULL;
    return !count ||
           (*items && rq_load(loader, (char *)*items + spare * size, (size_t)count * size));
}

static bool load_set(rq_pair_set *set, size_t count, rq_loader *loader) {
    const uint32_t mask = set->bucket_mask;
    bool fits = rq_load(loader, set, offsetof(rq_pair_set, members)) && set->bucket_mask == mask &&
                rq_load(loader, set->anchors, count * sizeof *set->anchors) &&
                rq_load(loader, set->buckets, ((size_t)mask + 1) * sizeof *set->buckets) &&
                load_items(loader, (void **)&set->rows, set->row_count, sizeof *set->rows, 1) &&
                load_items(loader, (void **)&set->log, set->log_count, sizeof *set->log, 0);
    for (rq_member *member = set->members; fits && member < set->members + count; member++) {
        rq_id_buffer *facets = &member->facets;
        fits =
            rq_load(loader, member, offsetof(rq_member, links)) &&
            rq_load(loader, &facets->count, sizeof facets->count) &&
            load_items(loader, (void **)&member->links, member->count, sizeof(rq_link), 0) &&
            load_items(loader, (void **)&facets->items, (int64_t)facets->count, sizeof(int32_t), 0);
        member->capacity = member->count;
        facets->capacity = facets->count;
    }
    return fits;
}

static bool restore(rq_world *world, rq_loader *loader) {
    rq_meetings *meetings = rq_meetings_of(world);
    const size_t count = (size_t)world->particle_count + 1;
    if (!meetings || !meetings->paths) {
        return true;
    }
    destroy_sets(meetings, world->particle_count);
    bool fits = rq_load(loader, meetings, offsetof(rq_meetings, sets));
    const int32_t set_count = meetings->set_count;
    meetings->set_count = meetings->meeting.count = 0;
    meetings->meeting.kind = RQ_MET_NONE;
    meetings->disturbed.count = 0;
    const size_t size = count * sizeof *meetings->paths;
    fits = fits && rq_load(loader, meetings->paths, size) &&
           (!meetings->sensed_paths || rq_load(loader, meetings->sensed_paths, size));
    for (int32_t k = 0; fits && k < set_count; k++) {
        rq_pair_set *set = add_set(meetings, world->particle_count);
        fits = set && load_set(set, count, loader);
    }
    return fits;
}

const rq_part_hooks rq_meeting_hooks = {.destroy = destroy, .save = save, .restore = restore};
