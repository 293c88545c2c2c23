// A particle as one system of equations, which is stepped whole. docs/methods.md has the method.
//
// Its rows are the position, then the velocity if that is a state, then the other states of its own
// that those read. Each is stored as a cubic, and has no q.
#ifndef RETQSS_ENGINE_STEPPER_SYSTEM_H
#define RETQSS_ENGINE_STEPPER_SYSTEM_H

#include "engine/numerics/lookups.h"
#include "engine/numerics/quantizers.h"
#include "tracking/tracker.h"

enum { RQ_MOST_STEPPED = 16, RQ_MOST_LOOKUPS = 4 };

#define RQ_UNROLLED _Pragma("GCC unroll 16")

// What an agent keeps between steps.
typedef struct {
    double reach;       // the longest that the next step may be
    double quantum;     // of the position
    double error_speed; // a bound of the error of the path's slope
    double least_speed; // a tracer that meets a face no faster may only be nearing it
    int32_t trusted_side;
    uint16_t stalls; // steps in a row that got nowhere
    uint8_t haste;
    uint8_t patience; // steps until the slow manifold is tried again
    uint8_t backoff;
    bool is_stiff;   // the slow manifold is worth a try
    bool is_relaxed; // the last step was on it
    bool needs_care; // it is on a face that may hold it, or is stuck
    bool is_sliding;
    bool is_stuck;
} rq_stepper;

// One particle in the course of a step.
typedef struct {
    rq_worker *worker;
    int64_t instance;
    rq_context *context;
    int32_t particle; // 0 if it is not tracked
    rq_stepper *stepper;
    bool goes_on; // its own step or crossing is the cause, and no change from outside
    struct rq_contacts *contacts;
} rq_mover;

// The pieces lie apart, so that the terms can stay in registers.
typedef struct {
    rq_field_piece *pieces;
    rq_field_terms terms[RQ_MOST_LOOKUPS];
} rq_lookups;

// Sets the derivatives `f` along the series `y`. Only their terms up to `pass` count.
typedef void rq_rates(const rq_mover *mover, rq_lookups *lookups, int pass, const rq_jet *y,
                      rq_jet *f);

// A constant, so that the steps are compiled for each model's own system.
typedef struct {
    rq_rates *rates;
    int count;
    int degree;         // 3, or 1 if the velocity changes only at events
    bool has_inertia;   // else it is a tracer
    unsigned damped;    // a bit for each part of the velocity that its own derivative reads
    bool follows_cells; // each crossing changes the rates
    bool takes_samples; // of an opaque call
    int32_t sites[2];   // of a state that is not finite, and of such a derivative
} rq_system;

typedef struct {
    double *state;
    int32_t variable;
    int64_t element;
} rq_row;

typedef struct {
    rq_jet y[RQ_MOST_STEPPED];
    double top[RQ_MOST_STEPPED]; // the terms in t^4
    double quanta[RQ_MOST_STEPPED];
    double length;
    double relaxation; // the drag's time on the slow manifold; else 0
    double drift[3];   // how far the transient that it skips moves the particle
} rq_step;

RQ_INLINE void rq_open_lookups(rq_lookups *lookups, rq_field_piece pieces[RQ_MOST_LOOKUPS]) {
    lookups->pieces = pieces;
    RQ_UNROLLED
    for (int k = 0; k < RQ_MOST_LOOKUPS; k++) {
        lookups->terms[k].known = 0;
    }
}

RQ_INLINE double rq_largest3(double a, double b, double c) {
    return rq_max(rq_max(fabs(a), fabs(b)), fabs(c));
}

// The size of term k of three rows.
RQ_INLINE double rq_term_size(const rq_jet *rows, int k) {
    return rq_largest3(rows[0].c[k], rows[1].c[k], rows[2].c[k]);
}

// The run's length, or more if it has gone past its stop time.
RQ_INLINE double rq_time_scale(const rq_worker *worker) {
    return rq_max(worker->span, worker->now - worker->simulation->settings.start_time);
}

// How near to a face counts as on it.
RQ_INLINE double rq_touching_distance(const rq_mesh *mesh) {
    return 1e-9 * mesh->diagonal + 512 * mesh->tolerance;
}

#endif
