// The tracker: which face a particle's path crosses next, and when. docs/tracking.md has the rules.
//
// A solver locates a particle, and then predicts and crosses in turn. Different tracks may be used
// from different threads.
#ifndef RETQSS_TRACKING_TRACKER_H
#define RETQSS_TRACKING_TRACKER_H

#include "base/roots.h"
#include "mesh/blocks.h"
#include "tracking/flight.h"
#include "tracking/track.h"

// BEGIN PYTHON
// Starts or relocates a particle. On a face, the velocity (or NULL) decides the side.
void rq_track_locate(const rq_mesh *mesh, rq_track *track, const double position[3],
                     const double velocity[3]);

// The face crossed last; 0 if none since the particle was located.
int32_t rq_track_face(const rq_mesh *mesh, const rq_track *track);
// Of unit length, out of the cell just left, but always out of the mesh; zero if there is no face.
void rq_track_normal(const rq_mesh *mesh, const rq_track *track, double normal[3]);
// The velocity mirrored in the face crossed last. It leads back through that face, however
// shallow it is, and is left alone if it does so already.
void rq_track_reflect(const rq_mesh *mesh, const rq_track *track, const double velocity[3],
                      double reflected[3]);
// Whether a position is in or on the tracked volume, allowing for the rounding of times.
bool rq_track_holds(const rq_mesh *mesh, const rq_track *track, const double position[3]);

// The inline functions below, for callers that need a symbol.
double rq_tracker_predict(const rq_mesh *mesh, rq_track *track, const rq_path *path, double now,
                          double horizon);
bool rq_tracker_cross(const rq_mesh *mesh, rq_track *track, double now);
void rq_tracker_turn(rq_track *track);
int32_t rq_tracker_volume(const rq_mesh *mesh, const rq_track *track);
int32_t rq_tracker_previous_volume(const rq_mesh *mesh, const rq_track *track);
int32_t rq_tracker_next_volume(const rq_mesh *mesh, const rq_track *track);
// END PYTHON

RQ_INLINE bool rq_track_was_turned_at(const rq_track *track, double now) {
    return track->has_turned && now == track->instant;
}

// Predicts in any cell and in any case. `candidates` has a bit for each side that may be reached,
// or is 0 if they are not known.
double rq_track_search(const rq_mesh *mesh, rq_track *track, const rq_flight *flight,
                       uint64_t candidates);

// The depth past one side of a simplex or a box. In a box the axis is chosen by branches, and the
// sense by the motion, so that the processor can go ahead before it has the candidates.
RQ_INLINE void rq_depth_past_side(const rq_flight *flight, int degree, const rq_plane_block *cell,
                                  int lane, double c[4]) {
    c[3] = 0;
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
        bool is_low = flight->terms[1][axis] < 0;
        if (cell->shape == RQ_SHAPE_BOX && lane == axis + 4 * is_low) {
#pragma GCC unroll 4
            for (int k = 0; k <= degree; k++)
                c[k] = is_low ? -flight->terms[k][axis] : flight->terms[k][axis];
            c[0] -= is_low ? cell[1].offsets[axis] : cell[0].offsets[axis];
            return;
        }
    }
    const rq_plane_block *block = cell + (lane >> 2);
    lane &= 3;
    const double normal[3] = {block->normals[0][lane], block->normals[1][lane],
                              block->normals[2][lane]};
#pragma GCC unroll 4
    for (int k = 0; k <= degree; k++)
        c[k] = rq_dot3(normal, flight->terms[k]);
    c[0] -= block->offsets[lane];
}

// For a simplex or a box.
RQ_INLINE int rq_reachable_sides_of(const rq_flight *flight, int degree,
                                    const rq_plane_block *cell) {
    return cell->shape == RQ_SHAPE_BOX
               ? rq_reachable_sides(flight, degree, cell, true, false) |
                     rq_reachable_sides(flight, degree, cell + 1, true, true) << 4
               : rq_reachable_sides(flight, degree, cell, false, false);
}

// When a curve reaches a side that it heads for all the way to the horizon, with a slight bend;
// INFINITY if that is after the horizon. In any other case it gives the present time.
RQ_INLINE double rq_time_of_plain_exit(const rq_flight *flight, int degree,
                                       const rq_plane_block *cell, int lane) {
    double c[4];
    rq_depth_past_side(flight, degree, cell, lane, c);
    if (RQ_UNLIKELY(!(c[0] < -flight->noise[0] && rq_flight_is_finite(flight, degree) &&
                      rq_least_slope(c, flight->span) > flight->noise[1])))
        return flight->now;
    double wait;
    if (!RQ_UNLIKELY(!rq_find_near_root(c, &wait) || wait > flight->span))
        return flight->now + wait;
    return rq_cubic_at(c, flight->span) < 0 ? INFINITY : flight->now;
}

// Settles the common cases in a simplex or a box: a line, or a parabola with no horizon, that has
// some way to go; and a curve that reaches no side before the horizon.
RQ_INLINE double rq_track_predict_degree(const rq_mesh *mesh, rq_track *track, const rq_path *path,
                                         int degree, double now, double horizon) {
    rq_flight flight;
    rq_flight_start(&flight, mesh, path, degree, now, horizon);
    const rq_plane_block *cell = &mesh->blocks[track->cell];
    int candidates = 0;
    if (RQ_UNLIKELY(cell->shape > RQ_SHAPE_BOX || rq_track_was_turned_at(track, now))) {
        // Left to the search.
    } else if (degree == 1 || (degree == 2 && horizon == INFINITY)) {
        int lane;
        double wait = cell->shape != RQ_SHAPE_BOX ? rq_wait_in_simplex(&flight, degree, cell, &lane)
                      : degree == 1               ? rq_wait_in_box(&flight, cell, &lane)
                                                  : rq_parabola_wait_in_box(&flight, cell, &lane);
        bool is_settled =
            degree == 1 ? wait != 0 : now + wait > now && rq_flight_is_finite(&flight, degree);
        if (!RQ_UNLIKELY(!is_settled)) {
            track->next_side = wait < INFINITY ? 4 * track->cell + lane : 0;
            track->next_cell = cell[lane >> 2].neighbors[lane & 3];
            return now + wait;
        }
    } else {
        candidates = rq_reachable_sides_of(&flight, degree, cell);
        if (!candidates) {
            track->next_side = 0;
            return INFINITY;
        }
        int lane = __builtin_ctz((unsigned)candidates);
        double time =
            candidates == 1 << lane ? rq_time_of_plain_exit(&flight, degree, cell, lane) : now;
        if (!RQ_UNLIKELY(!(time > now))) {
            track->next_side = time < INFINITY ? 4 * track->cell + lane : 0;
            track->next_cell = cell[lane >> 2].neighbors[lane & 3];
            return time;
        }
    }
    // Only this copy needs to be in memory.
    rq_flight copy;
    rq_flight_copy(&copy, &flight, degree);
    return rq_track_search(mesh, track, &copy, (uint64_t)candidates);
}

// The time, now or later, at which to call rq_track_cross; or INFINITY. The caller will predict
// again by the time `horizon`, so a later crossing may be given as INFINITY. This is inline if the
// compiler knows the path's degree.
RQ_INLINE double rq_track_predict(const rq_mesh *mesh, rq_track *track, const rq_path *path,
                                  double now, double horizon) {
    int degree = path->degree;
    if (__builtin_constant_p(degree))
        return rq_track_predict_degree(mesh, track, path, degree, now, horizon);
    return rq_tracker_predict(mesh, track, path, now, horizon);
}

// The common case of a cubic whose horizon lies just past its exit from a simplex or a box, which
// it nears at more than `least_speed` all the way. In any other case it gives NaN, and predicts
// nothing.
RQ_INLINE double rq_track_predict_brisk_exit(const rq_mesh *mesh, rq_track *track,
                                             const rq_path *path, double horizon, double wait,
                                             double least_speed) {
    rq_flight flight;
    rq_flight_start(&flight, mesh, path, 3, path->time, horizon);
    const rq_plane_block *cell = &mesh->blocks[track->cell];
    if (RQ_UNLIKELY(cell->shape > RQ_SHAPE_BOX || rq_track_was_turned_at(track, flight.now)))
        return NAN;
    int candidates = rq_reachable_sides_of(&flight, 3, cell);
    if (!candidates) {
        track->next_side = 0;
        return INFINITY;
    }
    int lane = __builtin_ctz((unsigned)candidates);
    double c[4];
    rq_depth_past_side(&flight, 3, cell, lane, c);
    if (RQ_UNLIKELY(!(candidates == 1 << lane && c[0] < -flight.noise[0] &&
                      rq_least_slope(c, flight.span) > flight.noise[1] + least_speed)))
        return NAN;
    if (RQ_UNLIKELY(!rq_polish_root(c, flight.span, &wait) &&
                    !rq_polish_root(c, flight.span, &wait)))
        return NAN;
    track->next_side = 4 * track->cell + lane;
    track->next_cell = cell[lane >> 2].neighbors[lane & 3];
    return flight.now + wait > flight.now ? flight.now + wait : NAN;
}

// Crosses the predicted face. False, with nothing done, if none is predicted.
RQ_INLINE bool rq_track_cross(const rq_mesh *mesh, rq_track *track, double now) {
    (void)mesh;
    if (RQ_UNLIKELY(!track->next_side))
        return false;
    if (RQ_UNLIKELY(now == track->instant && track->entry_count)) {
        rq_track_note_entry(track);
    } else {
        track->busy_instants = track->entry_count > 1 ? track->busy_instants + 1 : 0;
        track->entry_count = 1;
    }
    track->instant = now;
    track->has_turned = false;
    track->previous_cell = track->cell;
    track->cell = track->next_cell;
    track->side = track->next_side;
    track->next_side = 0;
    return true;
}

// Says that a handler changed the motion.
RQ_INLINE void rq_track_turn(rq_track *track) {
    track->entry_count = 0;
    track->has_turned = true;
}

// Starts to load what the prediction after the next crossing will read.
RQ_INLINE void rq_track_prefetch(const rq_mesh *mesh, const rq_track *track) {
    const char *block = (const char *)&mesh->blocks[track->next_cell];
    __builtin_prefetch(block);
    __builtin_prefetch(block + 64);
    __builtin_prefetch(block + 128);
    // The next cell is most likely shaped like this one.
    if (mesh->blocks[track->cell].shape != RQ_SHAPE_SIMPLEX)
        __builtin_prefetch(block + 256);
}

RQ_INLINE int32_t rq_track_volume(const rq_mesh *mesh, const rq_track *track) {
    return mesh->blocks[track->cell].volume;
}

// The volume left at the last crossing; the current one if there was none.
RQ_INLINE int32_t rq_track_previous_volume(const rq_mesh *mesh, const rq_track *track) {
    return mesh->blocks[track->previous_cell].volume;
}

// The volume beyond the predicted face; the current one if there is none.
RQ_INLINE int32_t rq_track_next_volume(const rq_mesh *mesh, const rq_track *track) {
    return mesh->blocks[track->next_side ? track->next_cell : track->cell].volume;
}

#endif
