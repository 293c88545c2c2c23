// A particle's neighbours under the rule: by cell in the order of the list, then by ID.
#include "neighborhoods/gathered.h"
#include "world/particles.h"

enum { COPIED_AT_ONCE = 8, CHUNK = 64 };

// Most cells hold a few particles, so a copy of fixed size spares a mispredicted loop for each.
// The lists of a chunk are read first: on some machines a load waits for the addresses of stores.
static bool copy_members(const rq_members *members, const rq_volume_list *near,
                         rq_id_buffer *found) {
    for (int32_t first = 0; first < near->cell_count; first += CHUNK) {
        int32_t size = near->cell_count - first < CHUNK ? near->cell_count - first : CHUNK;
        rq_member_list lists[CHUNK];
        size_t total = 0;
        for (int32_t i = 0; i < size; i++) {
            lists[i] = members->lists[near->cells[first + i]];
            total += (size_t)lists[i].count;
        }
        if (!rq_buffer_reserve(found, total + COPIED_AT_ONCE)) {
            return false;
        }
        const int32_t *pool = members->pool;
        const size_t pool_size = members->pool_size;
        int32_t *out = found->items + found->count;
        for (const rq_member_list *list = lists; list < lists + size; out += list++->count) {
            if (RQ_UNLIKELY(list->count > COPIED_AT_ONCE ||
                            list->start + (size_t)COPIED_AT_ONCE > pool_size)) {
                memcpy(out, pool + list->start, (size_t)list->count * sizeof *out);
            } else {
                memcpy(out, pool + list->start, COPIED_AT_ONCE * sizeof *out);
            }
        }
        found->count += total;
    }
    return true;
}

static void keep_living_others(rq_id_buffer *found, const uint8_t *alive, int32_t self) {
    int32_t *items = found->items;
    size_t kept = 0;
    for (size_t i = 0, count = found->count; i < count; i++) {
        int32_t each = items[i];
        if (!RQ_UNLIKELY(!alive[each] || each == self)) {
            items[kept++] = each;
        }
    }
    found->count = kept;
}

int32_t rq_collect(rq_context *context, rq_gathered *list, int32_t particle) {
    const rq_world *world = context->world;
    uint64_t version = rq_neighborhoods_of(world)->version;
    if (list->collected_for == particle && list->collected_version == version) {
        return list->count;
    }
    list->batch.count = 0;
    list->collected_for = 0;
    list->found.count = 0;
    list->count = 0;
    int32_t volume = rq_particle_volume(world, particle);
    const rq_volume_list *near = volume ? rq_rule_list(context, volume) : NULL;
    int32_t own_count = 0;
    if (!near || !rq_volume_members(context, volume, &own_count)) { // brings all lists up to date
        return 0;
    }
    if (!copy_members(&world->members, near, &list->found)) {
        rq_fail_memory(context);
        return 0;
    }
    keep_living_others(&list->found, world->alive, particle);
    list->collected_for = particle;
    list->collected_version = version;
    list->averaged_time = NAN;
    list->count = (int32_t)list->found.count;
    return list->count;
}

RQ_INLINE void measure(rq_gathered *list, const rq_periods *periods, bool is_turned,
                       int32_t particle) {
    const rq_periods copy = *periods;
    const rq_state source = list->states[particle];
    const rq_state *states = list->states;
    const int32_t *ids = list->ids;
    double (*offsets)[4] = list->offset_room;
    for (int32_t i = 0, count = list->count; i < count; i++) {
        (void)rq_shortest(&copy, is_turned, (const double *)&source, states[ids[i]].position,
                          offsets[i]);
    }
}

RQ_CLONED static void measure_all(rq_gathered *list, const rq_periods *periods, int32_t particle) {
    if (periods->is_turned) {
        measure(list, periods, true, particle);
    } else {
        measure(list, periods, false, particle);
    }
}

static bool sample(rq_context *context, rq_gathered *list, int32_t particle) {
    rq_neighborhoods *state = rq_neighborhoods_of(context->world);
    if (!list->count || !rq_neighborhoods_catch_up(context) ||
        !rq_gathered_reserve(context, list, (size_t)list->count)) {
        list->count = 0;
        list->collected_for = 0;
        return false;
    }
    if (!rq_positions_are_whole(&state->snapshot, context->time)) {
        rq_positions_cover(&state->snapshot, context, &particle, 1);
        rq_positions_cover(&state->snapshot, context, list->ids, (size_t)list->count);
        state->work += list->count;
    }
    return true;
}

// On a surface that is no box, each cell was reached by jumps of its own.
static void shift_to_images(const rq_world *world, rq_gathered *list, const rq_volume_list *near) {
    int32_t cell = 0;
    for (int32_t i = 0; i < list->count; i++) {
        while (near->cells[cell] != rq_particle_volume(world, list->ids[i])) {
            cell++;
        }
        double *offset = list->offset_room[i];
        double shifted[3];
        rq_add_scaled3(shifted, offset, 1, near->shifts[cell]);
        if (rq_dot3(shifted, shifted) < rq_dot3(offset, offset)) {
            rq_copy3(offset, shifted);
        }
    }
}

int32_t rq_gather(rq_context *context, rq_gathered *list, int32_t particle) {
    const rq_world *world = context->world;
    (void)rq_collect(context, list, particle);
    if (sample(context, list, particle)) {
        measure_all(list, &rq_neighborhoods_of(world)->rule.periods, particle);
        const rq_volume_list *near = rq_rule_list(context, rq_particle_volume(world, particle));
        if (near->shifts) {
            shift_to_images(world, list, near);
        }
    }
    return list->count;
}

const rq_averages *rq_averages_by_rule(rq_context *context, rq_gathered *list, int32_t particle) {
    if (rq_collect(context, list, particle) && list->averaged_time == context->time) {
        return &list->averages;
    }
    (void)sample(context, list, particle);
    (void)rq_average(list, &(rq_periods){0}, particle, INFINITY);
    list->averaged_time = context->time;
    return &list->averages;
}
