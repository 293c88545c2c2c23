// What a model sets and reads of pairs, and what a run reports of them.
#include "contacts/pair_set.h"
#include "queries/queries.h"

static rq_member *join(rq_context *context, const char *query, rq_pair_set *set, int32_t particle,
                       double radius) {
    if (!set || !rq_check_id(context, query, RQ_OF_PARTICLE, particle)) {
        return NULL;
    }
    rq_unanchor_member(set, particle);
    rq_member *member = &set->members[particle];
    member->is_member = true;
    member->radius = radius;
    member->collided_at = -INFINITY;
    member->due = (rq_due){.time = INFINITY, .kind = RQ_DUE_LOOK};
    return member;
}

static bool check_length(rq_context *context, const char *what, int32_t particle, double length) {
    if (!(length >= 0 && length < INFINITY)) {
        RQ_QUERY_FAIL(context, "particle %d has the %s %g. Give a finite one, from 0 up", particle,
                      what, length);
    }
    return context->error.status == RQ_OK;
}

bool rq_query_pair_watch(rq_context *context, rq_key key, int32_t particle, double distance,
                         bool keepsLog) {
    if (!check_length(context, "distance", particle, distance)) {
        return false;
    }
    rq_pair_set *set = rq_pair_set_for(context, RQ_SET_ZONE, key);
    if (set) {
        set->keeps_log |= keepsLog;
    }
    return join(context, RQ_QUERY, set, particle, distance / 2) != NULL;
}

static rq_member *make_sphere(rq_context *context, const char *query, int32_t particle,
                              double radius) {
    return check_length(context, "radius", particle, radius)
               ? join(context, query, rq_pair_set_for(context, RQ_SET_HARD, 0), particle, radius)
               : NULL;
}

bool rq_query_pair_makeSphere(rq_context *context, int32_t particle, double radius) {
    return make_sphere(context, RQ_QUERY, particle, radius) != NULL;
}

bool rq_query_pair_collide(rq_context *context, int32_t particle, double radius, double mass,
                           double restitution) {
    if (!(mass > 0 && mass < INFINITY && restitution >= 0 && restitution <= 1)) {
        RQ_QUERY_FAIL(context,
                      "particle %d has the mass %g and the restitution %g. A mass is above 0, and "
                      "a restitution from 0 to 1",
                      particle, mass, restitution);
        return false;
    }
    rq_member *sphere = make_sphere(context, RQ_QUERY, particle, radius);
    if (sphere) {
        sphere->mass = mass;
        sphere->restitution = restitution;
        rq_meetings_of(context->world)->has_collisions = true;
    }
    return sphere != NULL;
}

// The other particle of the meeting that is being handled, or 0.
int32_t rq_query_pair_partner(rq_context *context, int32_t particle) {
    const rq_meetings *meetings = rq_meetings_of(context->world);
    const int32_t *pair =
        meetings && meetings->meeting.count == 2 ? meetings->meeting.particles : NULL;
    return !pair ? 0 : pair[0] == particle ? pair[1] : pair[1] == particle ? pair[0] : 0;
}

static bool has_met(rq_context *context, rq_met kind, rq_key key, int32_t particle) {
    const rq_meetings *meetings = rq_meetings_of(context->world);
    return rq_query_pair_partner(context, particle) && meetings->meeting.kind == kind &&
           meetings->meeting_set->key == key;
}

bool rq_query_pair_entered(rq_context *context, rq_key key, int32_t particle) {
    return has_met(context, RQ_MET_ENTRY, key, particle);
}

bool rq_query_pair_left(rq_context *context, rq_key key, int32_t particle) {
    return has_met(context, RQ_MET_EXIT, key, particle);
}

bool rq_query_pair_collided(rq_context *context, int32_t particle) {
    return has_met(context, RQ_MET_COLLISION, 0, particle);
}

// NULL while no particle watches that key.
static rq_pair_set *zone(rq_context *context, const char *query, rq_key key, int32_t particle) {
    return rq_check_id(context, query, RQ_OF_PARTICLE, particle)
               ? rq_pair_set_find(rq_meetings_of(context->world), RQ_SET_ZONE, key)
               : NULL;
}

// Gives the partner with that number, or else 0, and counts those before it.
static int32_t walk_partners(rq_context *context, const char *query, rq_key key, int32_t particle,
                             int32_t wanted, int32_t *count) {
    const rq_pair_set *set = zone(context, query, key, particle);
    bool is_leaving = set && rq_query_pair_left(context, key, particle);
    int32_t gone = is_leaving ? rq_query_pair_partner(context, particle) : 0;
    *count = 0;
    for (int32_t i = 0; set && i < set->members[particle].count; i++) {
        const rq_link *link = &set->members[particle].links[i];
        if (link->row && link->partner != gone && ++*count == wanted) {
            return link->partner;
        }
    }
    return 0;
}

int32_t rq_query_pair_count(rq_context *context, rq_key key, int32_t particle) {
    int32_t count = 0;
    (void)walk_partners(context, RQ_QUERY, key, particle, 0, &count);
    return count;
}

int32_t rq_query_pair_member(rq_context *context, rq_key key, int32_t particle, int32_t index) {
    int32_t count = 0;
    int32_t partner = walk_partners(context, RQ_QUERY, key, particle, index, &count);
    if (!partner) {
        RQ_QUERY_FAIL(context, "%s: particle %d has %d partners, and none has the index %d",
                      RQ_QUERY, particle, count, index);
    }
    return partner;
}

static rq_pair_row *row_of(rq_context *context, const char *query, rq_key key, int32_t particle,
                           int32_t other, int32_t index) {
    const rq_pair_set *set = zone(context, query, key, particle);
    const rq_link *link = set ? rq_link_between(set, particle, other) : NULL;
    if (!link || !link->row) {
        RQ_QUERY_FAIL(context, "%s: the particles %d and %d are not within their distance", query,
                      particle, other);
    } else if (index < 1 || index > RQ_PAIR_STATES) {
        RQ_QUERY_FAIL(context, "%s: a pair has the states 1 to %d, not %d", query, RQ_PAIR_STATES,
                      index);
    } else {
        return &set->rows[link->row];
    }
    return NULL;
}

double rq_query_pair_since(rq_context *context, rq_key key, int32_t particle, int32_t other) {
    const rq_pair_row *row = row_of(context, RQ_QUERY, key, particle, other, 1);
    return row ? row->start : 0;
}

double rq_query_pair_getState(rq_context *context, rq_key key, int32_t particle, int32_t other,
                              int32_t index) {
    const rq_pair_row *row = row_of(context, RQ_QUERY, key, particle, other, index);
    return row ? row->states[index - 1] : 0;
}

double rq_query_pair_setState(rq_context *context, rq_key key, int32_t particle, int32_t other,
                              int32_t index, double value) {
    rq_pair_row *row = row_of(context, RQ_QUERY, key, particle, other, index);
    return row ? row->states[index - 1] = value : 0;
}

int64_t rq_meetings_count_collisions(const rq_world *world) {
    const rq_meetings *meetings = rq_meetings_of(world);
    return meetings && meetings->has_collisions ? meetings->collisions : -1;
}

static const rq_pair_set *logged_set(const rq_world *world, int32_t log) {
    const rq_meetings *meetings = rq_meetings_of(world);
    for (int32_t k = 0; meetings && k < meetings->set_count; k++) {
        if (meetings->sets[k]->keeps_log && log-- == 0) {
            return meetings->sets[k];
        }
    }
    return NULL;
}

const char *rq_meetings_log_name(const rq_world *world, int32_t log) {
    const rq_pair_set *set = logged_set(world, log);
    return set ? world->properties.names[set->key] : NULL;
}

int64_t rq_meetings_read_log(const rq_context *context, int32_t log, rq_logged_meeting *rows) {
    const rq_pair_set *set = logged_set(context->world, log);
    int64_t count = set ? set->log_count : 0;
    if (rows && count) {
        memcpy(rows, set->log, (size_t)count * sizeof *rows);
    }
    for (int32_t particle = 1; set && particle <= context->world->particle_count; particle++) {
        const rq_member *member = &set->members[particle];
        for (const rq_link *link = member->links; link && link < member->links + member->count;
             link++) {
            bool goes_on = link->row && link->partner > particle;
            if (goes_on && rows) {
                rows[count] = (rq_logged_meeting){particle, link->partner,
                                                  set->rows[link->row].start, context->time};
            }
            count += goes_on;
        }
    }
    return count;
}
