// Queries on volumes.
#include "world/picking.h"

#include <stdlib.h>

#include "queries/checks.h"
#include "queries/queries.h"

void rq_fail_index(rq_context *context, const char *query, int32_t volume, rq_owner listed,
                   int32_t index, int32_t count) {
    const char *name = rq_owner_name(listed);
    if (count == 0) {
        RQ_QUERY_FAIL(context, "%s: volume %d has no %s at all, so none of index %d", query, volume,
                      name, index);
    } else {
        RQ_QUERY_FAIL(context, "%s: volume %d has no %s of index %d; indices run from 1 to %d",
                      query, volume, name, index, count);
    }
}

static rq_ids particles_in(rq_context *context, int32_t volume) {
    rq_ids particles;
    particles.items = rq_volume_members(context, volume, &particles.count);
    return particles;
}

int32_t rq_query_volume_countParticlesInside(rq_context *context, int32_t volume) {
    return RQ_IS_VOLUME(context, volume) ? particles_in(context, volume).count : 0;
}

int32_t rq_query_volume_IDOfParticleInside(rq_context *context, int32_t volume, int32_t index) {
    if (!RQ_IS_VOLUME(context, volume)) {
        return 0;
    }
    return rq_pick(context, RQ_QUERY, volume, RQ_OF_PARTICLE, particles_in(context, volume), index);
}

double rq_query_volume_capacity(rq_context *context, int32_t volume) {
    if (!RQ_IS_VOLUME(context, volume)) {
        return 0;
    }
    return volume ? context->world->mesh->capacities[volume] : context->world->mesh->capacity;
}

void rq_query_volume_centroid(rq_context *context, int32_t volume, double centroid[3]) {
    rq_set3(centroid, 0, 0, 0);
    if (RQ_IS_VOLUME(context, volume)) {
        rq_mesh_volume_centroid(context->world->mesh, volume, centroid);
    }
}

int32_t rq_query_volume_countVertices(rq_context *context, int32_t volume) {
    const rq_mesh *mesh = context->world->mesh;
    return RQ_IS_VOLUME(context, volume) ? rq_mesh_volume_vertices(mesh, volume).count : 0;
}

int32_t rq_query_volume_countFaces(rq_context *context, int32_t volume) {
    const rq_mesh *mesh = context->world->mesh;
    return RQ_IS_VOLUME(context, volume) ? rq_mesh_volume_faces(mesh, volume).count : 0;
}

int32_t rq_query_volume_vertexID(rq_context *context, int32_t volume, int32_t index) {
    return rq_vertex_of_volume(context, RQ_QUERY, volume, index);
}

int32_t rq_query_volume_faceID(rq_context *context, int32_t volume, int32_t index) {
    if (!RQ_IS_VOLUME(context, volume)) {
        return 0;
    }
    rq_ids faces = rq_mesh_volume_faces(context->world->mesh, volume);
    return rq_pick(context, RQ_QUERY, volume, RQ_OF_FACE, faces, index);
}

void rq_query_volume_vertexCoordinates(rq_context *context, int32_t volume, int32_t index,
                                       double point[3]) {
    int32_t vertex = rq_vertex_of_volume(context, RQ_QUERY, volume, index);
    rq_set3(point, 0, 0, 0);
    if (vertex) {
        rq_copy3(point, rq_mesh_vertex(context->world->mesh, vertex));
    }
}

bool rq_query_volume_isOnBoundary(rq_context *context, int32_t volume) {
    return RQ_IS_VOLUME(context, volume) &&
           rq_mesh_volume_is_on_surface(context->world->mesh, volume);
}

double rq_query_volume_distanceToPoint(rq_context *context, int32_t volume, const double point[3]) {
    rq_hit hit;
    if (!RQ_IS_VOLUME(context, volume) || !rq_check_finite3(context, RQ_QUERY, "point", point)) {
        return 0;
    }
    if (!rq_mesh_nearest(context->world->mesh, volume, point, INFINITY, &hit)) {
        RQ_QUERY_FAIL(context, "%s: volume %d has no surface, or the point is too far from it",
                      RQ_QUERY, volume);
        return 0;
    }
    return hit.distance;
}

// Where a ray leaves a volume or, if `may_enter`, enters it first. All zero after a failure.
static rq_hit cast(rq_context *context, const char *query, int32_t volume, const double origin[3],
                   const double direction[3], bool may_enter) {
    const rq_mesh *mesh = context->world->mesh;
    if (!rq_check_id(context, query, RQ_OF_VOLUME, volume) ||
        !rq_check_finite3(context, query, "origin", origin) ||
        !rq_check_finite3(context, query, "direction", direction)) {
        return (rq_hit){0};
    }
    double unit[3];
    rq_rescale3(unit, direction, 1);
    if (rq_dot3(unit, unit) == 0) {
        RQ_QUERY_FAIL(context, "%s: the direction is zero", query);
        return (rq_hit){0};
    }
    // A ray that starts on the face by which it enters is already inside.
    rq_hit hit;
    if ((may_enter && rq_mesh_cast_ray(mesh, volume, origin, unit, RQ_RAY_MEETS, 0, &hit) &&
         (hit.distance > mesh->tolerance || rq_dot3(hit.normal, unit) > 0)) ||
        rq_mesh_cast_ray(mesh, volume, origin, unit, RQ_RAY_LEAVES, 0, &hit) ||
        (may_enter && rq_mesh_cast_ray(mesh, volume, origin, unit, RQ_RAY_ENTERS, 0, &hit))) {
        return hit;
    }
    RQ_QUERY_FAIL(context, "%s: the ray from (%g, %g, %g) along (%g, %g, %g) %s volume %d", query,
                  origin[0], origin[1], origin[2], direction[0], direction[1], direction[2],
                  may_enter ? "misses" : "never leaves", volume);
    return (rq_hit){0};
}

int32_t rq_query_volume_adjacentVolumeID(rq_context *context, int32_t volume,
                                         const double origin[3], const double direction[3]) {
    return cast(context, RQ_QUERY, volume, origin, direction, false).beyond;
}

void rq_query_volume_rayIntersection(rq_context *context, int32_t volume, const double origin[3],
                                     const double direction[3], double point[3]) {
    rq_hit hit = cast(context, RQ_QUERY, volume, origin, direction, true);
    rq_copy3(point, hit.point);
}

// The numbers of a stream, one at a time.
typedef struct {
    rq_context *context;
    int32_t stream;
    int used;
    double numbers[4];
} dice;

static double roll(void *data) {
    dice *source = data;
    if (source->used == 4) {
        rq_random_draw(source->context, "", source->stream, source->numbers);
        source->used = 0;
    }
    return source->numbers[source->used++];
}

// For each volume, the capacity of the cells up to it. NULL without memory.
static const double *running_capacities(rq_world *world) {
    double *sums = world->running_capacities;
    if (!sums) {
        rq_mutex_lock(&world->lock);
        sums = world->running_capacities;
        if (!sums) {
            sums = calloc((size_t)world->mesh->volume_count + 1, sizeof *sums);
            for (int32_t volume = 1; sums && volume <= world->mesh->volume_count; volume++) {
                sums[volume] = sums[volume - 1] + world->mesh->capacities[volume];
            }
            world->running_capacities = sums;
        }
        rq_mutex_unlock(&world->lock);
    }
    return sums;
}

// A cell, as likely as it is large; 0 after a failure.
static int32_t cell_by_capacity(rq_context *context, double share) {
    const double *sums = running_capacities(context->world);
    if (!sums) {
        rq_fail_memory(context);
        return 0;
    }
    int32_t low = 1;
    int32_t high = context->world->mesh->volume_count;
    double wanted = share * sums[high];
    while (low < high) {
        int32_t middle = low + (high - low) / 2;
        if (sums[middle] > wanted) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

void rq_query_volume_randomPoint(rq_context *context, int32_t stream, int32_t volume,
                                 double point[3]) {
    dice source = {context, stream, 0, {0}};
    rq_set3(point, 0, 0, 0);
    if (RQ_IS_VOLUME(context, volume) &&
        rq_random_draw(context, RQ_QUERY, stream, source.numbers)) {
        int32_t cell = volume ? volume : cell_by_capacity(context, roll(&source));
        if (cell) {
            rq_mesh_random_point(context->world->mesh, cell, roll, &source, point);
        }
    }
}
