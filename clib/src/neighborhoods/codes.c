#include "neighborhoods/codes.h"

#include "neighborhoods/choosing.h"

// A code wraps round after at least this many reaches, and a whole number of times in a period.
static const double SHORTEST_LAP = 2.5;
static const double UNITS_PER_LAP = 65536;

rq_coding rq_coding_for(const rq_lattice *lattice, double reach) {
    rq_coding coding = {.has_lanes = rq_has_avx2()};
    // Boxes are wider than the reach only if that is lost in the rounding of the coordinates.
    if (lattice->periods.is_turned || lattice->size > reach) {
        return coding;
    }
    double lap = SHORTEST_LAP * reach;
    for (int k = 0; k < 3; k++) {
        double period = lattice->periods.lengths[k];
        coding.scales[k] = UNITS_PER_LAP * (period > 0 ? floor(period / lap) / period : 1 / lap);
    }
    return coding;
}

#ifdef __x86_64__
// Sums over two of the axes of the squared differences, for two entries.
RQ_WITH_AVX2 RQ_INLINE __m128 half_sums(const uint64_t *codes, const uint64_t *owners,
                                        const uint32_t entries[2]) {
    __builtin_prefetch(&codes[(entries[0] & RQ_ID_MASK) + RQ_SLOTS_AHEAD]);
    __m128i others = _mm_set_epi64x((int64_t)codes[entries[1] & RQ_ID_MASK],
                                    (int64_t)codes[entries[0] & RQ_ID_MASK]);
    __m128i own = _mm_set_epi64x((int64_t)owners[entries[1] >> RQ_OWNER_SHIFT],
                                 (int64_t)owners[entries[0] >> RQ_OWNER_SHIFT]);
    __m128i ways = _mm_sub_epi16(others, own);
    return (__m128)_mm_madd_epi16(ways, ways);
}

// A sum that overflows keeps its entry, which does no harm.
RQ_WITH_AVX2 static size_t sift_in_lanes(const uint64_t *codes, const uint64_t *owners,
                                         const uint32_t *entries, size_t count, int32_t limit,
                                         int32_t *kept) {
    int32_t *out = kept;
    size_t next = 0;
    unsigned choice = 0;
    for (; next < count; next += 4) {
        __m128 first = half_sums(codes, owners, entries + next);
        __m128 second = half_sums(codes, owners, entries + next + 2);
        __m128i sums = _mm_add_epi32((__m128i)_mm_shuffle_ps(first, second, 0x88),
                                     (__m128i)_mm_shuffle_ps(first, second, 0xDD));
        choice = (unsigned)_mm_movemask_ps((__m128)_mm_cmplt_epi32(sums, _mm_set1_epi32(limit)));
        out = rq_keep_chosen(out, entries + next, choice);
    }
    return (size_t)(out - kept - __builtin_popcount(choice >> (4 - (next - count))));
}
#endif

size_t rq_sift(const rq_coding *coding, const uint64_t *codes, const uint64_t *owners,
               const uint32_t *entries, size_t count, double radius, int32_t *kept) {
#ifdef __x86_64__
    if (coding->has_lanes) {
        const double *scales = coding->scales;
        // Two roundings put up to one unit on each of the three differences.
        double units = radius * rq_max(scales[0], rq_max(scales[1], scales[2])) + 2;
        return sift_in_lanes(codes, owners, entries, count, (int32_t)(units * units), kept);
    }
#endif
    memcpy(kept, entries, count * sizeof *kept);
    return count;
}
