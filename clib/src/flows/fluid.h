// The fields of the fluid, as they are now.
#ifndef RETQSS_FLOWS_FLUID_H
#define RETQSS_FLOWS_FLUID_H

#include "fields/properties.h"

void rq_fluid_velocity(rq_context *context, int32_t volume, rq_key key, const double point[3],
                       double velocity[3]);
double rq_fluid_value(rq_context *context, int32_t volume, rq_key key, const double point[3]);

// An empty name stands for no field, or for everywhere.
RQ_INLINE bool rq_is_unnamed(const rq_context *context, rq_key key) {
    return !*context->world->properties.names[key];
}

#endif
