// Several doubles at once: four with AVX, else two. Each lane gives the bits of scalar arithmetic.
//
// These use builtins, since <immintrin.h> would add a good part to a model's compile time.
#ifndef RETQSS_TRACKING_LANES_H
#define RETQSS_TRACKING_LANES_H

#include <stdint.h>

#include "base/vector.h"

#ifdef __AVX__
#define RQ_LANES 4
#define RQ_X86(operation) __builtin_ia32_##operation##pd256
#else
#define RQ_LANES 2
#define RQ_X86(operation) __builtin_ia32_##operation##pd
#endif

// The vectors in a row of four.
#define RQ_PARTS (4 / RQ_LANES)
// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is declared
#define RQ_EACH_PART(part) _Pragma("GCC unroll 2") for (int part = 0; (part) < RQ_PARTS; (part)++)

typedef double rq_lanes __attribute__((vector_size(8 * RQ_LANES), may_alias));
typedef int64_t rq_mask __attribute__((vector_size(8 * RQ_LANES))); // what comparing gives

// The row must be aligned to 16 bytes.
RQ_INLINE rq_lanes rq_lanes_load(const double row[4], int part) {
    typedef double stored __attribute__((vector_size(8 * RQ_LANES), aligned(16), may_alias));
    return ((const stored *)row)[part];
}

// Part of the row x, y, z, 0.
RQ_INLINE rq_lanes rq_lanes_of3(const double a[3], int part) {
#if RQ_LANES == 4
    (void)part;
    return (rq_lanes){a[0], a[1], a[2], 0};
#else
    return part ? (rq_lanes){a[2], 0} : (rq_lanes){a[0], a[1]};
#endif
}

RQ_INLINE rq_lanes rq_lanes_all(double value) {
    return value - (rq_lanes){0};
}

RQ_INLINE rq_lanes rq_lanes_select(rq_mask mask, rq_lanes yes, rq_lanes no) {
    return (rq_lanes)((mask & (rq_mask)yes) | (~mask & (rq_mask)no));
}

// Zero where the mask is not set.
RQ_INLINE rq_lanes rq_lanes_keep(rq_mask mask, rq_lanes a) {
    return (rq_lanes)(mask & (rq_mask)a);
}

RQ_INLINE rq_lanes rq_lanes_abs(rq_lanes a) {
    return (rq_lanes)((rq_mask)a & INT64_MAX);
}

// Exchanges lanes 0 and 1, and 2 and 3.
RQ_INLINE rq_lanes rq_lanes_swap(rq_lanes a) {
#if RQ_LANES == 4
    return (rq_lanes){a[1], a[0], a[3], a[2]};
#else
    return (rq_lanes){a[1], a[0]};
#endif
}

RQ_INLINE rq_lanes rq_lanes_min(rq_lanes a, rq_lanes b) {
#ifdef __SSE2__
    return RQ_X86(min)(a, b);
#else
    return rq_lanes_select(a < b, a, b);
#endif
}

RQ_INLINE rq_lanes rq_lanes_max(rq_lanes a, rq_lanes b) {
#ifdef __SSE2__
    return RQ_X86(max)(a, b);
#else
    return rq_lanes_select(a > b, a, b);
#endif
}

RQ_INLINE rq_lanes rq_lanes_sqrt(rq_lanes a) {
#if defined(__clang__) && __clang_major__ >= 19
    return __builtin_elementwise_sqrt(a);
#elif defined(__SSE2__)
    return RQ_X86(sqrt)(a);
#else
    return (rq_lanes){sqrt(a[0]), sqrt(a[1])};
#endif
}

// One bit a lane.
RQ_INLINE int rq_mask_bits(rq_mask mask) {
#ifdef __SSE2__
    return RQ_X86(movmsk)((rq_lanes)mask);
#else
    return (int)((mask[0] & 1) | (mask[1] & 2));
#endif
}

// The least of a row of four, none of them NaN, and the first lane that has it.
RQ_INLINE double rq_lanes_least(const rq_lanes row[RQ_PARTS], int *lane) {
#if RQ_LANES == 4
    rq_lanes least = rq_lanes_min(row[0], (rq_lanes){row[0][2], row[0][3], row[0][0], row[0][1]});
#else
    rq_lanes least = rq_lanes_min(row[0], row[1]);
#endif
    least = rq_lanes_min(least, rq_lanes_swap(least));
    int bits = 0;
    RQ_EACH_PART(part) {
        bits |= rq_mask_bits(row[part] == least) << (RQ_LANES * part);
    }
    *lane = __builtin_ctz(bits | 8);
    return least[0];
}

#endif
