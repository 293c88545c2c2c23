#include "io/storage.h"
#include "io/surfaces/shells.h"

#define WELD_TOLERANCE 1e-12

typedef struct {
    double height; // along a direction that no regular pattern of points shares
    int32_t point;
} ranked_point;

static int compare_heights(const void *left, const void *right) {
    const ranked_point *a = left, *b = right;
    int order = (a->height > b->height) - (a->height < b->height);
    return order ? order : a->point - b->point;
}

// Sets `kept[p]` to the point that stands for each one. Returns how many differ.
static int32_t match_points(const rq_cells *polygons, rq_polygon corners, double tolerance,
                            ranked_point *ranks, int32_t *kept) {
    const double direction[3] = {0.5773502691896258, 0.6931471805599453, 0.4315240276338172};
    int32_t count = 0;
    for (int64_t i = 0; i < corners.size; i++) {
        if (!kept[corners.nodes[i]]) {
            double offset[3];
            rq_subtract3(offset, rq_polygon_corner(corners, i), rq_polygon_corner(corners, 0));
            ranks[count++] = (ranked_point){rq_dot3(offset, direction), corners.nodes[i]};
            kept[corners.nodes[i]] = 1;
        }
    }
    qsort(ranks, (size_t)count, sizeof *ranks, compare_heights);
    for (int32_t point = 0; point < polygons->point_count; point++) {
        kept[point] = point;
    }

    // The distinct points so far gather at the front, still in order of height.
    int32_t distinct = 0;
    for (int32_t i = 0; i < count; i++) {
        ranked_point next = ranks[i];
        for (int32_t j = distinct - 1; j >= 0 && next.height - ranks[j].height <= tolerance; j--) {
            double offset[3];
            rq_subtract3(offset, polygons->points + 3 * (int64_t)next.point,
                         polygons->points + 3 * (int64_t)ranks[j].point);
            if (rq_norm3(offset) <= tolerance) {
                kept[next.point] = ranks[j].point;
                break;
            }
        }
        if (kept[next.point] == next.point) {
            ranks[distinct++] = next;
        }
    }
    return count - distinct;
}

static void renumber(rq_cells *polygons, const int32_t *kept) {
    int32_t *nodes = polygons->nodes;
    int64_t from = 0;
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        int64_t first = polygons->offsets[cell];
        int64_t to = first;
        for (; from < polygons->offsets[cell + 1]; from++) {
            nodes[to] = kept[nodes[from]];
            to += to == first || nodes[to] != nodes[to - 1];
        }
        to -= to > first && nodes[to - 1] == nodes[first];
        polygons->offsets[cell + 1] = to - first < 3 ? first : to;
    }
}

int32_t rq_polygons_weld_among(rq_cells *polygons, rq_polygon corners, double tolerance,
                               rq_error *error) {
    ranked_point *ranks = rq_io_allocate(polygons->point_count, sizeof *ranks, error);
    int32_t *kept = rq_io_allocate(polygons->point_count, sizeof *kept, error);
    int32_t welded = -1;
    if (ranks && kept) {
        welded = match_points(polygons, corners, tolerance, ranks, kept);
        renumber(polygons, kept);
    }
    free(ranks);
    free(kept);
    return welded;
}

int32_t rq_polygons_weld(rq_cells *polygons, rq_error *error) {
    rq_extent extent = RQ_NO_EXTENT;
    rq_extent_include(&extent, rq_all_corners(polygons));
    return rq_polygons_weld_among(polygons, rq_all_corners(polygons),
                                  WELD_TOLERANCE * rq_extent_diagonal(&extent), error);
}
