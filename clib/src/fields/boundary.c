#include "fields/boundary.h"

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

    // In a corner, a cell leaves it to each vertex which way is across.
    if (owner != RQ_OF_VOLUME || walls.count == 1) {
        rq_planes_normal_part(&walls, spare->normal_part);
    }
    if (owner == RQ_OF_VOLUME) {
        rq_flat_face_of(view, id, spare->across);
    }
    if (owner != RQ_OF_FACE) {
        rq_cache_store(view, &view->field->axes[owner][id], spare, sizeof *spare);
    }
    return spare;
}
