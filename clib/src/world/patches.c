#include "world/patches.h"

#include <stdlib.h>

typedef struct {
    int64_t rank;
    rq_key key;
} ranked_tag;

// A solver's field has a value in every cell, and may happen to be 1 on a patch.
static bool is_field(const rq_column *of_volumes) {
    return of_volumes->size > 1 && !memchr(of_volumes->lengths + 1, 0, of_volumes->size - 1);
}

// The number of a tag's faces, negated if they lie in one patch. 0 if it is no tag.
static int64_t rank_of(const rq_column *column, const rq_column *patch_numbers) {
    int64_t count = 0;
    double patch = 0;
    for (int32_t face = 1; (uint32_t)face < column->size; face++) {
        if (!column->lengths[face] || (column->lengths[face] == 1 && column->first[face] == 0)) {
            continue;
        }
        if (column->lengths[face] > 1 || column->first[face] != 1) {
            return 0;
        }
        double own = rq_column_or_zero(patch_numbers, face);
        patch = count++ == 0 || own == patch ? own : 0;
    }
    return patch != 0 ? -count : count;
}

static int compare(const void *first, const void *second) {
    const ranked_tag *a = first;
    const ranked_tag *b = second;
    return a->rank != b->rank ? (a->rank > b->rank) - (a->rank < b->rank) : a->key - b->key;
}

int32_t rq_face_tags(const rq_world *world, rq_key *keys) {
    const rq_properties *properties = &world->properties;
    const rq_column *patch_numbers = rq_face_column(world, "patch:number");
    ranked_tag *tags = calloc((size_t)properties->count, sizeof *tags);
    if (!tags) {
        return -1;
    }
    int32_t count = 0;
    for (rq_key key = 1; key < properties->count; key++) {
        const rq_column *columns = properties->columns[key].of;
        if (strncmp(properties->names[key], "patch:", strlen("patch:")) != 0 &&
            !is_field(&columns[RQ_OF_VOLUME])) {
            tags[count] = (ranked_tag){rank_of(&columns[RQ_OF_FACE], patch_numbers), key};
            count += tags[count].rank != 0;
        }
    }
    qsort(tags, (size_t)count, sizeof *tags, compare);
    for (int32_t i = 0; i < count; i++) {
        keys[i] = tags[i].key;
    }
    free(tags);
    return count;
}
