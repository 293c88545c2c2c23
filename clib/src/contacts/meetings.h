// Events between particles, as a solver drives them: it tells of each new path, and takes each
// particle's next event when that is due. One thread does all of it.
#ifndef RETQSS_CONTACTS_MEETINGS_H
#define RETQSS_CONTACTS_MEETINGS_H

#include "tracking/path.h"
#include "world/context.h"

typedef enum { RQ_MET_NONE, RQ_MET_ENTRY, RQ_MET_EXIT, RQ_MET_COLLISION, RQ_MET_WALL } rq_met;

// What an event does to its particles. At a wall there is one, and otherwise two or none.
typedef struct {
    rq_met kind;
    int32_t count;
    int32_t particles[2];
    double kicks[2][3]; // to add to their velocities
} rq_meeting;

// What the solver knows of one particle now.
typedef struct {
    int32_t particle;
    int surface;    // the kind of wall that the mesh's surface is for it
    double quantum; // of its position
} rq_meeter;

// Before the set-up. Without it, a model that asks for pairs is refused.
void rq_meetings_open(rq_context *context, bool has_sensors);

// The particle has a new path, which starts now, or its life has changed.
void rq_meetings_follow(rq_context *context, const rq_meeter *meeter, const rq_path *path);
// The time of its next event.
double rq_meetings_predict(rq_context *context, const rq_meeter *meeter);

// Takes that event. The solver then acts on the meeting, runs its handlers and ends it. Unless
// `round` is negative, a meeting waits for the next round if either has had one in this.
const rq_meeting *rq_meetings_step(rq_context *context, const rq_meeter *meeter, int32_t round);
void rq_meetings_end(rq_context *context);

// One of the particles whose equations now see other neighbours, or other paths; 0 after the last.
int32_t rq_meetings_take_disturbed(rq_context *context);

// BEGIN PYTHON
typedef struct {
    int32_t first;
    int32_t second;
    double start;
    double end;
} rq_logged_meeting;

// Between hard spheres so far; -1 if the world has none.
int64_t rq_meetings_count_collisions(const rq_world *world);
// The name of one of the logs, or NULL past the last.
const char *rq_meetings_log_name(const rq_world *world, int32_t log);
// The number of its meetings, which it writes unless `rows` is NULL. Those that go on end now.
int64_t rq_meetings_read_log(const rq_context *context, int32_t log, rq_logged_meeting *rows);
// END PYTHON

extern const rq_part_hooks rq_meeting_hooks;

#endif
