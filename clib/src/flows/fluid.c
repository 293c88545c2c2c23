#include "flows/fluid.h"

#include "queries/queries.h"

void rq_fluid_velocity(rq_context *context, int32_t volume, rq_key key, const double point[3],
                       double velocity[3]) {
    rq_query_volume_interpolateVectorAt(context, volume, key, point, context->time, velocity);
}

double rq_fluid_value(rq_context *context, int32_t volume, rq_key key, const double point[3]) {
    return rq_query_volume_interpolateAt(context, volume, key, point, context->time);
}
