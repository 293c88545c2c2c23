// Vertex fields in the cells that have shape functions.
#include "fields/forms.h"

enum { MOST_ITERATIONS = 24 };

// In the unit cell. The value makes up for the last step, so that its error is the square of this.
static const double LAST_STEP = 1e-7;

RQ_INLINE bool find_tetrahedron(const rq_field_view *view, int32_t volume, rq_field_form *form) {
    rq_affine *kept = &view->columns->affines[volume];
    if (__atomic_load_n(&kept->stamp, __ATOMIC_ACQUIRE) == view->stamp) {
        form->affine = kept;
        return true;
    }
    rq_ids vertices = rq_mesh_volume_vertices(view->mesh, volume);
    if (vertices.count != 4) {
        return false;
    }
    rq_field_node spares[2];
    const rq_field_node *apex = rq_field_node_of(view, RQ_OF_VERTEX, vertices.items[3], spares);
    rq_four edges[3];
    rq_four rises[3];
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        const rq_field_node *node =
            rq_field_node_of(view, RQ_OF_VERTEX, vertices.items[k], spares + 1);
        edges[k] = RQ_ROW(node->place) - RQ_ROW(apex->place);
        rises[k] = RQ_ROW(node->value) - RQ_ROW(apex->value);
    }
    rq_four inverse[3];
    if (!rq_invert_edges(edges, inverse)) {
        return false;
    }
    rq_form_set_affine(form, apex->place, &RQ_ROW(apex->value), rises, inverse);
    rq_cache_store(view, kept, &form->own, sizeof *kept);
    return true;
}

bool rq_form_of_tetrahedron(const rq_field_view *view, int32_t volume, rq_field_form *form) {
    bool is_found = find_tetrahedron(view, volume, form);
    if (is_found && form->affine == &form->own) {
        rq_cache_note_miss(view);
    }
    return is_found;
}

RQ_CLONED static void fill_tetrahedra(const rq_field_view *view) {
    for (int32_t volume = 1; volume <= view->mesh->volume_count; volume++) {
        rq_field_form form;
        view->context->error.status = RQ_OK;
        if (view->mesh->volume_kinds[volume] == RQ_TETRAHEDRON) {
            (void)find_tetrahedron(view, volume, &form);
        }
    }
}

void rq_cache_fill_tetrahedra(const rq_field_view *view) {
    fill_tetrahedra(view);
}

// A trilinear function is eight terms. Term i has the coordinates a, b, c that are i's bits.
enum { A = 1, B = 2, C = 4, TERMS = 8 };

// Which of a cell's vertices is at each corner of the unit cube. NULL if it is no such cell.
RQ_INLINE const uint8_t *corners_of(int kind, int32_t count) {
    static const uint8_t VOXEL[TERMS] = {0, 1, 2, 3, 4, 5, 6, 7};
    static const uint8_t HEXAHEDRON[TERMS] = {0, 1, 3, 2, 4, 5, 7, 6};
    static const uint8_t PYRAMID[TERMS] = {0, 1, 3, 2, 4, 4, 4, 4};
    static const uint8_t WEDGE[TERMS] = {0, 1, 2, 0, 3, 4, 5, 3}; // it has no terms with ab
    switch (kind) {
    case RQ_HEXAHEDRON:
        return count == 8 ? HEXAHEDRON : NULL;
    case RQ_VOXEL:
        return count == 8 ? VOXEL : NULL;
    case RQ_WEDGE:
        return count == 6 ? WEDGE : NULL;
    case RQ_PYRAMID:
        return count == 5 ? PYRAMID : NULL;
    default:
        return NULL;
    }
}

RQ_INLINE void corners_to_terms(rq_four terms[TERMS], bool is_wedge) {
#pragma GCC unroll 3
    for (int bit = A; bit < TERMS; bit *= 2) {
#pragma GCC unroll 8
        for (int i = 0; i < TERMS; i++) {
            if (i & bit) {
                terms[i] -= terms[i - bit];
            }
        }
    }
    if (is_wedge) {
        terms[A | B] = terms[A | B | C] = (rq_four){0};
    }
}

// Writes the function about the place `to`.
RQ_INLINE void shift(rq_four terms[TERMS], const rq_four *to) {
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
#pragma GCC unroll 8
        for (int i = 0; i < TERMS; i++) {
            if (i >> axis & 1) {
                terms[i - (1 << axis)] += terms[i] * (*to)[axis];
            }
        }
    }
}

// Newton's method, for the place `at` in the unit cell where `places` is 0. It leaves `places`
// written about there.
RQ_INLINE bool solve(rq_four places[TERMS], rq_four *at, rq_four inverse[3]) {
    *at = (rq_four){0.4, 0.4, 0.4, 0};
    shift(places, at);
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        if (!rq_invert_edges((const rq_four[]){places[A], places[B], places[C]}, inverse)) {
            return false;
        }
        rq_four step = -RQ_TIMES(inverse, places[0]);
        if (rq_dot_rows(&step, &step) < LAST_STEP * LAST_STEP) {
            return true;
        }
        shift(places, &step);
        *at += step;
    }
    return false;
}

RQ_CLONED static bool find_element(const rq_field_view *view, int32_t volume, const double point[4],
                                   rq_field_form *form) {
    int kind = view->mesh->volume_kinds[volume];
    const rq_cell_record *record = rq_record_of(view->home, volume);
    rq_ids vertices = record && record->vertex_count ? (rq_ids){record->vertices, record->own_count}
                                                     : rq_mesh_volume_vertices(view->mesh, volume);
    const uint8_t *corners = corners_of(kind, vertices.count);
    if (!corners) {
        return false;
    }
    rq_four places[TERMS];
    rq_four values[TERMS];
#pragma GCC unroll 8
    for (int i = 0; i < TERMS; i++) {
        rq_field_node spare;
        const rq_field_node *node =
            rq_field_node_of(view, RQ_OF_VERTEX, vertices.items[corners[i]], &spare);
        places[i] = RQ_ROW(node->place);
        values[i] = RQ_ROW(node->value);
    }
    corners_to_terms(places, kind == RQ_WEDGE);
    corners_to_terms(values, kind == RQ_WEDGE);
    places[0] -= (rq_four){point[0], point[1], point[2], 0};
    rq_four at;
    rq_four inverse[3];
    if (!solve(places, &at, inverse)) {
        return false;
    }
    shift(values, &at);
    const rq_four rises[3] = {values[A], values[B], values[C]};
    rq_four miss = RQ_TIMES(inverse, places[0]);
    values[0] -= RQ_TIMES(rises, miss);
    rq_form_set_affine(form, point, values, rises, inverse);

    static const int CURVED[4] = {B | C, C | A, A | B, A | B | C};
    rq_element_terms *terms = &form->element;
    form->kind = RQ_FORM_ELEMENT;
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        rq_four bend = RQ_TIMES(inverse, places[CURVED[i]]);
        RQ_ROW(terms->bends[i]) = bend;
        RQ_ROW(terms->values[i]) = values[CURVED[i]] - RQ_TIMES(rises, bend);
    }
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        RQ_ROW(terms->inverse[k]) = inverse[k];
    }
    return true;
}

bool rq_form_of_element(const rq_field_view *view, int32_t volume, const double point[4],
                        rq_field_form *form) {
    return find_element(view, volume, point, form);
}
