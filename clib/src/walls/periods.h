// The translations that carry one side of a periodic mesh to the other, and shortest vectors.
#ifndef RETQSS_WALLS_PERIODS_H
#define RETQSS_WALLS_PERIODS_H

#include "base/simd.h"
#include "walls/wall_kinds.h"

// Up to three translations at right angles. All zero is space that does not wrap round.
typedef struct {
    double lengths[4];  // 0 along an axis that is not periodic, and in the last lane
    double inverses[4]; // likewise
    double axes[3][3];  // if `is_turned`
    bool is_turned;     // else the axes are x, y and z
} rq_periods;

// The periods of the faces that were chosen to be periodic or, if none was, of those for which
// nothing was chosen. `kinds` may be NULL. Returns 0, or else a face that does not fit.
int32_t rq_periods_find(const rq_world *world, const rq_wall_kinds *kinds, rq_periods *periods);

// For the query's name and that face.
#define RQ_UNMATCHED_PERIODS                                                                       \
    "%s: the periodic walls do not match. Periodic distances need up to three pairs of flat, "     \
    "opposite sides at right angles, and face %d is on none. Choose the sides that wrap round, "   \
    "as with setWallsFacing"

// Where a ray from a point on a face of the surface, along its inward normal, leaves the mesh
// through a periodic face that faces the other way. `otherwise` is the kind of unchosen faces.
// Returns that face, or 0.
int32_t rq_periodic_partner(const rq_world *world, const rq_wall_kinds *kinds, int otherwise,
                            int32_t face, const double point[3], double *distance);

// Adding and then taking away this number rounds to the nearest integer.
#define RQ_ROUNDER 0x1.8p52

// Writes the shortest vector between two points, and returns its squared length. Each of the three
// must have room for a fourth number. `is_turned` is that of the periods, as a literal.
RQ_INLINE double rq_shortest(const rq_periods *periods, bool is_turned, const double *from,
                             const double *to, double *offset) {
    rq_four way = *(const rq_four *)to - *(const rq_four *)from;
    if (!is_turned) {
        rq_four laps = way * *(const rq_four *)periods->inverses + RQ_ROUNDER - RQ_ROUNDER;
        way -= laps * *(const rq_four *)periods->lengths;
    }
    for (int k = 0; is_turned && k < 3; k++) {
        const double *axis = periods->axes[k];
        double along = way[0] * axis[0] + way[1] * axis[1] + way[2] * axis[2];
        double laps = along * periods->inverses[k] + RQ_ROUNDER - RQ_ROUNDER;
        way -= laps * periods->lengths[k] * (rq_four){axis[0], axis[1], axis[2], 0};
    }
    *(rq_four *)offset = way;
    rq_four squares = way * way;
    return squares[0] + squares[2] + squares[1];
}

#endif
