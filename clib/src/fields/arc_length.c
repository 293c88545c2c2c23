// Adaptive quadrature with the 4-point Lobatto rule and its 7-point Kronrod extension. Both use the
// ends of a piece, so they see the kink where a particle turns back, however near an end it is.
#include "fields/arc_length.h"

#include "base/vector.h"

enum { DEEPEST = 40 };

// Of the coarser rule. The finer one, which is the one used, is then good to rounding.
static const double TOLERANCE = 1e-12;

RQ_INLINE double speed_at(const double slopes[3][3], double time) {
    double velocity[3];
    rq_add_scaled3(velocity, slopes[1], time, slopes[2]);
    rq_add_scaled3(velocity, slopes[0], time, velocity);
    return rq_norm3(velocity);
}

static double integrate(const double slopes[3][3], double from, double to, double tolerance,
                        int depth) {
    double middle = (from + to) / 2;
    double half = (to - from) / 2;
    double inner = half / sqrt(5);
    double outer = half * sqrt(2.0 / 3);
    double ends = speed_at(slopes, from) + speed_at(slopes, to);
    double inners = speed_at(slopes, middle - inner) + speed_at(slopes, middle + inner);
    double outers = speed_at(slopes, middle - outer) + speed_at(slopes, middle + outer);
    double coarse = half / 6 * (ends + 5 * inners);
    double fine =
        half / 1470 * (77 * ends + 432 * outers + 625 * inners + 672 * speed_at(slopes, middle));
    tolerance = depth ? tolerance : TOLERANCE * fine;
    if (!(fabs(fine - coarse) > tolerance) || depth == DEEPEST) {
        return fine;
    }
    return integrate(slopes, from, middle, tolerance, depth + 1) +
           integrate(slopes, middle, to, tolerance, depth + 1);
}

double rq_arc_length(const double slopes[3][3], double span) {
    if (span == 0 || rq_dot3(slopes[1], slopes[1]) + rq_dot3(slopes[2], slopes[2]) == 0) {
        return rq_norm3(slopes[0]) * span;
    }
    return integrate(slopes, 0, span, 0, 0);
}
