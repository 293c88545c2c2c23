#include "engine/particles.h"

#include <inttypes.h>

#include "engine/schedule/pool.h"
#include "engine/worker.h"
#include "neighborhoods/neighborhoods.h"
#include "walls/walls.h"

void rq_claim_particle(rq_worker *worker, int32_t site, int32_t world, int64_t particle,
                       rq_claim claim, bool is_lenient, const double position[3],
                       const double velocity[3]) {
    rq_context *context = worker->contexts[world];
    rq_claim **claims = &worker->simulation->claims[world];
    int32_t count = context->world->particle_count;
    if (particle > count && is_lenient) {
        worker->simulation->allows_islands = false; // it would share the common random stream
        return;
    }
    if (particle < 1 || particle > count) {
        rq_throw(worker, RQ_BAD_ARGUMENT, site,
                 "a particle has the id %" PRId64
                 ", but the world has %d particles. Give the world "
                 "`particles = N` and the particles `id = 1:N`.",
                 particle, count);
    }
    if (!*claims) {
        *claims = rq_allocate(worker, count, sizeof claim);
    }
    if ((*claims)[particle].group) {
        rq_throw(worker, RQ_BAD_ARGUMENT, site,
                 "two particles have the id %" PRId64 ". Give each its own, as in `id = 1:N`.",
                 particle);
    }
    for (int k = 0; k < 3; k++) {
        if (!isfinite(position[k]) || !isfinite(velocity[k])) {
            rq_throw(worker, RQ_MODEL_FAILED, site,
                     "particle %" PRId64
                     " starts with a position or velocity that is NaN or infinite",
                     particle);
        }
    }
    (*claims)[particle] = claim;
    rq_particle_start(context, (int32_t)particle, position, velocity);
    if (context->error.status != RQ_OK) {
        rq_throw_query(worker, context, site);
    }
}

void rq_follow_particles(rq_worker *worker, int32_t world, const rq_motion *motion) {
    rq_world *own = worker->simulation->worlds[world];
    const rq_claim *claims = worker->simulation->claims[world];
    for (int32_t particle = 1; particle <= own->particle_count; particle++) {
        own->alive[particle] &= claims && claims[particle].group;
    }
    if (claims) {
        rq_world_set_motion(own, motion);
    }
}

typedef struct {
    void (*work)(void *job, int64_t chunk);
    void *job;
} parallel_job;

static void run_lent_chunk(rq_worker *worker, void *data, int64_t chunk) {
    (void)worker;
    const parallel_job *lent = data;
    lent->work(lent->job, chunk);
}

static void lend_threads(void *data, int64_t chunk_count, void (*work)(void *job, int64_t chunk),
                         void *job) {
    rq_pool_run(data, chunk_count, chunk_count > 1, run_lent_chunk, &(parallel_job){work, job});
}

void rq_prepare_neighbors(rq_worker *worker, int32_t site, int64_t reorderable_count) {
    rq_simulation *simulation = worker->simulation;
    const rq_workers workers = {worker, lend_threads};
    simulation->loop_order = NULL;
    for (int32_t k = 0; k < simulation->model->world_count; k++) {
        rq_context *context = worker->contexts[k];
        if (k == 0 && reorderable_count > 0 &&
            reorderable_count == context->world->particle_count) {
            simulation->loop_order = rq_neighborhoods_prepare_order(context, &workers);
        } else if (context->world->particle_count > 0) {
            rq_neighborhoods_prepare_on(context, &workers);
        }
        if (context->error.status != RQ_OK) {
            rq_throw_query(worker, context, site);
        }
    }
}

void rq_log_crossing(rq_worker *worker, rq_context *context, int32_t particle) {
    const rq_mesh *mesh = context->world->mesh;
    const rq_track *track = &context->world->tracks[particle];
    rq_state state;
    rq_particles_sample(context, particle, 1, &state);
    rq_crossing crossing = {.time = worker->now,
                            .particle = particle,
                            .face = rq_track_face(mesh, track),
                            .from_volume = rq_track_previous_volume(mesh, track),
                            .to_volume = rq_track_volume(mesh, track)};
    rq_copy3(crossing.position, state.position);
    rq_worker_log(worker, &crossing);
}

void rq_throw_unturnable(rq_worker *worker, int32_t site) {
    rq_throw(worker, RQ_MODEL_FAILED, site, RQ_UNTURNABLE);
}

void rq_hop_if_resting(rq_context *context, int32_t particle, int kind, const rq_path *path,
                       double flight, double quantum, double velocity[3]) {
    const rq_world *world = context->world;
    const rq_track *track = &world->tracks[particle];
    rq_impact impact = {.quantum = quantum};
    rq_track_normal(world->mesh, track, impact.onward);
    rq_scale3(impact.onward, impact.onward, track->previous_cell ? 1 : -1);
    rq_copy3(impact.velocity, path->coefficients[1]);
    rq_scale3(impact.acceleration, path->coefficients[2], 2);
    double pressing = rq_dot3(impact.acceleration, impact.onward);
    if (pressing * flight <= 4 * rq_least_rebound(pressing, quantum)) {
        rq_keep_hopping(rq_law_of(world, kind), &impact, velocity);
    }
}
