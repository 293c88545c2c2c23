#include "fields/cache.h"
#include "queries/queries.h"

// NULL without memory. The pages of other cells are never written, and so take none.
static const rq_voxel *find_voxels(rq_world *world) {
    void **part = &world->parts[RQ_PART_FIELDS];
    rq_voxel *voxels = __atomic_load_n(part, __ATOMIC_ACQUIRE);
    if (voxels) {
        return voxels;
    }
    rq_mutex_lock(&world->lock);
    voxels = *part;
    if (!voxels) {
        voxels = calloc((size_t)world->mesh->volume_count + 1, sizeof *voxels);
        for (int32_t volume = 1; voxels && volume <= world->mesh->volume_count; volume++) {
            rq_voxel_find(world->mesh, volume, &voxels[volume]);
        }
        __atomic_store_n(part, voxels, __ATOMIC_RELEASE);
    }
    rq_mutex_unlock(&world->lock);
    return voxels;
}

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
    const rq_voxel *voxels = find_voxels(context->world);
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

RQ_INLINE void add_value(rq_context *context, const char *query, int32_t vertex, rq_key key,
                         double weight, double sum[3]) {
    double value[3];
    rq_property_get_vector(context, query, RQ_OF_VERTEX, vertex, key, value);
    rq_add_scaled3(sum, sum, weight, value);
}

// Eight corners are summed as the inlined queries do it.
static void sum_corners(rq_context *context, const char *query, rq_key key,
                        const rq_stencil *stencil, double sum[3]) {
    if (stencil->count < RQ_MOST_CORNERS) {
        for (int32_t i = 0; i < stencil->count; i++) {
            add_value(context, query, stencil->vertices[i], key, stencil->weights[i], sum);
        }
        return;
    }
    double values[3][RQ_MOST_CORNERS];
    for (int i = 0; i < RQ_MOST_CORNERS; i++) {
        double value[3];
        rq_property_get_vector(context, query, RQ_OF_VERTEX, stencil->vertices[i], key, value);
        for (int k = 0; k < 3; k++) {
            values[k][i] = value[k];
        }
    }
    for (int k = 0; k < 3; k++) {
        sum[k] = RQ_VOXEL_SUM(stencil->weights, values[k]);
    }
}

void rq_field_interpolate(rq_context *context, const char *query, int32_t volume, rq_key key,
                          const double point[3], int width, double *value) {
    rq_stencil stencil;
    double sum[3] = {0};
    if (weigh(context, query, volume, point, &stencil)) {
        sum_corners(context, query, key, &stencil, sum);
        for (const rq_vertex_group *group = stencil.groups; group < stencil.groups + 2; group++) {
            for (int32_t i = 0; i < group->vertices.count; i++) {
                add_value(context, query, group->vertices.items[i], key, group->weight, sum);
            }
        }
    }
    for (int k = 0; k < width; k++) {
        value[k] = sum[k];
    }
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
    rq_column *column = rq_property_target(context, query, RQ_OF_VERTEX, 1, key);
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
    bool has_mesh = rq_check_mesh(context, RQ_QUERY);
    for (int32_t vertex = 1; has_mesh && vertex <= context->world->mesh->vertex_count; vertex++) {
        (void)rq_property_set(context, RQ_QUERY, RQ_OF_VERTEX, vertex, key, value);
    }
    return has_mesh;
}

bool rq_query_geometry_fillFieldVector(rq_context *context, rq_key key, const double value[3]) {
    bool has_mesh = rq_check_mesh(context, RQ_QUERY);
    for (int32_t vertex = 1; has_mesh && vertex <= context->world->mesh->vertex_count; vertex++) {
        (void)rq_property_set_vector(context, RQ_QUERY, RQ_OF_VERTEX, vertex, key, value);
    }
    return has_mesh;
}

static void destroy(rq_world *world) {
    free(world->parts[RQ_PART_FIELDS]);
    rq_fields_destroy(world);
}

const rq_part_hooks rq_field_hooks = {.destroy = destroy};
