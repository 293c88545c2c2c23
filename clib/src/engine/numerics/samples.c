#include "engine/numerics/samples.h"

#include "engine/runtime/failure.h"
#include "engine/worker.h"

// The step of the differences, as a share of the horizon.
#define PROBE 1e-3

static double probe_of(const rq_worker *worker, double now) {
    return (now + rq_max(PROBE * worker->probe, 4 * DBL_EPSILON * fabs(now))) - now;
}

static bool has_whole_changed(const rq_sampling *sampling, double (*samples)[4]) {
    for (int32_t k = 0; k < sampling->count && k < 64; k++) {
        if (sampling->wholes >> k & 1 && samples[k][3] != samples[k][0]) {
            return true;
        }
    }
    return false;
}

// Bisects for the time at which a whole number changes, which ends the horizon.
static bool narrows_on_change(rq_worker *worker, rq_sampling *sampling, double (*samples)[4]) {
    if (has_whole_changed(sampling, samples)) {
        worker->valid.time = sampling->time;
    } else {
        sampling->same_until = sampling->time;
    }
    double gap = worker->valid.time - sampling->same_until;
    if (gap <= rq_shortest_step(worker, 0)) {
        return false;
    }
    sampling->time = sampling->same_until + gap / 2;
    return true;
}

bool rq_sample_again(rq_worker *worker, rq_sampling *sampling, double (*samples)[4]) {
    bool goes_on = true;
    if (sampling->turn < 2) {
        sampling->time = ++sampling->turn * probe_of(worker, sampling->now);
    } else if (sampling->turn == 2) {
        goes_on = worker->valid.time > 0;
        sampling->turn += goes_on;
        sampling->time = worker->valid.time;
    } else {
        goes_on = narrows_on_change(worker, sampling, samples);
    }
    worker->is_looking_ahead = goes_on && sampling->turn == 3;
    rq_worker_set_time(worker, goes_on ? sampling->now + sampling->time : sampling->now);
    return goes_on;
}

rq_jet rq_jet_from_samples(const rq_worker *worker, const rq_sampling *sampling,
                           const double samples[4]) {
    const double *f = samples;
    double probe = probe_of(worker, sampling->now);
    double bend = (f[2] - f[1]) - (f[1] - f[0]);
    rq_jet series =
        rq_jet_make(f[0], (f[1] - f[0] - bend / 2) / probe, bend / (2 * probe * probe), 0);
    if (sampling->turn == 3) {
        double miss = fabs(f[3] - rq_cubic_at(series.c, sampling->time));
        series.rough = isnan(miss) ? INFINITY : miss;
    }
    return series;
}

void rq_try_samples(rq_worker *worker, void (*work)(rq_worker *worker, void *data), void *data) {
    const double now = worker->now;
    const int32_t depth = worker->depth;
    const rq_arena arena = worker->arena;
    if (rq_try(worker, work, data)) {
        return;
    }
    bool was_ahead = worker->is_looking_ahead;
    worker->is_looking_ahead = false;
    if (!was_ahead || worker->error.status == RQ_INTERRUPTED) {
        rq_rethrow(worker);
    }
    worker->error.status = RQ_OK;
    worker->depth = depth;
    worker->arena = arena;
    rq_worker_set_time(worker, now);
    worker->valid = (rq_horizon){0, true};
    work(worker, data);
}

typedef struct {
    rq_jet (*series)(rq_worker *worker, int64_t instance);
    int64_t instance;
    rq_jet result;
} series_job;

static void work_out(rq_worker *worker, void *data) {
    series_job *job = data;
    job->result = job->series(worker, job->instance);
}

rq_jet rq_sampled_series(rq_worker *worker, rq_jet (*series)(rq_worker *worker, int64_t instance),
                         int64_t instance) {
    series_job job = {.series = series, .instance = instance};
    rq_try_samples(worker, work_out, &job);
    return job.result;
}
