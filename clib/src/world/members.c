// The lists lie in one pool, each with room to grow. One that outgrows its room moves to the end of
// the pool, and when that is full all are built afresh.
#include "world/members.h"

#include <stdlib.h>

#include "world/particles.h"

// Costs in the budget, where a particle or a volume costs a rebuild 1.
enum { COST_OF_MOVE = 4, IDS_SHIFTED_PER_UNIT = 64 };

static int64_t rebuild_cost(const rq_world *world) {
    return (int64_t)world->particle_count + world->counts[RQ_OF_VOLUME] + 1;
}

static int32_t room_for(int32_t count) {
    return count + count / 4 + 1;
}

void rq_members_clear(rq_members *members) {
    free(members->lists);
    free(members->listed_in);
    free(members->pool);
    members->lists = NULL;
    members->listed_in = NULL;
    members->pool = NULL;
    members->state = RQ_MEMBERS_STALE;
}

static bool allocate(rq_world *world) {
    rq_members *members = &world->members;
    if (!members->pool) {
        members->pool_size = 2 * (size_t)rebuild_cost(world);
        members->lists = calloc((size_t)world->counts[RQ_OF_VOLUME] + 1, sizeof *members->lists);
        members->listed_in = calloc((size_t)world->particle_count + 1, sizeof *members->listed_in);
        members->pool = calloc(members->pool_size, sizeof *members->pool);
    }
    if (!members->lists || !members->listed_in || !members->pool) {
        rq_members_clear(members);
        return false;
    }
    return true;
}

// A counting sort by volume.
static void rebuild(rq_world *world) {
    rq_members *members = &world->members;
    size_t volumes = (size_t)world->counts[RQ_OF_VOLUME] + 1;
    memset(members->lists, 0, volumes * sizeof *members->lists);
    for (int32_t particle = 1; particle <= world->particle_count; particle++) {
        members->listed_in[particle] = rq_particle_volume(world, particle);
        members->lists[members->listed_in[particle]].count++;
    }
    members->pool_used = 0;
    for (size_t volume = 0; volume < volumes; volume++) {
        int32_t capacity = room_for(members->lists[volume].count);
        members->lists[volume] = (rq_member_list){(uint32_t)members->pool_used, 0, capacity};
        members->pool_used += (size_t)capacity;
    }
    for (int32_t particle = 1; particle <= world->particle_count; particle++) {
        rq_member_list *list = &members->lists[members->listed_in[particle]];
        members->pool[list->start + list->count++] = particle;
    }
}

// Where a particle is, or would be, in a list.
static int32_t place_in(const int32_t *ids, int32_t count, int32_t particle) {
    int32_t low = 0;
    while (low < count) {
        int32_t middle = low + (count - low) / 2;
        if (ids[middle] < particle) {
            low = middle + 1;
        } else {
            count = middle;
        }
    }
    return low;
}

static bool make_room(rq_members *members, rq_member_list *list) {
    if (list->count == list->capacity) {
        size_t capacity = 2 * (size_t)list->count;
        if (members->pool_used + capacity > members->pool_size) {
            return false;
        }
        memcpy(members->pool + members->pool_used, members->pool + list->start,
               (size_t)list->count * sizeof *members->pool);
        list->start = (uint32_t)members->pool_used;
        list->capacity = (int32_t)capacity;
        members->pool_used += capacity;
    }
    return true;
}

// False if a rebuild is needed instead.
static bool follow(rq_world *world, int32_t particle) {
    rq_members *members = &world->members;
    int32_t volume = rq_particle_volume(world, particle);
    if (volume == members->listed_in[particle]) {
        return true;
    }
    rq_member_list *from = &members->lists[members->listed_in[particle]];
    rq_member_list *to = &members->lists[volume];
    members->budget -= COST_OF_MOVE + ((int64_t)from->count + to->count) / IDS_SHIFTED_PER_UNIT;
    if (members->budget < 0 || !make_room(members, to)) {
        return false;
    }
    int32_t *ids = members->pool + from->start;
    int32_t place = place_in(ids, from->count--, particle);
    memmove(ids + place, ids + place + 1, (size_t)(from->count - place) * sizeof *ids);

    ids = members->pool + to->start;
    place = place_in(ids, to->count, particle);
    memmove(ids + place + 1, ids + place, (size_t)(to->count++ - place) * sizeof *ids);
    ids[place] = particle;
    members->listed_in[particle] = volume;
    return true;
}

static bool follow_all(rq_world *world) {
    for (int32_t particle = 1; particle <= world->particle_count; particle++) {
        if (!follow(world, particle)) {
            return false;
        }
    }
    return true;
}

void rq_members_note_move(rq_world *world, int32_t particle) {
    rq_members *members = &world->members;
    if (atomic_load_explicit(&members->state, memory_order_relaxed) >= RQ_MEMBERS_UNREAD) {
        int state = follow(world, particle) ? RQ_MEMBERS_UNREAD : RQ_MEMBERS_STALE;
        atomic_store_explicit(&members->state, state, memory_order_relaxed);
    }
}

void rq_members_note_moves(rq_members *members) {
    if (members->state != RQ_MEMBERS_STALE) {
        members->state = RQ_MEMBERS_UNSURE;
    }
}

static bool refresh(rq_world *world) {
    rq_members *members = &world->members;
    rq_mutex_lock(&members->lock);
    bool has_room = allocate(world);
    if (has_room && members->state != RQ_MEMBERS_CURRENT) {
        if (members->state == RQ_MEMBERS_STALE ||
            (members->state == RQ_MEMBERS_UNSURE && !follow_all(world))) {
            rebuild(world);
        }
        members->budget = rebuild_cost(world);
        atomic_store_explicit(&members->state, RQ_MEMBERS_CURRENT, memory_order_release);
    }
    rq_mutex_unlock(&members->lock);
    return has_room;
}

const int32_t *rq_volume_members(rq_context *context, int32_t volume, int32_t *count) {
    rq_members *members = &context->world->members;
    if (atomic_load_explicit(&members->state, memory_order_acquire) != RQ_MEMBERS_CURRENT &&
        !refresh(context->world)) {
        rq_fail_memory(context);
        *count = 0;
        return NULL;
    }
    *count = members->lists[volume].count;
    return members->pool + members->lists[volume].start;
}
