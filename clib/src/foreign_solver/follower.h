// One particle between the events of another solver.
#ifndef RETQSS_FOREIGN_SOLVER_FOLLOWER_H
#define RETQSS_FOREIGN_SOLVER_FOLLOWER_H

#include "world/particles.h"

// A particle as the solver shows it.
typedef struct {
    double time;
    double position[3];
    double velocity[3];
    double travelled; // the length of its path so far
} rq_moment;

// A crossing takes three rounds of an event: it is found, the model's handlers see it, and then
// the wall and whatever the handlers changed take effect.
typedef enum {
    RQ_ABSENT,   // no particle of the model has this ID
    RQ_ENTERED,  // it has a volume, and waits for the end of the initialisation
    RQ_FLYING,   // it needs no event until its margin is negative
    RQ_SHOWING,  // the handlers run in the next round
    RQ_SETTLING, // the next round acts on what the last one changed
} rq_stage;

// The face crossed last. The solver stops a little beyond it.
typedef struct {
    bool is_pending; // its wall has yet to act
    int wall;
    double point[3];
    double lag; // the time since the particle was at `point`
} rq_face_visit;

typedef struct {
    rq_stage stage;
    int ticket; // of the last claim
    bool has_inertia;
    int round; // what `RetQSS_advance` returned last

    rq_moment anchor; // where the last round left it
    double allowance; // how far outside its volume it may be without an event
    int32_t volume;   // as the model knows it
    bool is_alive;    // likewise
    bool is_present;
    rq_face_visit passage;
    int showings; // in this event

    rq_moment seen;   // at the last evaluation
    double origin[3]; // where it was first seen at that time, and so before any `reinit`

    double last_turn; // its time
    int short_turns;  // in a row
} rq_follower;

// The depth beyond a face at which a crossing is an event. It keeps a solver's noise from making
// events for a particle that flies along the face.
RQ_INLINE double rq_band(const rq_mesh *mesh) {
    return 1e-10 * mesh->diagonal + 16 * mesh->tolerance;
}

// Each path here has its own clock, from 0. `is_on_face`: it starts on the face crossed last.
RQ_INLINE void rq_restart_clock(rq_track *track, bool is_on_face) {
    track->instant = is_on_face ? 0 : -1;
    rq_track_turn(track);
}

// How far a point is outside a volume; negative inside it.
double rq_excess(const rq_mesh *mesh, int32_t volume, const double point[3]);

// Publishes what an evaluation sees. The context has its time already.
void rq_follower_observe(rq_context *context, int32_t particle, rq_follower *follower,
                         const rq_moment *now);

// Positive until the particle needs an event. It changes nothing.
double rq_follower_margin(const rq_world *world, int32_t particle, const rq_follower *follower,
                          const rq_moment *now);

// Whether a `reinit`, and not its flight, has taken a particle out of its volume.
bool rq_follower_has_jumped(const rq_mesh *mesh, const rq_follower *follower, const rq_moment *now);

// A straight way that ends where the particle is now.
typedef struct {
    double start[3];
    double velocity[3];
    double duration;
} rq_way;

// The way by which a particle has left its volume since its anchor. False if it has not.
bool rq_follower_way_out(const rq_mesh *mesh, const rq_follower *follower, const rq_moment *now,
                         rq_way *way);

#endif
