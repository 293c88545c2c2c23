#include "io/surfaces/shells.h"

#include "io/file_limits.h"
#include "io/numbers.h"
#include "io/storage.h"

// Faces that two bodies share may differ by this angle after rounding to single precision.
#define COINCIDENT_ANGLE 1e-4
#define FULL_TURN 6.283185307179586

// One polygon's use of an edge.
typedef struct {
    int32_t low, high; // points
    int32_t polygon;
    bool has_body_after; // whether its inside is at larger angles round the edge
    double angle;
} edge_use;

typedef struct {
    const rq_cells *polygons;
    edge_use *uses; // sorted by edge
    int64_t use_count;
    int32_t *leaders; // of each polygon: an earlier one in its shell, or itself
} edge_graph;

static int compare_uses(const void *left, const void *right) {
    const edge_use *a = left, *b = right;
    if (a->low != b->low || a->high != b->high) {
        return a->low != b->low ? a->low - b->low : a->high - b->high;
    }
    int order = (a->angle > b->angle) - (a->angle < b->angle);
    return order ? order : a->polygon - b->polygon;
}

// Of the cone from `apex` to a polygon, with the sign of its winding.
static double cone_volume(rq_polygon polygon, const double apex[3]) {
    double area[3], height[3];
    rq_polygon_vector_area(polygon, area);
    rq_subtract3(height, rq_polygon_corner(polygon, 0), apex);
    return rq_dot3(area, height) / 3;
}

static void list_edges(edge_graph *graph) {
    const rq_cells *polygons = graph->polygons;
    double volume = 0;
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        rq_polygon polygon = rq_polygon_of(polygons, cell);
        volume +=
            polygon.size ? cone_volume(polygon, rq_polygon_corner(rq_all_corners(polygons), 0)) : 0;
    }
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        rq_polygon polygon = rq_polygon_of(polygons, cell);
        for (int64_t i = 0; i < polygon.size; i++) {
            int32_t from = polygon.nodes[i];
            int32_t to = polygon.nodes[(i + 1) % polygon.size];
            graph->uses[graph->use_count++] = (edge_use){
                from < to ? from : to, from < to ? to : from, cell, (from < to) == (volume < 0), 0};
        }
        graph->leaders[cell] = cell;
    }
    qsort(graph->uses, (size_t)graph->use_count, sizeof(edge_use), compare_uses);
}

static int32_t leader_of(int32_t *leaders, int32_t polygon) {
    while (leaders[polygon] != polygon) {
        polygon = leaders[polygon] = leaders[leaders[polygon]];
    }
    return polygon;
}

static void join(int32_t *leaders, int32_t a, int32_t b) {
    a = leader_of(leaders, a);
    b = leader_of(leaders, b);
    leaders[a > b ? a : b] = a > b ? b : a;
}

// Sorts polygons by where they stand round their edge. Of two that coincide, the one that ends a
// body comes before the one that begins the next.
static void sort_round_edge(const rq_cells *polygons, edge_use *uses, int64_t count) {
    double axis[3], zero[3], quarter[3];
    rq_subtract3(axis, polygons->points + 3 * (int64_t)uses->high,
                 polygons->points + 3 * (int64_t)uses->low);
    rq_scale3(axis, axis, 1 / rq_norm3(axis));
    for (int64_t i = 0; i < count; i++) {
        double onward[3]; // the normal on the side of larger angles, up to a sign that all share
        rq_polygon_vector_area(rq_polygon_of(polygons, uses[i].polygon), onward);
        rq_scale3(onward, onward, uses[i].has_body_after ? -1 : 1);
        if (i == 0) {
            rq_copy3(zero, onward);
            rq_cross3(quarter, axis, zero);
        }
        double angle = atan2(rq_dot3(onward, quarter), rq_dot3(onward, zero));
        angle += uses[i].has_body_after ? COINCIDENT_ANGLE : -COINCIDENT_ANGLE;
        uses[i].angle = isnan(angle) ? 0 : remainder(angle, FULL_TURN);
    }
    qsort(uses, (size_t)count, sizeof *uses, compare_uses);
}

// Where bodies touch, each polygon joins the next one round the edge on its inner side. If the
// windings do not allow that, all of them join.
static void join_round_edge(edge_graph *graph, edge_use *uses, int64_t count) {
    bool alternates = count > 2;
    if (alternates) {
        sort_round_edge(graph->polygons, uses, count);
    }
    for (int64_t i = 0; alternates && i < count; i++) {
        alternates = uses[i].has_body_after != uses[(i + 1) % count].has_body_after;
    }
    for (int64_t i = 0; i < count; i++) {
        if (!alternates || uses[i].has_body_after) {
            join(graph->leaders, uses[i].polygon, uses[(i + 1) % count].polygon);
        }
    }
}

static bool refuse_open_edges(const edge_graph *graph, const edge_use *first, int64_t count,
                              const char *name, rq_error *error) {
    bool is_lone = first + 1 == graph->uses + graph->use_count || first[1].low != first->low ||
                   first[1].high != first->high;
    char place[3][RQ_NUMBER_SIZE];
    for (int axis = 0; axis < 3; axis++) {
        rq_print_real(graph->polygons->points[3 * (int64_t)first->low + axis], place[axis]);
    }
    rq_fail(error, RQ_BAD_FILE,
            "%s: the surface is neither closed nor flat, so it bounds no volume: %lld edges %s, "
            "such as one of face %d at (%s, %s, %s). %s, or mesh the volume",
            name, (long long)count, is_lone ? "lack a second face" : "have an odd number of faces",
            first->polygon + 1, place[0], place[1], place[2],
            is_lone ? "Make it watertight" : "Give each body a whole surface of its own");
    return false;
}

static bool join_polygons(edge_graph *graph, const char *name, rq_error *error) {
    int64_t open_count = 0;
    const edge_use *first_open = NULL;
    edge_use *end = graph->uses + graph->use_count;
    for (edge_use *uses = graph->uses, *next = uses; uses < end; uses = next) {
        while (next < end && next->low == uses->low && next->high == uses->high) {
            next++;
        }
        if ((next - uses) % 2 == 0) {
            join_round_edge(graph, uses, next - uses);
        } else if (open_count++ == 0) {
            first_open = uses;
        }
    }
    return !first_open || refuse_open_edges(graph, first_open, open_count, name, error);
}

// Turns the leaders into shell numbers, or -1 for a collapsed polygon. Returns their count.
static int32_t number_shells(const rq_cells *polygons, int32_t *leaders) {
    int32_t count = 0;
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        if (rq_polygon_of(polygons, cell).size == 0) {
            leaders[cell] = -1;
        } else {
            leaders[cell] = leaders[cell] == cell ? count++ : leaders[leaders[cell]];
        }
    }
    return count;
}

static void group_faces(const rq_cells *polygons, const int32_t *numbers, rq_shells *shells) {
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        if (numbers[cell] >= 0) {
            shells->items[numbers[cell]].end++;
        }
    }
    for (int32_t s = 0, first = 0; s < shells->count; s++) {
        int32_t size = shells->items[s].end;
        shells->items[s] = (rq_shell){first, first, -1, false, RQ_NO_EXTENT, 0};
        first += size;
    }
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        if (numbers[cell] >= 0) {
            rq_shell *shell = &shells->items[numbers[cell]];
            shells->faces[shell->end++] = cell;
            rq_polygon first = rq_polygon_of(polygons, shells->faces[shell->first]);
            rq_extent_include(&shell->extent, rq_polygon_of(polygons, cell));
            shell->volume +=
                cone_volume(rq_polygon_of(polygons, cell), rq_polygon_corner(first, 0));
        }
    }
}

static bool make_shells(edge_graph *graph, rq_shells *shells, const char *name, rq_error *error) {
    shells->count = number_shells(graph->polygons, graph->leaders);
    if (shells->count == 0 || shells->count > RQ_MAX_FILE_BODIES) {
        rq_fail(error, RQ_BAD_FILE, "%s: the surface encloses %d bodies; from 1 to %d are allowed",
                name, shells->count, RQ_MAX_FILE_BODIES);
        return false;
    }
    shells->items = rq_io_allocate(shells->count, sizeof *shells->items, error);
    shells->faces = rq_io_allocate(graph->polygons->cell_count, sizeof *shells->faces, error);
    if (!shells->items || !shells->faces) {
        return false;
    }
    group_faces(graph->polygons, graph->leaders, shells);
    return true;
}

bool rq_shells_find(const rq_cells *polygons, rq_shells *shells, const char *name,
                    rq_error *error) {
    *shells = (rq_shells){0};
    edge_graph graph = {
        .polygons = polygons,
        .uses = rq_io_allocate(rq_all_corners(polygons).size, sizeof *graph.uses, error),
        .leaders = rq_io_allocate(polygons->cell_count, sizeof *graph.leaders, error),
    };
    bool is_found = graph.uses && graph.leaders;
    if (is_found) {
        list_edges(&graph);
        is_found = join_polygons(&graph, name, error) && make_shells(&graph, shells, name, error);
    }
    free(graph.uses);
    free(graph.leaders);
    return is_found;
}

void rq_shells_release(rq_shells *shells) {
    free(shells->items);
    free(shells->faces);
    *shells = (rq_shells){0};
}
