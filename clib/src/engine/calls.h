// What every call of simulation.h goes through.
#ifndef RETQSS_ENGINE_CALLS_H
#define RETQSS_ENGINE_CALLS_H

#include "engine/runtime/failure.h"

typedef enum { RQ_BEFORE_START, RQ_AFTER_START } rq_stage;

// Runs `work` on the caller's worker at the clock's time, unless the simulation has failed or is at
// another stage. What it throws becomes the simulation's error.
rq_status rq_call(rq_simulation *simulation, rq_stage stage,
                  void (*work)(rq_worker *worker, void *data), void *data);

void rq_forget_overrides(rq_simulation *simulation);

#endif
