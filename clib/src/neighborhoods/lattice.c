#include "neighborhoods/lattice.h"

#include <float.h>

enum { MOST_BINS_PER_PARTICLE = 2, MOST_BINS = 1 << 28 };

// Boxes are at least this much of the coordinates, so that rounding moves nothing far in them.
static const double FINEST = 1e-9;

static int32_t measure(const rq_periods *periods, const rq_cloud *cloud, double low[3],
                       double high[3]) {
    int32_t living = 0;
    rq_set3(low, INFINITY, INFINITY, INFINITY);
    rq_set3(high, -INFINITY, -INFINITY, -INFINITY);
    for (int32_t particle = 1; particle <= cloud->count; particle++) {
        const double *point = cloud->positions + (size_t)particle * cloud->stride;
        if (cloud->alive[particle] && fabs(point[0]) + fabs(point[1]) + fabs(point[2]) < 1e300) {
            living++;
#pragma GCC unroll 3
            for (int k = 0; k < 3; k++) {
                double along = periods->is_turned ? rq_dot3(point, periods->axes[k]) : point[k];
                low[k] = rq_min(low[k], along);
                high[k] = rq_max(high[k], along);
            }
        }
    }
    if (!living) {
        rq_set3(low, 0, 0, 0);
        rq_set3(high, 0, 0, 0);
    }
    return living;
}

// The size at which `boxes` fill the extents, which may be those of a sheet or a line.
static double size_to_fill(const double extents[3], double boxes) {
    double size = cbrt(extents[0]) * cbrt(extents[1]) * cbrt(extents[2] / boxes);
    for (int k = 0; k < 3; k++) {
        size = rq_max(size, extents[k] / boxes);
        size = rq_max(size, sqrt(extents[k]) * sqrt(extents[(k + 1) % 3] / boxes));
    }
    return size;
}

// Folds the longest axis in half until the bins are few enough.
static void divide(rq_lattice *lattice, double extents[3], double most_bins) {
    double counts[3];
    for (;;) {
        int longest = 0;
        for (int k = 0; k < 3; k++) {
            counts[k] = rq_max(1, floor(extents[k] / lattice->size));
            longest = counts[k] > counts[longest] ? k : longest;
        }
        if (counts[0] * counts[1] * counts[2] <= most_bins) {
            break;
        }
        extents[longest] /= 2;
        lattice->wraps[longest] = true;
    }
    for (int k = 0; k < 3; k++) {
        lattice->counts[k] = (int32_t)counts[k];
        lattice->scales[k] = counts[k] / extents[k];
    }
    lattice->bin_count = lattice->counts[0] * lattice->counts[1] * lattice->counts[2];
}

void rq_lattice_fit(rq_lattice *lattice, const rq_periods *periods, const rq_cloud *cloud,
                    double per_box, double widest) {
    *lattice = (rq_lattice){.periods = *periods};
    double high[3];
    double extents[3];
    double living = measure(periods, cloud, lattice->origin, high);
    double largest = sqrt(DBL_MIN);
    for (int k = 0; k < 3; k++) {
        lattice->wraps[k] = periods->lengths[k] > 0;
        extents[k] = lattice->wraps[k] ? periods->lengths[k] : high[k] - lattice->origin[k];
        largest = rq_max(largest, extents[k] + fabs(lattice->origin[k]) + fabs(high[k]));
    }
    double size = size_to_fill(extents, rq_max(1, living / per_box));
    lattice->size = rq_max(rq_min(size, widest), FINEST * largest);
    for (int k = 0; k < 3; k++) {
        extents[k] = lattice->wraps[k] ? extents[k] : rq_max(extents[k], lattice->size);
    }
    divide(lattice, extents, rq_min(MOST_BINS, 1 + MOST_BINS_PER_PARTICLE * living));
}
