// Has a field's entries at hand before the steps ask for them.
#include "base/pages.h"
#include "fields/forms.h"
#include "fields/series.h"
#include "fields/sources.h"

// An entry costs a fraction as much in one pass over the mesh, which waits little for memory.
enum { MISSED_SHARE = 16, FEWEST_MISSES = 32 };

// A value that is missing or NaN is no failure until a query needs it.
static void fill_all(const rq_field_view *asker) {
    rq_context own = {.world = asker->context->world};
    rq_field_view view = *asker;
    view.context = &own;
    const rq_mesh *mesh = view.mesh;
    bool is_on_cells = view.field->is_on_cells;
    bool needs_records = false;
    rq_field_node spare;
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++) {
        int kind = mesh->volume_kinds[volume];
        needs_records |= is_on_cells || kind != RQ_TETRAHEDRON;
        own.error.status = RQ_OK;
        if (is_on_cells || kind == RQ_POLYHEDRON) {
            (void)rq_field_node_of(&view, RQ_OF_VOLUME, volume, &spare);
        }
    }
    for (int32_t vertex = 1; vertex <= mesh->vertex_count; vertex++) {
        own.error.status = RQ_OK;
        (void)rq_field_node_of(&view, RQ_OF_VERTEX, vertex, &spare);
    }
    if (!is_on_cells && view.columns->affines) {
        rq_cache_fill_tetrahedra(&view);
    }
    if (needs_records) {
        rq_records_prepare(view.home);
    }
}

void rq_cache_note_miss(const rq_field_view *view) {
    int64_t limit = view->mesh->volume_count / MISSED_SHARE + FEWEST_MISSES;
    int64_t *misses = &view->field->misses;
    if (__atomic_load_n(misses, __ATOMIC_RELAXED) <= limit &&
        __atomic_fetch_add(misses, 1, __ATOMIC_RELAXED) == limit) {
        fill_all(view);
    }
}

RQ_INLINE void prefetch_nodes(const rq_columns *columns, int32_t volume,
                              const rq_cell_record *record) {
    if (!__atomic_load_n(&columns->stamps[0], __ATOMIC_ACQUIRE) &&
        !__atomic_load_n(&columns->stamps[1], __ATOMIC_ACQUIRE)) {
        return;
    }
    const rq_field *field = columns->field;
    if (columns->affines) {
        __builtin_prefetch(&columns->affines[volume]);
        __builtin_prefetch(&columns->affines[volume].stamp);
    }
    if (record) {
        __builtin_prefetch(&field->nodes[RQ_OF_VOLUME][volume]);
        for (int i = 0; i < record->vertex_count; i++) {
            __builtin_prefetch(&field->nodes[RQ_OF_VERTEX][record->vertices[i]]);
        }
    }
}

// The record must come first, so the nodes are those of the call before.
void rq_field_prefetch_any(rq_context *context, int32_t volume, rq_key key) {
    const rq_world *world = context->world;
    const char *record = (const char *)rq_record_of(world, volume);
    for (size_t at = 0; record && at < rq_field_tables_of(world)->record_size;
         at += RQ_CACHE_LINE) {
        __builtin_prefetch(record + at);
    }
    __builtin_prefetch(&world->mesh->volume_cells[volume]);
    const rq_cell_record *before = context->scratch[RQ_PART_FIELDS];
    context->scratch[RQ_PART_FIELDS] = (void *)record;

    const rq_columns *columns = &world->properties.columns[key];
    const rq_field_source *source = columns->source;
    if (!source) {
        prefetch_nodes(columns, volume, before);
    }
    for (int i = 0; source && !source->has_grid && i < 2; i++) {
        prefetch_nodes(&source->store->properties.columns[source->keys[i]], volume, before);
    }
}
