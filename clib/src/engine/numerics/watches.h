// State events: when a relation, or a rounded value, next changes.
#ifndef RETQSS_ENGINE_NUMERICS_WATCHES_H
#define RETQSS_ENGINE_NUMERICS_WATCHES_H

#include "engine/numerics/pile_up.h"
#include "engine/numerics/quantizers.h"

typedef struct {
    double slack; // how far short of zero rounding left the last switch
    double reach; // the longest step over which to trust a series that is cut short
    rq_pile_up pile;
    uint8_t haste;
} rq_watch;

// In place of a time: work the series out again, as the reach is now shorter.
#define RQ_LOOK_CLOSER (-INFINITY)

// When the relation z > 0 (or z >= 0), now held to be `holds`, is next to be looked at. It is to
// switch if that time is now. NaN if its switches have piled up.
double rq_watch_relation(rq_worker *worker, rq_watch *watch, rq_jet z, bool holds, bool is_strict,
                         bool is_polynomial);

// The same for floor(z), now held to be `whole`.
double rq_watch_floor(rq_worker *worker, rq_watch *watch, rq_jet z, double whole,
                      bool is_polynomial);

RQ_INLINE bool rq_switch_relation(const rq_worker *worker, rq_watch *watch, rq_jet z, bool holds) {
    if (!holds) {
        rq_pile_up_note_rise(&watch->pile, worker->now, worker->span);
    }
    watch->slack = 2 * rq_max(holds ? z.c[0] : -z.c[0], 0);
    return !holds;
}

double rq_switch_floor(rq_watch *watch, rq_jet z, double whole);

// A look that found no switch lets the next one go twice as far.
RQ_INLINE void rq_watch_further(const rq_worker *worker, rq_watch *watch) {
    watch->reach = rq_min(2 * watch->reach, worker->span * RQ_LONGEST_STEP);
}

#endif
