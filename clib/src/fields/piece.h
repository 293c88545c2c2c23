// A piece of a field: the region about a point in which the field is one smooth function.
#ifndef RETQSS_FIELDS_PIECE_H
#define RETQSS_FIELDS_PIECE_H

#include "base/simd.h"
#include "world/context.h"

// A row of four doubles as a vector. These are macros, since functions that pass vectors would
// need one calling convention for each kind of processor.
#define RQ_ROW(row) (*(rq_four *)(row))
// Three columns, each a row of four or a vector, times a vector.
#define RQ_TIMES(columns, by)                                                                      \
    (RQ_ROW(columns) * (by)[0] + RQ_ROW((columns) + 1) * (by)[1] + RQ_ROW((columns) + 2) * (by)[2])

// value + slopes (x - origin), in two cache lines.
typedef struct rq_affine {
    double slopes[3][4]; // along x, y and z: three numbers, and then the origin's coordinate
    double value[3];
    uint64_t stamp; // see cache.h
} rq_affine;

// What an element adds to its linear part. With (a, b, c) for the way from the origin in the unit
// cell, place and value both have terms in bc, ca, ab and abc.
typedef struct {
    double inverse[3][4];  // carries a way in space to one in the unit cell
    double bends[4][4];    // those terms of the place, so carried
    double values[4][4];   // those of the value, less what the linear part makes of `bends`
    double unit_way[2][4]; // terms 1 and 2 of (a, b, c) along the latest path
} rq_element_terms;

typedef enum { RQ_FORM_AFFINE, RQ_FORM_ELEMENT, RQ_FORM_QUADRATIC } rq_form_kind;

// The function of place that a field is in a piece.
typedef struct {
    const rq_affine *affine; // `own`, or one in the cache
    rq_form_kind kind;
    rq_affine own;
    union {
        rq_element_terms element;
        double squares[3][3][4]; // of the way from the origin
    };
} rq_field_form;

// Three planes through the centre of a cell, each in a lane.
typedef struct {
    double normals[3][4]; // x, y and z; they point inwards, and have any length
    double centre[4];
} rq_sector;

typedef struct {
    int linear_terms; // so many of the first terms follow from `form.affine` alone
    bool is_bounded;  // else the piece is the particle's whole cell
    bool has_sector;
    rq_field_form form;
    rq_sector sector;
    double least_slack;

    // A field with a grid of its own: the cell there, or outside it the distance from it.
    const struct rq_mesh *grid;
    int32_t grid_volume;
    double clearance;

    // Between two frames, where `linear_terms` is 0: `form` is that of the earlier one.
    rq_field_form later;
    double earlier_time, frame_rate;
    double changes[4][4]; // terms of the later value less the earlier, along the latest path
} rq_field_piece;

// Term k of an affine function along a path. The last lane is 0.
RQ_INLINE void rq_affine_term(const rq_affine *affine, int k, const double row[4],
                              double value[4]) {
    typedef int64_t bits __attribute__((vector_size(32)));
    const double (*slopes)[4] = affine->slopes;
    rq_four sum;
    if (k == 0) {
        const double way[3] = {row[0] - slopes[0][3], row[1] - slopes[1][3], row[2] - slopes[2][3]};
        sum = RQ_ROW(affine->value) + RQ_TIMES(slopes, way);
    } else {
        sum = RQ_TIMES(slopes, row);
    }
    RQ_ROW(value) = (rq_four)((bits)sum & (bits){-1, -1, -1, 0});
}

#endif
