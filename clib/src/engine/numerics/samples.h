// The series of an opaque call, such as a user's C, from its values: now, a little later, and at
// the horizon. What it does between those cannot be known.
#ifndef RETQSS_ENGINE_NUMERICS_SAMPLES_H
#define RETQSS_ENGINE_NUMERICS_SAMPLES_H

#include "engine/numerics/bounds.h"

typedef struct {
    int32_t count;   // of the results
    uint64_t wholes; // a bit for each that is a whole number
    int32_t turn;    // the sample to take
    double time;     // its time from now
    double now;
    double same_until; // the whole numbers are known not to have changed by then
} rq_sampling;

RQ_INLINE rq_sampling rq_start_sampling(const rq_worker *worker, int32_t count, uint64_t wholes) {
    return (rq_sampling){count, wholes, .now = worker->now};
}

// Takes note of the sample just put in `samples[result][turn]`, and sets the worker's time to that
// of the next. Once there are enough, it sets the time back and returns false.
bool rq_sample_again(rq_worker *worker, rq_sampling *sampling, double (*samples)[4]);

rq_jet rq_jet_from_samples(const rq_worker *worker, const rq_sampling *sampling,
                           const double samples[4]);

// Runs `work`, which takes samples. Looking ahead may lead where the solution never goes, and a
// failure there only says that the horizon is too far. The work is then done for a horizon of 0.
void rq_try_samples(rq_worker *worker, void (*work)(rq_worker *worker, void *data), void *data);

// That for the series of one instance of a task.
rq_jet rq_sampled_series(rq_worker *worker, rq_jet (*series)(rq_worker *worker, int64_t instance),
                         int64_t instance);

#endif
