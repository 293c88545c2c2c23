#include "engine/numerics/quantizers.h"

#include <string.h>

// An implicit shape fills this much of the band. Without the margin, the least disturbance would
// end a step where the shape touches the band's edge.
#define FILL 0.97

// Of the length of a step.
#define STEP_PRECISION 1e-10

double rq_quadratic_band_exit(double c0, double c1, double c2, double quantum) {
    // Mirror it so that it bends upwards.
    double sign = c2 < 0 || (c2 == 0 && c1 < 0) ? -1 : 1;
    double start = sign * c0;
    double slope = sign * c1;
    double bend = sign * c2;

    // While it falls it may reach the lower edge.
    if (slope < 0) {
        double room = rq_max(start + quantum, 0);
        double discriminant = slope * slope - 4 * bend * room;
        if (discriminant >= 0) {
            return 2 * room / (sqrt(discriminant) - slope);
        }
    }
    if (bend * quantum < DBL_MIN && slope == 0) {
        return INFINITY;
    }
    double room = rq_max(quantum - start, 0);
    double root = sqrt(slope * slope + 4 * bend * room);
    return slope > 0 ? 2 * room / (root + slope) : (root - slope) / (2 * bend);
}

// Within 4%, for a positive normal number: its bits, as one number, are near its logarithm.
static double rough_cube_root(double value) {
    uint64_t bits = (uint64_t)((uint32_t)(rq_bits_of(value) >> 32) / 3 + 0x2A9F7893) << 32;
    double root;
    memcpy(&root, &bits, sizeof root);
    return root;
}

double rq_cube_root(double value) {
    if (RQ_UNLIKELY(!(value > 1e-70 && value < 1e70))) {
        return cbrt(value);
    }
    // Pade's approximant of third degree, in the ratio of the value to the guess's cube.
    double guess = rough_cube_root(value);
    double cube = guess * guess * guess;
    double high = value * value;
    double low = cube * cube;
    return guess * (high * (7 * value + 42 * cube) + low * (30 * value + 2 * cube)) /
           (high * (2 * value + 30 * cube) + low * (42 * value + 7 * cube));
}

// Since its last step, the gap has mostly grown as a pure cube. False if it is not of that kind.
RQ_INLINE bool find_plain_exit(rq_jet gap, double quantum, double *t) {
    const double c[4] = {gap.c[0] - copysign(quantum, gap.c[3]), gap.c[1], gap.c[2], gap.c[3]};
    *t = rough_cube_root(fabs(quantum / c[3])) - c[2] / (3 * c[3]);
    (void)rq_step_to_root(c, t, STEP_PRECISION);
    for (int iteration = 0; iteration < 2; iteration++) {
        if (rq_step_to_root(c, t, STEP_PRECISION)) {
            // It does not leave earlier if its Bezier control points are inside the band.
            double third = *t * (1.0 / 3);
            double second = gap.c[0] + third * c[1];
            double last = second + third * (c[1] + *t * c[2]);
            return *t > 0 && rq_max(fabs(gap.c[0]), rq_max(fabs(second), fabs(last))) < quantum;
        }
    }
    return false;
}

double rq_cubic_band_exit(double c0, double c1, double c2, double c3, double quantum) {
    const rq_jet difference = rq_jet_make(c0, c1, c2, c3);
    double plain;
    if (find_plain_exit(difference, quantum, &plain)) {
        return plain;
    }

    // It must leave by the edge that its top coefficient points to, which bounds the other search.
    rq_jet rising = difference.c[3] > 0 ? difference : rq_jet_negate(difference);
    rq_jet upper = rq_jet_offset(rising, -quantum);
    rq_jet lower = rq_jet_offset(rq_jet_negate(rising), -quantum);
    double exit = rq_first_rise(upper.c, 3, INFINITY);
    return rq_min(exit, rq_first_rise(lower.c, 3, exit));
}

double rq_next_truncated_step(double *state, int order, double now, double left_out,
                              double longest) {
    double next =
        rq_min(rq_next_step(state, order, now, rq_state_x(state, order, now)), now + longest);
    double step = next - now;
    double power = step * step * (order == 1 ? 1 : order == 2 ? step : step * step);
    double allowed = *rq_state_quantum(state, order) * (order + 1);
    if (fabs(left_out) * power > allowed) {
        return now + pow(allowed / fabs(left_out), 1.0 / (order + 1));
    }
    return next;
}

// The s > 0 at which the sum of weights[k] damping^(n-1-k) s^(k+1) equals `excess`.
static double solve_rate(const rq_method *method, double damping, double excess) {
    const double *w = method->weights;
    if (method->order == 1) {
        return excess / w[0];
    }
    if (method->order == 2) {
        double linear = w[0] * damping;
        return 2 * excess / (linear + sqrt(linear * linear + 4 * w[1] * excess));
    }

    // Each term alone bounds the root from above, and from there Newton's method only descends.
    double c1 = w[0] * damping * damping;
    double c2 = w[1] * damping;
    double rate = cbrt(excess / w[2]);
    if (damping > 0) {
        rate = rq_min(rate, rq_min(excess / c1, sqrt(excess / c2)));
    }
    for (int i = 0; i < 20 && damping > 0; i++) {
        double residual = rate * (c1 + rate * (c2 + rate * w[2])) - excess;
        double change = residual / (c1 + rate * (2 * c2 + 3 * rate * w[2]));
        rate -= change;
        if (change <= 1e-13 * rate) {
            break;
        }
    }
    return rate;
}

// With x' = a q + u(t) and p = x - q, q has no top coefficient exactly when the sum of
// a^(n-k) p^(k) over k = 0..n equals r[n], the n-th derivative that x would have for q = x.
// (Bergonzi, Fernandez and Kofman, arXiv:2512.17855.)
void rq_quantize_implicitly(double *state, const rq_method *method, double now, double quantum,
                            double feedback) {
    static const double factorial[4] = {1, 1, 2, 6};
    int order = method->order < 2 ? 1 : method->order == 2 ? 2 : 3;
    double a = isfinite(feedback) ? rq_min(feedback, 0) : 0; // growth needs no damping
    rq_jet x = rq_state_x(state, order, now);
    rq_jet q = rq_state_q(state, order, now);
    double r[4] = {x.c[0]};
    double a_to_order = 1;
    for (int k = 1; k <= order; k++) {
        r[k] = factorial[k] * x.c[k] + a * (r[k - 1] - factorial[k - 1] * q.c[k - 1]);
        a_to_order *= a;
    }

    // Near its equilibrium the state keeps a constant gap. Otherwise the gap crosses the band.
    double p[3] = {0};
    double excess = fabs(r[order]) / (FILL * quantum) - fabs(a_to_order);
    if (excess > 0) {
        double rate = solve_rate(method, -a, excess);
        p[0] = copysign(FILL * quantum, order % 2 ? -r[order] : r[order]);
        p[1] = -p[0] * method->weights[0] * rate;
        p[2] = p[0] * method->weights[1] * rate * rate;
    } else if (a_to_order != 0) {
        p[0] = r[order] / a_to_order;
    }

    double shift = 0;
    for (int k = 0; k < order; k++) {
        shift = a * shift + p[k];
        q.c[k] = (r[k] - shift) / factorial[k];
    }
    rq_store_polynomial(state + order + 2, order - 1, q, now);
    *rq_state_quantum(state, order) = quantum;
}
