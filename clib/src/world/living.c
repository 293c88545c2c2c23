#include "world/living.h"

#include <stdlib.h>

void rq_living_note(const rq_context *context, rq_living *living, int32_t particle) {
    const rq_world *world = context->world;
    if (living->is_valid && context->journal) {
        living->is_valid = false;
    }
    for (int64_t id = particle; living->is_valid && id <= world->particle_count; id += id & -id) {
        living->sums[id] += world->alive[particle] ? 1 : -1;
    }
}

static void plant(const rq_world *world, rq_living *living) {
    if (!living->sums) {
        living->sums = calloc((size_t)world->particle_count + 1, sizeof *living->sums);
    }
    for (int64_t id = 1; living->sums && id <= world->particle_count; id++) {
        living->sums[id] = world->alive[id];
        for (int64_t step = 1; step < (id & -id); step *= 2) {
            living->sums[id] += living->sums[id - step];
        }
    }
    living->is_valid = living->sums != NULL;
}

static int32_t count_up_to(const rq_living *living, int32_t last) {
    int32_t count = 0;
    for (int32_t id = last; id > 0; id -= id & -id) {
        count += living->sums[id];
    }
    return count;
}

int32_t rq_living_count(const rq_context *context, rq_living *living, int32_t first, int32_t last) {
    if (living && !living->is_valid && !context->journal) {
        plant(context->world, living);
    }
    if (living && living->is_valid) {
        return count_up_to(living, last) - count_up_to(living, first - 1);
    }
    int32_t count = 0;
    for (int64_t id = first; id <= last; id++) {
        count += context->world->alive[id];
    }
    return count;
}
