// Crossing a sheet: a face with one volume on both sides.
//
// The volume cannot tell which side of it a particle on the sheet is on, so its track does.
// For that, the facets of a sheet are wound alike.
#include "tracking/exits.h"

#define NEAR 64 // how far from a sheet a particle is still on it, in units of rounding

enum { BEHIND = 1, IN_FRONT }; // as the winding sees it

static uint8_t side_reached(const rq_mesh *mesh, int32_t side) {
    bool is_forward = rq_side_follows_winding(mesh, side < 0 ? -side : side);
    return is_forward == (side > 0) ? IN_FRONT : BEHIND;
}

void rq_track_note_sheet(const rq_mesh *mesh, rq_track *track) {
    if (track->side && rq_side_is_sheet(mesh, track->side))
        track->side_of_sheet = side_reached(mesh, track->side);
}

void rq_track_place_on_sheet(const rq_mesh *mesh, rq_track *track, const double position[3],
                             const double velocity[3]) {
    rq_hit hit;
    if (track->cell &&
        rq_mesh_nearest(mesh, rq_track_volume(mesh, track), position, mesh->tolerance, &hit) &&
        mesh->face_flags[hit.face] & RQ_FACE_SHEET) {
        double normal[3];
        rq_mesh_face_normal(mesh, hit.face, normal);
        track->side_of_sheet = velocity && rq_dot3(normal, velocity) < 0 ? BEHIND : IN_FRONT;
    }
}

// Whether a particle that is on a side's plane has passed it already.
static bool has_passed(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                       int32_t side, double speed, double near) {
    bool is_recent = !track->side || speed * (flight->now - track->instant) <= near;
    return is_recent && track->side_of_sheet == side_reached(mesh, side);
}

bool rq_exit_crosses_sheet(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                           const double c[4], rq_exit exit, double rounding) {
    double point[3], near = NEAR * rounding;
    rq_flight_position(flight, exit.wait, point);
    if (rq_cubic_at(c, exit.wait) > near || rq_side_margin(mesh, exit.side, point) < -rounding)
        return false;
    bool comes_from_behind = rq_min(c[0], rq_cubic_at(c, 0.5 * exit.wait)) < -near;
    return comes_from_behind || !has_passed(mesh, track, flight, exit.side, fabs(c[1]), near);
}
