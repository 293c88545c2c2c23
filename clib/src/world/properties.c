#include "world/properties.h"

#include <stdlib.h>

#include "world/context.h"

enum { FIRST_CAPACITY = 16 };

// FNV-1a
static uint32_t hash(const char *name) {
    uint32_t value = 2166136261U;
    for (; *name; name++) {
        value = (value ^ (unsigned char)*name) * 16777619U;
    }
    return value;
}

// The slot that holds a name's key, or the empty one where that belongs.
static rq_key *slot_of(const rq_properties *properties, const char *name) {
    uint32_t mask = 2 * (uint32_t)properties->capacity - 1;
    for (uint32_t place = hash(name);; place++) {
        rq_key *slot = &properties->slots[place & mask];
        if (*slot == 0 || strcmp(properties->names[*slot], name) == 0) {
            return slot;
        }
    }
}

static void free_tables(rq_properties *properties) {
    free(properties->columns);
    free(properties->names);
    free(properties->slots);
}

static bool grow(rq_properties *properties, int32_t capacity) {
    rq_properties grown = {
        .columns = calloc((size_t)capacity, sizeof *grown.columns),
        .names = calloc((size_t)capacity, sizeof *grown.names),
        .slots = calloc(2 * (size_t)capacity, sizeof *grown.slots),
        .count = 1,
        .capacity = capacity,
    };
    if (!grown.columns || !grown.names || !grown.slots) {
        free_tables(&grown);
        return false;
    }
    for (; grown.count < properties->count; grown.count++) {
        grown.columns[grown.count] = properties->columns[grown.count];
        grown.names[grown.count] = properties->names[grown.count];
        *slot_of(&grown, grown.names[grown.count]) = grown.count;
    }
    free_tables(properties);
    *properties = grown;
    return true;
}

bool rq_properties_create(rq_properties *properties) {
    *properties = (rq_properties){0};
    return grow(properties, FIRST_CAPACITY);
}

void rq_properties_destroy(rq_properties *properties) {
    for (rq_key key = 1; key < properties->count; key++) {
        free(properties->names[key]);
        for (int owner = 0; owner < RQ_OWNER_COUNT; owner++) {
            rq_column *column = &properties->columns[key].of[owner];
            free(column->first);
            free(column->rest);
            free(column->lengths);
        }
    }
    free_tables(properties);
}

rq_key rq_properties_find(const rq_properties *properties, const char *name) {
    return *slot_of(properties, name);
}

rq_key rq_world_key(rq_context *context, const char *name) {
    rq_properties *properties = &context->world->properties;
    rq_key key = rq_properties_find(properties, name);
    if (key) {
        return key;
    }
    char *copy = strdup(name);
    if (!copy ||
        (properties->count == properties->capacity && !grow(properties, 2 * properties->count))) {
        free(copy);
        rq_fail_memory(context);
        return 0;
    }
    properties->names[properties->count] = copy;
    *slot_of(properties, copy) = properties->count;
    return properties->count++;
}

// Pages that are never touched take no memory, so a scalar pays little for the room of a vector.
static bool make_room(rq_column *column, uint32_t size, int32_t width) {
    double *rest = calloc((size_t)size * (size_t)(width - 1), sizeof *rest);
    if (!column->first) {
        column->first = calloc(size, sizeof *column->first);
    }
    if (!column->lengths) {
        column->lengths = calloc(size, sizeof *column->lengths);
    }
    if (!rest || !column->first || !column->lengths) {
        free(rest);
        return false;
    }
    for (uint32_t id = 0; id < column->size; id++) {
        memcpy(rest + (size_t)id * (size_t)(width - 1), rq_column_rest(column, (int32_t)id),
               (size_t)(column->width - 1) * sizeof *rest);
    }
    free(column->rest);
    column->rest = rest;
    column->width = width;
    column->size = size;
    return true;
}

void rq_column_note_change(rq_columns *columns, rq_owner owner) {
    __atomic_store_n(&columns->stamps[0], 0, __ATOMIC_RELAXED);
    __atomic_store_n(&columns->stamps[1], 0, __ATOMIC_RELAXED);
    if (owner == RQ_OF_VERTEX) {
        __atomic_store_n(&columns->given, RQ_GIVEN_OTHERWISE, __ATOMIC_RELAXED);
    }
    __atomic_store_n(&columns->of[owner].is_watched, false, __ATOMIC_RELAXED);
}

void rq_columns_note_given(rq_columns *columns, rq_given given) {
    columns->given = (uint8_t)given;
    columns->of[RQ_OF_VERTEX].is_watched |= given != RQ_GIVEN_OTHERWISE;
}

static rq_column *with_room(rq_context *context, rq_owner owner, rq_key key, int32_t width) {
    rq_world *world = context->world;
    if (key == 0 || world->counts[owner] == 0) {
        RQ_QUERY_FAIL(context, "a %s property cannot be stored before the world is set up",
                      rq_owner_name(owner));
        return NULL;
    }
    rq_column *column = &world->properties.columns[key].of[owner];
    width = width < 3 ? 3 : width;
    if (column->width < width && !make_room(column, world->counts[owner] + 1, width)) {
        rq_fail_memory(context);
        return NULL;
    }
    return column;
}

rq_column *rq_column_for_writing(rq_context *context, rq_owner owner, rq_key key, int32_t width) {
    rq_column *column = with_room(context, owner, key, width);
    if (column) {
        rq_column_note_change(&context->world->properties.columns[key], owner);
    }
    return column;
}

void rq_world_prepare_property(rq_context *context, rq_owner owner, rq_key key) {
    if (context->world->counts[owner] > 0) {
        with_room(context, owner, key, 3);
    }
}

void rq_column_lengthen(rq_world *world, rq_column *column, int32_t id, int length) {
    rq_mutex_lock(&world->lock);
    int had = column->lengths[id];
    if (had < length) {
        for (int k = had ? had : 1; k < length; k++) {
            rq_column_rest(column, id)[k - 1] = column->first[id];
        }
        __atomic_store_n(&column->lengths[id], (uint8_t)length, __ATOMIC_RELEASE);
    }
    rq_mutex_unlock(&world->lock);
}

void rq_column_store(rq_column *column, int32_t id, const double *values, int32_t count) {
    column->first[id] = values[0];
    for (int32_t k = 1; k < count; k++) {
        rq_column_rest(column, id)[k - 1] = values[k];
    }
    column->lengths[id] = (uint8_t)(count > 3 ? RQ_FULL_WIDTH : count);
}

int32_t rq_column_longest(const rq_column *column) {
    int32_t longest = 0;
    for (uint32_t id = 0; id < column->size; id++) {
        longest = column->lengths[id] > longest ? column->lengths[id] : longest;
    }
    return longest == RQ_FULL_WIDTH ? column->width : longest;
}
