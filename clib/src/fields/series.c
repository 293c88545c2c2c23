#include "fields/series.h"

#include "base/roots.h"
#include "fields/forms.h"
#include "fields/sources.h"
#include "mesh/blocks.h"

static const rq_affine ZERO;

// Files round their points, so a grid may fall this share of its size short of the mesh's surface.
static const double FRINGE = 1e-6;

RQ_INLINE void find_form(rq_field_view *view, rq_field_piece *piece, int32_t volume, int width,
                         const double point[4], rq_field_form *form) {
    form->affine = &ZERO;
    form->kind = RQ_FORM_AFFINE;
    if (!rq_field_open(view, width)) {
        return;
    }
    bool is_found =
        !view->field->is_on_cells && (view->mesh->volume_kinds[volume] == RQ_TETRAHEDRON
                                          ? rq_form_of_tetrahedron(view, volume, form)
                                          : rq_form_of_element(view, volume, point, form));
    if (!is_found) {
        piece->has_sector = rq_form_of_sector(view, volume, point, form, &piece->sector);
        piece->is_bounded |= piece->has_sector;
        piece->least_slack = view->mesh->tolerance;
    }
}

static void locate_in_grid(const rq_mesh *mesh, const rq_mesh *grid, const double point[4],
                           rq_field_piece *piece) {
    piece->grid = grid;
    piece->is_bounded = true;
    piece->least_slack = grid->tolerance;
    piece->clearance = INFINITY;
    piece->grid_volume = rq_mesh_locate(grid, point, NULL);
    rq_hit hits[2];
    if (!piece->grid_volume && rq_mesh_nearest(grid, 0, point, INFINITY, hits)) {
        double fringe = FRINGE * grid->diagonal;
        piece->clearance = hits->distance;
        if (hits->distance <= fringe && rq_mesh_nearest(mesh, 0, point, fringe, hits + 1)) {
            piece->grid_volume = hits->beyond;
        }
    }
}

static void find_in_source(rq_field_view *view, rq_field_piece *piece, int32_t volume, int width,
                           const double point[4], bool has_time) {
    rq_field_source *source = view->columns->source;
    if (!rq_field_source_reach(view, source, has_time ? &point[3] : NULL)) {
        return;
    }
    if (source->has_grid) {
        locate_in_grid(view->home->mesh, source->store->mesh, point, piece);
        view->home = source->store;
        volume = piece->grid_volume;
    }
    if (!volume) {
        return;
    }
    rq_columns *frames = source->store->properties.columns;
    view->columns = &frames[source->keys[source->earlier % 2]];
    find_form(view, piece, volume, width, point, &piece->form);
    piece->linear_terms = piece->form.kind == RQ_FORM_AFFINE ? 4 : 2;
    if (source->later != source->earlier) {
        view->columns = &frames[source->keys[source->later % 2]];
        find_form(view, piece, volume, width, point, &piece->later);
        piece->linear_terms = 0;
        piece->earlier_time = source->frames.times[source->earlier];
        piece->frame_rate = 1 / (source->frames.times[source->later] - piece->earlier_time);
    }
}

void rq_field_find_any_piece(rq_context *context, const char *query, rq_field_piece *piece,
                             int32_t volume, rq_key key, int width, const double point[4],
                             bool has_time) {
    piece->form.affine = &ZERO;
    piece->form.kind = RQ_FORM_AFFINE;
    piece->linear_terms = 4;
    piece->is_bounded = piece->has_sector = false;
    piece->grid = NULL;
    if (!rq_check_id(context, query, RQ_OF_VOLUME, volume) || !volume) {
        return;
    }
    if (!isfinite(point[0] + point[1] + point[2])) {
        RQ_QUERY_FAIL(context, "%s: the point is NaN or infinite", query);
        return;
    }
    rq_world *world = context->world;
    rq_field_view view = {context, query, key, world, &world->properties.columns[key],
                          NULL,    NULL,  0};
    if (RQ_UNLIKELY(view.columns->source)) {
        find_in_source(&view, piece, volume, width, point, has_time);
    } else {
        find_form(&view, piece, volume, width, point, &piece->form);
        piece->linear_terms = piece->form.kind == RQ_FORM_AFFINE ? 4 : 2;
    }
}

RQ_INLINE void add_element_term(rq_element_terms *terms, int k, const double path[4][4],
                                double value[4]) {
    if (k == 2) {
        rq_four first = RQ_TIMES(terms->inverse, path[1]);
        rq_four products = RQ_TURNED(first) * RQ_TURNED_BACK(first);
        RQ_ROW(terms->unit_way[0]) = first;
        RQ_ROW(terms->unit_way[1]) =
            RQ_TIMES(terms->inverse, path[2]) - RQ_TIMES(terms->bends, products);
        RQ_ROW(value) += RQ_TIMES(terms->values, products);
    } else {
        rq_four first = RQ_ROW(terms->unit_way[0]);
        rq_four second = RQ_ROW(terms->unit_way[1]);
        rq_four products =
            RQ_TURNED(first) * RQ_TURNED_BACK(second) + RQ_TURNED(second) * RQ_TURNED_BACK(first);
        RQ_ROW(value) += RQ_TIMES(terms->values, products) +
                         RQ_ROW(terms->values[3]) * (first[0] * first[1] * first[2]);
    }
}

RQ_INLINE void find_form_term(rq_field_form *form, int k, const double path[4][4],
                              double value[4]) {
    rq_affine_term(form->affine, k, path[k], value);
    if (k >= 2 && form->kind == RQ_FORM_ELEMENT) {
        add_element_term(&form->element, k, path, value);
    }
    for (int i = 1; i < k && form->kind == RQ_FORM_QUADRATIC; i++) {
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; axis++) {
            RQ_ROW(value) += RQ_TIMES(form->squares[axis], path[i]) * path[k - i][axis];
        }
    }
}

RQ_CLONED static void find_term(rq_field_piece *piece, int k, const double path[4][4],
                                double value[4]) {
    find_form_term(&piece->form, k, path, value);
    if (k < 0 || piece->linear_terms > 0) {
        return;
    }
    // The product of two series: the later frame's share, and the change up to it.
    if (k == 1) {
        double earlier[4];
        rq_affine_term(piece->form.affine, 0, path[0], earlier);
        rq_affine_term(piece->later.affine, 0, path[0], piece->changes[0]);
        RQ_ROW(piece->changes[0]) -= RQ_ROW(earlier);
    }
    find_form_term(&piece->later, k, path, piece->changes[k]);
    RQ_ROW(piece->changes[k]) -= RQ_ROW(value);
    for (int i = 0; i <= k; i++) {
        double share = (path[i][3] - (i ? 0 : piece->earlier_time)) * piece->frame_rate;
        RQ_ROW(value) += RQ_ROW(piece->changes[k - i]) * share;
    }
}

void rq_field_any_term(rq_field_piece *piece, int k, const double path[4][4], double value[4]) {
    find_term(piece, k, path, value);
}

// Until the path passes the plane of a side, from whichever side of it the path starts.
static double time_in_cell(const rq_mesh *grid, int32_t volume, const double path[4][4],
                           double horizon, double slack) {
    rq_range sides = rq_cell_sides(grid, grid->volume_cells[volume]);
    for (int32_t side = sides.first; side < sides.end; side++) {
        if (!grid->side_facets[side]) {
            continue;
        }
        rq_plane plane = rq_side_plane(grid, side);
        double start = rq_plane_depth(&plane, path[0]);
        double sign = start > grid->tolerance + rq_volume_gap(grid, volume) ? -1 : 1;
        double depth[4] = {rq_min(sign * start, 0) - slack};
        for (int k = 1; k < 4; k++) {
            depth[k] = sign * rq_dot3(plane.normal, path[k]);
        }
        horizon = rq_min(rq_first_rise(depth, 3, horizon), horizon);
    }
    return horizon;
}

// Until the path may reach the grid. It must first cover the distance, and enter the grid's box.
static double time_outside(const rq_field_piece *piece, const double path[4][4], double horizon,
                           double slack) {
    const rq_mesh *grid = piece->grid;
    double to_box = 0;
    for (int axis = 0; axis < 3; axis++) {
        double sign = path[0][axis] < grid->low[axis] ? 1 : -1;
        double gap = rq_max(grid->low[axis] - path[0][axis], path[0][axis] - grid->high[axis]);
        const double depth[4] = {-gap - slack, sign * path[1][axis], sign * path[2][axis],
                                 sign * path[3][axis]};
        to_box = gap > 0 ? rq_max(to_box, rq_first_rise(depth, 3, horizon)) : to_box;
    }
    // A least distance keeps a path that grazes the grid from creeping.
    double radius =
        piece->clearance + (to_box > 0 ? slack : rq_max(slack, FRINGE * grid->diagonal));
    const double reach[4] = {-radius, rq_norm3(path[1]), rq_norm3(path[2]), rq_norm3(path[3])};
    return rq_min(rq_max(rq_first_rise(reach, 3, horizon), to_box), horizon);
}

double rq_field_bounded_piece_holds(const rq_field_piece *piece, const double path[4][4],
                                    double horizon, double slack) {
    slack = rq_max(slack, piece->least_slack);
    if (RQ_UNLIKELY(piece->grid)) {
        horizon = piece->grid_volume
                      ? time_in_cell(piece->grid, piece->grid_volume, path, horizon, slack)
                      : time_outside(piece, path, horizon, slack);
    }
    return piece->has_sector ? rq_sector_holds(&piece->sector, path, horizon, slack) : horizon;
}
