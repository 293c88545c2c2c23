// A cell field's value at a vertex: a weighted mean of the patch values there, or else of the
// cells round it. The weights are never negative, so a positive field stays positive.
#include "fields/boundary.h"
#include "fields/forms.h"

enum { MOST_IMAGES = 8, MOST_ROUNDS = 8 };

// A value counts as tangent to a face below this sine, as files keep only a few digits.
static const double TANGENT = 1e-3;

// The vertex itself, or one that cyclic patches make the same.
typedef struct {
    int32_t vertex;
    double back[3][4]; // the columns of the rotation from there to the vertex itself
} image;

typedef struct {
    double offset[4]; // from the vertex
    double value[4];
    double nearness; // one over the distance
    double weight;
} sample;

typedef struct {
    const rq_field_view *view;
    image images[MOST_IMAGES];
    int image_count;
    rq_planes ends;   // where the mesh ends, so that no sample lies beyond
    rq_planes barred; // what the vector does not cross
    double wedge[3];  // the normal of the first wedge face
    bool is_on_wall;
    bool has_patch_values;
    sample *samples;
    int32_t count;
} survey;

static double distance(const double a[3], const double b[3]) {
    double way[3];
    rq_subtract3(way, a, b);
    return rq_norm3(way);
}

// The vertex at a place on the surface, or 0 where two patches are not meshed alike.
static int32_t vertex_at(const rq_mesh *mesh, const double place[3], double reach) {
    rq_hit hit;
    int32_t nearest = 0;
    if (rq_mesh_nearest(mesh, 0, place, reach, &hit)) {
        rq_ids ring = rq_mesh_face_vertices(mesh, hit.face);
        for (int32_t i = 0; i < ring.count; i++) {
            double apart = distance(place, rq_mesh_vertex(mesh, ring.items[i]));
            nearest = apart <= reach ? ring.items[i] : nearest;
            reach = rq_min(apart, reach);
        }
    }
    return nearest;
}

// False if the face has no partner at this vertex.
static bool follow_cyclic(survey *state, const image *from, int32_t face) {
    const rq_field_view *view = state->view;
    const rq_column *shifts = rq_patch_column(view, view->field->patch_shift);
    const rq_column *rotations = rq_patch_column(view, view->field->patch_rotation);
    if (!rq_column_has(shifts, face)) {
        return false;
    }
    double rows[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
    if (rq_column_has(rotations, face) && rotations->width >= 9) {
        rows[0] = rotations->first[face];
        memcpy(rows + 1, rq_column_rest(rotations, face), 8 * sizeof *rows);
    }
    const double *place = rq_mesh_vertex(view->mesh, from->vertex);
    double there[3] = {shifts->first[face], rq_column_rest(shifts, face)[0],
                       rq_column_rest(shifts, face)[1]};
    image beyond;
    for (size_t k = 0; k < 3; k++) {
        there[k] += rq_dot3(rows + 3 * k, place);
        RQ_ROW(beyond.back[k]) = RQ_TIMES(from->back, rows + 3 * k);
    }
    double centre[3];
    rq_mesh_face_centroid(view->mesh, face, centre);
    beyond.vertex = vertex_at(view->mesh, there, 0.01 * distance(place, centre));
    bool is_new = beyond.vertex && state->image_count < MOST_IMAGES;
    for (int i = 0; i < state->image_count; i++) {
        is_new &= state->images[i].vertex != beyond.vertex;
    }
    if (is_new) {
        state->images[state->image_count++] = beyond;
    }
    return beyond.vertex != 0;
}

// Where the two sides of a wedge meet is its axis, along which a vector must point.
static void note_wedge(survey *state, const double normal[3]) {
    double sum[3];
    rq_add_scaled3(sum, state->wedge, 1, normal);
    if (rq_dot3(state->wedge, state->wedge) == 0) {
        rq_copy3(state->wedge, normal);
    } else if (rq_dot3(state->wedge, normal) < 0) {
        rq_scale3(sum, sum, 1 / rq_max(rq_norm3(sum), 1e-300));
        rq_planes_add(&state->barred, normal);
        rq_planes_add(&state->barred, sum);
    }
}

static void note_face(survey *state, const image *from, int32_t face) {
    const rq_field_view *view = state->view;
    double kind = rq_patch_kind_of(view, face);
    if (kind == RQ_PATCH_CYCLIC && follow_cyclic(state, from, face)) {
        return;
    }
    double own[3];
    double normal[4];
    rq_mesh_face_normal(view->mesh, face, own);
    RQ_ROW(normal) = RQ_TIMES(from->back, own);
    rq_planes_add(&state->ends, normal);
    bool is_barred = kind == RQ_PATCH_SYMMETRY;
    if (rq_column_has(&view->columns->of[RQ_OF_FACE], face)) {
        double value[3];
        rq_field_read(view, RQ_OF_FACE, face, value);
        is_barred |=
            kind <= RQ_PATCH_WALL && fabs(rq_dot3(value, own)) <= TANGENT * rq_norm3(value);
        state->has_patch_values |= kind <= RQ_PATCH_WALL;
    }
    if (is_barred) {
        rq_planes_add(&state->barred, normal);
    } else if (kind == RQ_PATCH_WEDGE) {
        note_wedge(state, normal);
    }
    state->is_on_wall |= rq_is_without_slip(view, face);
}

// Returns how many samples there may be.
static size_t note_faces(survey *state) {
    size_t count = 0;
    for (int i = 0; i < state->image_count; i++) {
        rq_ids star = rq_star_of(state->view->home, state->images[i].vertex);
        for (int32_t k = 0; k < star.count && star.items[k] < 0; k++) {
            note_face(state, &state->images[i], -star.items[k]);
        }
        count += (size_t)star.count;
    }
    return count;
}

static void add_sample(survey *state, const image *from, int32_t item, bool is_vector) {
    const rq_field_view *view = state->view;
    rq_owner owner = item < 0 ? RQ_OF_FACE : RQ_OF_VOLUME;
    if (state->has_patch_values != (item < 0) ||
        !rq_column_has(&view->columns->of[owner], abs(item)) ||
        (item < 0 && rq_patch_kind_of(view, -item) > RQ_PATCH_WALL)) {
        return;
    }
    rq_field_node spare;
    const rq_field_node *node = &spare;
    if (item < 0) {
        rq_mesh_face_centroid(view->mesh, -item, spare.place);
        rq_field_read(view, RQ_OF_FACE, -item, spare.value);
    } else {
        node = rq_field_node_of(view, RQ_OF_VOLUME, item, &spare);
    }
    double way[3];
    rq_subtract3(way, node->place, rq_mesh_vertex(view->mesh, from->vertex));
    sample *added = &state->samples[state->count++];
    *added = (sample){.nearness = 1 / rq_max(rq_norm3(way), view->mesh->noise)};
    RQ_ROW(added->offset) = RQ_TIMES(from->back, way);
    rq_copy3(added->value, node->value);
    if (is_vector) {
        RQ_ROW(added->value) = RQ_TIMES(from->back, node->value);
    }
}

// Scales the weights by a linear function of place, so that their mean offset is 0. False where
// that takes a negative weight, which is then only made smaller.
static bool centre_weights(sample *samples, int32_t count, double ends[3][4], bool *has_hope) {
    const sample *end = samples + count;
    double total = 0;
    rq_four mean = {0};
    for (const sample *at = samples; at < end; at++) {
        total += at->weight;
        mean += RQ_ROW(at->offset) * at->weight;
    }
    mean /= total;
    rq_four spread[3] = {{0}};
    for (const sample *at = samples; at < end; at++) {
        rq_four way = RQ_ROW(at->offset) - mean;
        for (int k = 0; k < 3; k++) {
            spread[k] += way * (way[k] * at->weight / total);
        }
    }
    double size = spread[0][0] + spread[1][1] + spread[2][2];
    for (int k = 0; k < 3; k++) {
        spread[k] += RQ_ROW(ends[k]) * size;
    }
    rq_four inverse[3];
    *has_hope = rq_invert_edges(spread, inverse);
    rq_four slope = -RQ_TIMES(inverse, mean);
    bool is_centred = *has_hope;
    for (sample *at = samples; *has_hope && at < end; at++) {
        rq_four way = RQ_ROW(at->offset) - mean;
        double factor = 1 + rq_dot_rows(&slope, &way);
        is_centred &= factor >= 0;
        at->weight *= (factor >= 0 ? factor : 0.1) / total;
    }
    return is_centred;
}

// A finite-volume solution is a function of the distance from its faceted walls. In the thin cells
// along a curved wall, a linear fit would mistake the facets' sag for a slope.
static bool is_solved_case(const rq_field_view *view) {
    const rq_columns *columns = view->columns;
    return view->field->patch_kind &&
           (columns->of[RQ_OF_FACE].size || columns->given == RQ_GIVEN_AVERAGED);
}

// By inverse distance, as OpenFOAM does it. In any other field, they are then changed so that a
// linear one is exact, if the samples surround the vertex.
static void weigh(survey *state) {
    double ends[3][4];
    bool has_hope = rq_planes_normal_part(&state->ends, ends) < 3 && !is_solved_case(state->view);
    for (sample *at = state->samples; at < state->samples + state->count; at++) {
        RQ_ROW(at->offset) -= RQ_TIMES(ends, at->offset);
        at->weight = at->nearness;
    }
    for (int round = 0; has_hope && round < MOST_ROUNDS; round++) {
        if (centre_weights(state->samples, state->count, ends, &has_hope)) {
            return;
        }
    }
    for (sample *at = state->samples; at < state->samples + state->count; at++) {
        at->weight = at->nearness;
    }
}

// As a rise from the first sample, so that a uniform field keeps its bits.
static void take_mean(const survey *state, double value[4]) {
    const sample *first = state->samples;
    double total = 0;
    rq_four rise = {0};
    for (const sample *at = first; at < first + state->count; at++) {
        total += at->weight;
        rise += (RQ_ROW(at->value) - RQ_ROW(first->value)) * at->weight;
    }
    RQ_ROW(value) = RQ_ROW(first->value) + rise / total;
}

// The cells come last in a star.
static bool has_vectors(const rq_field_view *view, int32_t vertex) {
    const rq_column *cells = &view->columns->of[RQ_OF_VOLUME];
    rq_ids star = rq_star_of(view->home, vertex);
    for (int32_t i = star.count - 1; i >= 0 && star.items[i] > 0; i--) {
        if (rq_column_has(cells, star.items[i])) {
            return cells->lengths[star.items[i]] > 1 && cells->lengths[star.items[i]] <= 3;
        }
    }
    return false;
}

void rq_field_find_vertex_value(const rq_field_view *view, int32_t vertex, rq_field_node *node) {
    survey state = {.view = view, .image_count = 1};
    state.images[0] = (image){vertex, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    size_t room = note_faces(&state);
    node->place[3] = state.is_on_wall;
    if (view->columns->given == RQ_GIVEN_ON_CELLS &&
        rq_column_has(&view->columns->of[RQ_OF_VERTEX], vertex)) {
        rq_field_read(view, RQ_OF_VERTEX, vertex, node->value);
        return;
    }
    state.samples = malloc((room + 1) * sizeof *state.samples);
    if (!state.samples) {
        rq_fail_memory(view->context);
        return;
    }
    bool is_vector = has_vectors(view, vertex);
    for (int i = 0; i < state.image_count; i++) {
        rq_ids star = rq_star_of(view->home, state.images[i].vertex);
        for (int32_t k = 0; k < star.count; k++) {
            add_sample(&state, &state.images[i], star.items[k], is_vector);
        }
    }
    double value[4] = {0};
    if (state.count) {
        weigh(&state);
        take_mean(&state, value);
    }
    free(state.samples);
    double barred[3][4];
    if (is_vector && rq_planes_normal_part(&state.barred, barred)) {
        RQ_ROW(value) -= RQ_TIMES(barred, value);
    }
    rq_copy3(node->value, value);
}
