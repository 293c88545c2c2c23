#include "walls/periods.h"

#include "mesh/mesh.h"
#include "world/patches.h"

// Angles and relative lengths this close match, as meshes are often stored in single precision.
static const double MATCH = 1e-5;

static bool is_parallel(const double a[3], const double b[3]) {
    double cross[3];
    rq_cross3(cross, a, b);
    return rq_norm3(cross) < MATCH;
}

int32_t rq_periodic_partner(const rq_world *world, const rq_wall_kinds *kinds, int otherwise,
                            int32_t face, const double point[3], double *distance) {
    const rq_mesh *mesh = world->mesh;
    double inward[3];
    rq_mesh_face_normal(mesh, face, inward);
    rq_scale3(inward, inward, -1);
    double origin[3];
    rq_copy3(origin, point);
    rq_hit hit = {.face = face};
    while (rq_mesh_cast_ray(mesh, 0, origin, inward, RQ_RAY_ENTERS, hit.face, &hit)) {
        if (rq_surface_kind(kinds, hit.face, otherwise) == RQ_WALL_PERIODIC) {
            double way[3];
            rq_subtract3(way, hit.point, point);
            *distance = rq_dot3(way, inward);
            return is_parallel(hit.normal, inward) ? hit.face : 0;
        }
        // Another kind of wall may be an obstacle between the two sides.
        double step = rq_max(hit.distance, 0) + rq_max(4 * mesh->tolerance, 1e-9 * mesh->diagonal);
        rq_add_scaled3(origin, origin, step, inward);
    }
    return 0;
}

// False if it is neither one of the first `*count` nor at right angles to them.
static bool add_period(rq_periods *periods, int *count, const double axis[3], double length) {
    for (int k = 0; k < *count; k++) {
        if (is_parallel(axis, periods->axes[k])) {
            return fabs(length - periods->lengths[k]) <= MATCH * length;
        }
        if (fabs(rq_dot3(axis, periods->axes[k])) > MATCH) {
            return false;
        }
    }
    if (*count == 3 || !(length > 0)) {
        return false;
    }
    rq_copy3(periods->axes[*count], axis);
    periods->lengths[(*count)++] = length;
    return true;
}

// Gives up the axes for x, y and z, if they are those.
static bool align(rq_periods *periods, int count, const rq_mesh *mesh) {
    rq_periods aligned = {0};
    int matched = 0;
    for (int k = 0; k < 3; k++) {
        double unit[3] = {k == 0, k == 1, k == 2};
        double extent = mesh->high[k] - mesh->low[k];
        for (int i = 0; i < count; i++) {
            if (is_parallel(unit, periods->axes[i])) {
                double length = periods->lengths[i];
                aligned.lengths[k] = fabs(length - extent) <= mesh->tolerance ? extent : length;
                matched++;
            }
        }
    }
    *periods = matched == count ? aligned : *periods;
    return matched == count;
}

static void complete_axes(rq_periods *periods, int count) {
    double (*axes)[3] = periods->axes;
    if (count == 1) {
        bool is_along_x = fabs(axes[0][0]) > 0.7;
        rq_set3(axes[1], !is_along_x, is_along_x, 0);
    }
    rq_cross3(axes[2], axes[0], axes[1]);
    rq_scale3(axes[2], axes[2], 1 / rq_norm3(axes[2]));
    rq_cross3(axes[1], axes[2], axes[0]);
    periods->is_turned = true;
}

// Whether a face's own transform, if it has one, carries it straight across.
static bool is_straight(const rq_world *world, int32_t face, const double normal[3]) {
    const rq_column *shifts = rq_face_column(world, "patch:shift");
    if (!shifts->size || shifts->lengths[face] != 3) {
        return true;
    }
    const double *rest = rq_column_rest(shifts, face);
    double shift[3] = {shifts->first[face], rest[0], rest[1]};
    rq_scale3(shift, shift, 1 / rq_norm3(shift));
    return is_parallel(shift, normal);
}

int32_t rq_periods_find(const rq_world *world, const rq_wall_kinds *kinds, rq_periods *periods) {
    const rq_mesh *mesh = world->mesh;
    rq_ids surface = rq_mesh_volume_faces(mesh, 0);
    int otherwise = RQ_WALL_PERIODIC;
    for (int32_t i = 0; kinds && i < surface.count; i++) {
        otherwise =
            kinds->of_faces[surface.items[i]] == RQ_WALL_PERIODIC ? RQ_WALL_OPEN : otherwise;
    }
    *periods = (rq_periods){0};
    int count = 0;
    for (int32_t i = 0; i < surface.count; i++) {
        int32_t face = surface.items[i];
        if (rq_surface_kind(kinds, face, otherwise) != RQ_WALL_PERIODIC ||
            mesh->face_flags[face] & RQ_FACE_WITHOUT_AREA) {
            continue;
        }
        double centroid[3];
        double normal[3];
        double length = 0;
        rq_mesh_face_centroid(mesh, face, centroid);
        rq_mesh_face_normal(mesh, face, normal);
        if (!is_straight(world, face, normal) ||
            !rq_periodic_partner(world, kinds, otherwise, face, centroid, &length) ||
            !add_period(periods, &count, normal, length)) {
            *periods = (rq_periods){0};
            return face;
        }
    }
    if (!align(periods, count, mesh)) {
        complete_axes(periods, count);
    }
    for (int k = 0; k < 3; k++) {
        periods->inverses[k] = periods->lengths[k] > 0 ? 1 / periods->lengths[k] : 0;
    }
    return 0;
}
