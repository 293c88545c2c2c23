// The cell list of anchors, and the Verlet lists that are made from it.
#include "contacts/gaps.h"

// The mean number of idle links that the skin is kept between, and the most that one member may
// have.
enum { FEW_LINKS = 3, MANY_LINKS = 30, MOST_LINKS = 200, INDEX_BITS = 19 };

bool rq_grow(void **items, int64_t count, int64_t *capacity, size_t size) {
    if (count < *capacity) {
        return true;
    }
    void *more = realloc(*items, (size_t)(2 * count + 8) * size);
    if (more) {
        *items = more;
        *capacity = 2 * count + 8;
    }
    return more != NULL;
}

static int32_t place_of(const rq_member *member, int32_t partner) {
    int32_t low = 0;
    for (int32_t high = member->count; low < high;) {
        int32_t middle = (low + high) / 2;
        bool is_before = member->links[middle].partner < partner;
        low = is_before ? middle + 1 : low;
        high = is_before ? high : middle;
    }
    return low;
}

rq_link *rq_link_between(const rq_pair_set *set, int32_t particle, int32_t partner) {
    const rq_member *member = &set->members[particle];
    int32_t place = place_of(member, partner);
    return place < member->count && member->links[place].partner == partner ? &member->links[place]
                                                                            : NULL;
}

static bool insert_link(rq_member *member, rq_link link) {
    int64_t capacity = member->capacity;
    if (!rq_grow((void **)&member->links, member->count, &capacity, sizeof link)) {
        return false;
    }
    member->capacity = (int32_t)capacity;
    int32_t place = member->count++;
    for (; place > 0 && member->links[place - 1].partner > link.partner; place--) {
        member->links[place] = member->links[place - 1];
    }
    member->links[place] = link;
    return true;
}

static void remove_link(rq_member *member, int32_t partner) {
    member->count--;
    for (int32_t place = place_of(member, partner); place < member->count; place++) {
        member->links[place] = member->links[place + 1];
    }
}

void rq_drop_link(rq_pair_set *set, int32_t particle, int32_t partner) {
    remove_link(&set->members[particle], partner);
    remove_link(&set->members[partner], particle);
}

// Cells of one level along the periods' axes. Where an axis wraps, a whole number of them fit.
typedef struct {
    double inverses[3];
    int64_t counts[3]; // 0 if it does not wrap
} lattice;

static lattice lattice_at(const rq_pair_set *set, int level) {
    lattice cells;
    double inverse = ldexp(1 / set->finest_cell, RQ_LEVELS / 2 - level);
    for (int k = 0; k < 3; k++) {
        double period = set->periods.lengths[k];
        double count = rq_min(rq_max(floor(period * inverse), 1), 1 << INDEX_BITS);
        cells.counts[k] = period > 0 ? (int64_t)count : 0;
        cells.inverses[k] = period > 0 ? count * set->periods.inverses[k] : inverse;
    }
    return cells;
}

static double along(const rq_pair_set *set, const double point[3], int axis) {
    return set->periods.is_turned ? rq_dot3(point, set->periods.axes[axis]) : point[axis];
}

static int64_t index_at(const lattice *cells, int axis, double place) {
    return (int64_t)floor(rq_min(rq_max(place * cells->inverses[axis], -0x1p60), 0x1p60));
}

// An index as its part of a cell's number.
static uint64_t index_bits(const lattice *cells, int axis, int64_t index) {
    int64_t count = cells->counts[axis];
    if (count && (uint64_t)index >= (uint64_t)count) {
        index = (index % count + count) % count;
    }
    return ((uint64_t)index & ((1 << INDEX_BITS) - 1)) << (axis * INDEX_BITS);
}

static int32_t *bucket_of(const rq_pair_set *set, uint64_t cell) {
    return &set->buckets[(cell * 0x9E3779B97F4A7C15U >> 32) & set->bucket_mask];
}

static void enter_cell_list(rq_pair_set *set, int32_t particle) {
    rq_anchor *own = &set->anchors[particle];
    if (set->finest_cell == 0) {
        set->finest_cell = 2.002 * own->reach;
    }
    int exponent = 0;
    (void)frexp(2 * own->reach / set->finest_cell, &exponent);
    int level = (int)rq_min(rq_max(RQ_LEVELS / 2.0 + exponent, 0), RQ_LEVELS - 1);
    set->levels |= UINT64_C(1) << level;
    set->level_reach[level] = rq_max(set->level_reach[level], own->reach);
    lattice cells = lattice_at(set, level);
    own->cell = (uint64_t)level << 3 * INDEX_BITS;
    for (int k = 0; k < 3; k++) {
        own->cell |= index_bits(&cells, k, index_at(&cells, k, along(set, own->anchor, k)));
    }
    int32_t *first = bucket_of(set, own->cell);
    own->previous = 0;
    own->next = *first;
    set->anchors[*first].previous = particle;
    *first = particle;
    set->level_counts[level]++;
    set->anchored_count++;
    set->members[particle].is_anchored = true;
}

static void leave_cell_list(rq_pair_set *set, int32_t particle) {
    const rq_anchor *own = &set->anchors[particle];
    if (!set->members[particle].is_anchored) {
        return;
    }
    *(own->previous ? &set->anchors[own->previous].next : bucket_of(set, own->cell)) = own->next;
    set->anchors[own->next].previous = own->previous;
    uint64_t level = own->cell >> 3 * INDEX_BITS;
    if (--set->level_counts[level] == 0) {
        set->levels &= ~(UINT64_C(1) << level);
    }
    set->anchored_count--;
    set->members[particle].is_anchored = false;
}

// Keeps `found` in order of ID. False when memory runs out.
RQ_INLINE bool keep_if_near(const rq_pair_set *set, const rq_anchor *own, int32_t other,
                            rq_id_buffer *found) {
    double offset[3];
    rq_subtract3(offset, set->anchors[other].anchor, own->anchor);
    rq_nearest_image(&set->periods, offset);
    double reach = own->reach + set->anchors[other].reach;
    if (rq_dot3(offset, offset) > reach * reach) {
        return true;
    }
    if (!rq_buffer_push(found, other)) {
        return false;
    }
    size_t place = found->count - 1;
    for (; place > 0 && found->items[place - 1] > other; place--) {
        found->items[place] = found->items[place - 1];
    }
    found->items[place] = other;
    return true;
}

static bool search_level(const rq_pair_set *set, int32_t count, const rq_anchor *own, int level,
                         rq_id_buffer *found) {
    const lattice cells = lattice_at(set, level);
    const double range = own->reach + set->level_reach[level];
    int64_t low[3];
    int64_t high[3];
    double cell_count = 1;
    for (int k = 0; k < 3; k++) {
        low[k] = index_at(&cells, k, along(set, own->anchor, k) - range);
        high[k] = index_at(&cells, k, along(set, own->anchor, k) + range);
        if (cells.counts[k] && high[k] - low[k] >= cells.counts[k]) {
            high[k] = low[k] + cells.counts[k] - 1;
        }
        cell_count *= (double)(high[k] - low[k] + 1);
    }
    bool fits = true;
    if (cell_count > rq_min(count + 64, 1 << INDEX_BITS)) {
        for (int32_t other = 1; other <= count && fits; other++) {
            fits = !set->members[other].is_anchored ||
                   set->anchors[other].cell >> 3 * INDEX_BITS != (uint64_t)level ||
                   keep_if_near(set, own, other, found);
        }
        return fits;
    }
    for (int64_t z = low[2]; z <= high[2]; z++) {
        for (int64_t y = low[1]; y <= high[1]; y++) {
            uint64_t row = (uint64_t)level << 3 * INDEX_BITS | index_bits(&cells, 2, z) |
                           index_bits(&cells, 1, y);
            for (int64_t x = low[0]; x <= high[0]; x++) {
                uint64_t cell = row | index_bits(&cells, 0, x);
                for (int32_t other = *bucket_of(set, cell); other && fits;
                     other = set->anchors[other].next) {
                    fits = set->anchors[other].cell != cell || keep_if_near(set, own, other, found);
                }
            }
        }
    }
    return fits;
}

// Drops the idle links to those that are not in `found`.
static void drop_far_links(rq_pair_set *set, int32_t particle, const rq_id_buffer *found) {
    rq_member *member = &set->members[particle];
    int32_t kept = 0;
    size_t next = 0;
    for (int32_t i = 0; i < member->count; i++) {
        rq_link link = member->links[i];
        while (next < found->count && found->items[next] < link.partner) {
            next++;
        }
        if (link.row || (next < found->count && found->items[next] == link.partner)) {
            member->links[kept++] = link;
        } else {
            remove_link(&set->members[link.partner], particle);
        }
    }
    member->count = kept;
}

void rq_unanchor_member(rq_pair_set *set, int32_t particle) {
    leave_cell_list(set, particle);
    drop_far_links(set, particle, &(rq_id_buffer){0});
}

// The skin doubles or halves in about the time that all members take to anchor once.
static void adapt_skin(const rq_context *context, rq_pair_set *set, const rq_member *member) {
    double share = member->radius / (member->radius + member->skin);
    double close = member->count * share * share * share;
    double idle = member->count - 2 * close;
    double pace = 0.7 / set->anchored_count;
    set->idle_links += (idle - set->idle_links) * rq_max(pace, 0.02);
    bool has_started = context->time > rq_meetings_of(context->world)->start_time;
    if (idle > MOST_LINKS || set->idle_links > MANY_LINKS) {
        set->skin /= idle > MOST_LINKS ? 1.1 : 1 + 2 * pace;
    } else if (has_started && member->count < 2 * MANY_LINKS && set->idle_links < FEW_LINKS) {
        set->skin *= 1 + pace;
    }
    double size = context->world->mesh->diagonal;
    set->skin = rq_max(rq_min(set->skin, rq_min(size, set->shortest_period) / 8), 1e-9 * size);
}

bool rq_anchor_member(rq_context *context, rq_pair_set *set, int32_t particle, const double *point,
                      rq_id_buffer *disturbed) {
    rq_member *member = &set->members[particle];
    rq_anchor *own = &set->anchors[particle];
    rq_id_buffer *found = &rq_meetings_of(context->world)->found;
    leave_cell_list(set, particle);
    if (point) {
        rq_copy3(own->anchor, point);
        member->skin = rq_max(set->skin, 0.02 * member->radius);
    }
    own->reach = member->radius + member->skin;
    set->widest = rq_max(set->widest, own->reach + member->skin);

    // A sphere without mass meets walls only.
    bool fits = true;
    found->count = 0;
    bool meets = set->kind != RQ_SET_HARD || member->mass > 0;
    for (uint64_t levels = meets ? set->levels : 0; levels && fits; levels &= levels - 1) {
        fits =
            search_level(set, context->world->particle_count, own, __builtin_ctzll(levels), found);
    }
    enter_cell_list(set, particle);
    drop_far_links(set, particle, found);
    int32_t place = 0;
    for (size_t i = 0; i < found->count && fits; i++) {
        int32_t other = found->items[i];
        rq_member *partner = &set->members[other];
        double distance = member->radius + partner->radius;
        while (place < member->count && member->links[place].partner < other) {
            place++;
        }
        if (place < member->count && member->links[place].partner == other) {
            if (member->links[place].distance != distance) {
                member->links[place].distance = distance;
                rq_link_between(set, other, particle)->distance = distance;
            }
        } else if (set->kind != RQ_SET_HARD || partner->mass > 0) {
            fits = insert_link(member, (rq_link){other, 0, distance}) &&
                   insert_link(partner, (rq_link){particle, 0, distance}) &&
                   (!disturbed ||
                    (rq_buffer_push(disturbed, other) && rq_buffer_push(disturbed, particle)));
        }
    }
    if (point && meets) {
        adapt_skin(context, set, member);
    }
    if (!fits) {
        rq_fail_memory(context);
    }
    return fits;
}
