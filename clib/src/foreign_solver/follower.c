// What a solver's evaluations tell of a particle's path since its last event.
#include "foreign_solver/follower.h"

#include "fields/tally.h"

enum { MOST_STRETCHES = 8 };

// Solvers that locate events stop within this many bands of the face.
static const double OVERSHOOT = 1000;

static double distance_between(const double a[3], const double b[3]) {
    double way[3];
    rq_subtract3(way, a, b);
    return rq_norm3(way);
}

double rq_excess(const rq_mesh *mesh, int32_t volume, const double point[3]) {
    rq_hit hit;
    if (!rq_mesh_nearest(mesh, volume, point, INFINITY, &hit)) {
        return 0;
    }
    return rq_mesh_contains(mesh, volume, point, 0) ? -hit.distance : hit.distance;
}

void rq_follower_observe(rq_context *context, int32_t particle, rq_follower *follower,
                         const rq_moment *now) {
    if (now->time != follower->seen.time || now->travelled != follower->seen.travelled) {
        rq_copy3(follower->origin, now->position);
    }
    follower->seen = *now;
    rq_particle_publish_state(context, particle, now->position, now->velocity);
    double span = now->time - follower->anchor.time;
    if (follower->stage == RQ_FLYING && span > 0) {
        rq_tally_set_speed(context->world, particle,
                           (now->travelled - follower->anchor.travelled) / span);
    }
}

// From 0 to 1, the cubic with the positions and velocities of both ends: exact for a parabola.
static rq_path arc_between(const rq_moment *from, const rq_moment *to) {
    rq_path arc = {.degree = 3};
    double span = to->time - from->time;
    for (int axis = 0; axis < 3; axis++) {
        double chord = to->position[axis] - from->position[axis];
        double first = from->velocity[axis] * span;
        double last = to->velocity[axis] * span;
        arc.coefficients[0][axis] = from->position[axis];
        arc.coefficients[1][axis] = first;
        arc.coefficients[2][axis] = 3 * chord - 2 * first - last;
        arc.coefficients[3][axis] = first + last - 2 * chord;
    }
    return arc;
}

// Whether the arc leaves the volume and comes back. A long step would pass over that.
static bool has_been_out(const rq_mesh *mesh, rq_track track, const rq_follower *follower,
                         const rq_moment *now) {
    rq_path arc = arc_between(&follower->anchor, now);
    rq_restart_clock(&track, false);
    double left = rq_tracker_predict(mesh, &track, &arc, 0, 1);
    for (int stretch = 0; stretch < MOST_STRETCHES && left < 1; stretch++) {
        rq_track_cross(mesh, &track, left);
        double right = rq_min(rq_tracker_predict(mesh, &track, &arc, left, 1), 1);
        double middle[3] = {0};
        for (int k = 3; k >= 0; k--) {
            rq_add_scaled3(middle, arc.coefficients[k], (left + right) / 2, middle);
        }
        if (!rq_mesh_contains(mesh, follower->volume, middle, follower->allowance)) {
            return true;
        }
        left = right;
    }
    return false;
}

double rq_follower_margin(const rq_world *world, int32_t particle, const rq_follower *follower,
                          const rq_moment *now) {
    if (follower->stage != RQ_FLYING) {
        return 1;
    }
    // A handler's query may have relocated, killed or revived it.
    if (follower->volume != rq_particle_volume(world, particle) ||
        follower->is_alive != world->alive[particle]) {
        return -1;
    }
    const rq_mesh *mesh = world->mesh;
    double margin = follower->allowance - rq_excess(mesh, follower->volume, now->position);
    bool has_flown = follower->is_alive && now->time > follower->anchor.time;
    if (margin > 0 && has_flown && has_been_out(mesh, world->tracks[particle], follower, now)) {
        return -1;
    }
    // A tool's own hysteresis is absolute, and must be small against the band at any scale.
    return margin / rq_band(mesh);
}

bool rq_follower_has_jumped(const rq_mesh *mesh, const rq_follower *follower,
                            const rq_moment *now) {
    double least = OVERSHOOT * rq_band(mesh);
    bool has_stood = !follower->is_alive || now->time <= follower->anchor.time;
    return has_stood || (distance_between(follower->origin, now->position) > least &&
                         fabs(rq_excess(mesh, follower->volume, now->position)) > least);
}

bool rq_follower_way_out(const rq_mesh *mesh, const rq_follower *follower, const rq_moment *now,
                         rq_way *way) {
    const rq_moment *anchor = &follower->anchor;
    rq_copy3(way->start, anchor->position);
    rq_copy3(way->velocity, now->velocity);
    way->duration = now->time - anchor->time;

    // A straight flight is known in full, also if it has passed right through something.
    double end[3];
    rq_add_scaled3(end, anchor->position, way->duration, now->velocity);
    if (distance_between(end, now->position) < rq_band(mesh) / 4) {
        return true;
    }
    if (rq_mesh_contains(mesh, follower->volume, now->position, mesh->tolerance)) {
        return false;
    }

    // Of a curve, the end is known best: go back along the tangent.
    double back[3];
    double speed = rq_norm3(now->velocity);
    rq_hit hit;
    rq_scale3(back, now->velocity, -1);
    if (speed > 0 &&
        rq_mesh_cast_ray(mesh, follower->volume, now->position, back, RQ_RAY_ENTERS, 0, &hit) &&
        hit.distance <= speed * way->duration) {
        rq_copy3(way->start, hit.point);
        way->duration = hit.distance / speed;
    } else {
        rq_subtract3(way->velocity, now->position, anchor->position);
        rq_scale3(way->velocity, way->velocity, 1 / way->duration);
    }
    return true;
}
