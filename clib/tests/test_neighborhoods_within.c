// Neighbours within a distance equal brute force, whichever search finds them.
#include "check.h"
#include "queries/queries.h"

typedef struct {
    rq_context *context;
    int32_t count;
    double side;
    bool is_periodic;
} scene;

static double uniform(const scene *at, double from, double to) {
    return rq_query_random(at->context, 0, from, to);
}

// Starts a particle on a parabola.
static void launch(const scene *at, int32_t particle, const double position[3], double speed) {
    rq_path path = {.time = at->context->time, .degree = 2};
    rq_path velocity = {.time = at->context->time, .degree = 1};
    for (int k = 0; k < 3; k++) {
        path.coefficients[0][k] = position ? position[k] : uniform(at, 0, at->side);
        path.coefficients[1][k] = velocity.coefficients[0][k] = uniform(at, -speed, speed);
        path.coefficients[2][k] = uniform(at, -speed, speed) / 50;
        velocity.coefficients[1][k] = 2 * path.coefficients[2][k];
    }
    rq_particle_publish(at->context, particle, &path, &velocity);
}

static scene create(int32_t count, double side, bool is_periodic, double speed) {
    scene made = {rq_context_create(rq_world_create(1, NULL)), count, side, is_periodic};
    rq_query_geometry_gridSetUp(made.context, 1, 1, 1, side);
    rq_query_particle_create(made.context, count);
    for (int32_t particle = 1; particle <= count; particle++) {
        launch(&made, particle, NULL, speed);
    }
    return made;
}

static void destroy(const scene *at) {
    rq_world *world = at->context->world;
    CHECK(at->context->error.status == RQ_OK);
    rq_context_destroy(at->context);
    rq_world_destroy(world);
}

static rq_state *sample_all(const scene *at) {
    rq_state *states = calloc((size_t)at->count + 1, sizeof *states);
    rq_particles_sample(at->context, 1, at->count, states + 1);
    return states;
}

static void compare(const scene *at, const rq_state *states, int32_t particle, double radius) {
    rq_context *context = at->context;
    const uint8_t *alive = context->world->alive;
    int32_t count =
        rq_query_particleNeighborhood_gatherWithin(context, particle, radius, at->is_periodic);
    int32_t expected = 0;
    for (int32_t other = 1; alive[particle] && other <= at->count; other++) {
        double way[3];
        rq_subtract3(way, states[other].position, states[particle].position);
        for (int k = 0; at->is_periodic && k < 3; k++) {
            way[k] -= at->side * rint(way[k] / at->side);
        }
        if (other != particle && alive[other] && rq_dot3(way, way) <= radius * radius) {
            double offset[3];
            double velocity[3];
            CHECK(rq_query_particleNeighborhood_gatheredID(context, ++expected) == other);
            rq_query_particleNeighborhood_gatheredOffset(context, expected, offset);
            rq_query_particleNeighborhood_gatheredVelocity(context, expected, velocity);
            CHECK(offset[0] == way[0] && offset[1] == way[1] && offset[2] == way[2]);
            CHECK(velocity[1] == states[other].velocity[1]);
        }
    }
    CHECK(count == expected);
}

static void compare_all(const scene *at, double radius) {
    rq_state *states = sample_all(at);
    for (int32_t particle = 1; particle <= at->count; particle++) {
        compare(at, states, particle, radius);
    }
    free(states);
}

static rq_search *search_of(const scene *at) {
    return &rq_neighborhoods_of(at->context->world)->searches[at->is_periodic];
}

static void test_sweeps_reuse_lists(bool is_periodic) {
    scene at = create(300, 7, is_periodic, 0.01);
    int reused = 0;
    for (int tick = 0; tick < 40; tick++) {
        at.context->time = tick;
        if (tick % 16 == 5) {
            rq_query_particle_kill(at.context, tick);
        } else if (tick == 30) {
            rq_query_particle_revive(at.context, 5);
        }
        rq_neighborhoods_prepare(at.context);
        reused += search_of(&at)->lists.reach > 0 && search_of(&at)->lists.age > 0;
        compare_all(&at, 1);
        compare_all(&at, tick % 7 ? 0.6 : 1.2);
    }
    CHECK(reused > 20);
    destroy(&at);
}

static void test_any_radius_and_count(bool is_periodic) {
    const double radii[] = {0, 1e-3, 0.4, 1.7, 2.5, 6, INFINITY};
    const int32_t counts[] = {1, 2, 65, 400};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        scene at = create(counts[i], 5, is_periodic, 1e-3);
        for (size_t k = 0; k < 3 * sizeof radii / sizeof *radii; k++) {
            at.context->time += 1;
            if (k % 2) {
                rq_neighborhoods_prepare(at.context);
            }
            compare_all(&at, radii[k / 3]);
        }
        destroy(&at);
    }
}

// A clump, a line, a pile at one point, and one particle very far away.
static void test_uneven_clouds(void) {
    scene at = create(400, 1, false, 0);
    for (int32_t particle = 1; particle <= at.count; particle++) {
        double along = particle < 200 ? 0 : particle < 380 ? particle * 0.11 : -30;
        launch(&at, particle, along ? (double[]){along, 1e3, 1e6} : NULL,
               particle < 380 ? 1e-3 : 0);
    }
    for (int tick = 0; tick < 8; tick++) {
        at.context->time = tick;
        if (tick == 4) {
            launch(&at, 7, (double[]){1e30, 0, 0}, 0);
        }
        compare_all(&at, 0.25);
    }
    destroy(&at);
}

// As a classic handler does: each particle asks, and then turns, jumps, dies or is born.
static void test_changes_during_a_sweep(bool is_periodic) {
    scene at = create(200, 5, is_periodic, 0.005);
    for (int tick = 0; tick < 12; tick++) {
        at.context->time = tick;
        rq_neighborhoods_prepare(at.context);
        for (int32_t particle = 1; particle <= at.count; particle++) {
            rq_state *states = sample_all(&at);
            compare(&at, states, particle, 1);
            int32_t other = 1 + (particle * 7 + tick) % at.count;
            double luck = tick % 4 == 3 ? uniform(&at, 0, 1) : 1;
            states[other].position[0] += tick == 6 ? 0.01 : 0;
            launch(&at, other, luck < 0.05 ? NULL : states[other].position, 0.005);
            if (luck > 0.05 && luck < 0.2) {
                at.context->world->alive[other] ^= 1;
            }
            free(states);
        }
    }
    destroy(&at);
}

static int64_t looks;

static void counted_path(void *data, int32_t particle, double time, rq_path *path) {
    (void)time;
    looks++;
    *path = ((const rq_published *)data)[particle].position;
}

static void counted_sample(void *data, int32_t first, int32_t count, double time, double *states) {
    rq_world plain = {.published = data};
    looks += count;
    rq_particles_sample(&(rq_context){.world = &plain, .time = time}, first, count,
                        (rq_state *)states);
}

// The mesh is one cell, and time also steps back, as under a solver that rejects steps.
static void test_scattered_instants(bool is_periodic) {
    enum { COUNT = 1000, QUERIES = 1500 };
    scene at = create(COUNT, 10, is_periodic, 1);
    rq_world *world = at.context->world;
    rq_published *paths = world->published;
    world->published = NULL;
    rq_world_set_motion(world, &(rq_motion){paths, counted_sample, counted_path});
    int64_t searched = 0;
    for (int query = 0; query < QUERIES; query++) {
        at.context->time += query % 500 == 499 ? -1 : uniform(&at, -0.001, 0.005);
        int32_t mover = 1 + query * 13 % COUNT;
        paths[mover].position.coefficients[0][query % 3] += 2;
        world->alive[mover] = query % 9 != 0;
        rq_world_note_move(world, mover);
        rq_state *states = sample_all(&at);
        looks = 0;
        compare(&at, states, 1 + query * 31 % COUNT, 1);
        searched += looks;
        free(states);
    }
    CHECK(searched < QUERIES * COUNT / 20);
    destroy(&at);
    free(paths);
}

static void test_machines_without_wide_lanes(void) {
    scene at = create(500, 6, true, 0);
    rq_neighborhoods_prepare(at.context);
    compare_all(&at, 1.5);
    search_of(&at)->grid->has_lanes = false;
    compare_all(&at, 1.5);
    for (int tick = 1; tick < 4; tick++) {
        at.context->time = tick;
        rq_neighborhoods_prepare(at.context);
        search_of(&at)->lists.coding.has_lanes = false;
        compare_all(&at, 1.5);
    }
    CHECK(search_of(&at)->lists.reach > 0);
    destroy(&at);
}

enum { THREADS = 3 };

typedef struct {
    int index;
    int64_t block_count;
    void (*work)(void *job, int64_t block);
    void *job;
} share;

static void run_share(void *data) {
    const share *own = data;
    for (int64_t block = own->index; block < own->block_count; block += THREADS) {
        own->work(own->job, block);
    }
}

static void run_on_threads(void *data, int64_t block_count, void (*work)(void *, int64_t),
                           void *job) {
    (void)data;
    rq_thread threads[THREADS];
    share shares[THREADS];
    for (int i = 0; i < THREADS; i++) {
        shares[i] = (share){i, block_count, work, job};
        CHECK(rq_thread_start(&threads[i], run_share, &shares[i]));
    }
    for (int i = 0; i < THREADS; i++) {
        rq_thread_join(&threads[i]);
    }
}

enum { CROWD = 17000, BLOCK = 200, SUMS = 12 };

typedef struct {
    const scene *at;
    double (*sums)[SUMS];
} sweep;

static void ask_block(void *job, int64_t block) {
    const sweep *asked = job;
    rq_context *context = rq_context_create(asked->at->context->world);
    context->time = asked->at->context->time;
    for (int32_t particle = block * BLOCK + 1; particle <= (block + 1) * BLOCK; particle++) {
        double *sums = asked->sums[particle - 1];
        rq_query_particleNeighborhood_averagesWithin(context, particle, 1, true, sums, sums + 3,
                                                     sums + 6);
        rq_query_particleNeighborhood_repulsiveDirection(context, particle, sums + 9);
    }
    CHECK(context->error.status == RQ_OK);
    rq_context_destroy(context);
}

static scene create_in_cells(void) {
    scene made = {rq_context_create(rq_world_create(1, NULL)), CROWD, 25, true};
    rq_query_geometry_gridSetUp(made.context, 20, 20, 20, 1.25);
    rq_query_particle_create(made.context, CROWD);
    for (int32_t particle = 1; particle <= CROWD; particle++) {
        double position[3];
        rq_query_volume_randomPoint(made.context, particle, 0, position);
        rq_particle_start(made.context, particle, position, (double[3]){0});
        launch(&made, particle, position, 0.01);
    }
    return made;
}

// One world sweeps on threads. The other is restored from it, and is told of no sweep.
static void test_threads_and_restoring_change_no_bit(void) {
    scene shared = create_in_cells();
    scene lone = create_in_cells();
    rq_query_volumeNeighborhood_toPeriodicRadial(shared.context, 0.7);
    sweep sweeps[2] = {{&shared, calloc(CROWD, sizeof(double[SUMS]))},
                       {&lone, calloc(CROWD, sizeof(double[SUMS]))}};
    for (int tick = 0; tick < 4; tick++) {
        lone.context->time = shared.context->time = tick;
        rq_neighborhoods_prepare_on(shared.context, &(rq_workers){NULL, run_on_threads});
        run_on_threads(NULL, CROWD / BLOCK, ask_block, &sweeps[0]);
    }
    CHECK(search_of(&shared)->lists.reach > 0);

    size_t size = rq_world_state_size(shared.context->world);
    void *bytes = malloc(size);
    rq_world_save(shared.context->world, bytes);
    CHECK(rq_world_restore(lone.context->world, bytes, size, &lone.context->error) == RQ_OK);
    for (int64_t block = 0; block < CROWD / BLOCK; block++) {
        ask_block(&sweeps[1], block);
    }
    CHECK(memcmp((void *)sweeps[0].sums, (void *)sweeps[1].sums, CROWD * sizeof(double[SUMS])) ==
          0);
    free(bytes);
    free(sweeps[0].sums);
    free(sweeps[1].sums);
    destroy(&shared);
    destroy(&lone);
}

int main(void) {
    for (int is_periodic = 0; is_periodic < 2; is_periodic++) {
        test_sweeps_reuse_lists(is_periodic);
        test_any_radius_and_count(is_periodic);
        test_changes_during_a_sweep(is_periodic);
        test_scattered_instants(is_periodic);
    }
    test_uneven_clouds();
    test_machines_without_wide_lanes();
    test_threads_and_restoring_change_no_bit();
    return 0;
}
