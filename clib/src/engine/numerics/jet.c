#include "engine/numerics/jet.h"

void rq_jet_stay_below(rq_jet a, rq_horizon *valid) {
    double wait = rq_min(valid->time, rq_first_rise(a.c, 3, valid->time));
    if (!rq_jet_is_polynomial(a)) {
        const double above[4] = {a.c[0] + a.rough, a.c[1], a.c[2], a.c[3] + a.rest * wait};
        bool is_clear = a.rough == 0 || above[0] < 0 || a.c[1] * wait < -4 * a.rough;
        double sure = is_clear && isfinite(above[0] + above[3]) ? rq_first_rise(above, 3, wait) : 0;
        valid->is_blurred |= sure < 0.5 * wait;
        wait = rq_min(sure, wait);
    }
    valid->time = wait;
}

double rq_jet_floor(rq_jet a, rq_horizon *valid) {
    double whole = floor(a.c[0]);
    if (rq_jet_heading(rq_jet_offset(a, -whole)) < 0) {
        whole -= 1;
    }
    (void)rq_jet_branch(rq_jet_offset(a, -whole), valid);
    (void)rq_jet_branch(rq_jet_offset(a, -whole - 1), valid);
    return whole;
}

int64_t rq_jet_whole(rq_jet a, rq_horizon *valid) {
    double size = rq_jet_floor(a.c[0] < 0 ? rq_jet_negate(a) : a, valid);
    return size < 9e18 ? (int64_t)copysign(rq_max(size, 0), a.c[0]) : INT64_MIN;
}
