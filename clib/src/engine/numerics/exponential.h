// exp, inline and without branches, so that a kernel can be vectorised. It is within an ulp, and
// unlike the C library's it gives the same bits with and without fused multiplication.
#ifndef RETQSS_ENGINE_NUMERICS_EXPONENTIAL_H
#define RETQSS_ENGINE_NUMERICS_EXPONENTIAL_H

#include <stdint.h>

#include "base/vector.h"

typedef union {
    double number;
    uint64_t bits;
} rq_word;

RQ_INLINE double rq_power_of_two(uint64_t biased_exponent) {
    return (rq_word){.bits = biased_exponent << 52}.number;
}

// With x = k ln(2) + r, the result is 2^k e^r.
RQ_INLINE double rq_exp(double x) {
    // Beyond this bound the result is 0 or infinite. Compilers would turn a choice into a branch.
    uint64_t is_beyond = -(uint64_t)(fabs(x) > 746);
    uint64_t change = (rq_word){x}.bits ^ (rq_word){copysign(746, x)}.bits;
    x = (rq_word){.bits = (rq_word){x}.bits ^ (change & is_beyond)}.number;

    // Rounding like this leaves k + 2046 in the low bits.
    const double rounder = 0x1.8p52 + 2046;
    double rounded = x * 0x1.71547652b82fep+0 + rounder;
    double k = rounded - rounder;
    double most = x - k * 0x1.62e42fefa2p-1;
    double rest = k * 0x1.9ef35793c7673p-41;
    double r = most - rest;

    // A Chebyshev fit to (e^r - 1 - r) / r^2.
    double r2 = r * r;
    double r4 = r2 * r2;
    double low = 0x1.5555555555556p-3 + r * 0x1.5555555553d63p-5 +
                 r2 * (0x1.11111111109b3p-7 + r * 0x1.6c16c1788bd90p-10);
    double high = 0x1.a01a01a7c41d5p-13 + r * 0x1.a019b90d2ae7ap-16 +
                  r2 * (0x1.71de0dae63bb3p-19 + r * 0x1.289185613a3d6p-22);
    double fit = 0x1.0000000000001p-1 + r * (low + r4 * (high + r4 * 0x1.af38a9b0ec855p-26));
    double value = 1 + (most + (r2 * fit - rest));

    // 2^k comes in two factors, since it may be too large or small for one.
    uint64_t exponent = (rq_word){rounded}.bits % 4096;
    return value * rq_power_of_two(exponent / 2) * rq_power_of_two(exponent - exponent / 2);
}

#endif
