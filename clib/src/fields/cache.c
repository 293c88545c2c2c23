#include "fields/cache.h"

#include "base/pages.h"

// Stamps lie beside values, and pass through arithmetic with them. As doubles, these are near 1.
static const uint64_t FIRST_STAMP = 0x3ff0000000000000;
static const uint64_t BEING_STORED = 1;

static bool has_tetrahedra(const rq_mesh *mesh) {
    return memchr(mesh->volume_kinds + 1, RQ_TETRAHEDRON, (size_t)mesh->volume_count) != NULL;
}

// The pages of nodes that are never asked for take no memory.
static rq_field *create(const rq_world *world) {
    rq_field *field = calloc(1, sizeof *field);
    size_t count = 1;
    for (int owner = RQ_OF_VOLUME; owner < RQ_OWNER_COUNT; owner++) {
        count += (size_t)world->counts[owner] + 1;
    }
    char *memory = field ? calloc(count, sizeof(rq_field_node)) : NULL;
    if (!memory) {
        free(field);
        return NULL;
    }
    *field = (rq_field){.stamp = FIRST_STAMP, .memory = memory};
    rq_field_node *nodes = (rq_field_node *)(memory + -(uintptr_t)memory % RQ_CACHE_LINE);
    for (int owner = RQ_OF_VOLUME; owner < RQ_OWNER_COUNT; owner++) {
        field->nodes[owner] = nodes;
        nodes += (size_t)world->counts[owner] + 1;
    }
    return field;
}

static bool make_room(const rq_world *world, rq_columns *columns) {
    if (columns->field) {
        return true;
    }
    if (!columns->affines && has_tetrahedra(world->mesh)) {
        size_t count = (size_t)world->mesh->volume_count + 1;
        rq_affine *affines = rq_allocate_scattered(count, sizeof *affines);
        if (!affines) {
            return false;
        }
        __atomic_store_n(&columns->affines, affines, __ATOMIC_RELAXED);
    }
    columns->field = create(world);
    return columns->field != NULL;
}

bool rq_field_renew(rq_field_view *view, int width) {
    rq_world *world = view->context->world;
    rq_columns *columns = view->columns;
    rq_mutex_lock(&world->lock);
    bool has_room = make_room(world, columns);
    if (has_room) {
        if (!columns->stamps[0] && !columns->stamps[1]) {
            columns->field->stamp++;
            for (int owner = RQ_OF_VOLUME; owner < RQ_OWNER_COUNT; owner++) {
                __atomic_store_n(&columns->of[owner].is_watched, true, __ATOMIC_RELAXED);
            }
        }
        view->stamp = columns->field->stamp;
        __atomic_store_n(&columns->stamps[width > 1], view->stamp, __ATOMIC_RELEASE);
    }
    rq_mutex_unlock(&world->lock);
    if (!has_room) {
        rq_fail_memory(view->context);
    }
    return has_room;
}

bool rq_cache_claim(const rq_field_view *view, uint64_t *stamp) {
    uint64_t found = __atomic_load_n(stamp, __ATOMIC_RELAXED);
    return !view->context->error.status && found != view->stamp && found != BEING_STORED &&
           __atomic_compare_exchange_n(stamp, &found, BEING_STORED, false, __ATOMIC_ACQUIRE,
                                       __ATOMIC_RELAXED);
}

void rq_fields_destroy(rq_world *world) {
    for (rq_key key = 0; key < world->properties.count; key++) {
        rq_columns *columns = &world->properties.columns[key];
        if (columns->field) {
            free(columns->field->memory);
        }
        free(columns->field);
        free(columns->affines);
    }
}
