// The memory that a saved state consists of. Whatever a run changes is registered here, once,
// during the set-up: as a region that is saved, or as one that can be derived again with the same
// bits. Saved states, FMU states and checkpoints all go through this list.
#ifndef RETQSS_ENGINE_REGIONS_H
#define RETQSS_ENGINE_REGIONS_H

#include <stdint.h>

#include "engine/model.h"
#include "world/bytes.h"

// Give one of `memory`, `items` and `derive`. All that is pointed to must outlast the list.
typedef struct {
    void *memory; // that never moves
    void **items; // the pointer to memory from malloc, which may move
    size_t size;  // in bytes; of one item if there is a `count`
    // Give these two with `items` if it may grow. Restoring makes room.
    int64_t *count;
    int64_t *capacity;
    void (*derive)(rq_worker *worker); // after all that is saved is back, in order of registration
} rq_region;

typedef struct {
    rq_region *list;
    int64_t count;
} rq_regions;

// False when memory runs out.
bool rq_regions_add(rq_regions *regions, rq_region region);
void rq_regions_release(rq_regions *regions);

// Differs unless states of the two lists fit each other. Growth does not change it.
uint64_t rq_regions_shape(const rq_regions *regions);

void rq_regions_save(const rq_regions *regions, rq_saver *saver);
// False, with no content changed, if too few bytes are left or memory runs out.
bool rq_regions_restore(const rq_regions *regions, rq_loader *loader);
void rq_regions_derive(const rq_regions *regions, rq_worker *worker);

#endif
