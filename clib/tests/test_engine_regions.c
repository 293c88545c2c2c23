#include "check.h"
#include "engine/regions.h"

typedef struct {
    double time;
    int32_t *items;
    int64_t count;
    int64_t capacity;
    rq_regions regions;
} owner;

static void create(owner *self, double time, int64_t count) {
    *self = (owner){time, calloc((size_t)count, sizeof(int32_t)), count, count, {0}};
    CHECK(self->items);
    CHECK(rq_regions_add(&self->regions, (rq_region){.memory = &self->time, .size = sizeof time}));
    CHECK(rq_regions_add(&self->regions, (rq_region){.items = (void **)&self->items,
                                                     .size = sizeof(int32_t),
                                                     .count = &self->count,
                                                     .capacity = &self->capacity}));
}

static void destroy(owner *self) {
    free(self->items);
    rq_regions_release(&self->regions);
}

int main(void) {
    owner large;
    owner small;
    create(&large, 2.5, 100);
    create(&small, 1, 3);
    large.items[99] = 7;
    CHECK(rq_regions_shape(&large.regions) == rq_regions_shape(&small.regions));
    char bytes[1000];
    rq_saver saver = {bytes, 0};
    rq_regions_save(&large.regions, &saver);

    for (size_t size = 0; size < saver.size; size++) {
        CHECK(!rq_regions_restore(&small.regions, &(rq_loader){bytes, size}));
        CHECK(small.time == 1 && small.count == 3);
    }
    rq_loader loader = {bytes, saver.size};
    CHECK(rq_regions_restore(&small.regions, &loader) && loader.left == 0);
    CHECK(small.time == 2.5 && small.count == 100 && small.items[99] == 7);
    destroy(&large);
    destroy(&small);
    return 0;
}
