// The predictions that are not made inline.
#include "tracking/exits.h"

double rq_wait_until_deeper(const rq_flight *flight, const double c[4], double wait, double step) {
    const double deeper[4] = {-step, rq_slope_at(c, wait), c[2] + 3 * c[3] * wait, c[3]};
    wait += rq_first_rise(deeper, 3, INFINITY);
    return rq_max(wait, nextafter(flight->now, INFINITY) - flight->now);
}

rq_passage rq_exit_passage(const rq_mesh *mesh, int32_t cell, const rq_flight *flight,
                           rq_exit exit) {
    int32_t neighbor = mesh->blocks[exit.side >> 2].neighbors[exit.side & 3];
    if (neighbor != RQ_VARIES)
        return (rq_passage){exit.side, neighbor};
    double point[3];
    rq_flight_position(flight, exit.wait, point);
    return rq_cell_passage(mesh, cell, exit.side, point);
}

bool rq_exit_repeats(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                     rq_exit exit) {
    double time = flight->now + exit.wait;
    return time == track->instant &&
           rq_track_has_entered(track, rq_exit_passage(mesh, track->cell, flight, exit).cell, time);
}

// Whether a particle that was turned on the face that it has just crossed now heads back. It is on
// that face, wherever rounding has put it.
static bool heads_back(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight) {
    rq_plane plane = rq_side_plane(mesh, track->side < 0 ? -track->side : track->side);
    for (int k = 1; k <= flight->degree; k++) {
        double term = rq_unless_noise(rq_dot3(plane.normal, flight->terms[k]), flight->noise[k]);
        if (term != 0)
            return (term < 0) == (track->side > 0);
    }
    return false;
}

double rq_track_search(const rq_mesh *mesh, rq_track *track, const rq_flight *flight,
                       uint64_t candidates) {
    if (rq_track_was_turned_at(track, flight->now) && track->side &&
        heads_back(mesh, track, flight)) {
        track->next_side = -track->side;
        track->next_cell = track->previous_cell;
        return flight->now;
    }
    track->next_side = 0;
    if (!rq_flight_is_finite(flight, flight->degree))
        return INFINITY;
    const rq_plane_block *cell = &mesh->blocks[track->cell];
    rq_passage passage = {0, 0};
    rq_exit exit;
    if (cell->shape == RQ_SHAPE_GENERAL) {
        rq_track_note_sheet(mesh, track);
        exit = rq_find_general_exit(mesh, track, flight, &passage);
    } else if (RQ_UNLIKELY(cell->is_sliver)) {
        exit = rq_find_sliver_exit(mesh, track, flight, &passage);
    } else {
        exit = rq_find_convex_exit(mesh, track, flight, candidates);
        passage = rq_exit_passage(mesh, track->cell, flight, exit);
    }
    if (!exit.side)
        return INFINITY;
    track->next_side = passage.side;
    track->next_cell = passage.cell;
    return flight->now + exit.wait;
}

double rq_tracker_predict(const rq_mesh *mesh, rq_track *track, const rq_path *path, double now,
                          double horizon) {
    if (path->degree <= 1)
        return rq_track_predict_degree(mesh, track, path, 1, now, horizon);
    if (path->degree == 2)
        return rq_track_predict_degree(mesh, track, path, 2, now, horizon);
    return rq_track_predict_degree(mesh, track, path, 3, now, horizon);
}
