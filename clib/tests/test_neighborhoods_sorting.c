// Each way of sorting IDs, against qsort.
#include "check.h"
#include "neighborhoods/support.h"

static int compare(const void *a, const void *b) {
    return (*(const int32_t *)a > *(const int32_t *)b) -
           (*(const int32_t *)a < *(const int32_t *)b);
}

static uint32_t draw(uint64_t *seed, uint32_t below) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*seed >> 33) % below;
}

// Shuffled IDs from `lowest` on, up to `gap` apart, after three that must stay where they are.
static void check_sorting(uint64_t *seed, uint32_t count, int32_t lowest, uint32_t gap) {
    enum { KEPT = 3 };
    rq_id_buffer ids = {0};
    for (int32_t i = KEPT; i > 0; i--) {
        CHECK(rq_buffer_push(&ids, i));
    }
    for (uint32_t i = 0; i < count; i++) {
        CHECK(rq_buffer_push(&ids, 0));
        uint32_t other = KEPT + draw(seed, i + 1);
        ids.items[KEPT + i] = ids.items[other];
        ids.items[other] = lowest;
        lowest += 1 + (int32_t)draw(seed, gap);
    }
    size_t size = ids.count * sizeof *ids.items;
    int32_t *expected = malloc(size);
    memcpy(expected, ids.items, size);
    qsort(expected + KEPT, count, sizeof *expected, compare);
    CHECK(rq_buffer_sort(&ids, KEPT) && ids.count == KEPT + count);
    CHECK(memcmp(expected, ids.items, size) == 0);
    free(expected);
    free(ids.items);
}

int main(void) {
    uint64_t seed = 1;
    for (uint32_t count = 0; count < 2100; count += count < 300 || count > 2030 ? 1 : 37) {
        for (uint32_t gap = 1; gap < 1000000; gap *= 9) {
            check_sorting(&seed, count, 0, gap);
            check_sorting(&seed, count, (int32_t)(count * gap * draw(&seed, 8) / 8), gap / 8 + 1);
            check_sorting(&seed, count, 1000000000, gap / 8 + 1);
        }
    }
    return 0;
}
