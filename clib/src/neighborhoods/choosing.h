// Keeping the chosen lanes of a vector of IDs, on machines with AVX2.
#ifndef RETQSS_NEIGHBORHOODS_CHOOSING_H
#define RETQSS_NEIGHBORHOODS_CHOOSING_H

#include <stdbool.h>
#include <stdint.h>

#include "base/vector.h"

#ifdef __x86_64__
#include <immintrin.h>

#define RQ_WITH_AVX2 __attribute__((target("avx2,popcnt")))

// Of four IDs, appends those whose bit is set in `choice`. It writes four, and returns the new end.
RQ_WITH_AVX2 RQ_INLINE int32_t *rq_keep_chosen(int32_t *out, const void *ids, unsigned choice) {
    static const int32_t CHOSEN_FIRST[16][4] = {
        {0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
        {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3},
    };
    __m128i order = _mm_loadu_si128((const __m128i *)CHOSEN_FIRST[choice]);
    _mm_storeu_ps((float *)out, _mm_permutevar_ps(_mm_loadu_ps(ids), order));
    return out + __builtin_popcount(choice);
}

// For each choice of eight lanes, the numbers of the chosen ones, four bits each.
#define RQ_LANE(m, k) (((m) >> (k) & 1U) * (k) << 4 * __builtin_popcount((m) & ((1U << (k)) - 1)))
#define RQ_ORDER(m)                                                                                \
    (RQ_LANE(m, 1) | RQ_LANE(m, 2) | RQ_LANE(m, 3) | RQ_LANE(m, 4) | RQ_LANE(m, 5) |               \
     RQ_LANE(m, 6) | RQ_LANE(m, 7))
#define RQ_ORDERS_4(m) RQ_ORDER(m), RQ_ORDER((m) + 1), RQ_ORDER((m) + 2), RQ_ORDER((m) + 3)
#define RQ_ORDERS_16(m)                                                                            \
    RQ_ORDERS_4(m), RQ_ORDERS_4((m) + 4), RQ_ORDERS_4((m) + 8), RQ_ORDERS_4((m) + 12)
#define RQ_ORDERS_64(m)                                                                            \
    RQ_ORDERS_16(m), RQ_ORDERS_16((m) + 16), RQ_ORDERS_16((m) + 32), RQ_ORDERS_16((m) + 48)

// The same for eight IDs. It writes eight.
RQ_WITH_AVX2 RQ_INLINE int32_t *rq_keep_of_eight(int32_t *out, const int32_t *ids,
                                                 uint32_t choice) {
    static const uint32_t ORDERS[256] = {RQ_ORDERS_64(0U), RQ_ORDERS_64(64U), RQ_ORDERS_64(128U),
                                         RQ_ORDERS_64(192U)};
    __m256i order = _mm256_srlv_epi32(_mm256_set1_epi32((int)ORDERS[choice]),
                                      _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
    _mm256_storeu_si256((__m256i *)out, _mm256_permutevar8x32_epi32(
                                            _mm256_loadu_si256((const __m256i *)ids), order));
    return out + __builtin_popcount(choice);
}
#endif

RQ_INLINE bool rq_has_avx2(void) {
#ifdef __x86_64__
    return __builtin_cpu_supports("avx2");
#else
    return false;
#endif
}

#endif
