#include "contacts/sensing.h"
#include "contacts/spheres.h"
#include "walls/walls.h"

static bool wraps(const rq_world *world, int surface) {
    const rq_wall_kinds *kinds = world->parts[RQ_PART_WALLS];
    rq_ids faces = rq_mesh_volume_faces(world->mesh, 0);
    for (int32_t i = 0; i < faces.count; i++) {
        if (rq_surface_kind(kinds, faces.items[i], surface) == RQ_WALL_PERIODIC) {
            return true;
        }
    }
    return false;
}

static void anchor(rq_context *context, rq_pair_set *set, const rq_meeter *meeter,
                   const double point[3]) {
    rq_meetings *meetings = rq_meetings_of(context->world);
    if (set->kind != RQ_SET_SENSED && !set->has_periods) {
        set->has_periods = true;
        if (wraps(context->world, meeter->surface) && !rq_pair_set_wrap(context, "pairs", set)) {
            return;
        }
    }
    if (set->skin == 0) {
        double radius = set->members[meeter->particle].radius;
        set->skin = radius > 0 ? 0.9 * radius : 1e-5 * context->world->mesh->diagonal;
    }
    rq_id_buffer *disturbed = set->kind == RQ_SET_SENSED ? &meetings->disturbed : NULL;
    if (rq_anchor_member(context, set, meeter->particle, point, disturbed) &&
        set->kind == RQ_SET_HARD) {
        rq_sphere_find_walls(context, set, meeter);
        if (context->time == meetings->start_time) {
            rq_sphere_check_start(context, set, meeter);
        }
    }
}

// From its anchor. A sphere that wraps round is near other walls, and must anchor again.
RQ_INLINE rq_way way_from_anchor(const rq_pair_set *set, int32_t particle, const rq_way *own) {
    rq_way way = *own;
    rq_subtract3(way.terms[0], way.terms[0], set->anchors[particle].anchor);
    if (set->kind != RQ_SET_HARD) {
        rq_nearest_image(&set->periods, way.terms[0]);
    }
    return way;
}

void rq_meetings_follow(rq_context *context, const rq_meeter *meeter, const rq_path *path) {
    rq_meetings *meetings = rq_meetings_of(context->world);
    const int32_t particle = meeter->particle;
    if (RQ_UNLIKELY(!meetings->paths) && !rq_meetings_allocate(context)) {
        return;
    }
    rq_followed *own = &meetings->paths[particle];
    own->time = context->time;
    own->version++;
    own->degree = 1;
    for (int k = 0; k < 4; k++) {
        rq_copy3(own->terms[k], k <= path->degree ? path->coefficients[k] : (const double[3]){0});
        own->degree = k > 1 && rq_size3(own->terms[k]) > 0 ? k : own->degree;
    }
    meetings->has_curves |= own->degree > 1;
    const rq_way way = rq_way_of(own, context->time);
    const bool is_alive = context->world->alive[particle];
    for (int32_t k = 0; k < meetings->set_count; k++) {
        rq_pair_set *set = meetings->sets[k];
        const rq_member *member = &set->members[particle];
        if (!member->is_member) {
            continue;
        }
        if (set->kind == RQ_SET_SENSED && is_alive != member->is_anchored) {
            rq_renew_sensed_path(context, particle);
        }
        if (!is_alive) {
            rq_unanchor_member(set, particle);
            continue;
        }
        const rq_way strayed = way_from_anchor(set, particle, &way);
        if (!member->is_anchored || rq_norm3(strayed.terms[0]) > member->skin) {
            if (set->kind == RQ_SET_SENSED) {
                rq_renew_sensed_path(context, particle);
            }
            anchor(context, set, meeter, way.terms[0]);
        }
    }
}

static double wait_for_expiry(const rq_way *strayed, double skin) {
    if (strayed->degree == 1) {
        const double c[3] = {rq_dot3(strayed->terms[0], strayed->terms[0]) - skin * skin,
                             2 * rq_dot3(strayed->terms[0], strayed->terms[1]),
                             rq_dot3(strayed->terms[1], strayed->terms[1])};
        return rq_first_rise(c, 2, INFINITY);
    }
    // A near horizon is cheap to solve within, and to anchor early does no harm.
    double sizes[4] = {-2.01 * skin, rq_norm3(strayed->terms[1]), rq_norm3(strayed->terms[2]),
                       rq_norm3(strayed->terms[3])};
    double horizon = rq_first_rise(sizes, 3, INFINITY);
    return rq_min(horizon, rq_wait_to_cross(strayed, skin, -1, horizon));
}

// A pair that is on the wrong side by more than rounding has jumped there.
static double wait_in_zone(const rq_context *context, const rq_way *own, const rq_way *way,
                           const rq_link *link, double horizon) {
    const double sign = link->row ? -1 : 1;
    const double now = context->time;
    double across = sign * (link->distance - rq_norm3(way->terms[0]));
    double speeds = rq_size3(own->terms[1]) + rq_size3(way->terms[1]);
    double noise = 4 * context->world->mesh->noise +
                   RQ_ROUNDING * (rq_size3(own->terms[0]) + link->distance + speeds * fabs(now));
    bool starts_within = !link->row && now == rq_meetings_of(context->world)->start_time &&
                         across >= 0 && rq_dot3(way->terms[0], way->terms[1]) <= 0;
    return across > noise || starts_within ? 0
                                           : rq_wait_to_cross(way, link->distance, sign, horizon);
}

RQ_INLINE void predict_pairs(const rq_context *context, rq_pair_set *set, bool is_hard,
                             rq_member *member, const rq_way *own) {
    const rq_followed *paths = rq_meetings_of(context->world)->paths;
    const double now = context->time;
    const bool is_tight = rq_is_tight(set);
    double best = member->due.time - now;
    for (int32_t i = 0; i < member->count; i++) {
        const rq_link *link = &member->links[i];
        const rq_way other = rq_way_of(&paths[link->partner], now);
        rq_way way = rq_way_between(&set->periods, own, &other);

        // One that is at rest has no horizon of its own. The other predicts again at its expiry.
        double horizon = best;
        if (way.degree > 1 || is_tight) {
            horizon = rq_min(best, rq_max(set->members[link->partner].expiry - now, 0));
        }
        double look = is_tight ? rq_wait_for_other_image(&set->periods, &way, horizon) : INFINITY;
        double wait = is_hard ? rq_wait_to_cross(&way, link->distance, 1, horizon)
                              : wait_in_zone(context, own, &way, link, horizon);
        if (wait < best && wait <= look) {
            best = wait;
            member->due.kind = is_hard ? RQ_DUE_COLLISION : link->row ? RQ_DUE_EXIT : RQ_DUE_ENTRY;
            member->due.partner = link->partner;
            member->due.version = paths[link->partner].version;
            member->due.time = now + wait;
        } else if (look < best) {
            best = look;
            member->due =
                (rq_due){.time = rq_max(now + look, nextafter(now, INFINITY)), .kind = RQ_DUE_LOOK};
        }
    }
}

// The same for spheres while all paths are lines, in a period that is not tight.
static void predict_straight_collisions(const rq_context *context, const rq_pair_set *set,
                                        rq_member *member, const rq_way *own) {
    const rq_followed *paths = rq_meetings_of(context->world)->paths;
    const double now = context->time;
    const rq_periods periods = set->periods;
    double best = member->due.time - now;
    int32_t partner = 0;
    for (const rq_link *link = member->links; link < member->links + member->count; link++) {
        const rq_followed *other = &paths[link->partner];
        rq_way way;
        way.degree = 1;
        rq_add_scaled3(way.terms[0], other->terms[0], now - other->time, other->terms[1]);
        rq_subtract3(way.terms[0], way.terms[0], own->terms[0]);
        rq_subtract3(way.terms[1], other->terms[1], own->terms[1]);
        if (rq_dot3(way.terms[0], way.terms[0]) > 4 * set->widest * set->widest) {
            rq_nearest_image(&periods, way.terms[0]);
        }
        double wait = rq_wait_to_cross(&way, link->distance, 1, best);
        partner = wait < best ? link->partner : partner;
        best = rq_min(wait, best);
    }
    if (partner) {
        member->due = (rq_due){now + best, {0}, RQ_DUE_COLLISION, partner, paths[partner].version};
    }
}

static void predict_in(rq_context *context, rq_pair_set *set, const rq_meeter *meeter) {
    const rq_followed *paths = rq_meetings_of(context->world)->paths;
    rq_member *member = &set->members[meeter->particle];
    const double now = context->time;
    if (!member->is_anchored) {
        int32_t partner = member->count ? member->links[0].partner : 0;
        member->due =
            (rq_due){partner ? now : INFINITY, {0}, RQ_DUE_EXIT, partner, paths[partner].version};
        return;
    }
    const rq_way own = rq_way_of(&paths[meeter->particle], now);
    const rq_way strayed = way_from_anchor(set, meeter->particle, &own);
    member->expiry = now + wait_for_expiry(&strayed, member->skin);
    member->due.time = member->expiry;
    member->due.kind = RQ_DUE_ANCHOR;
    if (set->kind == RQ_SET_HARD) {
        if (rq_meetings_of(context->world)->has_curves || rq_is_tight(set)) {
            predict_pairs(context, set, true, member, &own);
        } else if (member->count) {
            predict_straight_collisions(context, set, member, &own);
        }
        if (member->facets.count) {
            rq_sphere_predict_walls(context, member, &own);
        }
    } else if (set->kind == RQ_SET_ZONE) {
        predict_pairs(context, set, false, member, &own);
    } else {
        double renewal = now + rq_wait_for_renewal(context, meeter, member->expiry - now);
        if (renewal < member->expiry) {
            member->due = (rq_due){.time = renewal, .kind = RQ_DUE_RENEWAL};
        }
    }
}

// The set that has the particle's next event, or NULL.
RQ_INLINE rq_pair_set *next_set(const rq_meetings *meetings, int32_t particle) {
    rq_pair_set *first = NULL;
    for (int32_t k = 0; k < meetings->set_count; k++) {
        const rq_member *member = &meetings->sets[k]->members[particle];
        if (member->is_member && (!first || member->due.time < first->members[particle].due.time)) {
            first = meetings->sets[k];
        }
    }
    return first;
}

double rq_meetings_predict(rq_context *context, const rq_meeter *meeter) {
    const rq_meetings *meetings = rq_meetings_of(context->world);
    for (int32_t k = 0; k < meetings->set_count; k++) {
        if (meetings->sets[k]->members[meeter->particle].is_member) {
            predict_in(context, meetings->sets[k], meeter);
        }
    }
    const rq_pair_set *set = next_set(meetings, meeter->particle);
    return set ? set->members[meeter->particle].due.time : INFINITY;
}

static bool begin_meeting(rq_context *context, rq_pair_set *set, int32_t particle, rq_link *link) {
    int32_t row = set->free_row;
    if (row) {
        set->free_row = (int32_t)set->rows[row].start;
    } else if (rq_grow((void **)&set->rows, set->row_count + 1, &set->row_capacity,
                       sizeof *set->rows)) {
        row = ++set->row_count;
    } else {
        rq_fail_memory(context);
        return false;
    }
    set->rows[row] = (rq_pair_row){.start = context->time};
    link->row = rq_link_between(set, link->partner, particle)->row = row;
    return true;
}

static bool takes_turn(const rq_context *context, const int32_t pair[2], int32_t round) {
    rq_followed *paths = rq_meetings_of(context->world)->paths;
    for (int k = 0; k < 2 && round >= 0; k++) {
        if (paths[pair[k]].met_at == context->time && paths[pair[k]].met_in_round == round + 1) {
            return false;
        }
    }
    for (int k = 0; k < 2 && round >= 0; k++) {
        paths[pair[k]].met_at = context->time;
        paths[pair[k]].met_in_round = round + 1;
    }
    return true;
}

const rq_meeting *rq_meetings_step(rq_context *context, const rq_meeter *meeter, int32_t round) {
    rq_meetings *meetings = rq_meetings_of(context->world);
    const int32_t particle = meeter->particle;
    rq_pair_set *set = meetings->meeting_set = next_set(meetings, particle);
    rq_meeting *meeting = &meetings->meeting;
    if (!set) {
        return meeting;
    }
    const rq_member *member = &set->members[particle];
    const rq_due *due = &member->due;
    if (due->kind == RQ_DUE_ANCHOR) {
        anchor(context, set, meeter, rq_way_of(&meetings->paths[particle], context->time).terms[0]);
    } else if (due->kind == RQ_DUE_RENEWAL) {
        rq_renew_sensed_path(context, particle);
    } else if (due->kind == RQ_DUE_WALL) {
        rq_sphere_meet_wall(context, member, meeter, meeting);
    } else if (due->kind != RQ_DUE_LOOK && meetings->paths[due->partner].version == due->version) {
        const int32_t pair[2] = {particle, due->partner};
        bool enters = due->kind == RQ_DUE_ENTRY;
        rq_link *link =
            due->kind == RQ_DUE_COLLISION ? NULL : rq_link_between(set, pair[0], pair[1]);
        if (due->kind == RQ_DUE_COLLISION && takes_turn(context, pair, round)) {
            rq_spheres_collide(context, set, meeter, pair[1], meeting);
        } else if (link && enters == !link->row && takes_turn(context, pair, round) &&
                   (!enters || begin_meeting(context, set, particle, link))) {
            // The lower ID is first, whichever of the two has foreseen it.
            int32_t first = pair[0] < pair[1] ? pair[0] : pair[1];
            *meeting = (rq_meeting){.kind = enters ? RQ_MET_ENTRY : RQ_MET_EXIT,
                                    .count = 2,
                                    .particles = {first, pair[0] + pair[1] - first}};
        }
    }
    return meeting;
}

static void end_meeting(rq_context *context, rq_pair_set *set, int32_t first, int32_t second) {
    rq_link *link = rq_link_between(set, first, second);
    rq_pair_row *row = &set->rows[link->row];
    if (set->keeps_log) {
        if (!rq_grow((void **)&set->log, set->log_count, &set->log_capacity, sizeof *set->log)) {
            rq_fail_memory(context);
            return;
        }
        set->log[set->log_count++] = (rq_logged_meeting){first, second, row->start, context->time};
    }
    row->start = set->free_row;
    set->free_row = link->row;
    link->row = rq_link_between(set, second, first)->row = 0;
    if (!set->members[first].is_anchored || !set->members[second].is_anchored) {
        rq_drop_link(set, first, second);
    }
}

void rq_meetings_end(rq_context *context) {
    rq_meetings *meetings = rq_meetings_of(context->world);
    rq_meeting *meeting = &meetings->meeting;
    if (meeting->kind == RQ_MET_EXIT) {
        end_meeting(context, meetings->meeting_set, meeting->particles[0], meeting->particles[1]);
    }
    meeting->kind = RQ_MET_NONE;
    meeting->count = 0;
}

int32_t rq_meetings_take_disturbed(rq_context *context) {
    rq_id_buffer *disturbed = &rq_meetings_of(context->world)->disturbed;
    return disturbed->count ? disturbed->items[--disturbed->count] : 0;
}
