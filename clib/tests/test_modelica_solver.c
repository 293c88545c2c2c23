// The Modelica adapter under a solver that tries steps and takes them back, evaluates out of order,
// takes long steps, and locates events exactly or not at all.
#include "foreign_solver/adapter.h"
#include "lattices.h"
#include "walls/walls.h"
#include "world/loading.h"

#define SIZE 4

typedef struct {
    double time;
    double position[3];
    double velocity[3];
    double travelled;
} state;

// One particle, as `RetQSS.Internal.Tracked` drives it.
typedef struct {
    void *store;
    rq_context *context;
    int walls;
    int ticket;
    double gravity[3];
    bool locates_events;
    state now;
    int volume;
    int handlers; // how often they ran
} solver;

static void fail(const char *message) {
    (void)fprintf(stderr, "%s\n", message);
    abort();
}

static solver open_solver(lattice shape, int walls) {
    void *store =
        RetQSS_openWith(fail, fail, "", "", (int[]){1, 1, 1}, (double[]){1, 1, 1}, 1, "", 0);
    rq_context *context = RetQSS_rewind(store, 0);
    rq_mesh_destroy(context->world->mesh);
    rq_world_adopt_mesh(context->world, build_lattice(shape));
    return (solver){.store = store, .context = context, .walls = walls, .locates_events = true};
}

// Exact, but for a length that only has to grow.
static state state_at(const solver *own, double time) {
    state then = own->now;
    double span = time - then.time;
    then.time = time;
    then.travelled += span * rq_norm3(then.velocity);
    rq_add_scaled3(then.position, then.position, span, then.velocity);
    rq_add_scaled3(then.position, then.position, span * span / 2, own->gravity);
    rq_add_scaled3(then.velocity, then.velocity, span, own->gravity);
    return then;
}

static double margin(const solver *own, state at) {
    return RetQSS_margin(own->context, 1, at.time, at.position, at.velocity, at.travelled);
}

static void run_event(solver *own) {
    state *now = &own->now;
    int again = 1;
    for (int round = 0; again; round++) {
        CHECK(round < 18);
        int alive, has_crossed, is_moved, is_turned;
        (void)margin(own, *now);
        again = RetQSS_advance(own->context, 1, own->ticket, now->time, now->position,
                               now->velocity, now->travelled, own->walls, true, &own->volume,
                               &alive, &has_crossed, &is_moved, &is_turned);
        own->handlers += has_crossed;
        RetQSS_particle_currentPosition(own->context, 1, now->position);
        RetQSS_particle_currentVelocity(own->context, 1, now->velocity);
    }
    CHECK(margin(own, *now) > 0);
}

static void launch(solver *own, const double position[3], const double velocity[3]) {
    own->now = (state){0};
    own->handlers = 0;
    rq_copy3(own->now.position, position);
    rq_copy3(own->now.velocity, velocity);
    rq_adapter_of(own->context)->followers[1] = (rq_follower){0};
    own->context->time = 0;
    (void)RetQSS_claim(own->context, 1, true);
    own->ticket = RetQSS_claim(own->context, 1, true);
    CHECK(RetQSS_enter(own->context, 1, position) == RetQSS_enter(own->context, 1, position));
    run_event(own);
}

static double locate_event(const solver *own, double late) {
    double early = own->now.time;
    for (int halving = 0; halving < 60; halving++) {
        double middle = (early + late) / 2;
        *(margin(own, state_at(own, middle)) < 0 ? &late : &early) = middle;
    }
    return late;
}

static void run(solver *own, double stop, double longest_step, uint64_t *seed) {
    for (int steps = 0; own->now.time < stop; steps++) {
        CHECK(steps < 5000);
        double end = rq_min(own->now.time + longest_step * draw(seed), stop);
        state rejected = state_at(own, end + longest_step);
        rq_scale3(rejected.position, rejected.position, draw(seed) < 0.1 ? NAN : 3 * draw(seed));
        (void)margin(own, rejected);
        bool has_event = margin(own, state_at(own, end)) < 0;
        own->now = state_at(own, has_event && own->locates_events ? locate_event(own, end) : end);
        if (has_event) {
            run_event(own);
        }
    }
}

static bool is_in_its_volume(const solver *own) {
    const rq_mesh *mesh = own->context->world->mesh;
    return rq_mesh_contains(mesh, own->volume, own->now.position, 4 * rq_band(mesh));
}

// Whole and half numbers, so that flights start on and pass through vertices, edges and faces.
static void draw_flight(uint64_t *seed, double start[3], double velocity[3]) {
    bool is_special = draw(seed) < 0.7;
    for (int axis = 0; axis < 3; axis++) {
        start[axis] = is_special ? draw_below(seed, 2 * SIZE + 1) / 2.0 : SIZE * draw(seed);
        velocity[axis] = is_special ? draw_below(seed, 5) / 2.0 - 1 : 2 * draw(seed) - 1;
    }
}

static void check_straight_flight(solver *own, placement where, uint64_t *seed) {
    double start[3], velocity[3], placed[3], placed_velocity[3], expected[3];
    const double stop = 12.3;
    draw_flight(seed, start, velocity);
    place_point(where, start, placed);
    place_vector(where, velocity, placed_velocity);
    own->locates_events = draw(seed) < 0.5;
    launch(own, placed, placed_velocity);
    run(own, stop, 6, seed);
    CHECK(own->volume != 0 && is_in_its_volume(own));
    for (int axis = 0; axis < 3; axis++) {
        double free = start[axis] + stop * velocity[axis];
        double phase = fmod(fabs(free), 2 * SIZE);
        double wrapped = velocity[axis] == 0 ? free : free - SIZE * floor(free / SIZE);
        expected[axis] = own->walls == RQ_WALL_PERIODIC ? wrapped : rq_min(phase, 2 * SIZE - phase);
    }
    place_point(where, expected, expected);
    for (int axis = 0; axis < 3; axis++) {
        CHECK_NEAR(own->now.position[axis], expected[axis], 1e-6 * where.scale);
    }
}

static double energy(const solver *own) {
    return rq_dot3(own->now.velocity, own->now.velocity) / 2 -
           rq_dot3(own->gravity, own->now.position);
}

static void check_falling(solver *own, placement where, uint64_t *seed) {
    double start[3], velocity[3], placed[3], placed_velocity[3];
    draw_flight(seed, start, velocity);
    start[2] = rq_max(start[2], 0.5);
    place_point(where, start, placed);
    place_vector(where, velocity, placed_velocity);
    place_vector(where, (double[]){0, 0, -1}, own->gravity);
    own->locates_events = true;
    launch(own, placed, placed_velocity);
    double first = energy(own);
    run(own, 12, 6, seed);
    CHECK(own->volume != 0 && is_in_its_volume(own));
    CHECK_NEAR(energy(own), first, 1e-3 * where.scale * where.scale);
    rq_set3(own->gravity, 0, 0, 0);
}

// One step would take it from before the mesh to beyond it.
static void check_passing_through(uint64_t *seed) {
    solver own = open_solver((lattice){.kind = RQ_VOXEL, .size = SIZE}, RQ_WALL_OPEN);
    launch(&own, (double[]){-100, 0.5, 0.5}, (double[]){1, 0, 0});
    run(&own, 1e3, 1e6, seed);
    CHECK(own.volume == 0 && own.handlers == SIZE + 1);
    own.gravity[2] = -1;
    launch(&own, (double[]){0.5, 0.5, 100}, (double[]){0, 0, 0});
    run(&own, 1e3, 1e6, seed);
    CHECK(own.volume == 0 && own.handlers == SIZE + 1);
    RetQSS_close(own.store);
}

int main(int count, char **arguments) {
    // An argument asks for that many flights of each kind.
    long flights = count > 1 ? strtol(arguments[1], NULL, 10) : 4;
    const lattice shapes[] = {{.kind = RQ_VOXEL},
                              {.kind = RQ_TETRAHEDRON},
                              {.kind = RQ_TETRAHEDRON, .jitter = 0.15},
                              {.kind = RQ_HEXAHEDRON, .jitter = 0.3}};
    const placement places[] = {{1, 0, false}, {1e-9, 0, true}, {1, 1e6, false}};
    uint64_t seed = 1;
    check_passing_through(&seed);
    for (size_t kind = 0; kind < sizeof shapes / sizeof *shapes; kind++) {
        for (size_t place = 0; place < sizeof places / sizeof *places; place++) {
            lattice shape = shapes[kind];
            shape.size = SIZE;
            shape.where = places[place];
            solver own = open_solver(shape, RQ_WALL_REFLECT);
            for (long flight = 0; flight < flights; flight++) {
                own.walls = RQ_WALL_REFLECT;
                check_straight_flight(&own, shape.where, &seed);
                check_falling(&own, shape.where, &seed);
                own.walls = RQ_WALL_PERIODIC;
                check_straight_flight(&own, shape.where, &seed);
            }
            RetQSS_close(own.store);
        }
    }
    return 0;
}
