#include "neighborhoods/gathered.h"

enum { LANES = 4 };

void rq_gathered_destroy(void *scratch) {
    rq_gathered *list = scratch;
    while (list && list->outer) {
        list = list->outer;
    }
    while (list) {
        rq_gathered *inner = list->inner;
        free(list->found.items);
        free(list->offset_room);
        free(list->ahead.sifted.items);
        free(list->sums.terms);
        free(list->described);
        free(list);
        list = inner;
    }
}

static rq_gathered *create(rq_context *context, rq_gathered *outer) {
    rq_gathered *list = calloc(1, sizeof *list);
    if (list) {
        list->outer = outer;
    } else {
        rq_fail_memory(context);
    }
    return list;
}

rq_gathered *rq_gathered_current(rq_context *context) {
    void **scratch = &context->scratch[RQ_PART_NEIGHBORHOODS];
    if (!*scratch) {
        *scratch = create(context, NULL);
    }
    return *scratch;
}

rq_gathered *rq_gathered_inner(rq_context *context) {
    rq_gathered *list = rq_gathered_current(context);
    if (list && !list->inner) {
        list->inner = create(context, list);
    }
    return list ? list->inner : NULL;
}

bool rq_gathered_reserve(rq_context *context, rq_gathered *list, size_t count) {
    if (count + LANES > list->offset_capacity) {
        size_t capacity = 2 * (count + LANES);
        free(list->offset_room);
        list->offset_room = rq_allocate_aligned(
            sizeof(rq_four), (capacity + capacity / sizeof(rq_four) + 1) * sizeof(rq_four));
        list->owners = list->offset_room ? (uint8_t *)(list->offset_room + capacity) : NULL;
        list->offset_capacity = list->offset_room ? capacity : 0;
    }
    if (!list->offset_room ||
        (count >= list->found.capacity && !rq_buffer_grow(&list->found, count))) {
        rq_fail_memory(context);
        list->count = 0;
        return false;
    }
    list->ids = list->found.items;
    list->offsets = (const double (*)[4])list->offset_room;
    list->states = rq_neighborhoods_of(context->world)->snapshot.states;
    return true;
}
