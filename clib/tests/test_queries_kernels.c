// C kernels get the whole bundle, and may run queries of their own.
#include "check.h"
#include "queries/queries.h"
#include "retqss.h"

// A periodic row of four cells. Particle 1 has 2 in its cell and 3 through the wall; 4 is too far.
static rq_context *create(void) {
    static const double PLACES[] = {0.25, 0.75, 3.5, 2.5};
    rq_context *context = rq_context_create(rq_world_create(0, NULL));
    rq_query_geometry_gridSetUp(context, 4, 1, 1, 1);
    rq_query_particle_create(context, 4);
    for (int particle = 1; particle <= 4; particle++) {
        rq_particle_start(context, particle, (double[]){PLACES[particle - 1], 0.5, 0.5},
                          (double[]){0, particle, 0});
        RetQSS_particle_setProperty(context, particle, "mass", 10 * particle);
    }
    rq_query_volumeNeighborhood_toPeriodicRadial(context, 0.6);
    return context;
}

static int check_bundle(const rq_bundle *bundle, double result[3]) {
    const rq_neighbor *other = bundle->neighbor;
    CHECK(bundle->count == 1 && result[0] == 0);
    CHECK(bundle->source.id == 1 && bundle->source.volume == 1);
    CHECK(bundle->source.position[0] == 0.25 && bundle->source.velocity[1] == 1);
    CHECK(other->volume == (other->id == 2 ? 1 : 4) && other->velocity[1] == other->id);
    CHECK(other->euclidean[0] == other->position[0] - 0.25);
    CHECK(other->shortest[0] == (other->id == 2 ? 0.5 : -0.75));
    rq_set3(result, RetQSS_particle_getProperty(bundle->context, other->id, "mass"), bundle->a,
            bundle->b);
    return true;
}

static int only_behind(const rq_bundle *bundle, double result[3]) {
    result[0] = bundle->neighbor->id;
    return bundle->neighbor->shortest[0] < 0;
}

static int add_id(const rq_bundle *bundle, double result[3]) {
    result[0] = bundle->neighbor->id;
    return true;
}

static int add_their_neighbors(const rq_bundle *bundle, double result[3]) {
    int id = bundle->neighbor->id;
    result[1] = RetQSS_particleNeighborhood_gatherWithin(bundle->context, id, 9, false);
    double total[3];
    RetQSS_particleNeighborhood_forEachParticle(bundle->context, id, add_id, total);
    result[0] = total[0];
    return true;
}

static int list_all(const rq_bundle *bundle, double result[3]) {
    for (int i = 0; i < bundle->count; i++) {
        result[0] = 10 * result[0] + bundle->neighbor[i].id;
    }
    result[1] = bundle->a;
    return false;
}

int main(void) {
    rq_context *context = create();
    double total[3];
    CHECK(rq_query_particleNeighborhood_gather(context, 4) == 1);

    CHECK(rq_query_particleNeighborhood_forEachParticle(context, 1, check_bundle, total) == 2);
    CHECK(total[0] == 50 && total[1] == 0 && total[2] == 0);
    CHECK(rq_query_particleNeighborhood_forEachParticle_1(context, 1, check_bundle, 3, total) == 2);
    CHECK(total[1] == 6 && total[2] == 0);
    rq_query_particleNeighborhood_forEachParticle_2(context, 1, check_bundle, 3, 4, total);
    CHECK(total[1] == 6 && total[2] == 8);
    rq_query_particleNeighborhood_forEachWithin(context, 1, 0.8, true, check_bundle, 1, 2, total);
    CHECK(total[0] == 50 && total[1] == 2 && total[2] == 4);

    CHECK(rq_query_particleNeighborhood_forEachParticle(context, 1, only_behind, total) == 1);
    CHECK(total[0] == 3);
    rq_query_particleNeighborhood_forEachParticle(context, 1, add_their_neighbors, total);
    CHECK(total[0] == (1 + 3) + (1 + 2 + 4) && total[1] == 6);
    rq_query_particleNeighborhood_evaluate_1(context, 1, list_all, 7, total);
    CHECK(total[0] == 23 && total[1] == 7);

    // None of that touched the caller's own list.
    CHECK(rq_query_particleNeighborhood_gatheredID(context, 1) == 3);
    CHECK(context->error.status == RQ_OK);
    CHECK(rq_query_particleNeighborhood_forEachParticle(context, 1, NULL, total) == 0);
    CHECK(strstr(context->error.message, "null pointer"));

    rq_world *world = context->world;
    rq_context_destroy(context);
    rq_world_destroy(world);
    return 0;
}
