// A relation that turns true at ever shorter intervals, as when a ball's bounces pile up.
//
// Rounding ends such a series: the next excursion is too small to see, and the ball falls through,
// or it is kept up for ever. So the last excursions are passed over, which lets a model that looks
// for a missed bounce come to rest. One that then falls through is stopped.
#ifndef RETQSS_ENGINE_NUMERICS_PILE_UP_H
#define RETQSS_ENGINE_NUMERICS_PILE_UP_H

#include <stdbool.h>
#include <stdint.h>

#include "engine/numerics/jet.h"

// All zeros has seen nothing.
typedef struct {
    double rose_at;
    double gap;      // since the rise before
    double shrink;   // that gap over the first of a geometric series
    float ratio;     // of that series
    uint16_t length; // of that series, up to a few
    uint16_t stalls; // rises since it broke off
    bool is_piling;
} rq_pile_up;

void rq_pile_up_note_rise(rq_pile_up *pile, double now, double span);

// While it is piling: when to look again, in place of `next`. `rising` is above zero where the
// relation is not as it is held. NaN if the run must stop.
double rq_pile_up_next_look(rq_pile_up *pile, rq_jet rising, double now, double next);

#endif
