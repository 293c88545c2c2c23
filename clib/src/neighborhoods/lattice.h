// Equal boxes over the particles, for finding those near a point. They have nothing to do with the
// mesh. Where too many boxes would be needed, far-apart ones share a bin.
#ifndef RETQSS_NEIGHBORHOODS_LATTICE_H
#define RETQSS_NEIGHBORHOODS_LATTICE_H

#include "neighborhoods/support.h"
#include "walls/periods.h"

typedef struct {
    rq_periods periods;
    double size; // no box is narrower
    double origin[3];
    double scales[3]; // boxes per unit of length
    int32_t counts[3];
    bool wraps[3];
    int32_t bin_count;
} rq_lattice;

// Positions by ID, `stride` doubles apart. Only those of the living count.
typedef struct {
    const double *positions;
    size_t stride;
    const uint8_t *alive;
    int32_t count;
} rq_cloud;

// Chooses boxes that hold `per_box` particles each, but are no wider than `widest`.
void rq_lattice_fit(rq_lattice *lattice, const rq_periods *periods, const rq_cloud *cloud,
                    double per_box, double widest);

// A point in units of boxes: each coordinate is from 0 to the count along its axis.
RQ_INLINE void rq_lattice_place(const rq_lattice *lattice, const double point[3], double place[3]) {
    for (int k = 0; k < 3; k++) {
        const rq_periods *periods = &lattice->periods;
        double along = periods->is_turned ? rq_dot3(point, periods->axes[k]) : point[k];
        double boxes = (along - lattice->origin[k]) * lattice->scales[k];
        double count = lattice->counts[k];
        if (RQ_UNLIKELY(!(boxes >= 0 && boxes < count))) {
            boxes -= lattice->wraps[k] ? count * floor(boxes / count) : 0;
            boxes = rq_min(rq_max(boxes, 0), count * (1 - 0x1p-52));
        }
        place[k] = boxes;
    }
}

RQ_INLINE int32_t rq_lattice_bin(const rq_lattice *lattice, const double point[3]) {
    double place[3];
    rq_lattice_place(lattice, point, place);
    const int32_t *counts = lattice->counts;
    return ((int32_t)place[2] * counts[1] + (int32_t)place[1]) * counts[0] + (int32_t)place[0];
}

// Boxes along one axis. `end` may be past the count, and then they go on from 0.
typedef struct {
    int32_t begin;
    int32_t end;
} rq_boxes;

// Those within `reach` boxes of a place, each once.
RQ_INLINE rq_boxes rq_lattice_span(const rq_lattice *lattice, int axis, double place,
                                   double reach) {
    int32_t count = lattice->counts[axis];
    reach = rq_min(reach, count);
    // With a lap added, truncation rounds down.
    int32_t begin = (int32_t)(place - reach + count) - count;
    int32_t end = (int32_t)(place + reach) + 1;
    if (RQ_UNLIKELY(begin < 0 || end > count)) {
        if (!lattice->wraps[axis]) {
            return (rq_boxes){begin < 0 ? 0 : begin, end > count ? count : end};
        }
        if (end - begin >= count) {
            return (rq_boxes){0, count};
        }
        if (begin < 0) {
            return (rq_boxes){begin + count, end + count};
        }
    }
    return (rq_boxes){begin, end};
}

RQ_INLINE int32_t rq_lattice_wrap(const rq_lattice *lattice, int axis, int32_t box) {
    return box < lattice->counts[axis] ? box : box - lattice->counts[axis];
}

// The first bin of a row along the first axis.
RQ_INLINE int32_t rq_lattice_row(const rq_lattice *lattice, int32_t j, int32_t k) {
    return (rq_lattice_wrap(lattice, 2, k) * lattice->counts[1] + rq_lattice_wrap(lattice, 1, j)) *
           lattice->counts[0];
}

#endif
