// Time events: ticks, timers and relations on the time. Instants that differ by rounding are one.
//
// Ticks at rational times are rounded once, so that those of different clocks agree. Any other time
// event that follows one by no more than rounding is brought forward to it.
#ifndef RETQSS_ENGINE_SCHEDULE_INSTANTS_H
#define RETQSS_ENGINE_SCHEDULE_INSTANTS_H

#include "engine/state.h"

// The latest time that is the same instant as `time`.
RQ_INLINE double rq_instant_end(double time) {
    return time + 0x1p-45 * fabs(time);
}

typedef struct {
    double count;
    double denominator; // of the start and the interval as fractions; 0 if they are none
} rq_ticks;

// At the first tick of sample(start, interval), now or later.
rq_ticks rq_first_tick(rq_worker *worker, int32_t site, double start, double interval);

RQ_INLINE double rq_tick_time(const rq_ticks *ticks, double start, double interval) {
    double time = start + ticks->count * interval;
    double numerator = time * ticks->denominator;
    bool is_fraction = ticks->denominator > 0 && fabs(numerator) < 0x1p48;
    return is_fraction ? rint(numerator) / ticks->denominator : time;
}

// When time > at (or time >= at), now held to be `holds`, is to switch.
RQ_INLINE double rq_watch_time(double now, double at, bool holds) {
    if (at > rq_instant_end(now)) {
        return holds ? now : at;
    }
    return holds ? INFINITY : now;
}

// A classic timer's slot after `at` was assigned. One moved into the past fires only if it was
// armed.
RQ_INLINE double rq_timer_moved(double now, double at, double slot) {
    if (!(at < 1e20)) {
        return INFINITY;
    }
    if (at > rq_instant_end(now)) {
        return at;
    }
    return rq_instant_end(at) >= now || slot < INFINITY ? now : INFINITY;
}

// The same at the start, and after its own handler.
RQ_INLINE double rq_timer_armed(double now, double at) {
    return at > rq_instant_end(now) && at < 1e20 ? at : INFINITY;
}

// Brings an agent's time events of this instant forward to `now`. Returns whether there were any.
bool rq_join_instant(const rq_agent_type *type, rq_agent *agent, double now);

// The last time event by `limit` that is still to come; -INFINITY if there is none.
double rq_last_time_event(const rq_simulation *simulation, double limit);

#endif
