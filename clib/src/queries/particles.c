// Queries on where particles are and how they move.
#include "queries/particles.h"

#include "queries/queries.h"
#include "world/fates.h"

// All zero after a failure.
static rq_state state_of(rq_context *context, const char *query, int32_t particle) {
    rq_state state = {{0}, {0}};
    if (rq_check_id(context, query, RQ_OF_PARTICLE, particle)) {
        rq_particles_sample(context, particle, 1, &state);
    }
    return state;
}

static const rq_state *start_of(rq_context *context, const char *query, int32_t particle) {
    static const rq_state none;
    bool is_valid = rq_check_id(context, query, RQ_OF_PARTICLE, particle);
    return is_valid ? &context->world->starts[particle] : &none;
}

int32_t rq_query_particle_count(rq_context *context) {
    return context->world->particle_count;
}

int32_t rq_query_particle_relocate(rq_context *context, int32_t particle, const double position[3],
                                   const double velocity[3]) {
    if (!rq_particle_locate(context, RQ_QUERY, particle, position, velocity)) {
        return 0;
    }
    return rq_particle_volume(context->world, particle);
}

bool rq_query_particle_kill(rq_context *context, int32_t particle) {
    if (!RQ_IS_PARTICLE(context, particle)) {
        return false;
    }
    rq_life_end(context, particle, RQ_FATE_REMOVED, 0, NULL);
    return true;
}

bool rq_query_particle_revive(rq_context *context, int32_t particle) {
    if (!RQ_IS_PARTICLE(context, particle)) {
        return false;
    }
    rq_life_resume(context, particle);
    return true;
}

bool rq_query_particle_release(rq_context *context, int32_t particle) {
    if (!RQ_IS_PARTICLE(context, particle)) {
        return false;
    }
    rq_life_begin(context, particle);
    return true;
}

bool rq_query_particle_checkPosition(rq_context *context, int32_t particle) {
    const rq_track *track = rq_checked_track(context, RQ_QUERY, particle);
    rq_state state = state_of(context, RQ_QUERY, particle);
    return track && rq_track_holds(context->world->mesh, track, state.position);
}

void rq_query_particle_currentPosition(rq_context *context, int32_t particle, double position[3]) {
    rq_state state = state_of(context, RQ_QUERY, particle);
    rq_copy3(position, state.position);
}

void rq_query_particle_currentVelocity(rq_context *context, int32_t particle, double velocity[3]) {
    rq_state state = state_of(context, RQ_QUERY, particle);
    rq_copy3(velocity, state.velocity);
}

void rq_query_particle_initialPosition(rq_context *context, int32_t particle, double position[3]) {
    rq_copy3(position, start_of(context, RQ_QUERY, particle)->position);
}

void rq_query_particle_initialVelocity(rq_context *context, int32_t particle, double velocity[3]) {
    rq_copy3(velocity, start_of(context, RQ_QUERY, particle)->velocity);
}

// The particle's velocity, and in place of its position the vector to the other.
static rq_state towards(rq_context *context, const char *query, int32_t particle, int32_t other) {
    rq_state from = state_of(context, query, particle);
    rq_state to = state_of(context, query, other);
    rq_subtract3(from.position, to.position, from.position);
    return context->error.status == RQ_OK ? from : (rq_state){{0}, {0}};
}

double rq_query_particle_squaredDistanceBetween(rq_context *context, int32_t particle,
                                                int32_t other) {
    rq_state state = towards(context, RQ_QUERY, particle, other);
    return rq_dot3(state.position, state.position);
}

// Unlike an arc cosine, this stays accurate near 0 and pi.
double rq_query_particle_angleBetween(rq_context *context, int32_t particle, int32_t other) {
    rq_state state = towards(context, RQ_QUERY, particle, other);
    double across[3];
    rq_cross3(across, state.velocity, state.position);
    // Adding zero drops the sign of a zero, which would make the angle pi.
    return atan2(rq_norm3(across), rq_dot3(state.velocity, state.position) + 0.0);
}
