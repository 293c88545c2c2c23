// Each state's tolerances. An absolute one that the user has not given follows the state's scale.
#ifndef RETQSS_ENGINE_NUMERICS_TOLERANCES_H
#define RETQSS_ENGINE_NUMERICS_TOLERANCES_H

#include "engine/state.h"

// For a position or a velocity, so that its error depends on neither the units nor the origin.
void rq_scale_to_mesh(rq_worker *worker, int32_t variable, int32_t world, bool is_velocity);

// Element -1 stands for all.
void rq_scale_to_nominal(rq_worker *worker, int32_t site, int32_t variable, int64_t element,
                         double nominal);

// Hands out the tolerances that were given state by state.
void rq_deal_tolerances(rq_worker *worker);

#endif
