// A cell split about its centre: a sector is the cone over one triangle of a face. In a 2-D case it
// is the prism over one edge.
#include "base/roots.h"
#include "fields/boundary.h"
#include "fields/forms.h"
#include "mesh/polygon.h"

// A point is in a sector if no weight is further below 0 than this.
static const double ROUNDING = 1e-12;

// A piece ends where a weight is about this far below 0, so that the root need not be exact. The
// field is continuous, so the path's error is as the square of it.
static const double OVERSHOOT = 1e-7;

// Each lane, or 0 if that is more.
#define POSITIVE_PART(row) ((rq_four)((rq_picks)(row) & ((row) > 0)))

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

// An ID above those of the vertices stands for the centre of the face. The facet is loaded
// only to make that.
RQ_INLINE const rq_field_node *corner_of(const rq_field_view *view, const int32_t *facet,
                                         int32_t vertex, rq_field_node *spare) {
    const rq_field_node *node = &view->field->nodes[RQ_OF_VERTEX][vertex];
    if (RQ_UNLIKELY(__atomic_load_n(&node->stamp, __ATOMIC_ACQUIRE) != view->stamp)) {
        return vertex > view->mesh->vertex_count
                   ? rq_field_make_centre(view, rq_mesh_facet_face(view->mesh, *facet), vertex,
                                          spare)
                   : rq_field_make_node(view, RQ_OF_VERTEX, vertex, spare);
    }
    return node;
}

// With `across`, it is the prism over the first two corners.
RQ_INLINE void try_triangle(search *state, const int32_t *facet, const int32_t corners[3],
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
        state->facet = on_wall ? *facet : 0;
        state->on_wall = on_wall;
#pragma GCC unroll 3
        for (int k = 0; k < 3; k++) {
            state->inverse[k] = inverse[k];
            state->rises[k] = rises[k];
            state->corners[k] = corners[k];
        }
    }
}

// The side through which the ray from the centre to the point leaves a cell that is convex, but
// for its folds. It counts from the cell's first.
RQ_INLINE int32_t side_ahead(const search *state, int32_t cell) {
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
    return ahead;
}

// Tries the triangle that the ray passes, in the fan of the side ahead.
RQ_INLINE void try_side(search *state, int32_t volume, int32_t cell) {
    const rq_mesh *mesh = state->view->mesh;
    int32_t side = side_ahead(state, cell);
    const int32_t *facet = &mesh->side_facets[4 * cell + side];
    const rq_cell_record *record = rq_record_of(state->view->home, volume);
    int32_t items[RQ_LARGEST_FACET];
    rq_ids ring = {items, 0};
    if (record && record->vertex_count) {
        const uint8_t *places = (const uint8_t *)(record->vertices + record->vertex_count) +
                                (ptrdiff_t)side * record->ring_size;
        for (int i = 0; i < record->ring_size; i++) {
            items[i] = record->vertices[places[i]];
            ring.count += !i || items[i] != items[i - 1];
        }
    } else if (*facet) {
        ring = rq_mesh_facet_vertices(mesh, *facet);
    }
    if (RQ_UNLIKELY(ring.count < 3)) {
        return;
    }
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
                try_triangle(state, &facet, corners, NULL, true);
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
        try_triangle(state, &face, corners, across, false);
    }
}

// The sector's weights, and the field as far as it is known. Lane 3 of the weights is the centre's.
typedef struct {
    rq_four weights, slopes[3];
    rq_four value, gradient[3];
} expansion;

// Adds a vector times the product of two weights, as an edge of a quadratic element does. That is
// continuous, if all the sectors at the edge add the same.
RQ_INLINE void add_edge(expansion *sum, int one, int other, const rq_four *vector,
                        rq_field_form *form) {
    sum->value += *vector * (sum->weights[one] * sum->weights[other]);
    for (int a = 0; a < 3; a++) {
        sum->gradient[a] += *vector * (sum->slopes[a][one] * sum->weights[other] +
                                       sum->weights[one] * sum->slopes[a][other]);
        for (int b = 0; b < 3; b++) {
            RQ_ROW(form->squares[a][b]) += *vector * (sum->slopes[a][one] * sum->slopes[b][other]);
        }
    }
}

// What makes a parabola of an edge from wall to wall. False if it lies in a wall.
RQ_INLINE bool bend_between_walls(const search *state, int one, int other, rq_four *vector) {
    const int32_t *corners = state->corners;
    int32_t last = state->view->mesh->vertex_count;
    double middle[4] = {0};
    if (corners[one] > last || corners[other] > last ||
        !rq_field_between_walls(state->view, corners[one], corners[other], middle)) {
        return false;
    }
    *vector = 4 * (RQ_ROW(middle) - RQ_ROW(state->centre->value)) -
              2 * (state->rises[one] + state->rises[other]);
    return true;
}

// What makes the part across the wall rise as a square, along an edge that leaves the wall. False
// if that part leads away from the wall: where flows meet along a fold, they need it to get out.
RQ_INLINE bool bend_off_wall(const search *state, int on, int off, rq_four *vector) {
    const rq_field_view *view = state->view;
    rq_field_node nodes[2];
    const rq_field_node *start = corner_of(view, &state->facet, state->corners[on], nodes);
    const rq_field_node *end =
        off == 3 ? state->centre : corner_of(view, &state->facet, state->corners[off], nodes + 1);
    bool is_vertex = state->corners[on] <= view->mesh->vertex_count;
    int32_t id = is_vertex ? state->corners[on] : rq_mesh_facet_face(view->mesh, state->facet);
    rq_node_axes spare;
    const rq_node_axes *axes =
        rq_field_axes_of(view, is_vertex ? RQ_OF_VERTEX : RQ_OF_FACE, id, &spare);
    rq_four fall = RQ_ROW(start->value) - RQ_ROW(end->value);
    rq_four way = RQ_ROW(end->place) - RQ_ROW(start->place);
    *vector = RQ_TIMES(axes->normal_part, fall);
    return rq_dot_rows(vector, &way) > 0;
}

// Next to a wall without slip, a linear field traps tracers in two ways. It carries them into the
// wall, whereas the part of a real flow across the wall rises as the square of the distance. And it
// is 0 all along an edge from wall to wall, as in the corner of a duct.
RQ_INLINE void bend_at_wall(const search *state, int32_t volume, const double point[4],
                            rq_field_form *form) {
    expansion sum = {.weights = RQ_TIMES(state->inverse, state->way)};
    sum.weights[3] = 1 - sum.weights[0] - sum.weights[1] - sum.weights[2];
    for (int axis = 0; axis < 3; axis++) {
        rq_four slopes = state->inverse[axis];
        slopes[3] = -slopes[0] - slopes[1] - slopes[2];
        sum.slopes[axis] = slopes;
        sum.gradient[axis] = RQ_TIMES(state->rises, slopes);
    }
    sum.value = RQ_ROW(state->centre->value) + RQ_TIMES(state->rises, sum.weights);
    memset(form->squares, 0, sizeof form->squares);
    rq_node_axes spare;
    const rq_node_axes *of_cell = rq_field_axes_of(state->view, RQ_OF_VOLUME, volume, &spare);
    for (int on = 0; on < 3; on++) {
        for (int other = 0; other < 4 && state->on_wall >> on & 1; other++) {
            rq_four vector = RQ_ROW(of_cell->turn);
            bool is_bent = other == 3 && of_cell->wall_count == 1;
            if (other < 3 && state->on_wall >> other & 1) {
                is_bent = other > on && bend_between_walls(state, on, other, &vector);
            } else if (!is_bent && (other == 3 || state->corners[other])) {
                is_bent =
                    bend_off_wall(state, on, other, &vector) || (other == 3 && of_cell->wall_count);
            }
            if (is_bent) {
                add_edge(&sum, on, other, &vector, form);
            }
        }
    }
    for (int axis = 0; axis < 3; axis++) {
        sum.gradient[axis][3] = point[axis];
        RQ_ROW(form->own.slopes[axis]) = sum.gradient[axis];
    }
    RQ_ROW(form->own.value) = sum.value;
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
        try_side(&state, volume, cell);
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
    double way[3];
    rq_subtract3(way, path[0], sector->centre);
    rq_four squares = RQ_ROW(normals[0]) * RQ_ROW(normals[0]) +
                      RQ_ROW(normals[1]) * RQ_ROW(normals[1]) +
                      RQ_ROW(normals[2]) * RQ_ROW(normals[2]);
    rq_four c[4] = {-RQ_TIMES(normals, way), -RQ_TIMES(normals, path[1]),
                    -RQ_TIMES(normals, path[2]), -RQ_TIMES(normals, path[3])};
    rq_four margin = (rq_four){sqrt(squares[0]), sqrt(squares[1]), sqrt(squares[2]), 0} * slack;
    c[0] -= POSITIVE_PART(c[0]) + margin + OVERSHOOT;

    // In each lane, a guess of the root, and one of Halley's steps from it.
    rq_four t = c[0] * c[1] / (c[0] * c[2] - c[1] * c[1]);
    rq_four value = (c[0] + t * c[1]) + t * t * (c[2] + t * c[3]);
    rq_four slope = (c[1] + t * (2 * c[2])) + t * t * (3 * c[3]);
    t -= value * slope / (slope * slope - value * (c[2] + t * (3 * c[3])));
    t = (rq_four)(((rq_picks)t & (t > 0)) | ((rq_picks)(horizon - (rq_four){0}) & ~(t > 0)));
    double wait = rq_min(rq_min(t[0], t[1]), rq_min(t[2], horizon));

    // That is the end if it is at a plane or the horizon, and no plane is passed before it.
    rq_four depth = c[0] + wait * (c[1] + wait * (c[2] + wait * c[3]));
    rq_four least_slope = c[1] - wait * POSITIVE_PART(wait * POSITIVE_PART(-3 * c[3]) - 2 * c[2]);
    rq_four bound =
        c[0] + wait * POSITIVE_PART(c[1] + wait * POSITIVE_PART(c[2] + wait * POSITIVE_PART(c[3])));
    rq_picks is_clear = (bound < 0) | ((least_slope > 0) & (depth < 0.5 * OVERSHOOT));
    bool has_arrived =
        (rq_max(rq_max(depth[0], depth[1]), depth[2]) > -0.5 * OVERSHOOT) | (wait == horizon);
    if (!RQ_UNLIKELY(!(is_clear[0] & is_clear[1] & is_clear[2] & has_arrived))) {
        return wait;
    }
    for (int lane = 0; lane < 3; lane++) {
        const double cubic[4] = {c[0][lane], c[1][lane], c[2][lane], c[3][lane]};
        horizon = rq_min(rq_first_rise(cubic, 3, horizon), horizon);
    }
    return horizon;
}

double rq_sector_holds(const rq_sector *sector, const double path[4][4], double horizon,
                       double slack) {
    return time_in_sector(sector, path, horizon, slack);
}
