// Many rows of a result in one call, since a small model's row costs less than a call from Python.
#include "base/platform.h"
#include "engine/state.h"

static bool read_row(rq_simulation *simulation, const rq_recording *job) {
    double *values = job->values + job->done * job->width;
    for (int64_t k = 0; k < job->column_count; k++) {
        const rq_recorded *column = &job->columns[k];
        if (rq_simulation_get(simulation, column->variable, column->count, column->elements,
                              values)) {
            return false;
        }
        values += column->count;
    }
    bool *alive = job->alive + job->done * job->particle_count;
    for (int64_t k = 0; k < job->particle_count; k++) {
        alive[k] = simulation->worlds[0]->alive[job->particles[k]];
    }
    return true;
}

rq_status rq_simulation_record(rq_simulation *simulation, rq_recording *job) {
    const rq_clock *clock = &simulation->clock;
    double began = rq_wall_seconds();
    double now = began;
    while (job->done < job->row_count && now - began <= job->most_seconds) {
        double *time = &job->times[job->done];
        rq_status status = rq_simulation_advance(simulation, rq_max(*time, clock->time));
        job->advancing_seconds += rq_wall_seconds() - now;
        if (status || !read_row(simulation, job)) {
            break;
        }
        *time = rq_min(*time, clock->time);
        job->done++;
        if (clock->is_terminated) {
            break;
        }
        now = rq_wall_seconds();
    }
    return simulation->error.status;
}
