#include "contacts/gaps.h"

int rq_waits_to_cross(const rq_way *way, double distance, double sign, double horizon,
                      double waits[RQ_MOST_RISES]) {
    double c[7] = {sign * distance * distance};
    for (int i = 0; i <= way->degree; i++) {
        for (int j = i; j <= way->degree; j++) {
            c[i + j] -= (i == j ? sign : 2 * sign) * rq_dot3(way->terms[i], way->terms[j]);
        }
    }
    return rq_rises_of_any_degree(c, 2 * way->degree, horizon, waits);
}

double rq_wait_for_other_image(const rq_periods *periods, rq_way *way, double horizon) {
    double wait = INFINITY;
    for (int k = 0; k < 3; k++) {
        const double unit[3] = {k == 0, k == 1, k == 2};
        const double *axis = periods->is_turned ? periods->axes[k] : unit;
        const double half = periods->lengths[k] / 2;
        double c[4];
        for (int term = 0; term < 4; term++) {
            c[term] = rq_dot3(axis, way->terms[term]);
        }
        double heading = c[1] != 0 ? c[1] : c[2] != 0 ? c[2] : c[3];
        if (half > 0 && fabs(c[0]) > half * (1 - 1e-9) && c[0] * heading > 0) {
            double lap = copysign(2 * half, c[0]);
            rq_add_scaled3(way->terms[0], way->terms[0], -lap, axis);
            c[0] -= lap;
        }
        for (int sign = -1; half > 0 && sign <= 1; sign += 2) {
            const double past[4] = {sign * c[0] - half * (1 + 1e-12), sign * c[1], sign * c[2],
                                    sign * c[3]};
            wait = rq_min(wait, rq_first_rise(past, 3, horizon));
        }
    }
    return wait;
}
