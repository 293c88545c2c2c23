#include "engine/regions.h"

#include <stdlib.h>

#include "base/checksum.h"

bool rq_regions_add(rq_regions *regions, rq_region region) {
    rq_region *list = realloc(regions->list, (size_t)(regions->count + 1) * sizeof *list);
    if (list) {
        list[regions->count++] = region;
        regions->list = list;
    }
    return list != NULL;
}

void rq_regions_release(rq_regions *regions) {
    free(regions->list);
    *regions = (rq_regions){0};
}

uint64_t rq_regions_shape(const rq_regions *regions) {
    uint64_t hash = 0;
    for (int64_t k = 0; k < regions->count; k++) {
        hash = rq_checksum(hash, &regions->list[k].size, sizeof regions->list[k].size);
    }
    return hash;
}

static void *memory_of(const rq_region *region) {
    return region->items ? *region->items : region->memory;
}

static size_t bytes_of(const rq_region *region) {
    return region->count ? (size_t)*region->count * region->size : region->size;
}

void rq_regions_save(const rq_regions *regions, rq_saver *saver) {
    for (int64_t k = 0; k < regions->count; k++) {
        const rq_region *region = &regions->list[k];
        if (region->count) {
            rq_save(saver, region->count, sizeof *region->count);
        }
        rq_save(saver, memory_of(region), bytes_of(region));
    }
}

// Steps over a region's part of a state, and makes room for it.
static bool prepare(const rq_region *region, rq_loader *loader) {
    int64_t count = 1;
    if ((region->count && !rq_load(loader, &count, sizeof count)) || count < 0 ||
        (region->size && (size_t)count > loader->left / region->size)) {
        return false;
    }
    size_t size = (size_t)count * region->size;
    loader->bytes += size;
    loader->left -= size;
    if (region->count && count > *region->capacity) {
        void *items = realloc(*region->items, size + 1);
        if (!items) {
            return false;
        }
        *region->items = items;
        *region->capacity = count;
    }
    return true;
}

bool rq_regions_restore(const rq_regions *regions, rq_loader *loader) {
    rq_loader trial = *loader;
    for (int64_t k = 0; k < regions->count; k++) {
        if (!prepare(&regions->list[k], &trial)) {
            return false;
        }
    }
    for (int64_t k = 0; k < regions->count; k++) {
        const rq_region *region = &regions->list[k];
        if (region->count) {
            rq_load(loader, region->count, sizeof *region->count);
        }
        rq_load(loader, memory_of(region), bytes_of(region));
    }
    return true;
}

void rq_regions_derive(const rq_regions *regions, rq_worker *worker) {
    for (int64_t k = 0; k < regions->count; k++) {
        if (regions->list[k].derive) {
            regions->list[k].derive(worker);
        }
    }
}
