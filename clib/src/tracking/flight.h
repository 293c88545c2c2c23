// A path from now on, with the bounds of its rounding errors, and how it nears a cell's planes.
#ifndef RETQSS_TRACKING_FLIGHT_H
#define RETQSS_TRACKING_FLIGHT_H

#include <float.h>

#include "mesh/blocks.h"
#include "tracking/lanes.h"
#include "tracking/path.h"

// The rounding error of a vector's part along a normal, over the sum of its components' sizes.
#define RQ_ROUNDING (8 * DBL_EPSILON)

typedef struct {
    double terms[4][3]; // of a polynomial in the time since now
    // noise[0] is how near to a plane counts as on it. Along a normal, a higher term within its
    // noise counts as zero.
    double noise[4];
    double now;
    double span; // from now to the horizon; at most DBL_MAX
    int degree;
} rq_flight;

RQ_INLINE double rq_size3(const double a[3]) {
    return fabs(a[0]) + fabs(a[1]) + fabs(a[2]);
}

// Expands a polynomial about a later time.
RQ_INLINE void rq_shift_terms(double terms[4][3], int degree, double elapsed) {
#pragma GCC unroll 3
    for (int first = 0; first < degree; first++)
#pragma GCC unroll 3
        for (int k = degree - 1; k >= first; k--)
            rq_add_scaled3(terms[k], terms[k], elapsed, terms[k + 1]);
}

RQ_INLINE void rq_flight_start(rq_flight *flight, const rq_mesh *mesh, const rq_path *path,
                               int degree, double now, double horizon) {
    double elapsed = now - path->time;
    bool is_fresh = rq_bits_of(now) == rq_bits_of(path->time); // known while a model compiles
    rq_copy3(flight->terms[0], path->coefficients[0]);
    double size = 0;
#pragma GCC unroll 3
    for (int k = degree; k >= 1; k--) {
        rq_copy3(flight->terms[k], path->coefficients[k]);
        double own = rq_size3(path->coefficients[k]);
        size = k < degree && !is_fresh ? own + (k + 1) * fabs(elapsed) * size : own;
        flight->noise[k] = RQ_ROUNDING * size;
    }
    if (!is_fresh)
        rq_shift_terms(flight->terms, degree, elapsed);

    // A crossing's time is rounded, and the particle moves meanwhile.
    flight->noise[0] = mesh->noise + 0.25 * flight->noise[1] * (fabs(now) + fabs(elapsed));
    flight->now = now;
    flight->span = rq_min(fabs(horizon - now), DBL_MAX);
    flight->degree = degree;
}

RQ_INLINE bool rq_flight_is_finite(const rq_flight *flight, int degree) {
    double sum = flight->noise[0] + rq_size3(flight->terms[0]);
    for (int k = 2; k <= degree; k++)
        sum += flight->noise[k];
    return sum < INFINITY;
}

// Copies only the terms in use.
RQ_INLINE void rq_flight_copy(rq_flight *copy, const rq_flight *flight, int degree) {
#pragma GCC unroll 4
    for (int k = 0; k <= degree; k++) {
        rq_copy3(copy->terms[k], flight->terms[k]);
        copy->noise[k] = flight->noise[k];
    }
    copy->now = flight->now;
    copy->span = flight->span;
    copy->degree = degree;
}

// The depth past some planes, as a polynomial in each lane.
typedef struct {
    rq_lanes terms[4];
} rq_depths;

// For part of the sides of one block. In a box, `is_low` tells its second block from its first.
RQ_INLINE rq_depths rq_flight_depths(const rq_flight *flight, int degree,
                                     const rq_plane_block *block, int part, bool is_box,
                                     bool is_low) {
    rq_depths depths = {{{0}}};
#pragma GCC unroll 4
    for (int k = 0; k <= degree; k++) {
        const double *term = flight->terms[k];
        if (is_box)
            depths.terms[k] = is_low ? -rq_lanes_of3(term, part) : rq_lanes_of3(term, part);
        else
            depths.terms[k] = rq_lanes_load(block->normals[0], part) * term[0] +
                              rq_lanes_load(block->normals[1], part) * term[1] +
                              rq_lanes_load(block->normals[2], part) * term[2];
    }
    depths.terms[0] -= rq_lanes_load(block->offsets, part);
    return depths;
}

// One bit for each side of a block whose plane the flight may reach before its horizon.
RQ_INLINE int rq_reachable_sides(const rq_flight *flight, int degree, const rq_plane_block *block,
                                 bool is_box, bool is_low) {
    int sides = 0;
    RQ_EACH_PART(part) {
        rq_depths depths = rq_flight_depths(flight, degree, block, part, is_box, is_low);
        // A bound on the mean speed outward. Where it is not positive, as at the side just entered,
        // the flight gets no deeper.
        rq_lanes speed = depths.terms[degree];
#pragma GCC unroll 2
        for (int k = degree - 1; k >= 1; k--)
            speed = depths.terms[k] + rq_lanes_max(speed, rq_lanes_all(0)) * flight->span;
        rq_lanes deepest = depths.terms[0] + speed * flight->span;
        sides |= (rq_mask_bits(speed > 0) & rq_mask_bits(deepest >= -flight->noise[0]))
                 << (RQ_LANES * part);
    }
    return sides;
}

// How long a straight flight takes to be on or past planes and moving outward.
RQ_INLINE rq_lanes rq_straight_waits(const rq_flight *flight, rq_lanes depth, rq_lanes rate) {
    rq_lanes gap = rq_lanes_keep(depth < -flight->noise[0], -depth);
    return rq_lanes_select(rate > flight->noise[1], gap / rate, rq_lanes_all(INFINITY));
}

// A parabola's depths, without the terms that are only rounding.
RQ_INLINE rq_depths rq_parabola_depths(const rq_flight *flight, const rq_depths *depths) {
    rq_lanes rate = depths->terms[1];
    rq_lanes bend =
        rq_lanes_keep(rq_lanes_abs(depths->terms[2]) > flight->noise[2], depths->terms[2]);
    rq_lanes still = flight->noise[1] + 0.5 * RQ_ROUNDING * rq_lanes_abs(flight->now * bend);
    return (rq_depths){{depths->terms[0], rq_lanes_keep(rq_lanes_abs(rate) > still, rate), bend}};
}

// How long it takes to rise through zero. Zero in the lanes that need care.
RQ_INLINE rq_lanes rq_rising_waits(const rq_flight *flight, rq_lanes depth, rq_lanes rate,
                                   rq_lanes bend) {
    rq_lanes discriminant = rate * rate - 4 * bend * depth;
    rq_lanes root = rq_lanes_sqrt(rq_lanes_max(discriminant, rq_lanes_all(0)));

    // Each of the two forms of the root is taken where it does not cancel.
    rq_mask is_outward = rate > 0;
    rq_lanes waits = rq_lanes_select(is_outward, -2 * depth, root - rate) /
                     rq_lanes_select(is_outward, rate + root, 2 * bend);
    rq_lanes reaches = rq_lanes_select(is_outward, discriminant, bend);
    waits = rq_lanes_select(reaches > 0, waits, rq_lanes_all(INFINITY));
    rq_lanes inward = rq_lanes_select(rate == 0, -bend, -rate);
    return rq_lanes_select(rq_lanes_keep(depth >= -flight->noise[0], inward) < 0, rq_lanes_all(0),
                           waits);
}

RQ_INLINE rq_lanes rq_parabola_waits(const rq_flight *flight, const rq_depths *depths) {
    rq_depths clean = rq_parabola_depths(flight, depths);
    return rq_rising_waits(flight, clean.terms[0], clean.terms[1], clean.terms[2]);
}

// The least wait of a line or a parabola in a simplex, and its lane.
RQ_INLINE double rq_wait_in_simplex(const rq_flight *flight, int degree,
                                    const rq_plane_block *block, int *lane) {
    rq_lanes waits[RQ_PARTS];
    RQ_EACH_PART(part) {
        rq_depths depths = rq_flight_depths(flight, degree, block, part, false, false);
        waits[part] = degree == 2 ? rq_parabola_waits(flight, &depths)
                                  : rq_straight_waits(flight, depths.terms[0], depths.terms[1]);
    }
    return rq_lanes_least(waits, lane);
}

// In a box only one side of each axis is ahead. The lane counts on into the second block.
RQ_INLINE double rq_wait_in_box(const rq_flight *flight, const rq_plane_block *blocks, int *lane) {
    rq_lanes waits[RQ_PARTS];
    int backward = 0;
    RQ_EACH_PART(part) {
        rq_depths high = rq_flight_depths(flight, 1, blocks, part, true, false);
        rq_depths low = rq_flight_depths(flight, 1, blocks + 1, part, true, true);
        rq_mask is_backward = high.terms[1] < 0;
        waits[part] =
            rq_straight_waits(flight, rq_lanes_select(is_backward, low.terms[0], high.terms[0]),
                              rq_lanes_abs(high.terms[1]));
        backward |= rq_mask_bits(is_backward) << (RQ_LANES * part);
    }
    double wait = rq_lanes_least(waits, lane);
    *lane += 4 * (backward >> *lane & 1);
    return wait;
}

// On each axis a parabola leaves by the side ahead, unless it turns before that.
RQ_INLINE double rq_parabola_wait_in_box(const rq_flight *flight, const rq_plane_block *blocks,
                                         int *lane) {
    rq_lanes waits[RQ_PARTS];
    int backward = 0;
    RQ_EACH_PART(part) {
        rq_depths raw = rq_flight_depths(flight, 2, blocks, part, true, false);
        rq_depths high = rq_parabola_depths(flight, &raw);
        rq_lanes low = rq_flight_depths(flight, 0, blocks + 1, part, true, true).terms[0];
        rq_lanes rate = high.terms[1], bend = high.terms[2];

        // The side that it bends away from is reached only on the way to the turn.
        rq_mask bends_down = bend < 0;
        rq_lanes depth = rq_lanes_select(bends_down, high.terms[0], low);
        rq_mask is_reached =
            (rate * rate > -4 * rq_lanes_abs(bend) * depth) | (depth >= -flight->noise[0]);
        rq_mask is_low = (is_reached & (rate < 0)) | (bends_down & ~(is_reached & (rate > 0)));
        waits[part] = rq_rising_waits(flight, rq_lanes_select(is_low, low, high.terms[0]),
                                      rq_lanes_select(is_low, -rate, rate),
                                      rq_lanes_select(is_low, -bend, bend));
        backward |= rq_mask_bits(is_low) << (RQ_LANES * part);
    }
    double wait = rq_lanes_least(waits, lane);
    *lane += 4 * (backward >> *lane & 1);
    return wait;
}

#endif
