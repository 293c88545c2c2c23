// What `RetQSS.Particle` calls: its event condition, and the rounds of its events.
#include "api/public.h"
#include "fields/tally.h"
#include "foreign_solver/adapter.h"
#include "walls/walls.h"
#include "world/fates.h"

enum {
    MOST_SHOWINGS = 6, // each takes two rounds, and omc allows an event 20
    MOST_WALLS = 1000, // in one round
    MOST_SHORT_TURNS = 200,
};

// A bounce that rises fewer bands than this is short.
static const double SHORT_TURN = 1000;

typedef struct {
    rq_context *context;
    const rq_mesh *mesh;
    int32_t id;
    rq_follower *follower;
    rq_track *track;
    int surface;   // the kind of wall
    rq_moment now; // with the changes of this round
} particle_round;

static bool is_equal(const double a[3], const double b[3]) {
    return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
}

static bool is_finite(const rq_moment *moment) {
    return isfinite(rq_norm3(moment->position) + rq_norm3(moment->velocity) + moment->travelled);
}

static rq_moment moment_of(double time, const double position[3], const double velocity[3],
                           double travelled) {
    rq_moment moment = {.time = time, .travelled = travelled};
    rq_copy3(moment.position, position);
    rq_copy3(moment.velocity, velocity);
    return moment;
}

// NULL after a failure, if the context's `raise` returns.
static rq_follower *follower_of(rq_context *context, int particle) {
    if (particle < 1 || particle > context->world->particle_count) {
        RQ_QUERY_FAIL(context,
                      "a particle has the id %d, but its world has particles = %d. That must count "
                      "all particles, and their ids run from 1.",
                      particle, context->world->particle_count);
        rq_raise_failure(context);
        return NULL;
    }
    return &rq_adapter_of(context)->followers[particle];
}

static rq_path line_through(double time, const double point[3], const double velocity[3]) {
    rq_path line = {.time = time, .degree = 1};
    rq_copy3(line.coefficients[0], point);
    rq_copy3(line.coefficients[1], velocity);
    return line;
}

static void note_crossing(const particle_round *round, const double velocity[3]) {
    rq_context *context = round->context;
    const rq_face_visit *passage = &round->follower->passage;
    context->time = round->now.time - passage->lag;
    rq_path line = line_through(context->time, passage->point, velocity);
    rq_world_note_move(context->world, round->id);
    rq_tally_path(context, round->id, &line);
    rq_report_crossing(&rq_adapter_of(context)->report, context, round->id, passage->point);
    context->time = round->now.time;
}

// Crosses every face on a way, up to the first wall.
static void walk(particle_round *round, const rq_way *way, bool is_on_face) {
    rq_face_visit *passage = &round->follower->passage;
    rq_path line = line_through(0, way->start, way->velocity);
    rq_restart_clock(round->track, is_on_face);
    double time = 0;
    do {
        time = rq_tracker_predict(round->mesh, round->track, &line, time, way->duration);
        if (time > way->duration || !rq_track_cross(round->mesh, round->track, time)) {
            return;
        }
        passage->is_pending = true;
        passage->wall = rq_wall_met(round->context, round->id, round->surface);
        passage->lag = way->duration - time;
        rq_add_scaled3(passage->point, way->start, time, way->velocity);
        note_crossing(round, way->velocity);
    } while (passage->wall == RQ_WALL_OPEN);
}

// Flies on from a point for the time that the solver has gone past it.
static void fly_from(particle_round *round, const double point[3], double duration) {
    rq_way way = {.duration = duration};
    rq_copy3(way.start, point);
    rq_copy3(way.velocity, round->now.velocity);
    rq_add_scaled3(round->now.position, way.start, duration, way.velocity);
    walk(round, &way, true);
}

static void relocate(const particle_round *round) {
    rq_particle_locate(round->context, "reinit", round->id, round->now.position,
                       round->now.velocity);
}

static void follow_presence(const particle_round *round, bool is_present) {
    if (is_present != round->follower->is_present) {
        round->follower->is_present = is_present;
        if (is_present) {
            rq_life_begin(round->context, round->id);
        } else {
            rq_life_end(round->context, round->id, RQ_FATE_REMOVED, 0, round->now.position);
        }
    }
}

// An ID that no component has taken is nobody's neighbour.
static void remove_unclaimed(rq_adapter *adapter) {
    rq_world *world = adapter->context->world;
    for (int32_t particle = 1; particle <= world->particle_count; particle++) {
        world->alive[particle] &= adapter->followers[particle].stage != RQ_ABSENT;
    }
    rq_world_note_moves(world);
}

// The start file has the last word. One that starts on a wall, heading out, crosses it at once.
static void start(particle_round *round, bool is_present) {
    rq_world *world = round->context->world;
    rq_adapter *adapter = rq_adapter_of(round->context);
    if (!adapter->has_started) {
        adapter->has_started = true;
        remove_unclaimed(adapter);
    }
    if (adapter->has_start_file) {
        rq_copy3(round->now.position, world->starts[round->id].position);
        rq_copy3(round->now.velocity, world->starts[round->id].velocity);
    }
    world->alive[round->id] &= is_present;
    round->follower->is_present = is_present;
    rq_particle_start(round->context, round->id, round->now.position, round->now.velocity);
    if (world->alive[round->id]) {
        fly_from(round, round->now.position, 0);
    }
}

static void catch_up(particle_round *round) {
    const rq_follower *follower = round->follower;
    rq_way way;
    bool is_relocated = follower->volume != rq_track_volume(round->mesh, round->track);
    if (!is_relocated && !rq_follower_has_jumped(round->mesh, follower, &round->now) &&
        rq_follower_way_out(round->mesh, follower, &round->now, &way)) {
        walk(round, &way, false);
    }
}

// The solver would creep on for ever, an event at a time.
static void guard_turns(const particle_round *round) {
    rq_follower *follower = round->follower;
    double normal[3];
    rq_track_normal(round->mesh, round->track, normal);
    double speed = fabs(rq_dot3(normal, round->now.velocity));
    bool is_short =
        speed * (round->now.time - follower->last_turn) < SHORT_TURN * rq_band(round->mesh);
    follower->short_turns = is_short ? follower->short_turns + 1 : 0;
    follower->last_turn = round->now.time;
    if (follower->short_turns > MOST_SHORT_TURNS) {
        rq_fail(&round->context->error, RQ_MODEL_FAILED,
                "particle %d crosses faces endlessly: its bounces pile up, or it is pushed back "
                "from both sides of a face. Bring it to rest below some speed.",
                round->id);
    }
}

// The wall acts after the handlers. If either turned the particle, it did so at the face.
static void finish_passage(particle_round *round) {
    rq_follower *follower = round->follower;
    rq_face_visit passage = follower->passage;
    follower->passage.is_pending = false;
    bool is_moved = !is_equal(round->now.position, follower->anchor.position);
    int changes =
        rq_wall_apply(round->context, round->id, passage.wall, passage.point, round->now.velocity);
    if ((changes & RQ_WALL_TURNED) && !follower->has_inertia) {
        rq_fail(&round->context->error, RQ_MODEL_FAILED, RQ_UNTURNABLE);
    } else if (is_moved) {
        relocate(round);
    } else if (!round->context->world->alive[round->id]) {
        rq_copy3(round->now.position, passage.point);
    } else if (changes || !is_equal(round->now.velocity, follower->anchor.velocity)) {
        int32_t volume = rq_track_previous_volume(round->mesh, round->track);
        fly_from(round, passage.point, passage.lag);
        if (follower->passage.is_pending &&
            (changes || volume == rq_track_volume(round->mesh, round->track))) {
            guard_turns(round);
        }
    }
}

static void settle(particle_round *round) {
    rq_follower *follower = round->follower;
    // When the rounds run out, as in a sharp corner, the walls act without handlers.
    for (int walls = 0; follower->passage.is_pending && walls < MOST_WALLS; walls++) {
        finish_passage(round);
        follower->anchor = round->now;
        if (follower->showings < MOST_SHOWINGS) {
            break;
        }
    }
}

// From here on the solver carries the particle.
static void release(const particle_round *round) {
    rq_follower *follower = round->follower;
    const rq_moment *now = &round->now;
    double band = rq_band(round->mesh);
    double excess =
        rq_excess(round->mesh, rq_track_volume(round->mesh, round->track), now->position);
    if (excess > band && !rq_track_holds(round->mesh, round->track, now->position)) {
        relocate(round);
        excess = 0;
    }
    // Beyond a hanging face there may be a gap, which doubling soon spans.
    follower->allowance = band + 2 * rq_max(excess, 0);
    follower->showings = 0;
    rq_path line = line_through(now->time, now->position, now->velocity);
    rq_tally_path(round->context, round->id, &line);
}

// Acts, and gives the stage for the next round. What a round changes, one more round checks.
static rq_stage play(particle_round *round, bool is_present) {
    rq_follower *follower = round->follower;
    rq_moment given = round->now;
    if (follower->stage == RQ_SHOWING) {
        return RQ_SETTLING;
    }
    if (follower->stage == RQ_ENTERED) {
        start(round, is_present);
    } else if (follower->stage == RQ_FLYING) {
        catch_up(round);
    } else {
        settle(round);
    }
    follow_presence(round, is_present);
    follower->anchor = round->now;
    if (follower->passage.is_pending) {
        follower->showings++;
        return RQ_SHOWING;
    }
    if (follower->stage != RQ_SETTLING || !is_equal(given.position, round->now.position) ||
        !is_equal(given.velocity, round->now.velocity)) {
        return RQ_SETTLING;
    }
    release(round);
    return RQ_FLYING;
}

// A tool may repeat the call, so a second claim is an error only once the first ticket is used.
int RetQSS_claim(void *context, int particle, int hasInertia) {
    rq_follower *follower = follower_of(context, particle);
    if (!follower) {
        return 0;
    }
    follower->has_inertia = hasInertia;
    return ++follower->ticket;
}

int RetQSS_enter(void *context, int particle, const double position[3]) {
    rq_context *own = context;
    rq_follower *follower = follower_of(own, particle);
    if (!follower) {
        return 0;
    }
    if (rq_adapter_of(own)->has_start_file) {
        rq_particle_locate(own, "the start", particle, own->world->starts[particle].position,
                           own->world->starts[particle].velocity);
    } else {
        rq_particle_start_as(own, "the start", particle, position, (double[]){0, 0, 0});
    }
    follower->stage = RQ_ENTERED;
    rq_raise_failure(own);
    return rq_particle_volume(own->world, particle);
}

double RetQSS_margin(void *context, int particle, double time, const double position[3],
                     const double velocity[3], double travelled) {
    rq_context *own = context;
    rq_follower *follower = follower_of(own, particle);
    rq_moment now = moment_of(time, position, velocity, travelled);
    // The solver rejects a trial step that gives NaN.
    if (!follower || follower->stage == RQ_ABSENT || !is_finite(&now)) {
        return 1;
    }
    RetQSS_observeTime(own, time);
    rq_follower_observe(own, particle, follower, &now);
    rq_raise_failure(own);
    return rq_follower_margin(own->world, particle, follower, &now);
}

int RetQSS_advance(void *context, int particle, int ticket, double time, const double position[3],
                   const double velocity[3], double travelled, int walls, int present, int *volume,
                   int *alive, int *hasCrossed, int *isMoved, int *isTurned) {
    rq_context *own = context;
    rq_world *world = own->world;
    rq_follower *follower = follower_of(own, particle);
    if (!follower) {
        return 0;
    }
    if (ticket != follower->ticket) {
        RQ_QUERY_FAIL(own, "two particles have the id %d. Give each its own, as in `id = 1:N`.",
                      particle);
        rq_raise_failure(own);
        return 0;
    }
    particle_round round = {own,
                            world->mesh,
                            particle,
                            follower,
                            &world->tracks[particle],
                            walls,
                            moment_of(time, position, velocity, travelled)};
    RetQSS_observeTime(own, time);
    rq_follower_observe(own, particle, follower, &round.now);
    follower->stage = play(&round, present);
    follower->round = follower->stage == RQ_FLYING ? 0 : follower->round % 2 + 1;

    *volume = follower->volume = rq_particle_volume(world, particle);
    *alive = follower->is_alive = world->alive[particle];
    *hasCrossed = follower->stage == RQ_SHOWING;
    *isMoved = !is_equal(position, round.now.position);
    *isTurned = !is_equal(velocity, round.now.velocity);
    rq_particle_publish_state(own, particle, round.now.position, round.now.velocity);
    rq_raise_failure(own);
    return follower->round;
}
