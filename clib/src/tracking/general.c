// The exit from a volume of any shape, such as volume 0 or a closed surface of many facets.
//
// A path leaves where it rises through the plane of a facet, well within the facet's edges. At an
// edge, or if it is past the plane already, rounding cannot tell whether it leaves. A probe a
// little farther along the path decides that, by being inside the volume or not. Where the probe
// too is on the boundary, the path is tried again once it is clearly past the plane. So no path
// gets far from its volume without an exit, and none takes a false one at an edge that it only
// touches.
#include <string.h>

#include "mesh/tree.h"
#include "tracking/exits.h"

#define STEP 4       // how much deeper is clearly past a plane, in units of rounding
#define OBLIQUE 64   // how much farther than deep a path may be from the facet that it passed
#define DEEPEST 1e-6 // how far past a facet a path is still seen, as a part of the mesh's diagonal
#define WIDEST_CHORD 0.05 // as a part of a node's size
#define MOST_WINDOWS 64

typedef struct {
    const rq_mesh *mesh;
    const rq_track *track;
    const rq_flight *flight;
    int32_t volume;
    double gap;     // how far ill-fitting cells may have left the particle from the volume
    double deepest; // past a facet
    rq_exit best;
    double best_margin;
    int32_t best_cell;
} search;

RQ_INLINE void flight_after(const rq_flight *flight, double wait, double terms[4][3]) {
    static const double zero[3] = {0, 0, 0};
    double shifted[4][3];
#pragma GCC unroll 4
    for (int k = 0; k < 4; k++)
        rq_copy3(shifted[k], k <= flight->degree ? flight->terms[k] : zero);
    rq_shift_terms(shifted, 3, wait);
    memcpy(terms, shifted, sizeof shifted);
}

// About how long a path takes to go a distance; INFINITY at rest.
static double time_to_go(double terms[4][3], double distance) {
    double time = rq_min(distance / rq_size3(terms[1]), sqrt(distance / rq_size3(terms[2])));
    double jerk = rq_size3(terms[3]);
    return jerk * time * time * time <= distance ? time : cbrt(distance / jerk);
}

// The rounding error of the position after a wait, with the mesh's own.
static double rounding_after(const search *work, double wait) {
    const rq_flight *flight = work->flight;
    double error = 0;
    for (int k = flight->degree; k >= 1; k--)
        error = (error + flight->noise[k]) * wait;
    return error + work->mesh->tolerance + flight->noise[0] +
           RQ_ROUNDING * rq_size3(flight->terms[0]);
}

static double margin_at(const search *work, rq_exit exit) {
    double point[3];
    rq_flight_position(work->flight, exit.wait, point);
    double margin = rq_side_margin(work->mesh, exit.side, point);
    if (margin > work->mesh->noise || margin < -work->deepest)
        return margin;

    // Beyond the tip of a needle, a point is near the lines of its edges but not near the needle.
    rq_plane plane = rq_side_plane(work->mesh, exit.side);
    double nearest[3], distance = rq_side_nearest(work->mesh, exit.side, point, nearest);
    double beside = distance - fabs(rq_plane_depth(&plane, point));
    return beside > OBLIQUE * (fabs(margin) + work->mesh->noise) ? -beside : margin;
}

// Whether a path is on the mesh's surface and heading away from the mesh, however slowly.
static bool skims_outward(const search *work, double wait) {
    const rq_mesh *mesh = work->mesh;
    double terms[4][3], nearest[3], near = rounding_after(work, wait);
    flight_after(work->flight, wait, terms);
    rq_tree_walk walk;
    rq_tree_walk_start(&walk, mesh->nodes, mesh->node_items, mesh->blocks->tree,
                       rq_box_widened(terms[0], terms[0], near));
    for (int32_t side; rq_tree_walk_next(&walk, &side);) {
        rq_plane plane = rq_side_plane(mesh, side);
        if (rq_dot3(plane.normal, terms[1]) < -RQ_ROUNDING * rq_size3(terms[1]) &&

            rq_side_nearest(mesh, side, terms[0], nearest) <= near &&
            !rq_side_is_covered(mesh, side, terms[0]))
            return true;
    }
    return false;
}

// The surface itself belongs to the cells, unless they would pass the particle straight back.
static bool has_left(const search *work, double wait) {
    double point[3];
    rq_flight_position(work->flight, wait, point);
    if (work->volume == 0)
        return rq_mesh_reaches(work->mesh, point, work->mesh->noise) && !skims_outward(work, wait);
    return !rq_mesh_contains(work->mesh, work->volume, point, rounding_after(work, wait));
}

// `cell` is where it leads, or RQ_VARIES to leave that to the side.
static void accept(search *work, rq_exit exit, double margin, int32_t cell) {
    if (exit.wait < work->best.wait ||
        (exit.wait == work->best.wait && margin > work->best_margin)) {
        work->best = exit;
        work->best_margin = margin;
        work->best_cell = cell;
    }
}

// A path that is clearly past a plane, or beside the facet, may be past the facet's other cell too,
// with no way on through faces. So it goes to the volume that holds it. False if there is none.
static bool accept_with_care(search *work, const double c[4], rq_exit exit, double margin) {
    const rq_mesh *mesh = work->mesh;
    double rounding = rounding_after(work, exit.wait), terms[4][3];
    int32_t cell = RQ_VARIES;
    if (margin < -rounding || rq_cubic_at(c, exit.wait) > rounding) {
        flight_after(work->flight, exit.wait, terms);
        cell = mesh->volume_cells[rq_mesh_locate(mesh, terms[0], terms[1])];
        if (cell == work->track->cell ||
            rq_track_has_entered(work->track, cell, work->flight->now + exit.wait))
            cell = RQ_VARIES;
    }
    if (cell == RQ_VARIES && margin < -rounding)
        return false;
    accept(work, exit, margin, cell);
    return true;
}

// For an exit at a facet's edge, or from past its plane. `reach` is how far the facet may be
// missed.
static void probe(search *work, const double c[4], rq_exit exit, double margin, double reach) {
    double step = STEP * rounding_after(work, exit.wait), terms[4][3];
    flight_after(work->flight, exit.wait, terms);

    // Unless it grazes the plane, it has not come much nearer to the facet when it is deeper.
    if (margin < -reach - 2e3 * step && rq_slope_at(c, exit.wait) > 1e-3 * rq_size3(terms[1]))
        return;
    bool repeats = rq_exit_repeats(work->mesh, work->track, work->flight, exit);
    if (repeats)
        step += rq_retry_depth(work->mesh, work->track, work->flight);
    rq_exit deeper = {rq_wait_until_deeper(work->flight, c, exit.wait, step), exit.side};
    double probe_wait = rq_min(deeper.wait, exit.wait + time_to_go(terms, OBLIQUE * step));
    if (margin >= -reach && !repeats && has_left(work, probe_wait) &&
        accept_with_care(work, c, exit, margin))
        return;
    if (deeper.wait > work->best.wait)
        return;
    margin = margin_at(work, deeper);
    if (margin >= -reach - OBLIQUE * step && has_left(work, deeper.wait))
        (void)accept_with_care(work, c, deeper, margin);
}

static void try_side(search *work, int32_t side) {
    const rq_flight *flight = work->flight;
    rq_plane plane = rq_side_plane(work->mesh, side);
    double c[4], waits[2];
    rq_flight_depth(flight, flight->degree, &plane, c);
    if (flight->degree == 1 ? (c[1] <= 0) | (c[0] > work->deepest) |
                                  (c[0] + c[1] * work->best.wait < -flight->noise[0])
                            : rq_upper_bound(c, 3, work->best.wait) < -flight->noise[0])
        return;
    int count = rq_rises(c, flight->degree, work->best.wait, waits);
    for (int i = 0; i < count; i++) {
        rq_exit exit = {waits[i], side};
        double depth = rq_max(rq_cubic_at(c, exit.wait), 0);
        if (depth > work->deepest)
            continue;
        double rounding = rounding_after(work, exit.wait), margin = margin_at(work, exit);
        if (rq_side_is_sheet(work->mesh, side)) {
            if (rq_exit_crosses_sheet(work->mesh, work->track, flight, c, exit, rounding))
                accept(work, exit, margin, RQ_VARIES);
        } else if (margin > rounding && depth <= rounding &&
                   !rq_exit_repeats(work->mesh, work->track, flight, exit)) {
            accept(work, exit, margin, RQ_VARIES);
        } else {
            probe(work, c, exit, margin,
                  rounding + (work->volume ? work->gap : 0) + OBLIQUE * depth);
        }
    }
}

// A line that stays within `width` of the path, along each axis, from one wait to another.
typedef struct {
    double start, length;
    double origin[3], width[3];
    double inverse[3]; // of the change along each axis
} chord;

RQ_INLINE chord chord_over(const search *work, const double span[2]) {
    chord line = {.start = span[0], .length = span[1] - span[0]};
    double terms[4][3], length = line.length;
    flight_after(work->flight, span[0], terms);
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
        double bend = terms[2][axis], twist = terms[3][axis] * length;
        line.origin[axis] = terms[0][axis];
        double change = (terms[1][axis] + (bend + twist) * length) * length;
        line.inverse[axis] = 1 / (fabs(change) > 1e-200 ? change : 1e-200);
        line.width[axis] = 0.25 * rq_max(fabs(bend), fabs(bend + 3 * twist)) * length * length;
    }
    return line;
}

// The waits during which the path may be in a box. False if there are none.
RQ_INLINE bool clip(const search *work, const chord *line, const rq_box *box, double span[2]) {
    double part[2] = {0, 1};
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
        double width = line->width[axis] + work->deepest;
        double first = (box->low[axis] - width - line->origin[axis]) * line->inverse[axis];
        double second = (box->high[axis] + width - line->origin[axis]) * line->inverse[axis];
        part[0] = rq_max(rq_min(first, second), part[0]);
        part[1] = rq_min(rq_max(first, second), part[1]);
    }
    span[0] = line->start + part[0] * line->length;
    span[1] = line->start + part[1] * line->length;
    return part[0] <= part[1];
}

static void search_node(search *work, const rq_node *node, const chord *line);

// Narrows the chord of a curve to the time in the node. One that is still wide is halved.
static void search_during(search *work, const rq_node *node, const chord *outer, double span[2]) {
    span[1] = rq_min(span[1], work->best.wait);
    if (span[0] > span[1])
        return;
    double size[3];
    rq_subtract3(size, node->box.high, node->box.low);
    double widest = WIDEST_CHORD * (rq_size3(size) + work->deepest);
    if (node->count || rq_size3(outer->width) <= 0.2 * widest) {
        search_node(work, node, outer);
        return;
    }
    chord line = chord_over(work, span);
    double middle = span[0] + 0.5 * line.length;
    if (rq_size3(line.width) > widest && middle > span[0] && middle < span[1] &&
        rq_size3(line.width) < INFINITY) {
        const double halves[3] = {span[0], middle, span[1]};
        for (int half = 0; half < 2; half++) {
            double inner[2];
            line = chord_over(work, halves + half);
            if (clip(work, &line, &node->box, inner))
                search_during(work, node, &line, inner);
        }
    } else {
        search_node(work, node, &line);
    }
}

static void search_node(search *work, const rq_node *node, const chord *line) {
    for (int32_t i = 0; i < node->count; i++)
        try_side(work, work->mesh->node_items[node->first + i]);
    if (node->count)
        return;
    const rq_node *children = &work->mesh->nodes[node->first];
    double spans[2][2];
    const bool is_met[2] = {clip(work, line, &children[0].box, spans[0]),
                            clip(work, line, &children[1].box, spans[1])};
    int earlier = spans[1][0] < spans[0][0];
    for (int i = 0; i < 2; i++)
        if (is_met[earlier ^ i])
            search_during(work, &children[earlier ^ i], line, spans[earlier ^ i]);
}

// How long a path that is outside a box stays so at least.
static double time_outside(double terms[4][3], const rq_box *box) {
    double time = 0;
    for (int axis = 0; axis < 3; axis++) {
        bool is_below = terms[0][axis] < box->low[axis];
        double sign = is_below ? 1 : -1;
        double c[4] = {sign * (terms[0][axis] - (is_below ? box->low : box->high)[axis]),
                       sign * terms[1][axis], sign * terms[2][axis], sign * terms[3][axis]};
        if (c[0] < 0)
            time = rq_max(time, rq_first_rise(c, 3, INFINITY));
    }
    return time;
}

// Time is searched in windows about as long as the path takes to pass the whole tree. A cubic
// comes by only a few times.
static void search_tree(search *work, const rq_node *root) {
    rq_box box = rq_box_widened(root->box.low, root->box.high, work->deepest);
    double size[3], start = 0;
    rq_subtract3(size, box.high, box.low);
    for (int window = 0; window < MOST_WINDOWS && start <= work->best.wait; window++) {
        double terms[4][3];
        flight_after(work->flight, start, terms);
        start += time_outside(terms, &box);
        if (!(start <= work->best.wait))
            return;
        flight_after(work->flight, start, terms);
        double span[2] = {start, rq_min(start + time_to_go(terms, 2 * rq_size3(size)), DBL_MAX)};
        if (span[1] == DBL_MAX)
            return;
        start = span[1];
        chord line = chord_over(work, span);
        search_during(work, root, &line, span);
    }
}

rq_exit rq_find_general_exit(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                             rq_passage *passage) {
    const rq_plane_block *cell = &mesh->blocks[track->cell];
    search work = {.mesh = mesh,
                   .track = track,
                   .flight = flight,
                   .volume = cell->volume,
                   .gap = 4 * rq_volume_gap(mesh, 0),
                   .best = {flight->span, 0},
                   .best_margin = -INFINITY};
    work.deepest =
        DEEPEST * mesh->diagonal + work.gap + 2 * OBLIQUE * STEP * rounding_after(&work, 0);
    if (cell->tree) {
        search_tree(&work, &mesh->nodes[cell->tree]);
    } else {
        rq_range sides = rq_cell_sides(mesh, track->cell);
        for (int32_t side = sides.first; side < sides.end; side++)
            try_side(&work, side);
    }
    *passage = rq_exit_passage(mesh, track->cell, flight, work.best);
    if (work.best_cell != RQ_VARIES)
        passage->cell = work.best_cell;
    return work.best;
}
