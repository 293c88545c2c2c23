#include "fields/boundary.h"

#include "mesh/polygon.h"

// The cosine of the largest angle, about 40 degrees, between faces of one smooth surface.
static const double SMOOTH = 0.75;

void rq_planes_add(rq_planes *planes, const double normal[3]) {
    for (int i = 0; i < planes->count; i++) {
        double *sum = planes->sums[i];
        double along = rq_dot3(sum, normal);
        if (fabs(along) > SMOOTH * rq_norm3(sum)) {
            rq_add_scaled3(sum, sum, copysign(1, along), normal);
            return;
        }
    }
    if (planes->count < RQ_MOST_PLANES) {
        rq_copy3(planes->sums[planes->count++], normal);
    }
}

// By Gram and Schmidt's method.
int rq_planes_normal_part(const rq_planes *planes, double matrix[3][4]) {
    memset(matrix, 0, 3 * sizeof *matrix);
    int rank = 0;
    for (int i = 0; i < planes->count; i++) {
        const double *sum = planes->sums[i];
        double rest[4] = {sum[0], sum[1], sum[2], 0};
        RQ_ROW(rest) -= RQ_TIMES(matrix, sum);
        double square = rq_dot3(rest, rest);
        if (square > 0.1 * rq_dot3(sum, sum)) {
            rank++;
            for (int k = 0; k < 3; k++) {
                RQ_ROW(matrix[k]) += RQ_ROW(rest) * (rest[k] / square);
            }
        }
    }
    return rank;
}

static bool is_zero_vector(const rq_column *column, int32_t id) {
    if (!rq_column_has(column, id) || column->lengths[id] == 1 ||
        column->lengths[id] == RQ_FULL_WIDTH) {
        return false;
    }
    const double *rest = rq_column_rest(column, id);
    return column->first[id] == 0 && rest[0] == 0 && (column->lengths[id] == 2 || rest[1] == 0);
}

// A file without patch values may still have zeros at the vertices of its walls.
bool rq_is_without_slip(const rq_field_view *view, int32_t face) {
    const rq_column *of = view->columns->of;
    double kind = rq_patch_kind_of(view, face);
    if (kind != RQ_PATCH_WALL &&
        (kind > RQ_PATCH_WALL || rq_mesh_face_secondary(view->mesh, face))) {
        return false;
    }
    if (rq_column_has(&of[RQ_OF_FACE], face) || view->columns->given != RQ_GIVEN_ON_CELLS) {
        return is_zero_vector(&of[RQ_OF_FACE], face);
    }
    rq_ids ring = rq_mesh_face_vertices(view->mesh, face);
    for (int32_t i = 0; i < ring.count; i++) {
        if (!is_zero_vector(&of[RQ_OF_VERTEX], ring.items[i])) {
            return false;
        }
    }
    return true;
}

// The mean of the cells that have both, or of the patch values if there are any. Faces come first
// in a star.
bool rq_field_between_walls(const rq_field_view *view, int32_t one, int32_t other,
                            double value[3]) {
    rq_ids star = rq_star_of(view->home, one);
    rq_ids others = rq_star_of(view->home, other);
    double sum[3] = {0};
    int count = 0;
    bool has_patch_values = false;
    for (const int32_t *at = star.items; at < star.items + star.count; at++) {
        bool is_shared = false;
        for (int32_t i = 0; i < others.count; i++) {
            is_shared |= others.items[i] == *at;
        }
        rq_owner owner = *at < 0 ? RQ_OF_FACE : RQ_OF_VOLUME;
        if (is_shared && *at < 0 && rq_is_without_slip(view, -*at)) {
            return false;
        }
        if (is_shared && (*at < 0 || !has_patch_values) &&
            rq_column_has(&view->columns->of[owner], abs(*at))) {
            rq_field_read(view, owner, abs(*at), value);
            rq_add_scaled3(sum, sum, 1, value);
            has_patch_values |= *at < 0;
            count++;
        }
    }
    rq_scale3(value, sum, count ? 1.0 / count : 0);
    return count > 0;
}

int32_t rq_flat_face_of(const rq_field_view *view, int32_t volume, double across[3]) {
    rq_ids faces = rq_mesh_volume_faces(view->mesh, volume);
    int32_t first = 0;
    for (int32_t i = 0; view->field->patch_kind && i < faces.count; i++) {
        int32_t face = faces.items[i];
        double kind = rq_mesh_face_secondary(view->mesh, face) ? 0 : rq_patch_kind_of(view, face);
        if (kind != RQ_PATCH_EMPTY && kind != RQ_PATCH_WEDGE) {
            continue;
        }
        double normal[3];
        rq_mesh_face_normal(view->mesh, face, normal);
        if (!first) {
            first = face;
            rq_copy3(across, normal);
        } else if (rq_dot3(across, normal) < -SMOOTH) {
            rq_subtract3(across, across, normal);
            return first;
        }
    }
    rq_set3(across, 0, 0, 0);
    return 0;
}

// A warped or bent wall has several facets, and the value must lead into none of them.
static void find_turn(const rq_field_view *view, int32_t volume, const double normal[3],
                      double turn[3]) {
    const rq_mesh *mesh = view->mesh;
    double value[3];
    double most = -INFINITY;
    rq_field_read(view, RQ_OF_VOLUME, volume, value);
    rq_ids faces = rq_mesh_volume_faces(mesh, volume);
    double outward[3] = {0};
    for (const int32_t *face = faces.items; face < faces.items + faces.count; face++) {
        double sign = rq_mesh_face_primary(mesh, *face) == volume ? 1 : -1;
        rq_range facets = rq_mesh_face_facets(mesh, *face);
        for (int32_t facet = facets.first; facet < facets.end && rq_is_without_slip(view, *face);
             facet++) {
            rq_plane plane = rq_polygon_plane(mesh, rq_mesh_facet_vertices(mesh, facet));
            rq_scale3(plane.normal, plane.normal, sign);
            if (most == -INFINITY) {
                rq_scale3(outward, normal,
                          copysign(1 / rq_norm3(normal), rq_dot3(plane.normal, normal)));
            }
            double cosine = rq_dot3(plane.normal, outward);
            if (cosine < -SMOOTH) { // between two walls, it can only be turned along both
                rq_scale3(turn, outward, -rq_dot3(value, outward));
                return;
            }
            most = rq_max(most, rq_dot3(plane.normal, value) / rq_max(cosine, SMOOTH));
        }
    }
    rq_scale3(turn, outward, most > -INFINITY ? -most : 0);
}

const rq_node_axes *rq_field_make_axes(const rq_field_view *view, rq_owner owner, int32_t id,
                                       rq_node_axes *spare) {
    rq_ids items = owner == RQ_OF_VERTEX   ? rq_star_of(view->home, id)
                   : owner == RQ_OF_VOLUME ? rq_mesh_volume_faces(view->mesh, id)
                                           : (rq_ids){&id, 1};
    rq_planes walls = {0};
    for (int32_t i = 0; i < items.count; i++) {
        int32_t face = owner == RQ_OF_VERTEX ? -items.items[i] : items.items[i];
        if (face > 0 && rq_is_without_slip(view, face)) {
            double normal[3];
            rq_mesh_face_normal(view->mesh, face, normal);
            rq_planes_add(&walls, normal);
        }
    }
    *spare = (rq_node_axes){0};
    if (owner == RQ_OF_VOLUME) {
        spare->wall_count = walls.count;
        rq_flat_face_of(view, id, spare->across);
        if (walls.count == 1) {
            find_turn(view, id, walls.sums[0], spare->turn);
        }
    } else {
        rq_planes_normal_part(&walls, spare->normal_part);
    }
    if (owner != RQ_OF_FACE) {
        rq_cache_store(view, &view->field->axes[owner][id], spare, sizeof *spare);
    }
    return spare;
}
