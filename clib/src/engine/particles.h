// Where a model's states meet the tracker.
#ifndef RETQSS_ENGINE_PARTICLES_H
#define RETQSS_ENGINE_PARTICLES_H

#include "engine/numerics/quantizers.h"
#include "engine/runtime/failure.h"
#include "tracking/tracker.h"

// Gives a particle to one instance, and locates it. If `is_lenient`, an ID that is too high is
// left untracked.
void rq_claim_particle(rq_worker *worker, int32_t site, int32_t world, int64_t particle,
                       rq_claim claim, bool is_lenient, const double position[3],
                       const double velocity[3]);

// Once all are claimed: lets the world ask the model where they are.
void rq_follow_particles(rq_worker *worker, int32_t world, const rq_motion *motion);

// Readies the neighbourhoods for a loop in which many particles will ask for theirs. If it goes
// from ID 1 to `reorderable_count`, and may do so in any order, this sets the simulation's
// `loop_order`.
void rq_prepare_neighbors(rq_worker *worker, int32_t site, int64_t reorderable_count);

void rq_log_crossing(rq_worker *worker, rq_context *context, int32_t particle);

_Noreturn void rq_throw_unturnable(rq_worker *worker, int32_t site);

// Particle 0 stands for any.
RQ_INLINE void rq_tell_of_move(rq_worker *worker, rq_context *context, int64_t particle) {
    if (worker->in_parallel || particle > context->world->particle_count) {
        return;
    }
    if (particle > 0) {
        rq_world_note_move(context->world, (int32_t)particle);
    } else {
        rq_world_note_moves(context->world);
    }
}

RQ_INLINE void rq_path_of(rq_path *path, double now, int degree, rq_jet x, rq_jet y, rq_jet z) {
    path->time = now;
    path->degree = degree;
#pragma GCC unroll 4
    for (int k = 0; k <= degree; k++) {
        rq_set3(path->coefficients[k], x.c[k], y.c[k], z.c[k]);
    }
}

// Bounces that lose speed end in speeds that rounding hides, and then the particle would fall
// through. So they are stopped just before: when it goes to and fro with almost no time between.
RQ_INLINE bool rq_bounces_pile_up(const rq_track *track, double now, uint8_t *returns) {
    if (RQ_UNLIKELY(now - track->instant <= 1e-13 * fabs(now)) && track->next_side &&
        track->next_cell == track->previous_cell) {
        return ++*returns > 6;
    }
    *returns = 0;
    return false;
}

// For a particle that a wall has just turned. One that is back within the time of a hop is at rest
// there, or sliding.
void rq_hop_if_resting(rq_context *context, int32_t particle, int kind, const rq_path *path,
                       double flight, double quantum, double velocity[3]);

// Whether a position's new slope differs from its old one by more than rounding.
RQ_INLINE bool rq_is_kink(const double *state, int degree, double now, double slope) {
    return fabs(slope - rq_state_x(state, degree, now).c[1]) > 1e-9 * fabs(slope);
}

#endif
