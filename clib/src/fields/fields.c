#include "fields/sources.h"
#include "queries/queries.h"

// False in volume 0 and after a failure. A voxel gets the very weights of the inlined queries.
static bool weigh(rq_context *context, const char *query, int32_t volume, const double point[3],
                  rq_stencil *stencil) {
    if (!rq_check_id(context, query, RQ_OF_VOLUME, volume) || !volume) {
        return false;
    }
    if (!isfinite(point[0] + point[1] + point[2])) {
        RQ_QUERY_FAIL(context, "%s: the point is NaN or infinite", query);
        return false;
    }
    const rq_voxel *voxels = rq_voxels_of(context->world);
    if (!voxels) {
        rq_fail_memory(context);
        return false;
    }
    if (voxels[volume].vertices[0]) {
        *stencil = (rq_stencil){.count = RQ_MOST_CORNERS};
        memcpy(stencil->vertices, voxels[volume].vertices, sizeof stencil->vertices);
        rq_voxel_weights(&voxels[volume], point, stencil->weights);
    } else {
        rq_stencil_find(context->world->mesh, volume, point, stencil);
    }
    return true;
}

RQ_INLINE void add_value(const rq_field_view *view, int32_t vertex, double weight, double sum[3]) {
    double value[3];
    rq_field_read(view, RQ_OF_VERTEX, vertex, value);
    rq_add_scaled3(sum, sum, weight, value);
}

// Eight corners are summed as the inlined queries do it.
static void sum_corners(const rq_field_view *view, const rq_stencil *stencil, double sum[3]) {
    if (stencil->count < RQ_MOST_CORNERS) {
        for (int32_t i = 0; i < stencil->count; i++) {
            add_value(view, stencil->vertices[i], stencil->weights[i], sum);
        }
        return;
    }
    double values[3][RQ_MOST_CORNERS];
    for (int i = 0; i < RQ_MOST_CORNERS; i++) {
        double value[3];
        rq_field_read(view, RQ_OF_VERTEX, stencil->vertices[i], value);
        for (int k = 0; k < 3; k++) {
            values[k][i] = value[k];
        }
    }
    for (int k = 0; k < 3; k++) {
        sum[k] = RQ_VOXEL_SUM(stencil->weights, values[k]);
    }
}

// With the weights of `deposit`, and no cache, since such a field may change at every step.
static void sum_vertices(const rq_field_view *view, int32_t volume, const double point[3],
                         double sum[3]) {
    rq_stencil stencil;
    if (weigh(view->context, view->query, volume, point, &stencil)) {
        sum_corners(view, &stencil, sum);
        for (const rq_vertex_group *group = stencil.groups; group < stencil.groups + 2; group++) {
            for (int32_t i = 0; i < group->vertices.count; i++) {
                add_value(view, group->vertices.items[i], group->weight, sum);
            }
        }
    }
}

static void interpolate(rq_context *context, const char *query, int32_t volume, rq_key key,
                        const double point[3], const double *time, int width, double *value) {
    rq_world *world = context->world;
    rq_columns *columns = &world->properties.columns[key];
    double sum[4] = {0};
    if (columns->of[RQ_OF_VERTEX].size && !columns->source && !rq_is_cell_field(columns)) {
        rq_field_view view = {context, query, key, world, columns, world->mesh, NULL, 0};
        sum_vertices(&view, volume, point, sum);
    } else {
        const double path[4][4] = {{point[0], point[1], point[2], time ? *time : 0}};
        rq_field_piece piece;
        rq_field_find_any_piece(context, query, &piece, volume, key, width, path[0], time != NULL);
        rq_field_term(&piece, 0, path, sum);
    }
    memcpy(value, sum, (size_t)width * sizeof *value);
}

void rq_field_interpolate(rq_context *context, const char *query, int32_t volume, rq_key key,
                          const double point[3], int width, double *value) {
    interpolate(context, query, volume, key, point, NULL, width, value);
}

double rq_query_volume_interpolateAt(rq_context *context, int32_t volume, rq_key key,
                                     const double point[3], double instant) {
    double value = 0;
    interpolate(context, RQ_QUERY, volume, key, point, &instant, 1, &value);
    return value;
}

void rq_query_volume_interpolateVectorAt(rq_context *context, int32_t volume, rq_key key,
                                         const double point[3], double instant, double value[3]) {
    interpolate(context, RQ_QUERY, volume, key, point, &instant, 3, value);
}

rq_key rq_field_other_than(rq_context *context, rq_key key, const rq_key *changed) {
    const rq_properties *properties = &context->world->properties;
    const rq_columns *columns = &properties->columns[key];
    for (; *changed; changed++) {
        if (*changed == key && !columns->source && rq_is_cell_field(columns)) {
            RQ_QUERY_FAIL(context,
                          "the cell field \"%s\" is changed under that literal name, and read by a "
                          "variable. Give the name in the same way in both places.",
                          properties->names[key]);
        }
    }
    return key;
}

// The column of vertices to change, or NULL after a failure.
static rq_column *target_of(rq_context *context, const char *query, rq_key key) {
    if (context->world->properties.columns[key].source) {
        RQ_QUERY_FAIL(context, "%s: the field \"%s\" has a file of its own, and cannot be changed",
                      query, context->world->properties.names[key]);
        return NULL;
    }
    return rq_property_target(context, query, RQ_OF_VERTEX, 1, key);
}

static void add_share(rq_context *context, rq_column *column, int32_t vertex, double weight,
                      const double *amount, int width) {
    double share[3] = {0};
    for (int k = 0; k < width; k++) {
        share[k] = weight * amount[k];
    }
    rq_column_add(context, column, vertex, share, width);
}

bool rq_field_deposit(rq_context *context, const char *query, int32_t volume, rq_key key,
                      const double point[3], int width, const double *amount) {
    rq_stencil stencil;
    if (!weigh(context, query, volume, point, &stencil)) {
        return !context->error.status;
    }
    rq_column *column = target_of(context, query, key);
    if (!column) {
        return false;
    }
    for (int32_t i = 0; i < stencil.count; i++) {
        add_share(context, column, stencil.vertices[i], stencil.weights[i], amount, width);
    }
    for (const rq_vertex_group *group = stencil.groups; group < stencil.groups + 2; group++) {
        for (int32_t i = 0; i < group->vertices.count; i++) {
            add_share(context, column, group->vertices.items[i], group->weight, amount, width);
        }
    }
    return true;
}

bool rq_query_volume_depositVector(rq_context *context, int32_t volume, rq_key key,
                                   const double point[3], const double amount[3]) {
    return rq_field_deposit(context, RQ_QUERY, volume, key, point, 3, amount);
}

bool rq_query_geometry_fillField(rq_context *context, rq_key key, double value) {
    bool can_fill = rq_check_mesh(context, RQ_QUERY) && target_of(context, RQ_QUERY, key);
    for (int32_t vertex = 1; can_fill && vertex <= context->world->mesh->vertex_count; vertex++) {
        (void)rq_property_set(context, RQ_QUERY, RQ_OF_VERTEX, vertex, key, value);
    }
    return can_fill;
}

bool rq_query_geometry_fillFieldVector(rq_context *context, rq_key key, const double value[3]) {
    bool can_fill = rq_check_mesh(context, RQ_QUERY) && target_of(context, RQ_QUERY, key);
    for (int32_t vertex = 1; can_fill && vertex <= context->world->mesh->vertex_count; vertex++) {
        (void)rq_property_set_vector(context, RQ_QUERY, RQ_OF_VERTEX, vertex, key, value);
    }
    return can_fill;
}

static bool create(rq_world *world) {
    world->parts[RQ_PART_FIELDS] = calloc(1, sizeof(rq_field_tables));
    return world->parts[RQ_PART_FIELDS] != NULL;
}

static void destroy(rq_world *world) {
    rq_field_tables *tables = rq_field_tables_of(world);
    if (tables) {
        rq_field_sources_destroy(world);
        rq_field_caches_destroy(world);
        free(tables->voxels);
        free(tables->records);
        free(tables->star_starts);
        free(tables->stars);
        free(tables);
    }
}

const rq_part_hooks rq_field_hooks = {
    .create = create,
    .destroy = destroy,
    .save = rq_field_sources_save,
    .restore = rq_field_sources_restore,
};
