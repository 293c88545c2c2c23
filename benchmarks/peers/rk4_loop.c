// The bare loop: classic Runge-Kutta steps of one length through an interpolated flow. Each stage
// walks from the cell of the one before. All that a cell needs is worked out beforehand.
#include <stdint.h>

typedef double four __attribute__((vector_size(32)));

// Both are affine: a column for each of x, y and z, and a constant.
typedef struct {
    four weights[4]; // barycentric
    four flow[4];
} tetrahedron;

// Both are trilinear. Term i has the coordinates of the unit cube that are i's bits.
typedef struct {
    four place[8];
    four flow[8];
    four inverse[3]; // of the slopes of the place at the centre
} hexahedron;

typedef struct {
    const void *cells;
    const int32_t *beyond; // for each side of each cell; -1 is the outside
    int32_t cell;
    four unit;        // in a hexahedron: the latest place in its unit cube
    double precision; // to which that is found
} walker;

enum { MOST_MOVES = 1000 };

static inline four times(const four columns[3], four by) {
    return columns[0] * by[0] + columns[1] * by[1] + columns[2] * by[2];
}

static inline four in_tetrahedra(walker *at, four x) {
    for (int moves = 0;; moves++) {
        const tetrahedron *cell = (const tetrahedron *)at->cells + at->cell;
        four weights = cell->weights[3] + times(cell->weights, x);
        if (weights[0] < -1e-12 || weights[1] < -1e-12 || weights[2] < -1e-12 ||
            weights[3] < -1e-12) {
            int side = 0;
            for (int k = 1; k < 4; k++) {
                side = weights[k] < weights[side] ? k : side;
            }
            int32_t next = at->beyond[4 * at->cell + side];
            if (next >= 0 && moves < MOST_MOVES) {
                at->cell = next;
                continue;
            }
        }
        return cell->flow[3] + times(cell->flow, x);
    }
}

static inline four trilinear(const four terms[8], four at) {
    return terms[0] + terms[1] * at[0] + (terms[2] + terms[3] * at[0]) * at[1] +
           (terms[4] + terms[5] * at[0] + (terms[6] + terms[7] * at[0]) * at[1]) * at[2];
}

// The chord method, from the latest place. The cells lie alike, so that it carries over a side.
static inline four in_hexahedra(walker *at, four x) {
    for (int moves = 0;; moves++) {
        const hexahedron *cell = (const hexahedron *)at->cells + at->cell;
        four step;
        int iterations = 0;
        do {
            step = times(cell->inverse, x - trilinear(cell->place, at->unit));
            at->unit += step;
            step *= step;
        } while (step[0] + step[1] + step[2] > at->precision * at->precision && ++iterations < 30);
        four far = (at->unit - 0.5) * (at->unit - 0.5);
        int axis = far[1] > far[0];
        axis = far[2] > far[axis] ? 2 : axis;
        int is_high = at->unit[axis] > 0.5;
        if (far[axis] <= 0.25 + at->precision || moves == MOST_MOVES ||
            at->beyond[6 * at->cell + 2 * axis + is_high] < 0) {
            return trilinear(cell->flow, at->unit);
        }
        at->cell = at->beyond[6 * at->cell + 2 * axis + is_high];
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
void advance(const void *cells, const int32_t *beyond, int sides, int64_t count, four *positions,
             const four *velocities, const int32_t *holders, double tau, double duration,
             int64_t steps, double precision) {
    double h = duration / (double)steps;
    for (int64_t i = 0; i < count; i++) {
        walker at = {cells, beyond, holders[i], {0.5, 0.5, 0.5, 0}, precision};
        positions[i] = sides == 4
                           ? follow(in_tetrahedra, &at, positions[i], velocities[i], tau, h, steps)
                           : follow(in_hexahedra, &at, positions[i], velocities[i], tau, h, steps);
    }
}
