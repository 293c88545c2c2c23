// Queries from several threads give the same bits as from one.
#include <string.h>

#include "check.h"
#include "queries/queries.h"
#include "world/columns.h"

enum { PARTICLES = 4000, SIDE = 3, VOLUMES = SIDE * SIDE * SIDE, BLOCKS = 4 };

typedef struct {
    rq_context *context;
    rq_journal journal;
    int32_t first;
    rq_key sum;
    rq_key own;
} block;

static void run_block(void *data) {
    block *work = data;
    rq_context *context = work->context;
    for (int32_t p = work->first; p < work->first + PARTICLES / BLOCKS; p++) {
        context->stream = p;
        int32_t volume = rq_query_particle_currentVolumeID(context, p);
        double point[3];
        rq_query_volume_randomPoint(context, -1, p % 2 ? volume : 0, point);
        int32_t crowd = rq_query_volume_countParticlesInside(context, volume);
        double distance = rq_query_volume_distanceToPoint(context, 0, point);
        rq_query_particle_setProperty(context, p, work->own, crowd + distance);
        rq_query_volume_addPropertyVector(context, volume, work->sum, point);
    }
}

static void run(bool is_threaded, double sums[VOLUMES * 3], double own[PARTICLES]) {
    rq_world *world = rq_world_create(7, NULL);
    rq_context *context = rq_context_create(world);
    rq_query_geometry_gridSetUp(context, SIDE, SIDE, SIDE, 1);
    rq_query_particle_create(context, PARTICLES);
    for (int32_t p = 1; p <= PARTICLES; p++) {
        double point[3];
        rq_query_randomVector(context, p, point);
        rq_add_scaled3(point, (double[]){1.5, 1.5, 1.5}, 1.5, point);
        rq_particle_start(context, p, point, (double[]){0, 0, 0});
    }
    rq_key sum_key = rq_world_key(context, "sum");
    rq_key own_key = rq_world_key(context, "own");
    rq_world_prepare_property(context, RQ_OF_VOLUME, sum_key);
    rq_world_prepare_property(context, RQ_OF_PARTICLE, own_key);

    block blocks[BLOCKS];
    rq_thread threads[BLOCKS];
    for (int b = 0; b < BLOCKS; b++) {
        blocks[b] =
            (block){rq_context_create(world), {0}, 1 + b * PARTICLES / BLOCKS, sum_key, own_key};
        if (is_threaded) {
            blocks[b].context->journal = &blocks[b].journal;
            CHECK(rq_thread_start(&threads[b], run_block, &blocks[b]));
        } else {
            run_block(&blocks[b]);
        }
    }
    for (int b = 0; b < BLOCKS; b++) {
        if (is_threaded) {
            rq_thread_join(&threads[b]);
        }
        CHECK(blocks[b].context->error.status == RQ_OK);
        rq_journal_replay(&blocks[b].journal);
        rq_journal_release(&blocks[b].journal);
        rq_context_destroy(blocks[b].context);
    }
    rq_property_read(world, RQ_OF_VOLUME, "sum", 3, sums);
    rq_property_read(world, RQ_OF_PARTICLE, "own", 1, own);
    rq_context_destroy(context);
    rq_world_destroy(world);
}

int main(void) {
    static double sums[2][VOLUMES * 3];
    static double own[2][PARTICLES];
    run(false, sums[0], own[0]);
    run(true, sums[1], own[1]);
    for (int i = 0; i < VOLUMES * 3; i++) {
        CHECK(sums[0][i] > 0 && sums[0][i] == sums[1][i]);
    }
    for (int i = 0; i < PARTICLES; i++) {
        CHECK(own[0][i] > 0 && own[0][i] == own[1][i]);
    }
    return 0;
}
