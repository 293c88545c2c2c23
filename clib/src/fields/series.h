// A field's Taylor series along a path, and how long that holds.
//
// A path's row k is the k-th Taylor coefficient of (x, y, z, time). A piece lives on the caller's
// stack, is not copied, and lasts until its field changes. The case of a tetrahedron is inlined.
#ifndef RETQSS_FIELDS_SERIES_H
#define RETQSS_FIELDS_SERIES_H

#include "fields/piece.h"

void rq_field_find_any_piece(rq_context *context, const char *query, rq_field_piece *piece,
                             int32_t volume, rq_key key, int width, const double point[4],
                             bool has_time);
void rq_field_prefetch_any(rq_context *context, int32_t volume, rq_key key);
void rq_field_any_term(rq_field_piece *piece, int k, const double path[4][4], double value[4]);
double rq_field_bounded_piece_holds(const rq_field_piece *piece, const double path[4][4],
                                    double horizon, double slack);

RQ_INLINE void rq_field_find(rq_context *context, const char *query, rq_field_piece *piece,
                             int32_t volume, rq_key key, int width, const double point[4],
                             bool has_time) {
    const rq_world *world = context->world;
    const rq_columns *columns = &world->properties.columns[key];
    uint64_t stamp = __atomic_load_n(&columns->stamps[width > 1], __ATOMIC_ACQUIRE);
    if (stamp && columns->affines && (uint32_t)volume <= world->counts[RQ_OF_VOLUME] &&
        __atomic_load_n(&columns->affines[volume].stamp, __ATOMIC_ACQUIRE) == stamp) {
        piece->form.affine = &columns->affines[volume];
        piece->linear_terms = 4;
        piece->is_bounded = false;
        return;
    }
    // Copies, here and below, let the inlined case keep its numbers in registers.
    double copy[4];
    RQ_ROW(copy) = (rq_four){point[0], point[1], point[2], point[3]};
    rq_field_find_any_piece(context, query, piece, volume, key, width, copy, has_time);
}

// The piece at a point, for the first `width` numbers of the field, 1 or 3. In volume 0, and after
// a failure, it is 0 everywhere.
RQ_INLINE void rq_field_find_piece(rq_context *context, const char *query, rq_field_piece *piece,
                                   int32_t volume, rq_key key, int width, const double point[4]) {
    rq_field_find(context, query, piece, volume, key, width, point, false);
}

// The same for a field that may change with the time, which is `point[3]`. The piece lasts until
// the next frame, whose event changes the field.
RQ_INLINE void rq_field_find_piece_at(rq_context *context, const char *query, rq_field_piece *piece,
                                      int32_t volume, rq_key key, int width,
                                      const double point[4]) {
    rq_field_find(context, query, piece, volume, key, width, point, true);
}

RQ_INLINE void rq_copy_path(double copy[4][4], const double path[4][4], int last) {
#pragma GCC unroll 4
    for (int k = 0; k <= last; k++) {
        RQ_ROW(copy[k]) = (rq_four){path[k][0], path[k][1], path[k][2], path[k][3]};
    }
}

// Coefficient k, from 0 to 3, of the value along a path whose rows up to k are set, and whose row 0
// is the piece's point. Ask in rising order, and start again from 1 at will. `value[3]` becomes 0.
RQ_INLINE void rq_field_term(rq_field_piece *piece, int k, const double path[4][4],
                             double value[4]) {
    if (RQ_UNLIKELY(k >= piece->linear_terms)) {
        double copy[4][4];
        double found[4];
        rq_copy_path(copy, path, k);
        rq_field_any_term(piece, k, copy, found);
        rq_copy3(value, found);
    } else {
        // As `rq_affine_term`, to the bit. Each term waits for the last, and lanes would only add
        // to that wait.
        const rq_affine *affine = piece->form.affine;
        const double (*slopes)[4] = affine->slopes;
        const double x = k ? path[k][0] : path[0][0] - slopes[0][3];
        const double y = k ? path[k][1] : path[0][1] - slopes[1][3];
        const double z = k ? path[k][2] : path[0][2] - slopes[2][3];
#pragma GCC unroll 3
        for (int i = 0; i < 3; i++) {
            double sum = slopes[0][i] * x + slopes[1][i] * y + slopes[2][i] * z;
            value[i] = k ? sum : affine->value[i] + sum;
        }
    }
    value[3] = 0;
}

// How long a cubic path stays within the piece widened by the length `slack`, if that is under
// `horizon`. It is never 0. A piece goes on beyond the faces of the particle's own cell.
RQ_INLINE double rq_field_piece_holds(const rq_field_piece *piece, const double path[4][4],
                                      double horizon, double slack) {
    if (RQ_UNLIKELY(piece->is_bounded)) {
        double copy[4][4];
        rq_copy_path(copy, path, 3);
        return rq_field_bounded_piece_holds(piece, copy, horizon, slack);
    }
    return horizon;
}

// For the volume that comes next, which must exist.
RQ_INLINE void rq_field_prefetch(rq_context *context, int32_t volume, rq_key key) {
    const rq_columns *columns = &context->world->properties.columns[key];
    const rq_affine *affines = __atomic_load_n(&columns->affines, __ATOMIC_RELAXED);
    if (affines) {
        __builtin_prefetch(&affines[volume]);
        __builtin_prefetch(&affines[volume].stamp);
    } else {
        rq_field_prefetch_any(context, volume, key);
    }
}

#endif
