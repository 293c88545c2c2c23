// The living particles in a lattice that follows them through time. It serves queries at scattered
// instants: a particle is filed anew only when it is noted as moved, or may have gone a margin.
#ifndef RETQSS_NEIGHBORHOODS_MOVING_GRID_H
#define RETQSS_NEIGHBORHOODS_MOVING_GRID_H

#include "neighborhoods/lattice.h"

typedef struct {
    double anchor[4]; // where the particle was when it was filed, and a spare lane
    int32_t next;     // in its bin, or 0
    int32_t previous; // likewise, but -1 - bin for the first; 0 if it is in no bin
} rq_filing;

typedef struct {
    double time; // at which the particle may be a margin from its anchor
    int32_t particle;
} rq_expiry;

// All zero is a grid that is yet to be built.
typedef struct {
    rq_lattice lattice;
    double margin;
    double earliest;    // no particle is a margin from its anchor from then to its expiry
    int64_t budget;     // of particles to look at, before the lattice is fitted afresh
    int32_t *firsts;    // by bin
    rq_filing *filings; // by particle
    rq_expiry *heap;    // from 1, earliest first
    int32_t *in_heap;   // by particle
    rq_moved moved;
} rq_moving_grid;

// Appends, in order of ID, all particles but `self` that are within a radius of a point at the
// context's time, and perhaps a few more. One thread only. False without memory.
bool rq_moving_grid_find(rq_moving_grid *grid, const rq_context *context, const rq_periods *periods,
                         const double point[4], double radius, int32_t self, rq_id_buffer *found);

void rq_moving_grid_release(rq_moving_grid *grid);

#endif
