// The closed shells among cells that are all polygons, and how they nest.
#ifndef RETQSS_IO_SHELLS_H
#define RETQSS_IO_SHELLS_H

#include "io/surfaces/polygons.h"

typedef struct {
    int32_t first, end; // its part of the faces
    int32_t parent;     // the smallest shell round it, or -1
    bool is_cavity;     // whether it bounds a hole in its parent, and not a body of its own
    rq_extent extent;
    double volume; // negative if the faces are wound to look inward
} rq_shell;

typedef struct {
    int32_t count;
    rq_shell *items;     // in order of their first polygons
    int32_t *faces;      // polygons, shell by shell, and then the sheets; none that has collapsed
    int32_t sheet_count; // of the polygons of open surfaces
    int32_t *windings;   // if there are any; see rq_sheet_is_reversed
} rq_shells;

// Makes the polygons share the points that are equal to within 1e-12 of the diagonal, and drops
// the edges that collapse. Returns how many points were given up, or -1.
int32_t rq_polygons_weld(rq_cells *polygons, rq_error *error);
// The same for only some points, and any distance.
int32_t rq_polygons_weld_among(rq_cells *polygons, rq_polygon corners, double tolerance,
                               rq_error *error);

// Closes seams that are no wider than rounding, if that closes the whole surface; else changes
// nothing. Returns how many open edges it closed, or -1.
int64_t rq_polygons_mend(rq_cells *polygons, rq_error *error);

// Fails unless some surfaces are closed, and the rest have free edges. The shells must be released
// either way.
bool rq_shells_find(const rq_cells *polygons, rq_shells *shells, const char *name, rq_error *error);
void rq_shells_release(rq_shells *shells);

// Sets `parent` and `is_cavity`.
void rq_shells_nest(const rq_cells *polygons, rq_shells *shells);

// Whether a polygon of a sheet must be turned to be wound as its neighbors are.
bool rq_sheet_is_reversed(const rq_shells *shells, int32_t polygon);

// Adds each sheet to the polyhedron that it lies in. Fails if there is none.
bool rq_bodies_add_sheets(rq_cells *bodies, const rq_cells *polygons, const rq_shells *shells,
                          const char *name, rq_error *error);

#endif
