#include "contacts/sensing.h"

double rq_wait_for_renewal(const rq_context *context, const rq_meeter *meeter, double horizon) {
    const rq_meetings *meetings = rq_meetings_of(context->world);
    const rq_way own = rq_way_of(&meetings->paths[meeter->particle], context->time);
    const rq_way sensed = rq_way_of(&meetings->sensed_paths[meeter->particle], context->time);
    const rq_way gap = rq_way_between(&(rq_periods){0}, &sensed, &own);
    if (rq_norm3(gap.terms[0]) >= meeter->quantum ||
        rq_norm3(gap.terms[1]) > 0.01 * rq_norm3(own.terms[1])) {
        return 0;
    }
    double wait = INFINITY;
    for (int side = 0; side < 6; side++) {
        const double sign = side < 3 ? 1 : -1;
        const double past[4] = {sign * gap.terms[0][side % 3] - meeter->quantum,
                                sign * gap.terms[1][side % 3], sign * gap.terms[2][side % 3],
                                sign * gap.terms[3][side % 3]};
        wait = rq_min(wait, rq_first_rise(past, 3, rq_min(wait, horizon)));
    }
    return wait;
}

void rq_renew_sensed_path(rq_context *context, int32_t particle) {
    rq_meetings *meetings = rq_meetings_of(context->world);
    const rq_member *member = &meetings->sets[meetings->sensed]->members[particle];
    meetings->sensed_paths[particle] = meetings->paths[particle];
    bool fits = rq_buffer_push(&meetings->disturbed, particle);
    for (int32_t i = 0; fits && i < member->count; i++) {
        fits = rq_buffer_push(&meetings->disturbed, member->links[i].partner);
    }
    if (!fits) {
        rq_fail_memory(context);
    }
}

// The lists learn from the questions how far they must reach, and whether through the walls.
static bool widen(rq_context *context, const char *query, rq_pair_set *set, double radius,
                  bool is_periodic) {
    const rq_world *world = context->world;
    rq_member *any = &set->members[0];
    if (radius <= 2 * any->radius && (set->has_periods || !is_periodic)) {
        return true;
    }
    for (int32_t particle = 1; particle <= world->particle_count; particle++) {
        set->members[particle].was_anchored = set->members[particle].is_anchored;
        rq_unanchor_member(set, particle);
    }
    if (is_periodic && !set->has_periods && !rq_pair_set_wrap(context, query, set)) {
        return false;
    }
    if (radius > 2 * any->radius) {
        any->radius = rq_max(radius / 2, 1.25 * any->radius);
        set->skin = rq_max(set->skin, any->radius / 4);
        set->finest_cell = 2.002 * (any->radius + set->skin);
    }
    for (int32_t particle = 1; particle <= world->particle_count; particle++) {
        set->members[particle].radius = any->radius;
        if (set->members[particle].was_anchored &&
            !rq_anchor_member(context, set, particle, NULL, NULL)) {
            return false;
        }
    }
    return true;
}

static void keep_state(rq_state *state, const rq_followed *path, double time) {
    const rq_way way = rq_way_of(path, time);
    rq_copy3(state->position, way.terms[0]);
    rq_copy3(state->velocity, way.terms[1]);
}

static const rq_periods OPEN_SPACE;

// Who is within the radius is judged when the series begins, so that later samples lie on one
// curve.
int32_t rq_sense_within(rq_context *context, const char *query, rq_gathered *list, int32_t particle,
                        double radius, bool is_periodic) {
    const rq_meetings *meetings = rq_meetings_of(context->world);
    rq_pair_set *set = meetings->sets[meetings->sensed];
    const rq_member *member = &set->members[particle];
    list->count = list->collected_for = list->batch.count = 0;
    list->sums.is_batch_summed = false;
    list->asker = particle;
    if (!rq_check_radius(context, query, radius) || !context->world->alive[particle] ||
        !widen(context, query, set, rq_min(radius, 1e150), is_periodic) ||
        !rq_gathered_reserve(context, list, (size_t)member->count)) {
        return 0;
    }
    const double now = context->series_time;
    const rq_periods *periods = is_periodic ? &set->periods : &OPEN_SPACE;
    const rq_followed *paths = meetings->sensed_paths;
    const rq_way own = rq_way_of(&paths[particle], now);
    double *horizon = context->horizon;
    list->states = meetings->sensed_states;
    keep_state(&meetings->sensed_states[particle], &paths[particle], context->time);
    for (int32_t i = 0; i < member->count; i++) {
        int32_t partner = member->links[i].partner;
        if (!context->world->alive[partner]) {
            continue;
        }
        const rq_way other = rq_way_of(&paths[partner], now);
        rq_way way = rq_way_between(periods, &own, &other);
        if (is_periodic && rq_is_tight(set)) {
            *horizon = rq_min(*horizon, rq_wait_for_other_image(periods, &way, *horizon));
        }
        bool is_within = rq_dot3(way.terms[0], way.terms[0]) <= radius * radius;
        if (*horizon > 0 && context->time == now) {
            *horizon =
                rq_min(*horizon, rq_wait_to_cross(&way, radius, is_within ? -1 : 1, *horizon));
        }
        if (is_within) {
            rq_way_at(&way, context->time - now, list->offset_room[list->count]);
            list->offset_room[list->count][3] = 0;
            keep_state(&meetings->sensed_states[partner], &paths[partner], context->time);
            list->found.items[list->count++] = partner;
        }
    }
    return list->count;
}

const rq_averages *rq_sense_averages(rq_context *context, const char *query, rq_gathered *list,
                                     int32_t particle, double radius, bool is_periodic) {
    const rq_meetings *meetings = rq_meetings_of(context->world);
    const rq_pair_set *set = meetings->sets[meetings->sensed];
    (void)rq_sense_within(context, query, list, particle, radius, is_periodic);
    (void)rq_average(list, is_periodic ? &set->periods : &OPEN_SPACE, particle, INFINITY);
    return &list->averages;
}
