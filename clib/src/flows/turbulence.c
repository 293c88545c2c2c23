// Turbulent dispersion by the normalised Langevin equation: the gust that a particle feels is the
// local deviation times a unit Ornstein-Uhlenbeck process, whose drift keeps tracers well mixed.
#include "flows/fluid.h"
#include "queries/queries.h"
#include "walls/moves.h"
#include "world/particles.h"
#include "world/random.h"

static const double C_MU = 0.09;
// The Lagrangian time scale over k / epsilon. It gives a turbulent Schmidt number of 0.9.
static const double C_L = 0.15;
// The Lagrangian time scale over the Eulerian one, for a particle that falls through the eddies.
static const double CROSSING = 0.45;
static const double STEPS_PER_SCALE = 8;
static const double SHORTEST = 1e-4; // of the step that the cell and the caller allow

static double deviation_at(rq_context *context, int32_t volume, rq_key energy,
                           const double point[3]) {
    return sqrt(rq_max(2 * rq_fluid_value(context, volume, energy, point) / 3, 0));
}

static void find_slope(rq_context *context, int32_t volume, rq_key energy, const double point[3],
                       double deviation, double slope[3]) {
    double step = 1e-3 * cbrt(context->world->mesh->capacities[volume]);
    for (int axis = 0; axis < 3; axis++) {
        double near[3] = {point[0], point[1], point[2]};
        near[axis] += step;
        slope[axis] =
            step > 0 ? (deviation_at(context, volume, energy, near) - deviation) / step : 0;
    }
}

double rq_query_particle_gust(rq_context *context, int32_t particle, const double position[3],
                              const double velocity[3], const double eddy[3], double slip,
                              double relaxation, double elapsed, double longest, rq_key energy,
                              rq_key dissipation, bool isSpecific, double gust[3],
                              double newEddy[3]) {
    double unit[3] = {eddy[0], eddy[1], eddy[2]};
    rq_set3(gust, 0, 0, 0);
    rq_copy3(newEddy, unit);
    if (!(longest > 0 && isfinite(longest))) {
        RQ_QUERY_FAIL(context, "%s: the longest step must be above 0, not %g", RQ_QUERY, longest);
    }
    if (!rq_check_mesh(context, RQ_QUERY) ||
        !rq_check_id(context, RQ_QUERY, RQ_OF_PARTICLE, particle)) {
        return 0;
    }
    int32_t volume = rq_particle_volume(context->world, particle);
    double deviation = deviation_at(context, volume, energy, position);
    double rate = rq_fluid_value(context, volume, dissipation, position);
    double scale = C_L * (isSpecific ? 1 / C_MU : 1.5 * deviation * deviation) / rate;
    double cell = cbrt(context->world->mesh->capacities[volume]);
    double duration = cell > 0 ? rq_min(longest, cell / (rq_norm3(velocity) + deviation)) : longest;
    if (!(deviation > 0 && scale > 0 && isfinite(scale))) {
        return duration;
    }
    scale /= hypot(1, CROSSING * slip / deviation);
    duration = rq_max(rq_min(duration, scale / STEPS_PER_SCALE), SHORTEST * duration);

    // The process goes on from the middle of the last step to the middle of this one.
    double slope[3];
    double normals[4];
    double kept = elapsed > 0 ? exp(-(elapsed + duration) / (2 * scale)) : 0;
    find_slope(context, volume, energy, position, deviation, slope);
    rq_random_normals(context, RQ_QUERY, particle, normals);
    rq_scale3(unit, unit, kept);
    rq_add_scaled3(unit, unit, sqrt(1 - kept * kept), normals);
    if (elapsed > 0) {
        rq_add_scaled3(unit, unit, (1 - kept) * scale / (1 + relaxation / scale), slope);
    }

    // A gust that is held for a step would spread particles a little too far.
    double half = duration / (2 * scale);
    double growth = rq_min(rq_max(rq_dot3(slope, unit) * duration / 2, -0.5), 0.5);
    rq_scale3(gust, unit, deviation * (1 + growth) * sqrt(tanh(half) / half) * duration);
    rq_fold_at_walls(context->world, particle, position, gust, unit);
    rq_scale3(gust, gust, 1 / duration);
    rq_copy3(newEddy, unit);
    return duration;
}
