// Closes the seams that CAD tools leave in a surface: where patches were rounded apart, where a
// vertex lies within another face's edge, and where a face was written twice.
#include <string.h>

#include "io/arrays.h"
#include "io/storage.h"
#include "io/surfaces/shells.h"
#include "mesh/builder.h"

// Seams are as wide as the rounding of the farthest coordinate to single precision or to six
// digits. The narrower guess comes first, since it spares finer detail.
static const double SEAM_WIDTHS[] = {3e-7, 1e-5};
#define WIDEST_SEAM 1e-4 // of the diagonal

typedef struct {
    int32_t low, high; // points
} edge;

// A point within an edge.
typedef struct {
    double along;
    int32_t point;
} stop;

typedef struct {
    rq_cells polygons;
    rq_error *error;
    double width;
    edge *seams; // the edges of an odd number of faces, sorted
    int64_t seam_count;
    rq_forest ends; // a tree over the seams' points
    int32_t root;
    stop *stops;
} mender;

static int compare_edges(const void *left, const void *right) {
    const edge *a = left, *b = right;
    return a->low != b->low ? a->low - b->low : a->high - b->high;
}

static edge edge_of(rq_polygon polygon, int64_t i) {
    int32_t from = polygon.nodes[i], to = polygon.nodes[(i + 1) % polygon.size];
    return from < to ? (edge){from, to} : (edge){to, from};
}

static bool find_seams(mender *work) {
    int64_t count = 0;
    edge *edges = work->seams =
        rq_io_resize(work->seams, rq_all_corners(&work->polygons).size, sizeof *edges, work->error);
    if (!edges) {
        return false;
    }
    for (int32_t cell = 0; cell < work->polygons.cell_count; cell++) {
        rq_polygon polygon = rq_polygon_of(&work->polygons, cell);
        for (int64_t i = 0; i < polygon.size; i++) {
            edges[count++] = edge_of(polygon, i);
        }
    }
    qsort(edges, (size_t)count, sizeof *edges, compare_edges);
    work->seam_count = 0;
    for (int64_t i = 0; i < count; i++) {
        if (i + 1 < count && compare_edges(&edges[i], &edges[i + 1]) == 0) {
            i++;
        } else {
            edges[work->seam_count++] = edges[i];
        }
    }
    return true;
}

static bool is_seam(const mender *work, rq_polygon polygon, int64_t i) {
    edge key = edge_of(polygon, i);
    return bsearch(&key, work->seams, (size_t)work->seam_count, sizeof key, compare_edges);
}

static rq_polygon seam_ends(const mender *work) {
    return (rq_polygon){work->polygons.points, (const int32_t *)work->seams, 2 * work->seam_count};
}

static rq_ids loop_of(rq_polygon polygon) {
    return (rq_ids){polygon.nodes, (int32_t)polygon.size};
}

// Empties each face that repeats an earlier one. Bodies that touch wind theirs apart.
static bool drop_repeats(mender *work) {
    rq_cells *polygons = &work->polygons;
    int64_t slot_count = 2 * (int64_t)polygons->cell_count + 1, from = 0;
    int32_t *slots = rq_io_allocate(slot_count, sizeof *slots, work->error); // a face, plus one
    for (int32_t cell = 0; slots && cell < polygons->cell_count; cell++) {
        rq_polygon own = {.nodes = polygons->nodes + from,
                          .size = polygons->offsets[cell + 1] - from};
        from += own.size;
        if (own.size) {
            int64_t at = rq_loop_hash(loop_of(own)) % slot_count;
            while (slots[at] &&
                   rq_compare_loops(loop_of(own),
                                    loop_of(rq_polygon_of(polygons, slots[at] - 1))) <= 0) {
                at = (at + 1) % slot_count;
            }
            own.size = slots[at] ? 0 : own.size;
            slots[at] = slots[at] ? slots[at] : cell + 1;
        }
        memmove(polygons->nodes + polygons->offsets[cell], own.nodes,
                (size_t)own.size * sizeof *own.nodes);
        polygons->offsets[cell + 1] = polygons->offsets[cell] + own.size;
    }
    bool has_memory = slots;
    free(slots);
    return has_memory;
}

static bool plant_tree(mender *work) {
    rq_polygon ends = seam_ends(work);
    rq_box *boxes = rq_io_allocate(ends.size, sizeof *boxes, work->error);
    work->stops = rq_io_allocate(ends.size, sizeof *work->stops, work->error);
    if (boxes && work->stops) {
        for (int64_t i = 0; i < ends.size; i++) {
            const double *point = rq_polygon_corner(ends, i);
            boxes[i] = rq_box_widened(point, point, work->width);
        }
        work->root = rq_tree_build(&work->ends, boxes, ends.nodes, (int32_t)ends.size, 4);
        (void)rq_io_checked(work->root ? boxes : NULL, ends.size, sizeof(rq_node), work->error);
    }
    free(boxes);
    return work->root;
}

static int compare_stops(const void *left, const void *right) {
    const stop *a = left, *b = right;
    int order = (a->along > b->along) - (a->along < b->along);
    return order ? order : a->point - b->point;
}

static bool has_corner(rq_polygon polygon, int32_t point) {
    for (int64_t i = 0; i < polygon.size; i++) {
        if (polygon.nodes[i] == point) {
            return true;
        }
    }
    return false;
}

// Lists, in order, the ends of other seams that lie within an edge. Each may come several times.
static int64_t find_stops(mender *work, rq_polygon polygon, int64_t i) {
    const double *from = rq_polygon_corner(polygon, i);
    const double *to = rq_polygon_corner(polygon, (i + 1) % polygon.size);
    double direction[3], offset[3];
    rq_subtract3(direction, to, from);
    rq_box box = rq_box_widened(from, from, 0);
    rq_box_add(&box, to);
    rq_tree_walk walk;
    rq_tree_walk_start(&walk, work->ends.nodes, work->ends.items, work->root, box);
    int64_t count = 0;
    for (int32_t point; rq_tree_walk_next(&walk, &point);) {
        rq_subtract3(offset, polygon.points + 3 * (int64_t)point, from);
        double along = rq_dot3(offset, direction) / rq_dot3(direction, direction);
        rq_add_scaled3(offset, offset, -along, direction);
        if (along > 0 && along < 1 && rq_norm3(offset) <= work->width &&
            !has_corner(polygon, point)) {
            work->stops[count++] = (stop){along, point};
        }
    }
    qsort(work->stops, (size_t)count, sizeof *work->stops, compare_stops);
    return count;
}

// Writes a face's corners and the stops between them, unless `nodes` is NULL. Returns how many.
static int64_t list_corners(mender *work, rq_polygon polygon, int32_t *nodes) {
    int64_t size = 0;
    for (int64_t i = 0; i < polygon.size; i++) {
        int64_t count = is_seam(work, polygon, i) ? find_stops(work, polygon, i) : 0;
        for (int64_t k = -1; k < count; k++) {
            bool is_new = k < 1 || work->stops[k].point != work->stops[k - 1].point;
            if (is_new && nodes) {
                nodes[size] = k < 0 ? polygon.nodes[i] : work->stops[k].point;
            }
            size += is_new;
        }
    }
    return size;
}

static bool split_seams(mender *work) {
    rq_cells *polygons = &work->polygons, split = {0};
    int64_t size = 0;
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        size += list_corners(work, rq_polygon_of(polygons, cell), NULL);
    }
    bool has_memory = rq_cells_allocate(&split, polygons->cell_count, size, work->error);
    for (int32_t cell = 0; has_memory && cell < polygons->cell_count; cell++) {
        split.kinds[cell] = polygons->kinds[cell];
        split.offsets[cell + 1] =
            split.offsets[cell] +
            list_corners(work, rq_polygon_of(polygons, cell), split.nodes + split.offsets[cell]);
    }
    rq_cells_replace(polygons, split);
    return has_memory;
}

static bool copy_cells(mender *work, const rq_cells *polygons) {
    rq_cells *copy = &work->polygons;
    size_t count = (size_t)polygons->cell_count, size = (size_t)rq_all_corners(polygons).size;
    if (!rq_cells_allocate(copy, (int64_t)count, (int64_t)size, work->error)) {
        return false;
    }
    memcpy(copy->kinds, polygons->kinds, count);
    memcpy(copy->offsets, polygons->offsets, (count + 1) * sizeof *copy->offsets);
    memcpy(copy->nodes, polygons->nodes, size * sizeof *copy->nodes);
    return true;
}

// Mends a copy as far as it can. Returns how many seams there were, or -1.
static int64_t mend(mender *work, const rq_cells *polygons) {
    if (!copy_cells(work, polygons) || !find_seams(work)) {
        return -1;
    }
    int64_t count = work->seam_count;
    bool is_done =
        !count ||
        (drop_repeats(work) && find_seams(work) &&
         rq_polygons_weld_among(&work->polygons, seam_ends(work), work->width, work->error) >= 0 &&
         find_seams(work) &&
         (!work->seam_count || (plant_tree(work) && split_seams(work) && find_seams(work))));
    return is_done ? count : -1;
}

int64_t rq_polygons_mend(rq_cells *polygons, rq_error *error) {
    rq_extent extent = RQ_NO_EXTENT;
    rq_extent_include(&extent, rq_all_corners(polygons));
    double farthest = rq_max(rq_norm3(extent.low), rq_norm3(extent.high));
    for (size_t i = 0; i < sizeof SEAM_WIDTHS / sizeof *SEAM_WIDTHS; i++) {
        mender work = {
            .polygons = {.points = polygons->points, .point_count = polygons->point_count},
            .error = error,
            .width = rq_min(SEAM_WIDTHS[i] * farthest, WIDEST_SEAM * rq_extent_diagonal(&extent))};
        int64_t count = mend(&work, polygons);
        bool is_closed = count >= 0 && work.seam_count == 0;
        rq_cells_replace(is_closed ? polygons : &work.polygons,
                         is_closed ? work.polygons : (rq_cells){0});
        free(work.seams);
        free(work.stops);
        free(work.ends.nodes);
        free(work.ends.items);
        if (is_closed || count < 0) {
            return count;
        }
    }
    return 0;
}
