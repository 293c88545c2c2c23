#include "base/pages.h"

#include <stdint.h>
#include <string.h>

#include "base/platform.h"

enum { HUGE_PAGE = 2 << 20 };

void *rq_allocate_scattered(size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2) {
        return NULL;
    }
    size_t alignment = bytes >= HUGE_PAGE / 4 ? HUGE_PAGE : RQ_CACHE_LINE;
    size_t rounded = (bytes / alignment + 1) * alignment;
    void *array = rq_allocate_aligned(alignment, rounded);
    if (array && alignment == HUGE_PAGE) {
        rq_advise_huge_pages(array, rounded);
    }
    return array ? memset(array, 0, bytes) : NULL;
}

void *rq_prefer_huge_pages(void *array, size_t bytes) {
    if (array && bytes >= HUGE_PAGE) {
        rq_advise_huge_pages(array, bytes);
    }
    return array;
}
