#include "contacts/spheres.h"

#include "mesh/polygon.h"
#include "walls/walls.h"
#include "world/fates.h"

// Edges and vertices are taken to be this much further off, so that a sphere which skims a flat
// wall does not graze the joints in it. Facets are widened to close the gap that this leaves.
#define EDGE_SHARE (1 - 1e-9)
#define FACET_MARGIN 1e-4

// An overlap at the start may be this share of the distance.
#define START_SLACK 1e-9

typedef struct {
    rq_context *context;
    rq_id_buffer *facets;
} facet_list;

static void list_facets(void *data, int32_t face) {
    const facet_list *list = data;
    rq_range parts = rq_mesh_face_facets(list->context->world->mesh, face);
    for (int32_t facet = parts.first; facet < parts.end; facet++) {
        if (!rq_buffer_push(list->facets, facet)) {
            rq_fail_memory(list->context);
        }
    }
}

void rq_sphere_find_walls(rq_context *context, rq_pair_set *set, const rq_meeter *meeter) {
    const rq_anchor *own = &set->anchors[meeter->particle];
    rq_member *sphere = &set->members[meeter->particle];
    sphere->facets.count = 0;
    if (meeter->surface && sphere->radius > 0) {
        (void)rq_walls_near(context, meeter->surface, own->anchor, own->reach, list_facets,
                            &(facet_list){context, &sphere->facets});
    }
}

typedef struct {
    const rq_mesh *mesh;
    const rq_way *way;
    double radius;
    double now;
    double wait; // the least so far
    rq_due *due;
    int32_t face;
} approach;

// `away` leads from the wall to the centre.
static void note(approach *own, double wait, const double away[3]) {
    own->wait = wait;
    *own->due = (rq_due){.time = own->now + wait, .kind = RQ_DUE_WALL, .partner = own->face};
    rq_scale3(own->due->normal, away, -1 / rq_norm3(away));
}

static void try_edge(approach *own, const double start[3], const double end[3]) {
    double axis[3];
    rq_subtract3(axis, end, start);
    const double length = rq_norm3(axis);
    rq_scale3(axis, axis, 1 / length);
    rq_way from_vertex = *own->way;
    rq_subtract3(from_vertex.terms[0], from_vertex.terms[0], start);
    rq_way across = from_vertex;
    for (int k = 0; k <= across.degree; k++) {
        rq_add_scaled3(across.terms[k], across.terms[k], -rq_dot3(across.terms[k], axis), axis);
    }
    double waits[RQ_MOST_RISES];
    double away[3];
    int count = rq_waits_to_cross(&across, EDGE_SHARE * own->radius, 1, own->wait, waits);
    for (int i = 0; i < count && waits[i] < own->wait; i++) {
        rq_way_at(&from_vertex, waits[i], away);
        double along = rq_dot3(away, axis);
        if (along >= 0 && along <= length) {
            rq_way_at(&across, waits[i], away);
            note(own, waits[i], away);
        }
    }
    double wait = rq_wait_to_cross(&from_vertex, EDGE_SHARE * own->radius, 1, own->wait);
    if (wait < own->wait) {
        rq_way_at(&from_vertex, wait, away);
        note(own, wait, away);
    }
}

static void try_facet(approach *own, int32_t facet) {
    const rq_mesh *mesh = own->mesh;
    const rq_ids polygon = rq_mesh_facet_vertices(mesh, facet);
    const rq_plane plane = rq_polygon_plane(mesh, polygon);
    double height[4] = {rq_plane_depth(&plane, own->way->terms[0])};
    for (int k = 1; k < 4; k++) {
        double term = rq_dot3(plane.normal, own->way->terms[k]);
        height[k] = fabs(term) > RQ_ROUNDING * rq_size3(own->way->terms[k]) ? term : 0;
    }
    own->face = rq_mesh_facet_face(mesh, facet);
    bool is_reached = fabs(height[0]) <= own->radius;

    // It may come round a free edge to the other side.
    for (int side = -1; side <= 1; side += 2) {
        const double depth[4] = {own->radius - side * height[0], -side * height[1],
                                 -side * height[2], -side * height[3]};
        double waits[2];
        int count = rq_rises(depth, 3, own->wait, waits);
        for (int i = 0; i < count && i < 2 && waits[i] < own->wait; i++) {
            double centre[3];
            double nearest[3];
            double away[3];
            double over = own->radius - rq_cubic_at(depth, waits[i]);
            if (over <= 0) {
                continue;
            }
            is_reached = true;
            rq_way_at(own->way, waits[i], centre);
            rq_scale3(away, plane.normal, side);
            rq_add_scaled3(centre, centre, -over, away);
            if (rq_polygon_nearest(mesh, polygon, plane.normal, centre, nearest) <=
                FACET_MARGIN * own->radius) {
                note(own, waits[i], away);
            }
        }
    }
    for (int32_t k = 0; is_reached && k < polygon.count; k++) {
        const double *start = rq_mesh_vertex(mesh, polygon.items[k]);
        const double *end = rq_mesh_vertex(mesh, polygon.items[(k + 1) % polygon.count]);
        if (start[0] != end[0] || start[1] != end[1] || start[2] != end[2]) {
            try_edge(own, start, end);
        }
    }
}

void rq_sphere_predict_walls(const rq_context *context, rq_member *sphere, const rq_way *way) {
    approach own = {
        context->world->mesh, way, sphere->radius, context->time, sphere->due.time - context->time,
        &sphere->due,         0};
    for (size_t i = 0; own.wait < INFINITY && i < sphere->facets.count; i++) {
        try_facet(&own, sphere->facets.items[i]);
    }
}

void rq_sphere_meet_wall(rq_context *context, const rq_member *sphere, const rq_meeter *meeter,
                         rq_meeting *meeting) {
    const int32_t particle = meeter->particle;
    const int32_t face = sphere->due.partner;
    const rq_way way = rq_way_of(&rq_meetings_of(context->world)->paths[particle], context->time);
    const int kind = rq_wall_on_face(context->world, face, meeter->surface);
    const rq_wall_law *law = rq_law_of(context->world, kind);
    *meeting = (rq_meeting){.kind = RQ_MET_WALL, .count = 1, .particles = {particle}};
    if (law ? rq_law_sticks(context, law, particle) : kind == RQ_WALL_ABSORB) {
        rq_life_end(context, particle, RQ_FATE_SURFACE, face, way.terms[0]);
        return;
    }
    const rq_wall_law mirror = {.restitution = 1};
    rq_impact impact = {.quantum = meeter->quantum};
    rq_copy3(impact.onward, sphere->due.normal);
    rq_copy3(impact.velocity, way.terms[1]);
    rq_scale3(impact.acceleration, way.terms[2], 2);
    double velocity[3];
    rq_copy3(velocity, way.terms[1]);
    rq_law_rebound(context, law ? law : &mirror, particle, impact.onward, velocity);
    rq_keep_hopping(law, &impact, velocity);
    double least = 16 * RQ_ROUNDING * (rq_size3(velocity) + rq_size3(way.terms[1]));
    double leaving = -rq_dot3(velocity, impact.onward);
    rq_add_scaled3(velocity, velocity, -rq_max(least - leaving, 0), impact.onward);
    rq_subtract3(meeting->kicks[0], velocity, way.terms[1]);
}

void rq_spheres_collide(rq_context *context, rq_pair_set *set, const rq_meeter *meeter,
                        int32_t partner, rq_meeting *meeting) {
    rq_meetings *meetings = rq_meetings_of(context->world);
    const double now = context->time;
    const int32_t ids[2] = {meeter->particle, partner};
    rq_member *const pair[2] = {&set->members[ids[0]], &set->members[ids[1]]};
    const rq_way ways[2] = {rq_way_of(&meetings->paths[ids[0]], now),
                            rq_way_of(&meetings->paths[ids[1]], now)};
    const rq_way way = rq_way_between(&set->periods, &ways[0], &ways[1]);
    double normal[3];
    rq_scale3(normal, way.terms[0], 1 / rq_norm3(way.terms[0]));
    double closing = rq_max(-rq_dot3(normal, way.terms[1]), 0);

    // Losses would pile collisions up without end. So one that follows the last by less than a
    // quantum's flight is elastic (the TC model of Luding and McNamara).
    double flight = closing * (now - rq_max(pair[0]->collided_at, pair[1]->collided_at));
    double restitution = rq_min(pair[0]->restitution, pair[1]->restitution);
    double parting = flight < meeter->quantum ? closing : restitution * closing;
    if (way.degree > 1) {
        parting =
            rq_max(parting, rq_least_rebound(-2 * rq_dot3(normal, way.terms[2]), meeter->quantum));
    }
    double speeds = rq_size3(ways[0].terms[1]) + rq_size3(ways[1].terms[1]);
    double change = closing + rq_max(parting, 16 * RQ_ROUNDING * speeds);

    *meeting = (rq_meeting){.kind = RQ_MET_COLLISION, .count = 2, .particles = {ids[0], ids[1]}};
    for (int k = 0; k < 2; k++) {
        double share = 1 / (1 + pair[k]->mass / pair[1 - k]->mass);
        rq_scale3(meeting->kicks[k], normal, k ? share * change : -share * change);
        pair[k]->collided_at = now;

        // Whichever is followed first must not see the other's old path.
        rq_followed *path = &meetings->paths[ids[k]];
        memcpy(path->terms, ways[k].terms, sizeof path->terms);
        rq_add_scaled3(path->terms[1], path->terms[1], 1, meeting->kicks[k]);
        path->time = now;
        path->version++;
    }
    meetings->collisions++;
}

void rq_sphere_check_start(rq_context *context, const rq_pair_set *set, const rq_meeter *meeter) {
    const rq_mesh *mesh = context->world->mesh;
    const int32_t particle = meeter->particle;
    const rq_member *sphere = &set->members[particle];
    const double *centre = set->anchors[particle].anchor;
    if (4 * sphere->radius > set->shortest_period && sphere->mass > 0) {
        RQ_QUERY_FAIL(context,
                      "particle %d has the radius %g, which does not fit the period of %g. A "
                      "period must hold two spheres. Make the box larger, or the radius smaller",
                      particle, sphere->radius, set->shortest_period);
    }
    for (size_t i = 0; i < sphere->facets.count; i++) {
        double nearest[3];
        int32_t face = rq_mesh_facet_face(mesh, sphere->facets.items[i]);
        double distance = rq_mesh_nearest_on_face(mesh, face, centre, nearest);
        if (distance < (1 - START_SLACK) * sphere->radius - mesh->noise &&
            rq_wall_on_face(context->world, face, meeter->surface) != RQ_WALL_ABSORB) {
            RQ_QUERY_FAIL(context,
                          "particle %d does not fit: its radius is %g, but it starts %g from the "
                          "wall at face %d. Move it further in, or make the radius smaller",
                          particle, sphere->radius, distance, face);
        }
    }
    for (int32_t i = 0; i < sphere->count; i++) {
        const rq_link *link = &sphere->links[i];
        double offset[3];
        rq_subtract3(offset, set->anchors[link->partner].anchor, centre);
        rq_nearest_image(&set->periods, offset);
        if (rq_norm3(offset) < (1 - START_SLACK) * link->distance - mesh->noise) {
            RQ_QUERY_FAIL(
                context,
                "the spheres %d and %d overlap at the start: they are %g apart, and their "
                "radii add up to %g. Start them further apart, as on a lattice",
                link->partner, particle, rq_norm3(offset), link->distance);
        }
    }
}
