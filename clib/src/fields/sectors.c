// A cell split about its centre: a sector is the cone over one triangle of a face. In a 2-D case it
// is the prism over one edge.
#include "base/roots.h"
#include "fields/boundary.h"
#include "fields/forms.h"
#include "mesh/blocks.h"

// A point is in a sector if no weight is further below 0 than this.
static const double ROUNDING = 1e-12;

typedef struct {
    const rq_field_view *view;
    const rq_field_node *centre;
    rq_four way; // from the centre to the point
    // The sector that the point is deepest in so far.
    double depth;
    rq_four inverse[3];
    rq_four rises[3];
    int32_t facet, corners[3];
    int on_wall; // a bit for each corner
} search;

// An ID above those of the vertices stands for the centre of the face.
RQ_INLINE const rq_field_node *corner_of(const rq_field_view *view, int32_t facet, int32_t vertex,
                                         rq_field_node *spare) {
    if (RQ_UNLIKELY(vertex > view->mesh->vertex_count)) {
        return rq_field_node_of(view, RQ_OF_FACE, rq_mesh_facet_face(view->mesh, facet), spare);
    }
    return rq_field_node_of(view, RQ_OF_VERTEX, vertex, spare);
}

// With `across`, it is the prism over the first two corners.
RQ_INLINE void try_triangle(search *state, int32_t facet, const int32_t corners[3],
                            const double *across, bool counts_base) {
    rq_four edges[3];
    rq_four rises[3];
    int on_wall = 0;
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        if (k == 2 && across) {
            edges[k] = RQ_ROW(across);
            rises[k] = (rq_four){0};
            break;
        }
        rq_field_node spare;
        const rq_field_node *node = corner_of(state->view, facet, corners[k], &spare);
        edges[k] = RQ_ROW(node->place) - RQ_ROW(state->centre->place);
        rises[k] = RQ_ROW(node->value) - RQ_ROW(state->centre->value);
        on_wall |= (node->place[3] > 0) << k;
    }
    rq_four inverse[3];
    if (!rq_invert_edges(edges, inverse)) {
        return;
    }
    for (int k = 0; across && k < 3; k++) {
        inverse[k][2] = 0;
    }
    rq_four weights = RQ_TIMES(inverse, state->way);
    double depth = rq_min(rq_min(weights[0], weights[1]), weights[2]);
    if (counts_base) {
        depth = rq_min(depth, 1 - weights[0] - weights[1] - weights[2]);
    }
    if (depth > state->depth) {
        state->depth = depth;
        state->facet = facet;
        state->on_wall = on_wall;
#pragma GCC unroll 3
        for (int k = 0; k < 3; k++) {
            state->inverse[k] = inverse[k];
            state->rises[k] = rises[k];
            state->corners[k] = corners[k];
        }
    }
}

// The facet through which the ray from the centre to the point leaves a cell that is convex, but
// for its folds.
RQ_INLINE int32_t facet_ahead(const search *state, int32_t cell) {
    const rq_mesh *mesh = state->view->mesh;
    const rq_plane_block *blocks = &mesh->blocks[cell];
    double most = 0;
    int32_t ahead = 0;
    for (int32_t i = 0; i < blocks->size; i++) {
        const rq_plane_block *block = blocks + i;
        rq_four shares = RQ_TIMES(block->normals, state->way) /
                         (RQ_ROW(block->offsets) - RQ_TIMES(block->normals, state->centre->place));
#pragma GCC unroll 4
        for (int lane = 0; lane < 4; lane++) {
            int32_t side = 4 * i + lane;
            bool is_passed = side < 2 * blocks->fold_count && shares[lane] > shares[lane ^ 1];
            double share = is_passed ? 0 : shares[lane];
            ahead = share > most ? side : ahead;
            most = rq_max(share, most);
        }
    }
    return mesh->side_facets[4 * cell + ahead];
}

// Tries the triangle of a facet's fan that the ray passes.
RQ_INLINE void try_facet(search *state, int32_t facet) {
    const rq_mesh *mesh = state->view->mesh;
    rq_ids ring = rq_mesh_facet_vertices(mesh, facet);
    int32_t last = 2;
    for (int32_t i = 2; i + 1 < ring.count; i++) {
        rq_four edges[3];
#pragma GCC unroll 3
        for (int k = 0; k < 3; k++) {
            rq_field_node spare;
            edges[k] =
                RQ_ROW(
                    corner_of(state->view, facet, ring.items[k ? i + k - 1 : 0], &spare)->place) -
                RQ_ROW(state->centre->place);
        }
        rq_four normal = RQ_CROSS(edges[0], edges[1]);
        last += rq_dot_rows(&normal, &state->way) * rq_dot_rows(&normal, &edges[2]) > 0;
    }
    try_triangle(state, facet,
                 (const int32_t[]){ring.items[0], ring.items[last - 1], ring.items[last]}, NULL,
                 false);
}

static void try_all(search *state, int32_t volume) {
    const rq_mesh *mesh = state->view->mesh;
    rq_ids faces = rq_mesh_volume_faces(mesh, volume);
    state->depth = -INFINITY;
    for (const int32_t *face = faces.items; face < faces.items + faces.count; face++) {
        rq_range facets = rq_mesh_face_facets(mesh, *face);
        for (int32_t facet = facets.first; facet < facets.end; facet++) {
            rq_ids ring = rq_mesh_facet_vertices(mesh, facet);
            for (int32_t i = 2; i < ring.count; i++) {
                const int32_t corners[3] = {ring.items[0], ring.items[i - 1], ring.items[i]};
                try_triangle(state, facet, corners, NULL, true);
            }
        }
    }
}

// In a 2-D case: tries the edge of the cell's outline that the point lies towards.
RQ_INLINE void try_outline(search *state, int32_t volume, int32_t face) {
    const rq_mesh *mesh = state->view->mesh;
    rq_node_axes spare;
    const double *across = rq_field_axes_of(state->view, RQ_OF_VOLUME, volume, &spare)->across;
    rq_four left = RQ_CROSS(RQ_ROW(across), state->way);
    rq_ids ring = rq_mesh_face_vertices(mesh, face);
    int32_t corners[3] = {0};
    double most = -INFINITY;
    double before = 0;
    for (int32_t i = 0; i <= ring.count; i++) {
        int32_t vertex = ring.items[i < ring.count ? i : 0];
        double edge[3];
        rq_subtract3(edge, rq_mesh_vertex(mesh, vertex), state->centre->place);
        double side = edge[0] * left[0] + edge[1] * left[1] + edge[2] * left[2];
        if (i > 0 && rq_min(-before, side) > most) {
            most = rq_min(-before, side);
            corners[0] = ring.items[i - 1];
            corners[1] = vertex;
        }
        before = side;
    }
    if (corners[0]) {
        try_triangle(state, face, corners, across, false);
    }
}

// Between a node on a wall without slip and one off it, the part of the vector across the wall
// rises as the square of the way, as it does in a flow that keeps its volume. Rising linearly, it
// would carry tracers into the wall. Each such edge adds the product of its two weights, as in a
// quadratic element, so the field stays continuous.
RQ_INLINE void bend_at_wall(const search *state, int32_t volume, const double point[4],
                            rq_field_form *form) {
    const rq_field_view *view = state->view;
    rq_four weights = RQ_TIMES(state->inverse, state->way);
    weights[3] = 1 - weights[0] - weights[1] - weights[2]; // lane 3 is for the centre
    rq_four slopes[3];
    rq_four gradient[3];
    for (int axis = 0; axis < 3; axis++) {
        slopes[axis] = state->inverse[axis];
        slopes[axis][3] = -slopes[axis][0] - slopes[axis][1] - slopes[axis][2];
        gradient[axis] = RQ_TIMES(state->rises, slopes[axis]);
    }
    rq_four value = RQ_ROW(state->centre->value) + RQ_TIMES(state->rises, weights);
    memset(form->squares, 0, sizeof form->squares);
    rq_node_axes spares[2];
    const double (*of_cell)[4] = rq_field_axes_of(view, RQ_OF_VOLUME, volume, spares)->normal_part;
    bool has_one_wall = of_cell[0][0] + of_cell[1][1] + of_cell[2][2] > 0;
    for (int on = 0; on < 3; on++) {
        if (!(state->on_wall >> on & 1)) {
            continue;
        }
        bool is_vertex = state->corners[on] <= view->mesh->vertex_count;
        int32_t id = is_vertex ? state->corners[on] : rq_mesh_facet_face(view->mesh, state->facet);
        const double (*of_corner)[4] =
            rq_field_axes_of(view, is_vertex ? RQ_OF_VERTEX : RQ_OF_FACE, id, spares + 1)
                ->normal_part;
        for (int off = 0; off < 4; off++) {
            if (state->on_wall >> off & 1) {
                continue;
            }
            rq_four rise = (off < 3 ? state->rises[off] : (rq_four){0}) - state->rises[on];
            const double (*normal_part)[4] = off == 3 && has_one_wall ? of_cell : of_corner;
            rq_four bend = RQ_TIMES(normal_part, rise);
            value -= bend * (weights[on] * weights[off]);
            for (int a = 0; a < 3; a++) {
                gradient[a] -= bend * (slopes[a][on] * weights[off] + weights[on] * slopes[a][off]);
                for (int b = 0; b < 3; b++) {
                    RQ_ROW(form->squares[a][b]) -= bend * (slopes[a][on] * slopes[b][off]);
                }
            }
        }
    }
    for (int axis = 0; axis < 3; axis++) {
        gradient[axis][3] = point[axis];
        RQ_ROW(form->own.slopes[axis]) = gradient[axis];
    }
    RQ_ROW(form->own.value) = value;
    form->kind = RQ_FORM_QUADRATIC;
}

RQ_CLONED static bool find_sector(const rq_field_view *view, int32_t volume, const double point[4],
                                  rq_field_form *form, rq_sector *sector) {
    rq_field_node spare;
    search state;
    state.view = view;
    state.centre = rq_field_node_of(view, RQ_OF_VOLUME, volume, &spare);
    state.way = (rq_four){point[0], point[1], point[2], 0} - RQ_ROW(state.centre->place);
    state.depth = -INFINITY;
    state.on_wall = 0;
    int32_t cell = view->mesh->volume_cells[volume];
    if (state.centre->place[3] > 0) {
        try_outline(&state, volume, (int32_t)state.centre->place[3]);
    } else if (view->mesh->blocks[cell].shape != RQ_SHAPE_GENERAL) {
        int32_t facet = facet_ahead(&state, cell);
        if (facet) {
            try_facet(&state, facet);
        }
    }
    if (RQ_UNLIKELY(!(state.depth > -ROUNDING))) {
        try_all(&state, volume);
    }
    bool is_found = state.depth > -INFINITY;
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        if (RQ_UNLIKELY(!is_found)) {
            state.inverse[k] = state.rises[k] = (rq_four){0};
        }
        RQ_ROW(sector->normals[k]) = state.inverse[k];
    }
    RQ_ROW(sector->centre) = RQ_ROW(state.centre->place);
    rq_form_set_affine(form, state.centre->place, &RQ_ROW(state.centre->value), state.rises,
                       state.inverse);
    if (state.on_wall) {
        bend_at_wall(&state, volume, point, form);
    }
    return is_found;
}

bool rq_form_of_sector(const rq_field_view *view, int32_t volume, const double point[4],
                       rq_field_form *form, rq_sector *sector) {
    return find_sector(view, volume, point, form, sector);
}

RQ_CLONED static double time_in_sector(const rq_sector *sector, const double path[4][4],
                                       double horizon, double slack) {
    const double (*normals)[4] = sector->normals;
    rq_four way = RQ_ROW(path[0]) - RQ_ROW(sector->centre);
    rq_four squares = RQ_ROW(normals[0]) * RQ_ROW(normals[0]) +
                      RQ_ROW(normals[1]) * RQ_ROW(normals[1]) +
                      RQ_ROW(normals[2]) * RQ_ROW(normals[2]);
    const rq_four depths[4] = {-RQ_TIMES(normals, way), -RQ_TIMES(normals, path[1]),
                               -RQ_TIMES(normals, path[2]), -RQ_TIMES(normals, path[3])};
    for (int lane = 0; lane < 3 && squares[lane] > 0; lane++) {
        const double depth[4] = {rq_min(depths[0][lane], 0) - slack * sqrt(squares[lane]),
                                 depths[1][lane], depths[2][lane], depths[3][lane]};
        horizon = rq_min(rq_first_rise(depth, 3, horizon), horizon);
    }
    return horizon;
}

double rq_sector_holds(const rq_sector *sector, const double path[4][4], double horizon,
                       double slack) {
    return time_in_sector(sector, path, horizon, slack);
}
