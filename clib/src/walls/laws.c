#include "walls/laws.h"

#include "world/patches.h"
#include "world/random.h"

static const char ACTION[] = "a wall or a source";

bool rq_law_sticks(rq_context *context, const rq_wall_law *law, int32_t particle) {
    double numbers[4] = {0.5};
    if (law->sticking > 0 && law->sticking < 1) {
        rq_random_draw(context, ACTION, particle, numbers);
    }
    return numbers[0] < law->sticking;
}

// The flux of a gas through a plane has Rayleigh's distribution along the normal, and the gas's
// own across it. Its directions follow the cosine law.
void rq_emit(rq_context *context, int32_t stream, const double normal[3], double speed,
             double thermal, double velocity[3]) {
    double normals[4];
    rq_random_normals(context, ACTION, stream, normals);
    rq_copy3(velocity, normals);
    double length = rq_norm3(normal);
    if (length > 0) {
        double along = rq_dot3(velocity, normal) / length;
        rq_add_scaled3(velocity, velocity, (hypot(along, normals[3]) - along) / length, normal);
    }
    rq_scale3(velocity, velocity, thermal > 0 ? thermal : speed / rq_norm3(velocity));
}

static double mass_of(const rq_world *world, int32_t particle) {
    const rq_properties *properties = &world->properties;
    const rq_columns *columns = &properties->columns[rq_properties_find(properties, "mass")];
    double mass = rq_column_or_zero(&columns->of[RQ_OF_PARTICLE], particle);
    return mass > 0 ? mass : 1;
}

void rq_law_rebound(rq_context *context, const rq_wall_law *law, int32_t particle,
                    const double onward[3], double velocity[3]) {
    if (law->is_diffuse != 0) {
        double back[3];
        rq_scale3(back, onward, -1);
        double thermal = sqrt(RQ_BOLTZMANN * law->temperature / mass_of(context->world, particle));
        rq_emit(context, particle, back, law->restitution * rq_norm3(velocity), thermal, velocity);
        return;
    }
    // Friction takes at most its share of the normal impulse, and never turns the slip round.
    double approach = rq_dot3(velocity, onward);
    if (approach > 0) {
        double slip[3];
        rq_add_scaled3(slip, velocity, -approach, onward);
        double speed = rq_norm3(slip);
        double loss = law->friction * (1 + law->restitution) * approach;
        rq_scale3(slip, slip, loss < speed ? 1 - loss / speed : 0);
        rq_add_scaled3(velocity, slip, -law->restitution * approach, onward);
    }
}

void rq_keep_hopping(const rq_wall_law *law, const rq_impact *impact, double velocity[3]) {
    const double *onward = impact->onward;
    const double pressing = rq_dot3(impact->acceleration, onward);
    const double least = rq_least_rebound(pressing, impact->quantum);
    if (!(least > 0 && -rq_dot3(velocity, onward) < 1.01 * least)) {
        return;
    }
    // Friction aims at the slip with which the hop ends where it began.
    const double approach = rq_dot3(impact->velocity, onward);
    double slip[3];
    double drift[3];
    rq_add_scaled3(slip, impact->velocity, -approach, onward);
    rq_add_scaled3(drift, impact->acceleration, -pressing, onward);
    rq_add_scaled3(drift, slip, least / pressing, drift);
    double grip = (law ? law->friction : 0) * (rq_max(approach, 0) + least);
    double speed = rq_norm3(drift);
    rq_add_scaled3(slip, slip, grip < speed ? -grip / speed : -1, drift);
    rq_add_scaled3(velocity, slip, -least, onward);
}
