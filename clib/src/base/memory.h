// Arrays that grow.
#ifndef RETQSS_BASE_MEMORY_H
#define RETQSS_BASE_MEMORY_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#include "base/pages.h"

// Gives an array room for `needed` items, whose count must fit 32 bits. Returns the array, which
// may have moved; or NULL without memory, and then the old one is still there.
static inline void *rq_reserve(void *items, int64_t *room, int64_t needed, size_t size) {
    if (items && needed <= *room) {
        return items;
    }
    int64_t larger = needed + *room / 2 + 1;
    void *moved = needed < INT32_MAX ? realloc(items, (size_t)larger * size) : NULL;
    *room = moved ? larger : *room;
    return rq_prefer_huge_pages(moved, (size_t)larger * size);
}

#endif
