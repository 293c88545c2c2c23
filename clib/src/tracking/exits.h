// What the searches for a cell's exit share. They are for any case that the inline code leaves.
#ifndef RETQSS_TRACKING_EXITS_H
#define RETQSS_TRACKING_EXITS_H

#include "base/roots.h"
#include "tracking/tracker.h"

typedef struct {
    double wait;  // from now
    int32_t side; // 0 if there is no exit within the wait
} rq_exit;

RQ_INLINE void rq_flight_position(const rq_flight *flight, double wait, double point[3]) {
    rq_copy3(point, flight->terms[flight->degree]);
    for (int k = flight->degree - 1; k >= 0; k--)
        rq_add_scaled3(point, flight->terms[k], wait, point);
}

RQ_INLINE double rq_unless_noise(double value, double noise) {
    return fabs(value) > noise ? value : 0;
}

// The depth past a plane, as a cubic without the terms that are only rounding. A flight that is on
// the plane and moving outward gets a depth of at least zero.
RQ_INLINE void rq_flight_depth(const rq_flight *flight, int degree, const rq_plane *plane,
                               double c[4]) {
    const double *normal = plane->normal;
    c[3] = degree < 3 ? 0 : rq_unless_noise(rq_dot3(normal, flight->terms[3]), flight->noise[3]);
    c[2] = degree < 2 ? 0 : rq_unless_noise(rq_dot3(normal, flight->terms[2]), flight->noise[2]);
    // Where a curve turns on a plane, the sign of its speed is lost in the rounding of the time.
    c[1] = rq_unless_noise(rq_dot3(normal, flight->terms[1]),
                           flight->noise[1] + 0.5 * RQ_ROUNDING * fabs(flight->now * c[2]));
    c[0] = rq_plane_depth(plane, flight->terms[0]);
    if (c[0] < 0 && c[0] >= -flight->noise[0] && (c[1] != 0 ? c[1] : c[2] != 0 ? c[2] : c[3]) > 0)
        c[0] = 0;
}

// The first time from `wait` on at which a depth has grown by `step` and is rising, or INFINITY.
// It is always a later instant.
double rq_wait_until_deeper(const rq_flight *flight, const double c[4], double wait, double step);

rq_passage rq_exit_passage(const rq_mesh *mesh, int32_t cell, const rq_flight *flight,
                           rq_exit exit);

// Whether an exit would enter a cell for the second time at one instant.
bool rq_exit_repeats(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                     rq_exit exit);

// How much deeper such an exit must get before it is taken. This doubles while circles recur.
RQ_INLINE double rq_retry_depth(const rq_mesh *mesh, const rq_track *track,
                                const rq_flight *flight) {
    int doublings = track->busy_instants < 8 ? track->busy_instants : 8;
    return flight->noise[0] + mesh->tolerance * (1 << doublings) + 2 * rq_volume_gap(mesh, 0);
}

// Whether a path that rises through the plane of a sheet's side, with the depth `c`, crosses it.
bool rq_exit_crosses_sheet(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                           const double c[4], rq_exit exit, double rounding);
// Each sets a track's side of a sheet: after a crossing, and after it was located.
void rq_track_note_sheet(const rq_mesh *mesh, rq_track *track);
void rq_track_place_on_sheet(const rq_mesh *mesh, rq_track *track, const double position[3],
                             const double velocity[3]);

// For every shape but the general one. `candidates` has a bit for each side that may be reached,
// or is 0 if they are not known.
rq_exit rq_find_convex_exit(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                            uint64_t candidates);
// Also sets where the exit leads, if there is one.
rq_exit rq_find_general_exit(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                             rq_passage *passage);
// Likewise.
rq_exit rq_find_sliver_exit(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                            rq_passage *passage);

#endif
