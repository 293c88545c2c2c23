// A particle's state: where it is, what it crossed, and the cells it has entered at one instant.
#include <string.h>

#include "tracking/exits.h"

_Static_assert(sizeof(rq_track) == 64, "a track should fill one cache line");

// How far from its volume the rounding of times may leave a particle, as a part of the diagonal.
#define TIME_ROUNDING 1e-9

// The least speed of a bounce. A particle at rest on a wall then bounces for ever at one instant,
// which the solver reports, instead of falling through.
#define SLOWEST_BOUNCE 1e-150

// The k-th of the three bits that stand for a cell in the filter.
static uint32_t filter_bit(uint32_t cell, int k) {
    uint64_t hash = cell * 0x9E3779B97F4A7C15U;
    return (uint32_t)(((hash ^ hash >> 29) * 0xBF58476D1CE4E5B9U) >> (56 - 8 * k)) & 255;
}

static void add_to_filter(rq_track *track, uint32_t cell) {
    for (int k = 0; k < 3; k++)
        track->entered[filter_bit(cell, k) / 32] |= 1U << filter_bit(cell, k) % 32;
}

void rq_track_note_entry(rq_track *track) {
    int listed = track->entry_count - 1;
    if (listed < RQ_LISTED_ENTRIES) {
        track->entered[listed] = (uint32_t)track->cell;
        track->entry_count++;
        return;
    }
    if (listed == RQ_LISTED_ENTRIES) {
        uint32_t cells[RQ_LISTED_ENTRIES];
        memcpy(cells, track->entered, sizeof cells);
        memset(track->entered, 0, sizeof cells);
        for (int i = 0; i < RQ_LISTED_ENTRIES; i++)
            add_to_filter(track, cells[i]);
        track->entry_count++;
    }
    add_to_filter(track, (uint32_t)track->cell);
}

bool rq_track_has_entered(const rq_track *track, int32_t cell, double now) {
    if (now != track->instant)
        return false;
    int listed = track->entry_count - 1;
    if (listed <= RQ_LISTED_ENTRIES) {
        for (int i = 0; i < listed; i++)
            if (track->entered[i] == (uint32_t)cell)
                return true;
        return false;
    }
    for (int k = 0; k < 3; k++) {
        uint32_t bit = filter_bit((uint32_t)cell, k);
        if (!(track->entered[bit / 32] >> bit % 32 & 1))
            return false;
    }
    return true;
}

void rq_track_locate(const rq_mesh *mesh, rq_track *track, const double position[3],
                     const double velocity[3]) {
    int32_t cell = mesh->volume_cells[rq_mesh_locate(mesh, position, velocity)];
    memset(track, 0, sizeof *track);
    track->cell = track->previous_cell = cell;
    if (mesh->report.sheet_faces)
        rq_track_place_on_sheet(mesh, track, position, velocity);
}

int32_t rq_track_face(const rq_mesh *mesh, const rq_track *track) {
    return rq_side_face(mesh, track->side);
}

// From the previous volume into the current one.
static void onward_normal(const rq_mesh *mesh, const rq_track *track, double normal[3]) {
    double sign = track->side < 0 ? -1 : 1;
    rq_scale3(normal, rq_side_plane(mesh, track->side < 0 ? -track->side : track->side).normal,
              sign);
}

void rq_track_normal(const rq_mesh *mesh, const rq_track *track, double normal[3]) {
    double onward[3];
    onward_normal(mesh, track, onward);
    // Adding to zero turns -0 into 0.
    rq_add_scaled3(normal, (const double[3]){0, 0, 0}, track->previous_cell ? 1 : -1, onward);
}

void rq_track_reflect(const rq_mesh *mesh, const rq_track *track, const double velocity[3],
                      double reflected[3]) {
    double normal[3];
    onward_normal(mesh, track, normal);
    double onward = rq_dot3(normal, velocity);
    double least = rq_max(4 * RQ_ROUNDING * rq_size3(velocity), SLOWEST_BOUNCE);
    rq_add_scaled3(reflected, velocity, -(onward + rq_max(fabs(onward), least)), normal);
}

bool rq_track_holds(const rq_mesh *mesh, const rq_track *track, const double position[3]) {
    int32_t volume = rq_track_volume(mesh, track);
    double margin =
        TIME_ROUNDING * mesh->diagonal + 512 * mesh->tolerance + 8 * rq_volume_gap(mesh, 0);
    // A sliver that rounding has turned inside out has no inside, but it has faces.
    rq_hit hit;
    return rq_mesh_contains(mesh, volume, position, margin) ||
           rq_mesh_nearest(mesh, volume, position, margin, &hit);
}

bool rq_tracker_cross(const rq_mesh *mesh, rq_track *track, double now) {
    return rq_track_cross(mesh, track, now);
}

void rq_tracker_turn(rq_track *track) {
    rq_track_turn(track);
}

int32_t rq_tracker_volume(const rq_mesh *mesh, const rq_track *track) {
    return rq_track_volume(mesh, track);
}

int32_t rq_tracker_previous_volume(const rq_mesh *mesh, const rq_track *track) {
    return rq_track_previous_volume(mesh, track);
}

int32_t rq_tracker_next_volume(const rq_mesh *mesh, const rq_track *track) {
    return rq_track_next_volume(mesh, track);
}
