// The simulation behind an instance. Each function that returns false has failed the instance.
#ifndef RETQSS_FMU_RUN_H
#define RETQSS_FMU_RUN_H

#include "instance.h"

// Makes and initialises the simulation from the start values, unless there is one.
bool rq_fmu_start(rq_fmu *fmu);
void rq_fmu_stop(rq_fmu *fmu);

// Hands the inputs that have changed to the simulation, all at its present instant.
bool rq_fmu_pass_inputs(rq_fmu *fmu, bool *has_changed);
bool rq_fmu_advance(rq_fmu *fmu, double until);

// Whether the simulation is still sound.
bool rq_fmu_check(rq_fmu *fmu);

// For a text that the importer set to the name of a packed file, which it may not have meant.
void rq_fmu_warn_if_shadowed(rq_fmu *fmu, const rq_fmu_block *block, const char *name);

#endif
