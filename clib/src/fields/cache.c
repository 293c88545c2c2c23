#include "fields/cache.h"

#include "base/pages.h"

// Stamps lie beside values, and pass through arithmetic with them. As doubles, these are near 1.
static const uint64_t FIRST_STAMP = 0x3ff0000000000000;

static bool has_tetrahedra(const rq_mesh *mesh) {
    return memchr(mesh->volume_kinds + 1, RQ_TETRAHEDRON, (size_t)mesh->volume_count) != NULL;
}

// Starts on a pair of cache lines. The pages of entries that are never asked for take no memory.
static void *allocate(void **memory, size_t count, size_t size) {
    char *start = *memory = calloc(count + 2, size);
    return start ? start + -(uintptr_t)start % (2 * RQ_CACHE_LINE) : NULL;
}

static bool make_room(const rq_mesh *mesh, rq_columns *columns) {
    size_t cells = (size_t)mesh->volume_count + 1;
    size_t vertices = (size_t)mesh->vertex_count + 1;
    size_t faces = (size_t)mesh->report.split_faces; // each may have a centre
    if (!columns->field) {
        columns->field = calloc(1, sizeof *columns->field);
    }
    rq_field *field = columns->field;
    if (field && !field->memory[0]) {
        rq_field_node *nodes = allocate(&field->memory[0], cells + vertices + faces, sizeof *nodes);
        if (!nodes) {
            return false;
        }
        rq_prefer_huge_pages(nodes, (cells + vertices) * sizeof *nodes);
        field->stamp = FIRST_STAMP;
        field->nodes[RQ_OF_VOLUME] = nodes;
        field->nodes[RQ_OF_VERTEX] = nodes + cells;
    }
    if (field && rq_is_cell_field(columns) && !field->memory[1]) {
        rq_node_axes *axes = allocate(&field->memory[1], cells + vertices, sizeof *axes);
        field->axes[RQ_OF_VOLUME] = axes;
        field->axes[RQ_OF_VERTEX] = axes ? axes + cells : NULL;
        return axes != NULL;
    }
    if (field && !rq_is_cell_field(columns) && !columns->affines && has_tetrahedra(mesh)) {
        rq_affine *affines = allocate(&field->memory[2], cells, sizeof *affines);
        rq_prefer_huge_pages(affines, cells * sizeof *affines);
        __atomic_store_n(&columns->affines, affines, __ATOMIC_RELAXED);
        return affines != NULL;
    }
    return field != NULL;
}

static void start_afresh(const rq_properties *patches, rq_columns *columns) {
    rq_field *field = columns->field;
    field->stamp++;
    field->misses = 0;
    field->is_on_cells = rq_is_cell_field(columns);
    field->patch_kind = rq_properties_find(patches, "patch:kind");
    field->patch_shift = rq_properties_find(patches, "patch:shift");
    field->patch_rotation = rq_properties_find(patches, "patch:rotation");
    for (int owner = RQ_OF_VOLUME; owner < RQ_OWNER_COUNT; owner++) {
        __atomic_store_n(&columns->of[owner].is_watched, true, __ATOMIC_RELAXED);
    }
}

// One number stands for three in a vertex field, as it does in any getter.
static bool is_lone_scalar(const rq_columns *columns) {
    const rq_column *cells = &columns->of[RQ_OF_VOLUME];
    bool has_vertices = columns->of[RQ_OF_VERTEX].size && columns->given != RQ_GIVEN_AVERAGED;
    return !has_vertices && cells->lengths[1] <= 1 && rq_column_longest(cells) == 1;
}

bool rq_field_renew(rq_field_view *view, int width) {
    rq_world *home = view->home;
    rq_columns *columns = view->columns;
    if (!columns->of[RQ_OF_VERTEX].size && !columns->of[RQ_OF_VOLUME].size) {
        rq_fail_field(view->context, view->query, view->key, "does not exist");
        return false;
    }
    if (width > 1 && is_lone_scalar(columns)) {
        rq_fail_field(view->context, view->query, view->key, "is a scalar, and not a vector");
        return false;
    }
    rq_mutex_lock(&home->lock);
    bool has_room =
        make_room(home->mesh, columns) && (!rq_is_cell_field(columns) || rq_stars_prepare(home));
    if (has_room) {
        if (!columns->stamps[0] && !columns->stamps[1]) {
            start_afresh(&home->properties, columns);
        }
        view->stamp = columns->field->stamp;
        __atomic_store_n(&columns->stamps[width > 1], view->stamp, __ATOMIC_RELEASE);
    }
    rq_mutex_unlock(&home->lock);
    if (!has_room) {
        rq_fail_memory(view->context);
    }
    return has_room;
}

void rq_field_caches_destroy(rq_world *world) {
    for (rq_key key = 0; key < world->properties.count; key++) {
        rq_columns *columns = &world->properties.columns[key];
        if (columns->field) {
            free(columns->field->memory[0]);
            free(columns->field->memory[1]);
            free(columns->field->memory[2]);
        }
        free(columns->field);
    }
}
