// From input points to vertices: near points merge, and are numbered in order of first use.
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "mesh/builder.h"

#define WELD_DISTANCE 1e-12 // of the diagonal
#define BUCKET_WIDTH 128    // in weld distances, so that few points are near a bucket's side
#define POINTS_AHEAD 8

// Squares of areas must stay within the range of a double.
#define SMALLEST_DIAGONAL 1e-50
#define LARGEST_COORDINATE 1e50

typedef struct {
    rq_builder *builder;
    double distance;
    int32_t *table; // vertices, by the hash of their bucket; 0 where free
    uint64_t mask;
    uint8_t *is_fragile; // by point: it merges only with an equal point
    bool has_moved_points;
} welder;

static const double *point_at(const rq_builder *builder, int32_t point) {
    return builder->cells->points + 3 * (int64_t)point;
}

static int by_value(const void *a, const void *b) {
    int32_t first = *(const int32_t *)a, second = *(const int32_t *)b;
    return (first > second) - (first < second);
}

// Writes the points of a cell. A polyhedron's come each once, in the order of the input.
static int32_t list_points(const rq_cells *cells, int32_t cell, int32_t *seen_in, int32_t *points) {
    const int32_t *nodes = cells->nodes + cells->offsets[cell];
    int32_t size = (int32_t)(cells->offsets[cell + 1] - cells->offsets[cell]);
    if (cells->kinds[cell] != RQ_POLYHEDRON) {
        for (int32_t i = 0; i < size; i++)
            points[i] = nodes[i];
        return size;
    }
    int32_t count = 0;
    for (int32_t at = 1; at < size; at += nodes[at] + 1)
        for (int32_t i = 1; i <= nodes[at]; i++)
            if (seen_in[nodes[at + i]] != cell + 1) {
                seen_in[nodes[at + i]] = cell + 1;
                points[count++] = nodes[at + i];
            }
    qsort(points, (size_t)count, sizeof *points, by_value);
    return count;
}

// Fills the volumes' lists of vertices, for now with points.
static bool list_records(rq_builder *builder) {
    const rq_cells *cells = builder->cells;
    rq_mesh *mesh = builder->mesh;
    int64_t node_count = cells->offsets[cells->cell_count] - cells->offsets[0];
    mesh->volume_kinds = rq_builder_allocate(builder, cells->cell_count + 1, 1);
    mesh->volume_vertex_starts =
        rq_builder_allocate(builder, cells->cell_count + 2, sizeof(int32_t));
    mesh->volume_vertices = rq_builder_allocate(builder, node_count, sizeof(int32_t));
    mesh->vertex_of_point = rq_builder_allocate(builder, cells->point_count, sizeof(int32_t));
    if (!mesh->volume_kinds || !mesh->volume_vertex_starts || !mesh->volume_vertices ||
        !mesh->vertex_of_point)
        return false;
    mesh->volume_kinds[0] = RQ_POLYHEDRON;
    memcpy(mesh->volume_kinds + 1, cells->kinds, (size_t)cells->cell_count);
    int32_t *starts = mesh->volume_vertex_starts + 1;
    for (int32_t cell = 0; cell < cells->cell_count; cell++)
        starts[cell + 1] = starts[cell] + list_points(cells, cell, mesh->vertex_of_point,
                                                      mesh->volume_vertices + starts[cell]);
    return true;
}

// Writes the used points in order of first use, and returns their number.
static int32_t order_points(const rq_mesh *mesh, int32_t *order) {
    int32_t *is_used = mesh->vertex_of_point, count = 0;
    memset(is_used, 0, (size_t)mesh->point_count * sizeof *is_used);
    for (int32_t i = 0; i < mesh->volume_vertex_starts[mesh->volume_count + 1]; i++) {
        int32_t point = mesh->volume_vertices[i];
        if (!is_used[point])
            order[count++] = point;
        is_used[point] = 1;
    }
    return count;
}

static bool measure(rq_builder *builder, const int32_t *order, int32_t count) {
    rq_mesh *mesh = builder->mesh;
    rq_box box = RQ_EMPTY_BOX;
    for (int32_t i = 0; i < count; i++) {
        const double *point = point_at(builder, order[i]);
        if (!(fabs(point[0]) + fabs(point[1]) + fabs(point[2]) <= LARGEST_COORDINATE)) {
            rq_fail(builder->error, RQ_BAD_MESH,
                    "Point %d (counted from 0) has a coordinate that is not a number, or is above "
                    "1e50.",
                    order[i]);
            return false;
        }
        rq_box_add(&box, point);
    }
    double size[3], farthest[3];
    for (int axis = 0; axis < 3; axis++) {
        mesh->low[axis] = box.low[axis];
        mesh->high[axis] = box.high[axis];
        size[axis] = box.high[axis] - box.low[axis];
        farthest[axis] = rq_max(-box.low[axis], box.high[axis]);
    }
    mesh->diagonal = rq_norm3(size);
    mesh->noise = 4 * DBL_EPSILON * rq_norm3(farthest);
    mesh->tolerance = WELD_DISTANCE * mesh->diagonal + 4 * mesh->noise;
    if (count && mesh->diagonal >= SMALLEST_DIAGONAL)
        return true;
    rq_fail(builder->error, RQ_BAD_MESH,
            "The mesh has no volume: its points are all within 1e-50 of each other.");
    return false;
}

static uint64_t slot_of(const welder *weld, const int64_t bucket[3]) {
    uint64_t hash = 0;
    for (int axis = 0; axis < 3; axis++) {
        hash = (hash ^ (uint64_t)bucket[axis]) * 0x9E3779B97F4A7C15U;
        hash ^= hash >> 32;
    }
    return hash & weld->mask;
}

// The buckets that may hold a point's match, from `low` to `high`, and its own. A fragile point's
// bucket is its bits.
static void find_buckets(const welder *weld, int32_t point, int64_t low[3], int64_t own[3],
                         int64_t high[3]) {
    const double *position = point_at(weld->builder, point);
    double scale = 1 / (BUCKET_WIDTH * weld->distance);
    for (int axis = 0; axis < 3; axis++) {
        // The shift keeps round numbers away from the sides of buckets.
        double place = (position[axis] - weld->builder->mesh->low[axis]) * scale + 1.382;
        low[axis] = (int64_t)(place - 1.01 / BUCKET_WIDTH);
        own[axis] = (int64_t)place;
        high[axis] = (int64_t)(place + 1.01 / BUCKET_WIDTH);
        if (weld->is_fragile[point]) {
            double without_negative_zero = position[axis] + 0.0;
            memcpy(&own[axis], &without_negative_zero, sizeof own[axis]);
            low[axis] = high[axis] = own[axis];
        }
    }
}

static int32_t match_in_bucket(welder *weld, int32_t point, const int64_t bucket[3]) {
    double reach = weld->is_fragile[point] ? 0 : weld->distance;
    for (uint64_t slot = slot_of(weld, bucket); weld->table[slot]; slot = (slot + 1) & weld->mask) {
        double offset[3];
        rq_subtract3(offset, point_at(weld->builder, point),
                     rq_mesh_vertex(weld->builder->mesh, weld->table[slot]));
        double squared = rq_dot3(offset, offset);
        if (squared <= reach * reach) {
            weld->has_moved_points |= squared > 0;
            return weld->table[slot];
        }
    }
    return 0;
}

static int32_t vertex_for(welder *weld, int32_t point) {
    int64_t low[3], own[3], high[3], at[3];
    find_buckets(weld, point, low, own, high);
    for (at[0] = low[0]; at[0] <= high[0]; at[0]++)
        for (at[1] = low[1]; at[1] <= high[1]; at[1]++)
            for (at[2] = low[2]; at[2] <= high[2]; at[2]++) {
                int32_t vertex = match_in_bucket(weld, point, at);
                if (vertex)
                    return vertex;
            }
    rq_mesh *mesh = weld->builder->mesh;
    uint64_t slot = slot_of(weld, own);
    while (weld->table[slot])
        slot = (slot + 1) & weld->mask;
    weld->table[slot] = ++mesh->vertex_count;
    rq_copy3(mesh->vertices + 3 * (int64_t)mesh->vertex_count, point_at(weld->builder, point));
    return mesh->vertex_count;
}

// Fetches a later point, and the slot of a nearer one.
RQ_INLINE void look_ahead(const welder *weld, const int32_t *order) {
    int64_t low[3], own[3], high[3];
    __builtin_prefetch(point_at(weld->builder, order[2 * POINTS_AHEAD]));
    find_buckets(weld, order[POINTS_AHEAD], low, own, high);
    __builtin_prefetch(&weld->table[slot_of(weld, own)]);
}

static void number_vertices(welder *weld, const int32_t *order, int32_t count) {
    memset(weld->table, 0, (weld->mask + 1) * sizeof *weld->table);
    weld->builder->mesh->vertex_count = 0;
    for (int32_t i = 0; i < count; i++) {
        if (i + 2 * POINTS_AHEAD < count)
            look_ahead(weld, order + i);
        weld->builder->mesh->vertex_of_point[order[i]] = vertex_for(weld, order[i]);
    }
}

// Marks the vertices into which unequal points of one list were merged. `last` has, by vertex, the
// place in the input where it was last met, plus one.
static void mark_collapses(const rq_builder *builder, int64_t first, int64_t end, int64_t *last,
                           uint8_t *is_collapsed) {
    const int32_t *nodes = builder->cells->nodes;
    for (int64_t at = first; at < end; at++) {
        int32_t vertex = builder->mesh->vertex_of_point[nodes[at]];
        if (last[vertex] > first) {
            const double *a = point_at(builder, nodes[at]);
            const double *b = point_at(builder, nodes[last[vertex] - 1]);
            is_collapsed[vertex] |= a[0] != b[0] || a[1] != b[1] || a[2] != b[2];
        }
        last[vertex] = at + 1;
    }
}

// Makes the points fragile whose merging would collapse a thin cell. In a polyhedron only those of
// one face count, since its faces may each have their own copies of a point.
static bool find_fragile_points(welder *weld, const int32_t *order, int32_t count) {
    rq_builder *builder = weld->builder;
    const rq_cells *cells = builder->cells;
    int64_t *last = rq_builder_allocate(builder, count + 1, sizeof *last);
    uint8_t *is_collapsed = rq_builder_allocate(builder, count + 1, 1);
    bool has_memory = last && is_collapsed;
    for (int32_t cell = 0; has_memory && cell < cells->cell_count; cell++) {
        int64_t first = cells->offsets[cell], end = cells->offsets[cell + 1];
        if (cells->kinds[cell] != RQ_POLYHEDRON)
            mark_collapses(builder, first, end, last, is_collapsed);
        else
            for (int64_t at = first + 1; at < end; at += cells->nodes[at] + 1)
                mark_collapses(builder, at + 1, at + 1 + cells->nodes[at], last, is_collapsed);
    }
    for (int32_t i = 0; has_memory && i < count; i++)
        weld->is_fragile[order[i]] = is_collapsed[builder->mesh->vertex_of_point[order[i]]];
    free(last);
    free(is_collapsed);
    return has_memory;
}

static bool merge_points(rq_builder *builder, const int32_t *order, int32_t count) {
    rq_mesh *mesh = builder->mesh;
    welder weld = {.builder = builder, .distance = WELD_DISTANCE * mesh->diagonal, .mask = 15};
    while (weld.mask < 2 * (uint64_t)count)
        weld.mask = 2 * weld.mask + 1;
    mesh->vertices = rq_builder_allocate(builder, count + 1, 3 * sizeof(double));
    weld.table = rq_builder_allocate(builder, (int64_t)weld.mask + 1, sizeof *weld.table);
    weld.is_fragile = rq_builder_allocate(builder, mesh->point_count, 1);
    bool is_done = mesh->vertices && weld.table && weld.is_fragile;
    for (int32_t i = 0; is_done && builder->cells->is_unwelded && i < count; i++) {
        mesh->vertex_of_point[order[i]] = ++mesh->vertex_count;
        rq_copy3(mesh->vertices + 3 * (int64_t)mesh->vertex_count, point_at(builder, order[i]));
    }
    if (is_done && !builder->cells->is_unwelded)
        number_vertices(&weld, order, count);
    if (weld.has_moved_points) {
        is_done = find_fragile_points(&weld, order, count);
        if (is_done && memchr(weld.is_fragile, 1, (size_t)mesh->point_count))
            number_vertices(&weld, order, count);
    }
    free(weld.table);
    free(weld.is_fragile);
    return is_done;
}

// Turns the points in the volumes' lists into vertices. `seen_in` is scratch space, by vertex.
static void renumber_records(rq_mesh *mesh, int32_t *seen_in) {
    memset(seen_in, 0, ((size_t)mesh->vertex_count + 1) * sizeof *seen_in);
    int32_t from = 0, to = 0;
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++) {
        bool is_polyhedron = mesh->volume_kinds[volume] == RQ_POLYHEDRON;
        for (; from < mesh->volume_vertex_starts[volume + 1]; from++) {
            int32_t vertex = mesh->vertex_of_point[mesh->volume_vertices[from]];
            if (is_polyhedron && seen_in[vertex] == volume)
                continue;
            if (is_polyhedron)
                seen_in[vertex] = volume;
            mesh->volume_vertices[to++] = vertex;
        }
        mesh->volume_vertex_starts[volume + 1] = to;
    }
}

bool rq_weld_points(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    if (!list_records(builder))
        return false;
    int32_t *order = rq_builder_allocate(builder, mesh->point_count + (int64_t)1, sizeof *order);
    if (!order)
        return false;
    int32_t count = order_points(mesh, order);
    bool is_done = measure(builder, order, count) && merge_points(builder, order, count);
    if (is_done)
        renumber_records(mesh, order);
    mesh->report.unused_points = mesh->point_count - count;
    mesh->report.welded_points = count - mesh->vertex_count;
    free(order);
    return is_done;
}
