// Walls that are more than mirrors: lossy, sticky or diffuse.
#ifndef RETQSS_WALLS_LAWS_H
#define RETQSS_WALLS_LAWS_H

#include "base/vector.h"
#include "world/context.h"

#define RQ_BOLTZMANN 1.380649e-23

typedef struct {
    double restitution;
    double friction;    // Coulomb's coefficient
    double sticking;    // the chance that a particle stays
    double is_diffuse;  // 0 or 1
    double temperature; // of a diffuse wall, in kelvin; with 0 it keeps the speed
} rq_wall_law;

// Draws from the particle's stream, unless the answer is certain.
bool rq_law_sticks(rq_context *context, const rq_wall_law *law, int32_t particle);
// Turns the velocity of a particle that does not stick. `onward` is the unit normal into the wall.
void rq_law_rebound(rq_context *context, const rq_wall_law *law, int32_t particle,
                    const double onward[3], double velocity[3]);

// A particle as it meets a wall.
typedef struct {
    double onward[3]; // the unit normal into the wall
    double velocity[3];
    double acceleration[3];
    double quantum; // of its position
} rq_impact;

// The speed of a hop of 1/16 of the quantum, against an acceleration that presses back.
RQ_INLINE double rq_least_rebound(double pressing, double quantum) {
    return sqrt(rq_max(pressing, 0) * quantum / 8);
}

// Bounces that lose speed would pile up without end. So a particle that is pressed against a wall
// keeps hopping that little, and the friction of its hops is that of a lasting contact. `velocity`
// is that after the bounce, and `law` may be NULL.
void rq_keep_hopping(const rq_wall_law *law, const rq_impact *impact, double velocity[3]);

// A random velocity away from a surface by the cosine law, or in any direction if `normal` is zero.
// With `thermal`, the root of kT/m, above 0, it is that of a gas; else it has the given speed.
void rq_emit(rq_context *context, int32_t stream, const double normal[3], double speed,
             double thermal, double velocity[3]);

#endif
