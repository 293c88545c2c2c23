// The exit from a sliver, whose planes are so nearly parallel that rounding hides where they meet.
//
// A path leaves where it rises through a plane on the facet itself. One that runs along the planes
// may miss that, so the sliver is also wrapped in bevels: planes that are just clear of it, along
// its facets and across its rim. A path that passes one goes to the volume that holds it.
#include "mesh/polygon.h"
#include "tracking/exits.h"

#define CLEARANCE 4 // of a bevel from the sliver, in units of rounding
#define ASTRAY 16   // how far past a bevel a path leaves even if it heads back, in clearances
#define MOST_DOUBLINGS 40

typedef struct {
    const rq_mesh *mesh;
    const rq_track *track;
    const rq_flight *flight;
    rq_ids vertices;
    double clearance;
    double wait;
    rq_passage passage;
} search;

// The side by which a path has just entered a cell.
typedef struct {
    double terms[4][3];
    double reach;
    int32_t left; // the cell that it comes from
    int32_t side, nearest_side;
    double rate, distance;
} entry;

// Only rounding gives such a facet its normal, so nothing may bounce on it.
static bool is_hairline(const rq_mesh *mesh, int32_t side) {
    rq_ids facet = rq_mesh_facet_vertices(mesh, mesh->side_facets[side]);
    return 4 * rq_polygon_area(mesh, facet) <= mesh->tolerance * rq_polygon_perimeter(mesh, facet);
}

static void weigh_side(const rq_mesh *mesh, entry *found, int32_t side) {
    if (!mesh->side_facets[side])
        return;
    double nearest[3], distance = rq_side_nearest(mesh, side, found->terms[0], nearest);
    double rate = -rq_dot3(rq_side_plane(mesh, side).normal, found->terms[1]);
    bool is_own = mesh->blocks[side >> 2].neighbors[side & 3] == found->left;
    if (distance < found->distance && (mesh->blocks[side >> 2].volume || !is_own)) {
        found->distance = distance;
        found->nearest_side = side;
    }
    if (distance <= found->reach && rate > found->rate && !is_hairline(mesh, side)) {
        found->rate = rate;
        found->side = side;
    }
}

static void find_entry(const rq_mesh *mesh, int32_t cell, entry *found) {
    if (cell) {
        rq_range sides = rq_cell_sides(mesh, cell);
        for (int32_t side = sides.first; side < sides.end; side++)
            weigh_side(mesh, found, side);
        return;
    }
    rq_tree_walk walk;
    rq_tree_walk_start(&walk, mesh->nodes, mesh->node_items, mesh->blocks->tree,
                       rq_box_widened(found->terms[0], found->terms[0], found->reach));
    for (int32_t side; rq_tree_walk_next(&walk, &side);)
        weigh_side(mesh, found, side);
}

// Leaves after a wait, at a depth past the sliver. False if there is no way on from there.
static bool leave(search *work, double wait, double depth) {
    const rq_mesh *mesh = work->mesh;
    const rq_flight *flight = work->flight;
    entry found = {.reach = 4 * (depth + rq_volume_gap(mesh, 0)),
                   .left = work->track->cell,
                   .rate = flight->noise[1],
                   .distance = INFINITY};
    for (int k = 0; k <= flight->degree; k++)
        rq_copy3(found.terms[k], flight->terms[k]);
    rq_shift_terms(found.terms, 3, wait);
    int32_t cell = mesh->volume_cells[rq_mesh_locate(mesh, found.terms[0], found.terms[1])];
    double time = flight->now + wait;
    if (cell == work->track->cell || rq_track_has_entered(work->track, cell, time))
        return false;
    find_entry(mesh, cell, &found);

    // Where it may bounce, it must head through the face, or the bounce would not turn it.
    if (!found.side && cell && !rq_track_was_turned_at(work->track, time))
        found.side = found.nearest_side;
    rq_passage passage = {-found.side, cell};

    // Beside an inverted sliver it may be just outside, heading in. Then it stays with the cells.
    if (!found.side && !cell && found.distance <= found.reach) {
        passage = rq_cell_passage(mesh, 0, found.nearest_side, found.terms[0]);
        if (rq_track_has_entered(work->track, passage.cell, time))
            return false;
    }
    if (!passage.side)
        return false;
    work->wait = wait;
    work->passage = passage;
    return true;
}

static void try_bevel(search *work, rq_plane support) {
    double c[4];
    rq_flight_depth(work->flight, work->flight->degree, &support, c);
    double start = c[0], depth = work->clearance;
    if (start > ASTRAY * depth && leave(work, 0, start))
        return;
    for (int i = 0; i < MOST_DOUBLINGS; i++) {
        c[0] = start - depth;
        if (c[0] >= -work->flight->noise[0])
            c[0] = rq_max(c[0], 0);
        double wait = rq_first_rise(c, 3, work->wait);
        if (!(wait < work->wait))
            return;
        depth += rq_max(rq_cubic_at(c, wait), 0);
        if (leave(work, wait, depth))
            return;
        depth *= 2;
    }
}

// The two bevels that face along a direction and against it.
static void try_bevels(search *work, const double direction[3]) {
    double length = rq_norm3(direction);
    if (!(length > 0))
        return;
    rq_plane ahead = {.offset = -INFINITY}, behind = {.offset = -INFINITY};
    rq_scale3(ahead.normal, direction, 1 / length);
    rq_scale3(behind.normal, ahead.normal, -1);
    for (int32_t i = 0; i < work->vertices.count; i++) {
        double along = rq_dot3(ahead.normal, rq_mesh_vertex(work->mesh, work->vertices.items[i]));
        ahead.offset = rq_max(ahead.offset, along);
        behind.offset = rq_max(behind.offset, -along);
    }
    try_bevel(work, ahead);
    try_bevel(work, behind);
}

// Needles that lie along one line may hang together, though one ends short of the point.
static bool leads_astray(const rq_mesh *mesh, int32_t side, int32_t cell, const double point[3]) {
    rq_range covers = rq_facet_covers(mesh, mesh->side_facets[side]);
    double radius = ASTRAY * mesh->tolerance + 8 * rq_volume_gap(mesh, 0);
    rq_hit hit;
    return covers.first < covers.end &&
           !rq_mesh_nearest(mesh, mesh->blocks[cell].volume, point, radius, &hit);
}

// The first exit through a facet. Of several at one instant, it is the nearest.
static void try_facets(search *work, rq_range sides) {
    const rq_mesh *mesh = work->mesh;
    const rq_flight *flight = work->flight;
    double rounding = mesh->tolerance + flight->noise[0], least = INFINITY;
    for (int32_t side = sides.first; side < sides.end && mesh->side_facets[side]; side++) {
        rq_plane plane = rq_side_plane(mesh, side);
        double c[4], waits[2], point[3], nearest[3];
        rq_flight_depth(flight, flight->degree, &plane, c);
        int count = rq_rises(c, flight->degree, work->wait, waits);
        for (int i = 0; i < count && i < 2 && waits[i] <= work->wait; i++) {
            // A sliver that is inside out is entered past the facet by which it is left.
            double depth = rq_min(rq_max(rq_cubic_at(c, waits[i]), 0), 4 * rq_volume_gap(mesh, 0));
            rq_flight_position(flight, waits[i], point);
            double distance = rq_side_nearest(mesh, side, point, nearest);
            if (!(distance <= depth + rounding) || (waits[i] == work->wait && distance >= least))
                continue;
            rq_passage passage = rq_side_passage(mesh, work->track->cell, side, point);
            if (rq_track_has_entered(work->track, passage.cell, flight->now + waits[i]) ||
                (!passage.cell && is_hairline(mesh, side)) ||
                leads_astray(mesh, side, passage.cell, point))
                continue;
            work->wait = waits[i];
            work->passage = passage;
            least = distance;
        }
    }
}

static void try_all_bevels(search *work, rq_range sides) {
    const rq_mesh *mesh = work->mesh;
    double normal[3] = {0, 0, 0}, longest[3] = {0, 0, 0}, largest = 0;
    for (int32_t side = sides.first; side < sides.end && mesh->side_facets[side]; side++) {
        rq_plane plane = rq_side_plane(mesh, side);
        try_bevels(work, plane.normal);
        double area = rq_polygon_area(mesh, rq_mesh_facet_vertices(mesh, mesh->side_facets[side]));
        if (area > largest) {
            largest = area;
            rq_copy3(normal, plane.normal);
        }
    }
    for (int32_t side = sides.first; side < sides.end && mesh->side_facets[side]; side++) {
        rq_ids facet = rq_mesh_facet_vertices(mesh, mesh->side_facets[side]);
        for (int32_t i = 0; i < facet.count; i++) {
            double edge[3], across[3];
            rq_subtract3(edge, rq_corner(mesh, facet, i + 1), rq_corner(mesh, facet, i));
            rq_cross3(across, edge, normal);
            try_bevels(work, across);
            if (rq_dot3(edge, edge) > rq_dot3(longest, longest))
                rq_copy3(longest, edge);
        }
    }
    try_bevels(work, longest); // the tips of a needle
}

rq_exit rq_find_sliver_exit(const rq_mesh *mesh, const rq_track *track, const rq_flight *flight,
                            rq_passage *passage) {
    search work = {.mesh = mesh,
                   .track = track,
                   .flight = flight,
                   .vertices = rq_mesh_volume_vertices(mesh, rq_track_volume(mesh, track)),
                   .clearance = CLEARANCE * (mesh->tolerance + flight->noise[0]),
                   .wait = flight->span};
    rq_range sides = rq_cell_sides(mesh, track->cell);
    try_facets(&work, sides);

    // A straight way to a facet passes no bevel.
    if (!work.passage.side || (flight->degree > 1 && work.wait > 0))
        try_all_bevels(&work, sides);
    *passage = work.passage;
    return (rq_exit){work.wait, work.passage.side};
}
