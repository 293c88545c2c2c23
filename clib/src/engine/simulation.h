// Runs one compiled model. Python and the FMUs drive the engine through this header alone.
#ifndef RETQSS_ENGINE_SIMULATION_H
#define RETQSS_ENGINE_SIMULATION_H

#include <stddef.h>

#include "base/error.h"
#include "world/world.h"

// BEGIN PYTHON
typedef struct rq_model rq_model;
typedef struct rq_simulation rq_simulation;

typedef struct {
    double start_time;
    double stop_time; // sets the time scale only: a run may go past it
    double relative_tolerance;
    double absolute_tolerance;
    bool scales_absolute; // by each state's nominal value, or the size of its mesh
    uint64_t seed;
    int32_t threads;
    bool log_crossings;
    rq_host host; // how the worlds find files and warn
} rq_settings;

typedef struct {
    int64_t steps;
    int64_t events;
    int64_t crossings;
    int64_t outside;
    int64_t lost;
} rq_statistics;

typedef struct {
    double time;
    double position[3];
    int32_t particle;
    int32_t face;
    int32_t from_volume;
    int32_t to_volume;
} rq_crossing;

// Every generated model defines this.
const rq_model *rq_generated_model(void);

// Returns NULL when memory runs out.
rq_simulation *rq_simulation_create(const rq_model *model, const rq_settings *settings);
void rq_simulation_destroy(rq_simulation *simulation);

// The first failure, with the model's file, line and time. It lasts until a state is restored.
const rq_error *rq_simulation_error(const rq_simulation *simulation);

// A variable is named by its place in the model's list, and an element by its row-major offset.

// Before initialising: replace a binding or start value, in the part of the variable that `depth`
// leading indices (from 1) pick. There is one value for all of it, or one an element.
rq_status rq_simulation_override(rq_simulation *simulation, int32_t variable, int32_t depth,
                                 const int64_t *indices, int64_t count, const double *values);
rq_status rq_simulation_override_text(rq_simulation *simulation, int32_t variable,
                                      const char *text);
// Before initialising: tolerances for each scalar state, in order of declaration.
rq_status rq_simulation_tolerances(rq_simulation *simulation, int64_t count, const double *relative,
                                   const double *absolute);

// Loads meshes and works out the start values. Events at the start time are left to `advance`.
rq_status rq_simulation_initialize(rq_simulation *simulation);

// Runs everything up to and at `until`, or to a `terminate`. Where the calls end changes nothing,
// except the rounding of sums that many particles add to. If only rounding puts a time event after
// `until`, the simulation goes on to that event's time.
rq_status rq_simulation_advance(rq_simulation *simulation, double until);
// The same, but stops after the first instant that changes a variable which the build watches.
rq_status rq_simulation_advance_to_change(rq_simulation *simulation, double until);
// The same, but pauses when the handler at `place`, "FILE:LINE", is next to run. The next advance
// finishes that instant. Handlers that particles run apart from each other cannot be paused before.
rq_status rq_simulation_advance_before(rq_simulation *simulation, double until, const char *place);
bool rq_simulation_can_pause(const rq_simulation *simulation, const char *place);
bool rq_simulation_is_paused(const rq_simulation *simulation);

double rq_simulation_time(const rq_simulation *simulation);
// The message of the `terminate` that ended the run, or NULL.
const char *rq_simulation_terminated(const rq_simulation *simulation);

// These two may be called from another thread. An interrupted simulation cannot go on.
void rq_simulation_interrupt(rq_simulation *simulation);
double rq_simulation_progress(const rq_simulation *simulation); // a model time
// While it runs, the caller's thread calls `poll` many times a second. True interrupts it.
void rq_simulation_set_poll(rq_simulation *simulation, bool (*poll)(void *data), void *data);

int64_t rq_simulation_extent(const rq_simulation *simulation, int32_t variable, int32_t dimension);
// `elements` lists `count` offsets; NULL stands for the first `count`.
rq_status rq_simulation_get(rq_simulation *simulation, int32_t variable, int64_t count,
                            const int64_t *elements, double *values);
const char *rq_simulation_get_text(const rq_simulation *simulation, int32_t variable);
// Changes an input, a discrete or a state at the present instant. An equal value changes nothing.
rq_status rq_simulation_set(rq_simulation *simulation, int32_t variable, int64_t count,
                            const int64_t *elements, const double *values);

typedef struct {
    int32_t variable;
    int64_t count;
    const int64_t *elements; // as for `rq_simulation_get`
} rq_recorded;

typedef struct {
    int64_t column_count;
    const rq_recorded *columns;
    int64_t width; // the sum of their counts
    int64_t particle_count;
    const int64_t *particles; // IDs in the first world
    int64_t row_count;
    double *times; // to advance to; each is replaced by that of a `terminate` before it
    double *values;
    bool *alive;
    double most_seconds; // of the wall clock, after which it begins no other row
    int64_t done;        // rows, also after a failure
    double advancing_seconds;
} rq_recording;

// Advances to one time after another, and reads a row at each.
rq_status rq_simulation_record(rq_simulation *simulation, rq_recording *job);

// For queries at the present instant; NULL past the last world. After a query that writes, call
// `rq_simulation_world_changed`.
rq_context *rq_simulation_world(rq_simulation *simulation, int32_t world);
void rq_simulation_world_changed(rq_simulation *simulation);

// Counting `lost` checks every particle against its volume.
rq_statistics rq_simulation_statistics(rq_simulation *simulation);
// The crossings since the last call, by time and then particle. They last until the next advance.
const rq_crossing *rq_simulation_take_crossings(rq_simulation *simulation, int64_t *count);

// A saved state restores into any initialised simulation of the same model, mesh, sizes and texts.
// It holds neither the settings nor what external objects and a user's C keep for themselves.
size_t rq_simulation_state_size(rq_simulation *simulation);
rq_status rq_simulation_save(rq_simulation *simulation, void *bytes, size_t size);
rq_status rq_simulation_restore(rq_simulation *simulation, const void *bytes, size_t size);
// Whether it would take this state. A refusal here, unlike one in restoring, does not fail it.
rq_status rq_simulation_check_state(rq_simulation *simulation, const void *bytes, size_t size,
                                    rq_error *error);
// The draws to come are those of this seed.
void rq_simulation_reseed(rq_simulation *simulation, uint64_t seed);
// END PYTHON

#endif
