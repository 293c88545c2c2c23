// A cell split about its centre: a sector is the cone over one triangle of a face.
#include "base/roots.h"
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
} search;

// An ID above those of the vertices stands for the centre of the face.
RQ_INLINE const rq_field_node *corner_of(const rq_field_view *view, int32_t facet, int32_t vertex,
                                         rq_field_node *spare) {
    if (RQ_UNLIKELY(vertex > view->mesh->vertex_count)) {
        return rq_field_node_of(view, RQ_OF_FACE, rq_mesh_facet_face(view->mesh, facet), spare);
    }
    return rq_field_node_of(view, RQ_OF_VERTEX, vertex, spare);
}

RQ_INLINE void try_triangle(search *state, int32_t facet, const int32_t corners[3],
                            bool counts_base) {
    rq_four edges[3];
    rq_four rises[3];
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        rq_field_node spare;
        const rq_field_node *node = corner_of(state->view, facet, corners[k], &spare);
        edges[k] = RQ_ROW(node->place) - RQ_ROW(state->centre->place);
        rises[k] = RQ_ROW(node->value) - RQ_ROW(state->centre->value);
    }
    rq_four inverse[3];
    if (!rq_invert_edges(edges, inverse)) {
        return;
    }
    rq_four weights = RQ_TIMES(inverse, state->way);
    double depth = rq_min(rq_min(weights[0], weights[1]), weights[2]);
    if (counts_base) {
        depth = rq_min(depth, 1 - weights[0] - weights[1] - weights[2]);
    }
    if (depth > state->depth) {
        state->depth = depth;
#pragma GCC unroll 3
        for (int k = 0; k < 3; k++) {
            state->inverse[k] = inverse[k];
            state->rises[k] = rises[k];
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
                 (const int32_t[]){ring.items[0], ring.items[last - 1], ring.items[last]}, false);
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
                try_triangle(state, facet, corners, true);
            }
        }
    }
}

RQ_CLONED static bool find_sector(const rq_field_view *view, int32_t volume, const double point[4],
                                  rq_field_form *form, rq_sector *sector) {
    rq_field_node spare;
    search state;
    state.view = view;
    state.centre = rq_field_node_of(view, RQ_OF_VOLUME, volume, &spare);
    state.way = (rq_four){point[0], point[1], point[2], 0} - RQ_ROW(state.centre->place);
    state.depth = -INFINITY;
    int32_t cell = view->mesh->volume_cells[volume];
    int32_t facet =
        view->mesh->blocks[cell].shape == RQ_SHAPE_GENERAL ? 0 : facet_ahead(&state, cell);
    if (facet) {
        try_facet(&state, facet);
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
    for (int lane = 0; lane < 3; lane++) {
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
