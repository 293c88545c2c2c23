// Sorting short lists of distinct IDs, without mispredicted branches.
#include "neighborhoods/support.h"

typedef int32_t id_lanes __attribute__((vector_size(32), aligned(4), may_alias));
enum { LANES = 8, IDS_PER_WORD = 2, DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };
enum { FEWEST_BUCKETED = 56, MOST_RANKED = 256, MOST_BUCKETED = 2048, FULLEST_BUCKET = 32 };

// All loads come first: on some machines a load waits for the addresses of earlier stores.
RQ_INLINE void scatter(int32_t *out, const id_lanes *places, const id_lanes *ids) {
    const id_lanes where = *places;
    const id_lanes what = *ids;
#pragma GCC unroll 8
    for (int k = 0; k < LANES; k++) {
        out[where[k]] = what[k];
    }
}

// Puts each ID at its rank, which costs no mispredicted branch. It overwrites `LANES` more.
RQ_CLONED static void sort_by_rank(int32_t *ids, size_t count) {
    int32_t unsorted[MOST_RANKED + LANES];
    *(id_lanes *)(ids + count) = (id_lanes){0} + INT32_MAX;
    for (size_t i = 0; i < count; i += LANES) {
        *(id_lanes *)(unsorted + i) = *(id_lanes *)(ids + i);
    }
    for (size_t i = 0; i < count; i += LANES) {
        id_lanes ranked = *(id_lanes *)(unsorted + i);
        id_lanes ranks = {0};
        for (size_t j = 0; j < count; j += LANES) {
#pragma GCC unroll 8
            for (int k = 0; k < LANES; k++) {
                ranks -= ranked > unsorted[j + k];
            }
        }
        scatter(ids, &ranks, &ranked);
    }
}

static void sort_by_digits(int32_t *ids, int32_t *spare, size_t count) {
    uint32_t bits = 0;
    for (size_t i = 0; i < count; i++) {
        bits |= (uint32_t)ids[i];
    }
    for (int shift = 0; bits; shift += DIGIT_BITS, bits >>= DIGIT_BITS) {
        uint32_t starts[DIGITS + 1] = {0};
        for (size_t i = 0; i < count; i++) {
            starts[(ids[i] >> shift & (DIGITS - 1)) + 1]++;
        }
        for (int digit = 1; digit < DIGITS; digit++) {
            starts[digit] += starts[digit - 1];
        }
        for (size_t i = 0; i < count; i++) {
            spare[starts[ids[i] >> shift & (DIGITS - 1)]++] = ids[i];
        }
        memcpy(ids, spare, count * sizeof *ids);
    }
}

// Each ID is less than `reach` places from its own, so only those that near decide its rank.
// `rough` has `reach` small numbers before it, and `reach` + `LANES` large ones after it.
RQ_INLINE void settle(int32_t *ids, const int32_t *rough, int32_t count, int32_t reach) {
    id_lanes places = {0, 1, 2, 3, 4, 5, 6, 7};
    for (int32_t i = 0; i < count; i += LANES, places += LANES) {
        id_lanes ranked = *(const id_lanes *)(rough + i);
        id_lanes ranks = places;
        for (int32_t step = 1; step < reach; step++) {
            ranks += (ranked < *(const id_lanes *)(rough + i - step)) -
                     (ranked > *(const id_lanes *)(rough + i + step));
        }
        scatter(ids, &ranks, &ranked);
    }
}

// For a list that holds a good share of all IDs below 64 `words`. It overwrites `LANES` more.
RQ_INLINE void sort_by_marks(int32_t *ids, int32_t count, int32_t words) {
    uint64_t marks[MOST_BUCKETED / IDS_PER_WORD];
    memset(marks, 0, (size_t)words * sizeof *marks);
    ids[count] = ids[count + 1] = ids[count + 2] = ids[0];
    for (int32_t i = 0; i < count; i += 4) {
        const uint32_t four[4] = {ids[i], ids[i + 1], ids[i + 2], ids[i + 3]};
#pragma GCC unroll 4
        for (int k = 0; k < 4; k++) {
            marks[four[k] / 64] |= UINT64_C(1) << four[k] % 64;
        }
    }
    for (int32_t word = 0; word < words; word++) {
        uint64_t left = marks[word];
        int32_t *out = ids;
        ids += __builtin_popcountll(left);
        do {
#pragma GCC unroll 6
            for (int k = 0; k < 6; k++, left &= left - 1) {
                *out++ = 64 * word + __builtin_ctzll(left | UINT64_C(1) << 63);
            }
        } while (left);
    }
}

// Linear in the count if the IDs are evenly spread. False, with the order as it was, if not.
RQ_CLONED static bool sort_by_buckets(int32_t *ids, int32_t count) {
    int32_t starts[MOST_BUCKETED + 1];
    int32_t places[MOST_BUCKETED + LANES];
    int32_t room[MOST_BUCKETED + 2 * FULLEST_BUCKET + LANES];
    int32_t *rough = room + FULLEST_BUCKET;

    id_lanes bits = {0};
    *(id_lanes *)(ids + count) = bits;
    for (int32_t i = 0; i < count; i += LANES) {
        bits |= *(id_lanes *)(ids + i);
    }
    int32_t highest = bits[0] | bits[1] | bits[2] | bits[3] | bits[4] | bits[5] | bits[6] | bits[7];
    if (highest / 64 < count / IDS_PER_WORD) {
        sort_by_marks(ids, count, highest / 64 + 1);
        return true;
    }
    int shift = __builtin_clz((unsigned)count) + 1 - __builtin_clz((unsigned)highest);
    shift = shift > 0 ? shift : 0;
    int32_t buckets = (highest >> shift) + 1;

    memset(starts, 0, (size_t)buckets * sizeof *starts);
    int32_t whole = count & -LANES;
    for (int32_t i = 0; i < whole; i += LANES) {
        id_lanes chosen = *(id_lanes *)(ids + i) >> shift;
#pragma GCC unroll 8
        for (int k = 0; k < LANES; k++) {
            places[i + k] = starts[chosen[k]]++;
        }
    }
    for (int32_t i = whole; i < count; i++) {
        places[i] = starts[ids[i] >> shift]++;
    }
    int32_t fullest = 0;
    for (int32_t bucket = 0, total = 0; bucket < buckets; bucket++) {
        int32_t size = starts[bucket];
        starts[bucket] = total;
        total += size;
        fullest = size > fullest ? size : fullest;
    }
    if (fullest > FULLEST_BUCKET) {
        return false;
    }
    for (int32_t i = 0; i <= FULLEST_BUCKET; i += LANES) {
        *(id_lanes *)(room + i) = (id_lanes){0};
        *(id_lanes *)(rough + count + i) = (id_lanes){0} + INT32_MAX;
    }
    for (int32_t i = 0; i < count; i++) {
        places[i] += starts[ids[i] >> shift];
    }
    *(id_lanes *)(places + count) = (id_lanes){0} + count;
    *(id_lanes *)(ids + count) = (id_lanes){0} + INT32_MAX;
    for (int32_t i = 0; i < count; i += LANES) {
        scatter(rough, (id_lanes *)(places + i), (id_lanes *)(ids + i));
    }
    settle(ids, rough, count, fullest);
    return true;
}

bool rq_buffer_sort(rq_id_buffer *ids, size_t first) {
    size_t count = ids->count - first;
    if (!rq_buffer_reserve(ids, count + LANES)) {
        return false;
    }
    if (count >= FEWEST_BUCKETED && count <= MOST_BUCKETED &&
        sort_by_buckets(ids->items + first, (int32_t)count)) {
        return true;
    }
    if (count <= MOST_RANKED) {
        sort_by_rank(ids->items + first, count);
    } else {
        sort_by_digits(ids->items + first, ids->items + ids->count, count);
    }
    return true;
}
