#include "engine/numerics/jet.h"

int rq_jet_branch(rq_jet a, double *valid) {
    int sign = rq_jet_heading(a);
    if (sign != 0) {
        rq_jet towards_zero = rq_jet_scale(a, -sign);
        *valid = rq_min(*valid, rq_first_rise(towards_zero.c, 3, *valid));
    }
    return sign;
}

double rq_jet_floor(rq_jet a, double *valid) {
    double whole = floor(a.c[0]);
    if (rq_jet_heading(rq_jet_offset(a, -whole)) < 0) {
        whole -= 1;
    }
    (void)rq_jet_branch(rq_jet_offset(a, -whole), valid);
    (void)rq_jet_branch(rq_jet_offset(a, -whole - 1), valid);
    return whole;
}

int64_t rq_jet_whole(rq_jet a, double *valid) {
    double size = rq_jet_floor(a.c[0] < 0 ? rq_jet_negate(a) : a, valid);
    return size < 9e18 ? (int64_t)copysign(rq_max(size, 0), a.c[0]) : INT64_MIN;
}
