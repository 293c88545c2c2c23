// When a state next leaves its band, against cbrt and a search in small steps.
#include "engine/numerics/quantizers.h"
#include "lattices.h"

static void test_cube_roots(void) {
    uint64_t seed = 1;
    for (int i = 0; i < 100000; i++) {
        double value = pow(10, 640 * draw(&seed) - 332);
        CHECK(fabs(rq_cube_root(value) - cbrt(value)) <= 1e-10 * cbrt(value));
    }
    CHECK(rq_cube_root(0) == 0 && rq_cube_root(INFINITY) == INFINITY);
}

// The gaps run from nearly pure cubes to ones that swing across the band.
static void test_cubics_leave_at_their_first_chance(void) {
    uint64_t seed = 2;
    for (int i = 0; i < 20000; i++) {
        double quantum = pow(10, 20 * draw(&seed) - 15), unit = pow(10, 20 * draw(&seed) - 10);
        double wildness = pow(10, 3 * draw(&seed) - 2);
        const double c[4] = {quantum * (2 * draw(&seed) - 1),
                             quantum * wildness * (2 * draw(&seed) - 1) / unit,
                             quantum * wildness * (2 * draw(&seed) - 1) / (unit * unit),
                             quantum * (i % 2 ? 1 : -1) / (unit * unit * unit)};
        double exit = rq_cubic_band_exit(c[0], c[1], c[2], c[3], quantum);
        CHECK(exit > 0 && fabs(fabs(rq_cubic_at(c, exit)) / quantum - 1) < 1e-7);
        for (int k = 0; k < 200; k++)
            CHECK(fabs(rq_cubic_at(c, exit * k / 200)) < quantum);
    }
}

int main(void) {
    test_cube_roots();
    test_cubics_leave_at_their_first_chance();
    return 0;
}
