// The series of a field along a path that is itself a series.
#ifndef RETQSS_ENGINE_NUMERICS_LOOKUPS_H
#define RETQSS_ENGINE_NUMERICS_LOOKUPS_H

#include "engine/state.h"
#include "fields/series.h"

// Pass k of a whole step needs terms 0 to k. The last needs them all, and how long they hold.
enum { RQ_LAST_PASS = 4 };

// What the passes of one step have found of one field. While `known` is 0, it has no piece.
typedef struct {
    int known;
    double rows[4][4];
} rq_field_terms;

// `place` is x, y, z and the time. A pass from 1 to 3 renews its term, and forgets the later ones.
RQ_INLINE void rq_field_series(rq_worker *worker, rq_field_piece *piece, rq_field_terms *terms,
                               int pass, const rq_jet place[4], rq_jet value[3]) {
    double path[4][4];
    int known = pass > 0 && pass < terms->known ? pass : terms->known;
#pragma GCC unroll 4
    for (int k = 0; k < 4; k++) {
        path[k][0] = place[0].c[k];
        path[k][1] = place[1].c[k];
        path[k][2] = place[2].c[k];
        path[k][3] = place[3].c[k];
        if (k <= pass && k >= known) {
            rq_field_term(piece, k, path, terms->rows[k]);
            known = k + 1;
        }
    }
    terms->known = known;
#pragma GCC unroll 3
    for (int i = 0; i < 3; i++) {
        value[i] = rq_jet_make(terms->rows[0][i], pass > 0 ? terms->rows[1][i] : 0,
                               pass > 1 ? terms->rows[2][i] : 0, pass > 2 ? terms->rows[3][i] : 0);
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; axis++) {
            double slope = fabs(piece->form.affine->slopes[axis][i]);
            value[i].rest += rq_bound_times(place[axis].rest, slope);
            value[i].rough += rq_bound_times(place[axis].rough, slope);
        }
    }
    if (pass == RQ_LAST_PASS && worker->valid.time > 0) {
        worker->valid.time = rq_field_piece_holds(piece, path, worker->valid.time, worker->slack);
    }
}

#endif
