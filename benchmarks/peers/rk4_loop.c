// The bare loop: classic Runge-Kutta steps of one length through an interpolated flow. Each stage
// walks from the cell of the one before.
#include <stdint.h>

typedef double four __attribute__((vector_size(32)));

// Cells are kept small, since the loop mostly waits for them. A `beyond` of -1 is the outside.
typedef struct {
    four weights[3]; // the slopes along x, y, z of three barycentric ones; then corner 3's x, y, z
    int32_t beyond[4];
    int32_t corners[4];
} tetrahedron;

// Corner i has the coordinates in the unit cube that are i's bits.
typedef struct {
    int32_t beyond[8]; // 6 are used
    int32_t corners[8];
} hexahedron;

typedef struct {
    four place, flow;
} vertex;

typedef struct {
    const void *cells;
    const vertex *vertices;
    int32_t cell;
    double precision; // of a place in the unit cube
    // In a hexahedron: the terms of the trilinear place and flow, the inverse of the place's slopes
    // at the centre, and the latest place in the unit cube.
    four place[8], flow[8], inverse[3], unit;
} walker;

enum { MOST_MOVES = 1000 };

static inline four times(const four columns[3], four by) {
    return columns[0] * by[0] + columns[1] * by[1] + columns[2] * by[2];
}

static inline four in_tetrahedra(walker *at, four x) {
    for (int moves = 0;; moves++) {
        const tetrahedron *cell = (const tetrahedron *)at->cells + at->cell;
        const four *slopes = cell->weights;
        four weights = slopes[0] * (x[0] - slopes[0][3]) + slopes[1] * (x[1] - slopes[1][3]) +
                       slopes[2] * (x[2] - slopes[2][3]);
        const double w[4] = {weights[0], weights[1], weights[2],
                             1 - weights[0] - (weights[1] + weights[2])};
        if (w[0] < -1e-12 || w[1] < -1e-12 || w[2] < -1e-12 || w[3] < -1e-12) {
            int side = 0;
            for (int k = 1; k < 4; k++) {
                side = w[k] < w[side] ? k : side;
            }
            if (cell->beyond[side] >= 0 && moves < MOST_MOVES) {
                at->cell = cell->beyond[side];
                continue;
            }
        }
        const vertex *vertices = at->vertices;
        return (vertices[cell->corners[0]].flow * w[0] + vertices[cell->corners[1]].flow * w[1]) +
               (vertices[cell->corners[2]].flow * w[2] + vertices[cell->corners[3]].flow * w[3]);
    }
}

static inline four trilinear(const four terms[8], four at) {
    return terms[0] + terms[1] * at[0] + (terms[2] + terms[3] * at[0]) * at[1] +
           (terms[4] + terms[5] * at[0] + (terms[6] + terms[7] * at[0]) * at[1]) * at[2];
}

static inline four cross(four a, four b) {
    return (four){a[1], a[2], a[0]} * (four){b[2], b[0], b[1]} -
           (four){a[2], a[0], a[1]} * (four){b[1], b[2], b[0]};
}

static void enter_hexahedron(walker *at, int32_t cell) {
    four *place = at->place;
    at->cell = cell;
    for (int i = 0; i < 8; i++) {
        const vertex *corner = &at->vertices[((const hexahedron *)at->cells)[cell].corners[i]];
        place[i] = corner->place;
        at->flow[i] = corner->flow;
    }
    for (int bit = 1; bit < 8; bit *= 2) {
        for (int i = bit; i < 8; i = (i + 1) | bit) {
            place[i] -= place[i - bit];
            at->flow[i] -= at->flow[i - bit];
        }
    }
    four a = place[1] + 0.5 * (place[3] + place[5]) + 0.25 * place[7];
    four b = place[2] + 0.5 * (place[3] + place[6]) + 0.25 * place[7];
    four c = place[4] + 0.5 * (place[5] + place[6]) + 0.25 * place[7];
    four rows[3] = {cross(b, c), cross(c, a), cross(a, b)};
    double scale = 1 / (a[0] * rows[0][0] + a[1] * rows[0][1] + a[2] * rows[0][2]);
    for (int k = 0; k < 3; k++) {
        at->inverse[k] = (four){rows[0][k], rows[1][k], rows[2][k]} * scale;
    }
}

// The chord method, from the latest place. The cells lie alike, so that it carries over a side.
static inline four in_hexahedra(walker *at, four x) {
    for (int moves = 0;; moves++) {
        four step;
        int iterations = 0;
        do {
            step = times(at->inverse, x - trilinear(at->place, at->unit));
            at->unit += step;
            step *= step;
        } while (step[0] + step[1] + step[2] > at->precision * at->precision && ++iterations < 30);
        four far = (at->unit - 0.5) * (at->unit - 0.5);
        int axis = far[1] > far[0];
        axis = far[2] > far[axis] ? 2 : axis;
        int is_high = at->unit[axis] > 0.5;
        const int32_t *beyond = ((const hexahedron *)at->cells)[at->cell].beyond;
        if (far[axis] <= 0.25 + at->precision || moves == MOST_MOVES ||
            beyond[2 * axis + is_high] < 0) {
            return trilinear(at->flow, at->unit);
        }
        enter_hexahedron(at, beyond[2 * axis + is_high]);
        at->unit[axis] += is_high ? -1 : 1;
    }
}

typedef four flow_at(walker *at, four x);

static inline __attribute__((always_inline)) four follow(flow_at flow, walker *at, four x, four v,
                                                         double tau, double h, int64_t steps) {
    for (int64_t step = 0; tau == 0 && step < steps; step++) {
        four k1 = flow(at, x);
        four k2 = flow(at, x + 0.5 * h * k1);
        four k3 = flow(at, x + 0.5 * h * k2);
        four k4 = flow(at, x + h * k3);
        x += h / 6 * (k1 + 2 * (k2 + k3) + k4);
    }
    double rate = 1 / tau;
    for (int64_t step = 0; tau > 0 && step < steps; step++) {
        four a1 = (flow(at, x) - v) * rate;
        four v2 = v + 0.5 * h * a1;
        four a2 = (flow(at, x + 0.5 * h * v) - v2) * rate;
        four v3 = v + 0.5 * h * a2;
        four a3 = (flow(at, x + 0.5 * h * v2) - v3) * rate;
        four v4 = v + h * a3;
        four a4 = (flow(at, x + h * v3) - v4) * rate;
        x += h / 6 * (v + 2 * (v2 + v3) + v4);
        v += h / 6 * (a1 + 2 * (a2 + a3) + a4);
    }
    return x;
}

// Moves each particle from the cell that holds it. Cells have 4 or 6 sides, and all rows are
// aligned to 32 bytes. A relaxation time `tau` of 0 stands for tracers.
void advance(const void *cells, const vertex *vertices, int sides, int64_t count, four *positions,
             const four *velocities, const int32_t *holders, double tau, double duration,
             int64_t steps, double precision) {
    double h = duration / (double)steps;
    for (int64_t i = 0; i < count; i++) {
        walker at = {cells, vertices, holders[i], precision, .unit = {0.5, 0.5, 0.5}};
        if (sides == 6) {
            enter_hexahedron(&at, at.cell);
        }
        positions[i] = sides == 4
                           ? follow(in_tetrahedra, &at, positions[i], velocities[i], tau, h, steps)
                           : follow(in_hexahedra, &at, positions[i], velocities[i], tau, h, steps);
    }
}
