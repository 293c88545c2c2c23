// The state behind events between two particles, and between a sphere and a wall.
//
// Each member of a set has a Verlet list: it is anchored at a point, and lists those that it could
// meet while both stay within their skins. Leaving the skin is a root of its own path. It keeps
// only its next event, which a change of the partner's path makes void (Smallenburg,
// arXiv:2201.01100).
#ifndef RETQSS_CONTACTS_PAIR_SET_H
#define RETQSS_CONTACTS_PAIR_SET_H

#include "contacts/meetings.h"
#include "mesh/mesh.h"
#include "neighborhoods/support.h"
#include "walls/periods.h"

enum { RQ_PAIR_STATES = 8, RQ_LEVELS = 64 };

typedef enum {
    RQ_SET_ZONE,   // entering and leaving a distance are events
    RQ_SET_HARD,   // spheres
    RQ_SET_SENSED, // only lists, for equations that read their neighbours
} rq_set_kind;

typedef enum {
    RQ_DUE_ANCHOR,
    RQ_DUE_LOOK, // only predict again
    RQ_DUE_ENTRY,
    RQ_DUE_EXIT,
    RQ_DUE_COLLISION,
    RQ_DUE_WALL,
    RQ_DUE_RENEWAL, // of the sensed path
} rq_due_kind;

typedef struct {
    double time;
    double normal[3]; // into the wall
    rq_due_kind kind;
    int32_t partner; // or the face
    uint32_t version;
} rq_due;

typedef struct {
    int32_t partner;
    int32_t row; // of a pair that is within its distance; else 0
    double distance;
} rq_link;

typedef struct {
    rq_due due;
    double radius; // two meet at the sum of theirs
    double skin;
    double expiry;
    double mass; // 0 for a sphere that meets walls only
    double restitution;
    double collided_at;
    bool is_member;
    bool is_anchored;
    bool was_anchored; // while all lists are made anew
    int32_t count;

    // All above is plain data.
    rq_link *links; // in order of partner
    int32_t capacity;
    rq_id_buffer facets; // of the walls near a sphere
} rq_member;

// A member in the hashed cell list. There is a level of cells for each power of two in size.
typedef struct {
    double anchor[3];
    double reach; // radius and skin
    uint64_t cell;
    int32_t next;
    int32_t previous;
} rq_anchor;

typedef struct {
    double start; // of the meeting; in a free row, the next free one
    double states[RQ_PAIR_STATES];
} rq_pair_row;

typedef struct {
    rq_set_kind kind;
    rq_key key;
    bool keeps_log;
    bool has_periods; // they have been looked for
    rq_periods periods;
    double shortest_period;
    double skin;        // for the next anchor
    double idle_links;  // their recent mean a member: those that are not within their distance
    double widest;      // reach and skin, of any member so far
    double finest_cell; // the size at the middle level
    uint64_t levels;    // a bit for each that is in use
    double level_reach[RQ_LEVELS];
    int32_t level_counts[RQ_LEVELS];
    int32_t anchored_count;
    uint32_t bucket_mask;
    int32_t row_count;
    int32_t free_row;
    int64_t log_count;

    // All above is plain data. Members and anchors go by ID.
    rq_member *members;
    rq_anchor *anchors;
    int32_t *buckets;
    rq_pair_row *rows;
    int64_t row_capacity;
    rq_logged_meeting *log;
    int64_t log_capacity;
} rq_pair_set;

// Its first 64 bytes are all that a straight flight needs. Terms go by degree.
typedef struct {
    double time;
    uint32_t version;
    int32_t degree;
    double terms[4][3];
    double met_at; // with `met_in_round`: its handlers run once a round
    int32_t met_in_round;
} rq_followed;

typedef struct {
    int32_t set_count;
    int32_t sensed; // the place of that set
    bool has_sensors;
    bool has_collisions;
    bool has_curves;
    double start_time;
    int64_t collisions;

    rq_pair_set **sets;
    rq_followed *paths;        // by ID
    rq_followed *sensed_paths; // as equations see them: renewed when they are a quantum off
    rq_state *sensed_states;
    rq_meeting meeting;
    rq_pair_set *meeting_set;
    rq_id_buffer disturbed;
    rq_id_buffer found;
} rq_meetings;

RQ_INLINE rq_meetings *rq_meetings_of(const rq_world *world) {
    return world->parts[RQ_PART_MEETINGS];
}

// These record a failure, and then give NULL or false.
rq_pair_set *rq_pair_set_for(rq_context *context, rq_set_kind kind, rq_key key);
bool rq_pair_set_wrap(rq_context *context, const char *query, rq_pair_set *set);
bool rq_meetings_allocate(rq_context *context);

// NULL if there is none.
rq_pair_set *rq_pair_set_find(const rq_meetings *meetings, rq_set_kind kind, rq_key key);
rq_link *rq_link_between(const rq_pair_set *set, int32_t particle, int32_t partner);

// Anchors a member at a point, and brings its list and those of its partners up to date. It may
// be NULL to keep the anchor. Those who gain a partner go in `disturbed`, unless that is NULL.
bool rq_anchor_member(rq_context *context, rq_pair_set *set, int32_t particle, const double *point,
                      rq_id_buffer *disturbed);
// Takes it out of the cell list, and of all pairs but those that are within their distance.
void rq_unanchor_member(rq_pair_set *set, int32_t particle);
void rq_drop_link(rq_pair_set *set, int32_t particle, int32_t partner);

// Makes room for one more item.
bool rq_grow(void **items, int64_t count, int64_t *capacity, size_t size);

#endif
