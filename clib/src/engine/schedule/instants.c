#include "engine/schedule/instants.h"

#include <float.h>

#include "engine/schedule/queue.h"

// The least q, from a continued fraction, for which the value is the rounding of p / q; or 0.
static double denominator_of(double value) {
    double before = 0;
    double q = 1;
    for (double rest = fabs(value); q < 0x1p48;) {
        if (fabs(rint(value * q) / q - value) <= DBL_EPSILON * fabs(value)) {
            // A long enough fraction fits any number.
            return fabs(value) * q < 1e6 ? q : 0;
        }
        rest = 1 / (rest - floor(rest));
        double next = floor(rest) * q + before;
        before = q;
        q = next;
    }
    return 0;
}

rq_ticks rq_first_tick(rq_worker *worker, int32_t site, double start, double interval) {
    if (!(interval > 0 && isfinite(interval) && isfinite(start))) {
        rq_throw(worker, RQ_BAD_ARGUMENT, site,
                 "sample(%.10g, %.10g) needs a finite start and an interval above 0", start,
                 interval);
    }
    double now = worker->now;
    double end = rq_max(fabs(now), fabs(now + worker->span));
    if (start <= now + worker->span && end + interval <= rq_instant_end(end)) {
        rq_throw(worker, RQ_BAD_ARGUMENT, site,
                 "sample(%.10g, %.10g) has ticks that cannot be told apart at time %.10g. Make the "
                 "interval longer",
                 start, interval, end);
    }
    double denominator = denominator_of(interval);
    rq_ticks ticks = {rq_max(floor((now - start) / interval), 0),
                      denominator * denominator_of(start * denominator)};
    ticks.count += rq_instant_end(rq_tick_time(&ticks, start, interval)) < now;
    return ticks;
}

bool rq_join_instant(const rq_agent_type *type, rq_agent *agent, double now) {
    bool has_joined = false;
    for (int32_t slot = 0; slot < type->slot_count; slot++) {
        double *time = &rq_slots_of(agent)[slot];
        if (type->slots[slot].is_timed && *time > now && *time <= rq_instant_end(now)) {
            agent->next = *time = now;
            has_joined = true;
        }
    }
    return has_joined;
}

static double last_of_agent(const rq_agent_type *type, rq_agent *agent, double limit) {
    double last = -INFINITY;
    for (int32_t slot = 0; slot < type->slot_count; slot++) {
        double time = rq_slots_of(agent)[slot];
        last = type->slots[slot].is_timed && time <= limit ? rq_max(last, time) : last;
    }
    return last;
}

double rq_last_time_event(const rq_simulation *simulation, double limit) {
    bool is_queued = simulation->queue.count > 0 && simulation->queue.entries[0].time <= limit;
    double last = -INFINITY;
    for (int32_t family = 0; family < simulation->model->family_count; family++) {
        const rq_agent_type *type = &simulation->model->families[family];
        const rq_agent_array *agents = &simulation->agent_arrays[family];
        if (!type->timed_count || !(agents->chunk_next || is_queued)) {
            continue;
        }
        for (int64_t i = 0; i < agents->count; i++) {
            if (agents->chunk_next && agents->chunk_next[i / RQ_CHUNK] > limit) {
                i += RQ_CHUNK - 1;
            } else {
                last = rq_max(last, last_of_agent(type, rq_agent_at(agents, i), limit));
            }
        }
    }
    return last;
}
