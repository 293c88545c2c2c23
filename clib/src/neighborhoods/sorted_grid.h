// The living particles of a snapshot, sorted into a lattice. It serves a sweep at one instant.
#ifndef RETQSS_NEIGHBORHOODS_SORTED_GRID_H
#define RETQSS_NEIGHBORHOODS_SORTED_GRID_H

#include "neighborhoods/lattice.h"
#include "neighborhoods/positions.h"

typedef struct rq_sorted_grid {
    rq_lattice lattice;
    double radius; // that it was made for; it serves any
    double slack;  // a length that covers the rounding of places
    int32_t count;
    int32_t *starts;              // by bin
    int32_t *ids;                 // by slot
    float *places[3];             // by slot, in boxes
    bool has_lanes;               // whether this machine scans eight slots at once
    struct rq_sorted_grid *older; // one that other threads may still be reading
} rq_sorted_grid;

// NULL without memory.
rq_sorted_grid *rq_sorted_grid_create(const rq_positions *snapshot, const rq_periods *periods,
                                      double radius, const rq_workers *workers);
// Also destroys the older ones. Accepts NULL.
void rq_sorted_grid_destroy(rq_sorted_grid *grid);

// A radius, in the terms of a grid.
typedef struct {
    double reaches[3]; // in boxes
    float weights[3];  // their inverses
    float laps[3];     // in boxes; INFINITY along an axis that does not wrap round
} rq_ball;

rq_ball rq_sorted_grid_ball(const rq_sorted_grid *grid, double radius);

// Appends, in order of ID, all particles but `self` that are in the ball round a place, and
// perhaps a few more. False without memory.
bool rq_sorted_grid_find(const rq_sorted_grid *grid, const rq_ball *ball, const double place[3],
                         int32_t self, rq_id_buffer *found);

#endif
