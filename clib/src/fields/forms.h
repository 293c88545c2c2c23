// The function that a field is about a point, for each kind of cell.
#ifndef RETQSS_FIELDS_FORMS_H
#define RETQSS_FIELDS_FORMS_H

#include "fields/cache.h"

// These return false where the cell is too flat or too twisted for them.
bool rq_form_of_tetrahedron(const rq_field_view *view, int32_t volume, rq_field_form *form);
bool rq_form_of_element(const rq_field_view *view, int32_t volume, const double point[4],
                        rq_field_form *form);
// Makes the slopes of all tetrahedra, and forgets each failure. The view needs a context of its
// own.
void rq_cache_fill_tetrahedra(const rq_field_view *view);
// For any cell: linear in the tetrahedra between its centre and its faces. False, with a constant
// form, if there are none.
bool rq_form_of_sector(const rq_field_view *view, int32_t volume, const double point[4],
                       rq_field_form *form, rq_sector *sector);
double rq_sector_holds(const rq_sector *sector, const double path[4][4], double horizon,
                       double slack);

typedef int64_t rq_picks __attribute__((vector_size(32))); // also what comparing gives

// Lanes 0 to 3 of `a`, or 4 to 7 for those of `b`. Picking lanes by index would go through memory.
#ifdef __clang__
#define RQ_PICK(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define RQ_PICK(a, b, ...) __builtin_shuffle(a, b, (rq_picks){__VA_ARGS__})
#endif

#define RQ_TURNED(a) RQ_PICK(a, a, 1, 2, 0, 3)
#define RQ_TURNED_BACK(a) RQ_PICK(a, a, 2, 0, 1, 3)
#define RQ_CROSS(a, b) (RQ_TURNED(a) * RQ_TURNED_BACK(b) - RQ_TURNED_BACK(a) * RQ_TURNED(b))

RQ_INLINE double rq_dot_rows(const rq_four *a, const rq_four *b) {
    rq_four products = *a * *b;
    return products[0] + products[1] + products[2];
}

// The columns of the matrix that writes a vector as a sum of three edges. False if they lie in a
// plane.
RQ_INLINE bool rq_invert_edges(const rq_four edges[3], rq_four inverse[3]) {
    // Each of these holds one coordinate of all the edges.
    const rq_four zero = {0};
    rq_four xz = RQ_PICK(edges[0], edges[1], 0, 4, 2, 6);
    rq_four last = RQ_PICK(edges[2], zero, 0, 4, 2, 6);
    rq_four x = RQ_PICK(xz, last, 0, 1, 4, 5);
    rq_four y = RQ_PICK(RQ_PICK(edges[0], edges[1], 1, 5, 3, 7),
                        RQ_PICK(edges[2], zero, 1, 5, 3, 7), 0, 1, 4, 5);
    rq_four z = RQ_PICK(xz, last, 2, 3, 6, 7);
    rq_four crosses[3] = {RQ_CROSS(y, z), RQ_CROSS(z, x), RQ_CROSS(x, y)};
    rq_four volumes = x * crosses[0] + y * crosses[1] + z * crosses[2];
    rq_four sizes = (x * x + y * y + z * z) *
                    (crosses[0] * crosses[0] + crosses[1] * crosses[1] + crosses[2] * crosses[2]);
    double scale = 1 / volumes[0];
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        inverse[k] = crosses[k] * scale;
    }
    return volumes[0] * volumes[0] > 1e-24 * sizes[0];
}

// From the rises of the value along the edges that `inverse` was made of.
RQ_INLINE void rq_form_set_affine(rq_field_form *form, const double origin[4], const rq_four *value,
                                  const rq_four rises[3], const rq_four inverse[3]) {
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        rq_four slope = RQ_TIMES(rises, inverse[k]);
        rq_four corner = origin[k] - (rq_four){0};
        RQ_ROW(form->own.slopes[k]) = RQ_PICK(slope, corner, 0, 1, 2, 7);
    }
    RQ_ROW(form->own.value) = *value;
    form->affine = &form->own;
    form->kind = RQ_FORM_AFFINE;
}

#endif
