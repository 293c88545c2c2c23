// Neighbours as equations see them.
//
// While a solver works out a series, a search by distance reads the Verlet lists, and lowers the
// series' horizon to the next time that a neighbour comes or goes. It reads each particle's sensed
// path, which like a state's q is renewed only when it is a quantum off. So one particle's step
// does not set off its neighbours'.
#ifndef RETQSS_CONTACTS_SENSING_H
#define RETQSS_CONTACTS_SENSING_H

#include "contacts/gaps.h"
#include "neighborhoods/gathered.h"

int32_t rq_sense_within(rq_context *context, const char *query, rq_gathered *list, int32_t particle,
                        double radius, bool is_periodic);
const rq_averages *rq_sense_averages(rq_context *context, const char *query, rq_gathered *list,
                                     int32_t particle, double radius, bool is_periodic);

// `rq_gather_within`, for a series too.
RQ_INLINE int32_t rq_find_within(rq_context *context, const char *query, rq_gathered *list,
                                 int32_t particle, double radius, bool is_periodic) {
    return RQ_UNLIKELY(context->horizon)
               ? rq_sense_within(context, query, list, particle, radius, is_periodic)
               : rq_gather_within(context, query, list, particle, radius, is_periodic);
}

// The path of one in a list that was sensed, from 0; with `is_relative`, as seen from the asker.
RQ_INLINE rq_way rq_sensed_way(const rq_context *context, const rq_gathered *list, int32_t place,
                               bool is_relative) {
    const rq_followed *paths = rq_meetings_of(context->world)->sensed_paths;
    rq_way way = rq_way_of(&paths[list->ids[place]], context->time);
    if (is_relative) {
        const rq_way own = rq_way_of(&paths[list->asker], context->time);
        rq_copy3(way.terms[0], list->offsets[place]);
        for (int k = 1; k < 4; k++) {
            rq_subtract3(way.terms[k], way.terms[k], own.terms[k]);
        }
    }
    return way;
}

// The wait until a particle's sensed path must be renewed, within a horizon.
double rq_wait_for_renewal(const rq_context *context, const rq_meeter *meeter, double horizon);
// Renews it, and disturbs those who may read it.
void rq_renew_sensed_path(rq_context *context, int32_t particle);

#endif
