#include "flows/source_tables.h"

#include <stdio.h>
#include <stdlib.h>

#include "flows/fluid.h"
#include "mesh/polygon.h"
#include "queries/queries.h"
#include "world/patches.h"

// A flow that is this near to tangential does not enter. Files keep about six digits.
static const double GRAZING = 1e-5;
// Of the speed in the cells beside a patch: an inflow this small is rounding, as on a wall.
static const double LEAST_INFLOW = 1e-10;
// Of the mean density: the least that a triangle gets, since the flow may change.
static const double LEAST_DENSITY = 0.05;

typedef struct {
    _Atomic(rq_source_table *) first; // tables stay listed as long as the world lasts
    rq_mutex lock;                    // not the world's, which reading a field takes
    double last_birth;
} table_list;

static bool create(rq_world *world) {
    table_list *list = calloc(1, sizeof *list);
    world->parts[RQ_PART_SOURCES] = list;
    if (list) {
        rq_mutex_create(&list->lock);
        list->last_birth = -INFINITY;
    }
    return list != NULL;
}

static void destroy(rq_world *world) {
    table_list *list = world->parts[RQ_PART_SOURCES];
    if (!list) {
        return;
    }
    for (rq_source_table *table = list->first, *next = NULL; table; table = next) {
        next = table->next;
        free(table->items);
        free(table);
    }
    rq_mutex_destroy(&list->lock);
    free(list);
}

const rq_part_hooks rq_source_hooks = {.create = create, .destroy = destroy};

bool rq_query_geometry_expectBirths(rq_context *context, double last) {
    table_list *list = context->world->parts[RQ_PART_SOURCES];
    list->last_birth = rq_max(list->last_birth, last);
    return true;
}

double rq_last_birth(const rq_world *world) {
    return ((const table_list *)world->parts[RQ_PART_SOURCES])->last_birth;
}

double rq_source_normal(const rq_mesh *mesh, const rq_source_item *triangle, double normal[3]) {
    const int32_t *corners = triangle->corners;
    rq_triangle_span(rq_mesh_vertex(mesh, corners[0]), rq_mesh_vertex(mesh, corners[2]),
                     rq_mesh_vertex(mesh, corners[1]), normal);
    double length = rq_norm3(normal);
    rq_scale3(normal, normal, length > 0 ? 1 / length : 0);
    return length / 2;
}

double rq_source_flux(rq_context *context, rq_key flow, int32_t face, const double point[3],
                      const double normal[3]) {
    const rq_mesh *mesh = context->world->mesh;
    double velocity[3];
    rq_fluid_velocity(context, rq_mesh_face_primary(mesh, face), flow, point, velocity);
    double flux = rq_dot3(velocity, normal);
    bool leaves = flux < 0 && rq_mesh_face_is_on_surface(mesh, face);
    return leaves || !(fabs(flux) > GRAZING * rq_norm3(velocity)) ? 0 : flux;
}

// False without memory.
static bool append(rq_source_table *table, int64_t *room, rq_source_item item) {
    if (table->count >= *room) {
        *room = 2 * table->count + 64;
        rq_source_item *items = realloc(table->items, (size_t)*room * sizeof *items);
        if (!items) {
            return false;
        }
        table->items = items;
    }
    table->items[table->count++] = item;
    return true;
}

static bool append_triangles(const rq_mesh *mesh, int32_t face, rq_source_table *table,
                             int64_t *room) {
    bool fits = true;
    rq_range facets = rq_mesh_face_facets(mesh, face);
    for (int32_t facet = facets.first; facet < facets.end; facet++) {
        rq_ids polygon = rq_mesh_facet_vertices(mesh, facet);
        const int32_t *ids = polygon.items;
        for (int32_t i = 2; fits && i < polygon.count; i++) {
            fits = append(table, room, (rq_source_item){0, 1, face, {ids[0], ids[i - 1], ids[i]}});
        }
    }
    return fits;
}

// Of all that the table's property marks.
static bool list_items(const rq_context *context, rq_source_table *table) {
    const rq_mesh *mesh = context->world->mesh;
    const rq_column *column = rq_column_of(context, table->owner, table->key);
    bool is_everywhere = rq_is_unnamed(context, table->key);
    bool is_face = table->owner == RQ_OF_FACE;
    bool fits = true;
    int64_t room = table->count = 0;
    for (int32_t id = 1; fits && (uint32_t)id <= context->world->counts[table->owner]; id++) {
        if (is_everywhere ? !is_face || rq_mesh_face_is_on_surface(mesh, id)
                          : rq_column_or_zero(column, id) != 0) {
            fits = is_face ? append_triangles(mesh, id, table, &room)
                           : append(table, &room, (rq_source_item){.density = 1, .id = id});
        }
    }
    return fits;
}

static double size_of(const rq_mesh *mesh, rq_owner owner, const rq_source_item *item) {
    double normal[3];
    return owner == RQ_OF_FACE ? rq_source_normal(mesh, item, normal) : mesh->capacities[item->id];
}

static double highest_flux(rq_context *context, rq_key flow, const rq_source_item *triangle) {
    const rq_mesh *mesh = context->world->mesh;
    double normal[3];
    double centre[3];
    rq_source_normal(mesh, triangle, normal);
    rq_mesh_face_centroid(mesh, triangle->id, centre);
    double highest = 0;
    for (int k = 0; k <= 3; k++) {
        const double *point = k < 3 ? rq_mesh_vertex(mesh, triangle->corners[k]) : centre;
        highest = rq_max(highest, fabs(rq_source_flux(context, flow, triangle->id, point, normal)));
    }
    return highest;
}

static double speed_beside(rq_context *context, rq_key flow, int32_t face) {
    const rq_mesh *mesh = context->world->mesh;
    int32_t volume = rq_mesh_face_primary(mesh, face);
    double centre[3];
    double velocity[3];
    rq_mesh_volume_centroid(mesh, volume, centre);
    rq_fluid_velocity(context, volume, flow, centre, velocity);
    return rq_norm3(velocity);
}

static void weigh(rq_context *context, rq_source_table *table) {
    const rq_mesh *mesh = context->world->mesh;
    double area = 0;
    double flow = 0;
    double rounding = 0;
    for (int64_t i = 0; table->flow && i < table->count; i++) {
        rq_source_item *item = &table->items[i];
        item->density = highest_flux(context, table->flow, item);
        double size = size_of(mesh, RQ_OF_FACE, item);
        area += size;
        flow += size * item->density;
        rounding += size * LEAST_INFLOW * speed_beside(context, table->flow, item->id);
    }
    table->is_by_flux = flow > rounding;
    double sum = 0;
    for (int64_t i = 0; i < table->count; i++) {
        rq_source_item *item = &table->items[i];
        item->density = table->is_by_flux ? item->density + LEAST_DENSITY * flow / area : 1;
        sum += item->density * size_of(mesh, table->owner, item);
        item->sum = sum;
    }
}

static void fail_empty(rq_context *context, const char *query, const rq_source_table *table) {
    const rq_properties *properties = &context->world->properties;
    char known[sizeof(rq_error) / 2] = "";
    size_t length = 0;
    for (rq_key key = 1; key < properties->count && length < sizeof known; key++) {
        const char *name = properties->names[key];
        if (key != table->key &&
            rq_column_longest(&properties->columns[key].of[table->owner]) == 1 &&
            !strchr(name, ':')) {
            length += (size_t)snprintf(known + length, sizeof known - length, "%s\"%s\"",
                                       length ? ", " : "", name);
        }
    }
    const char *owner = rq_owner_name(table->owner);
    RQ_QUERY_FAIL(context,
                  "%s: a source needs somewhere to be, and no %s is marked \"%s\". The %ss have %s",
                  query, owner, properties->names[table->key], owner, length ? known : "no tags");
}

static bool fill(rq_context *context, const char *query, rq_source_table *table) {
    if (!list_items(context, table)) {
        rq_fail_memory(context);
        return false;
    }
    weigh(context, table);
    if (!table->count || !(table->items[table->count - 1].sum > 0)) {
        fail_empty(context, query, table);
    } else if (table->flow && !table->is_by_flux && context->error.status == RQ_OK) {
        const rq_properties *properties = &context->world->properties;
        rq_warn(context->world,
                "\"%s\" does not flow in through \"%s\" at time %g, so particles start evenly over "
                "its area",
                properties->names[table->flow], properties->names[table->key], context->time);
    }
    return context->error.status == RQ_OK;
}

static rq_source_table *find(const table_list *list, rq_owner owner, rq_key key, rq_key flow) {
    rq_source_table *table = list->first;
    while (table && (table->owner != owner || table->key != key || table->flow != flow)) {
        table = table->next;
    }
    return table;
}

// NULL without memory.
static rq_source_table *add_table(table_list *list, rq_owner owner, rq_key key, rq_key flow) {
    rq_source_table *table = calloc(1, sizeof *table);
    if (table) {
        table->owner = owner;
        table->key = key;
        table->flow = flow;
        table->next = list->first;
        list->first = table;
    }
    return table;
}

const rq_source_table *rq_source_table_of(rq_context *context, const char *query, rq_owner owner,
                                          rq_key key, rq_key flow) {
    table_list *list = context->world->parts[RQ_PART_SOURCES];
    if (!rq_check_mesh(context, query)) {
        return NULL;
    }
    // A change of the property ends the watch on it.
    rq_column *column = rq_column_of(context, owner, key);
    bool is_watched = __atomic_load_n(&column->is_watched, __ATOMIC_ACQUIRE);
    rq_source_table *table = find(list, owner, key, flow);
    if (is_watched && table && table->is_valid) {
        return table;
    }
    rq_mutex_lock(&list->lock);
    if (!__atomic_load_n(&column->is_watched, __ATOMIC_ACQUIRE)) {
        for (rq_source_table *each = list->first; each; each = each->next) {
            each->is_valid = each->is_valid && (each->owner != owner || each->key != key);
        }
        __atomic_store_n(&column->is_watched, true, __ATOMIC_RELEASE);
    }
    table = find(list, owner, key, flow);
    table = table ? table : add_table(list, owner, key, flow);
    if (!table) {
        rq_fail_memory(context);
    } else if (!table->is_valid) {
        table->is_valid = fill(context, query, table);
    }
    rq_mutex_unlock(&list->lock);
    return table && table->is_valid ? table : NULL;
}

const rq_source_item *rq_source_pick(const rq_source_table *table, double share) {
    int64_t low = 0;
    int64_t high = table->count - 1;
    double wanted = share * table->items[high].sum;
    while (low < high) {
        int64_t middle = low + (high - low) / 2;
        if (table->items[middle].sum > wanted) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return &table->items[low];
}
