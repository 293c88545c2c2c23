#include "world/random.h"

// More draws than one stream can make between two reseedings.
static const uint64_t DRAWS_PER_SEED = (uint64_t)1 << 48U;

void rq_random_reseed(rq_world *world, uint64_t seed) {
    world->random_key = world->seed + seed;
    world->draw_base += DRAWS_PER_SEED;
    if (world->draw_base == 0) {
        memset(world->draws, 0, ((size_t)world->particle_count + 1) * sizeof *world->draws);
    }
}

void rq_fail_stream(rq_context *context, const char *query, int32_t stream) {
    RQ_QUERY_FAIL(context,
                  "%s: there is no random stream %d. Use 0, or the ID of one of the world's %d "
                  "particles.",
                  query, stream, context->world->particle_count);
}

void rq_random_normals(rq_context *context, const char *query, int32_t stream, double normals[4]) {
    const double turn = 6.283185307179586;
    rq_random_draw(context, query, stream, normals);
    for (int k = 0; k < 4; k += 2) {
        double radius = sqrt(-2 * log(1 - normals[k]));
        double angle = turn * normals[k + 1];
        normals[k] = radius * cos(angle);
        normals[k + 1] = radius * sin(angle);
    }
}
