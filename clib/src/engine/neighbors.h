// Where a model's series meet the neighbours that its equations read.
#ifndef RETQSS_ENGINE_NEIGHBORS_H
#define RETQSS_ENGINE_NEIGHBORS_H

#include "contacts/sensing.h"
#include "engine/state.h"
#include "queries/gathered.h"

typedef enum { RQ_GATHERED_OFFSET, RQ_GATHERED_POSITION, RQ_GATHERED_VELOCITY } rq_gathered_vector;

RQ_INLINE void rq_begin_sensing(rq_worker *worker, rq_context *context) {
    context->horizon = &worker->valid.time;
    context->series_time = worker->now;
}

// The series of a vector of one of the gathered particles.
RQ_INLINE void rq_gathered_series(rq_context *context, const char *query, int32_t index,
                                  rq_gathered_vector which, rq_jet series[3]) {
    const rq_gathered *list = rq_gathered_with(context, query, index);
    rq_way way = {0};
    if (list) {
        way = rq_sensed_way(context, list, index - 1, which == RQ_GATHERED_OFFSET);
    }
    for (int axis = 0; axis < 3; axis++) {
        const double c[4] = {way.terms[0][axis], way.terms[1][axis], way.terms[2][axis],
                             way.terms[3][axis]};
        series[axis] = which == RQ_GATHERED_VELOCITY ? rq_jet_make(c[1], 2 * c[2], 3 * c[3], 0)
                                                     : rq_jet_make(c[0], c[1], c[2], c[3]);
    }
}

#endif
