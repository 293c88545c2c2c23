#include "io/surfaces/shells.h"

#include "io/file_limits.h"
#include "io/numbers.h"
#include "io/storage.h"
#include "mesh/sets.h"

// Faces that two bodies share may differ by this angle after rounding to single precision.
#define COINCIDENT_ANGLE 1e-4
#define FULL_TURN 6.283185307179586

// One polygon's use of an edge.
typedef struct {
    int32_t low, high; // points
    int32_t polygon;
    int32_t corner;      // from which the edge leads, among those of all polygons
    bool has_body_after; // whether its inside is at larger angles round the edge
    double angle;
} edge_use;

typedef struct {
    const rq_cells *polygons;
    edge_use *uses; // sorted by edge
    int64_t use_count;
    int32_t *leaders;  // of each polygon: an earlier one in its shell, or itself; or SHEET
    int32_t *windings; // disjoint sets, in which 2 p is polygon p, and 2 p + 1 its reverse
} edge_graph;

enum { COLLAPSED = -1, SHEET = -2 }; // in place of a leader or a shell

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
            graph->uses[graph->use_count++] =
                (edge_use){from < to ? from : to,
                           from < to ? to : from,
                           cell,
                           (int32_t)(polygon.nodes + i - polygons->nodes),
                           (from < to) == (volume < 0),
                           0};
        }
        graph->leaders[cell] = cell;
    }
    qsort(graph->uses, (size_t)graph->use_count, sizeof(edge_use), compare_uses);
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
            rq_unite(graph->leaders, uses[i].polygon, uses[(i + 1) % count].polygon);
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

// The end of the uses of the edge that `uses` begin.
static edge_use *next_edge(const edge_graph *graph, edge_use *uses) {
    edge_use *next = uses;
    while (next < graph->uses + graph->use_count && next->low == uses->low &&
           next->high == uses->high) {
        next++;
    }
    return next;
}

// Takes off each polygon that is alone at an edge, again and again. No closed surface loses any.
static bool peel_sheets(edge_graph *graph, rq_error *error) {
    int64_t count = graph->use_count, waiting = 0;
    int32_t *edge_of = rq_io_allocate(3 * count, sizeof *edge_of, error); // by corner
    if (!edge_of) {
        return false;
    }
    int32_t *left = edge_of + count, *lone = left + count; // an edge goes by its first use
    for (edge_use *uses = graph->uses, *next; uses < graph->uses + count; uses = next) {
        int32_t edge = (int32_t)(uses - graph->uses);
        next = next_edge(graph, uses);
        left[edge] = (int32_t)(next - uses);
        lone[waiting] = edge;
        waiting += left[edge] == 1;
        for (const edge_use *use = uses; use < next; use++) {
            edge_of[use->corner] = edge;
        }
    }
    while (waiting) {
        const edge_use *use = graph->uses + lone[--waiting];
        if (!left[use - graph->uses]) {
            continue;
        }
        while (graph->leaders[use->polygon] == SHEET) {
            use++;
        }
        graph->leaders[use->polygon] = SHEET;
        const int64_t *corners = graph->polygons->offsets + use->polygon;
        for (int64_t corner = corners[0]; corner < corners[1]; corner++) {
            if (--left[edge_of[corner]] == 1) {
                lone[waiting++] = edge_of[corner];
            }
        }
    }
    free(edge_of);
    return true;
}

// Unites the windings of sheets that meet two at an edge.
static bool match_windings(edge_graph *graph, rq_error *error) {
    int32_t count = 2 * graph->polygons->cell_count;
    graph->windings = rq_io_allocate(count, sizeof *graph->windings, error);
    if (!graph->windings) {
        return false;
    }
    for (int32_t i = 0; i < count; i++) {
        graph->windings[i] = i;
    }
    for (edge_use *uses = graph->uses, *next; uses < graph->uses + graph->use_count; uses = next) {
        next = next_edge(graph, uses);
        for (int i = 0; i < 2 && next - uses == 2 && graph->leaders[uses->polygon] == SHEET; i++) {
            bool differ = uses[0].has_body_after == uses[1].has_body_after;
            rq_unite(graph->windings, 2 * uses[0].polygon + i, 2 * uses[1].polygon + (i != differ));
        }
    }
    return true;
}

bool rq_sheet_is_reversed(const rq_shells *shells, int32_t polygon) {
    return rq_leader_of(shells->windings, 2 * polygon) % 2;
}

static void drop_uses_of_sheets(edge_graph *graph) {
    int64_t count = graph->use_count;
    graph->use_count = 0;
    for (const edge_use *use = graph->uses; use < graph->uses + count; use++) {
        if (graph->leaders[use->polygon] != SHEET) {
            graph->uses[graph->use_count++] = *use;
        }
    }
}

static bool check_closed(const edge_graph *graph, const char *name, rq_error *error) {
    int64_t open_count = 0;
    const edge_use *first_open = NULL;
    for (edge_use *uses = graph->uses, *next; uses < graph->uses + graph->use_count; uses = next) {
        next = next_edge(graph, uses);
        if ((next - uses) % 2 && open_count++ == 0) {
            first_open = uses;
        }
    }
    return !first_open || refuse_open_edges(graph, first_open, open_count, name, error);
}

static bool join_polygons(edge_graph *graph, const char *name, rq_error *error) {
    rq_error refusal = {0};
    if (!check_closed(graph, name, &refusal)) {
        if (!peel_sheets(graph, error) || !match_windings(graph, error)) {
            return false;
        }
        drop_uses_of_sheets(graph);
        if (!graph->use_count || !check_closed(graph, name, &refusal)) {
            rq_fail(error, refusal.status, "%s", refusal.message);
            return false;
        }
    }
    for (edge_use *uses = graph->uses, *next; uses < graph->uses + graph->use_count; uses = next) {
        next = next_edge(graph, uses);
        join_round_edge(graph, uses, next - uses);
    }
    return true;
}

// Turns the leaders into shell numbers. Returns their count.
static int32_t number_shells(const rq_cells *polygons, int32_t *leaders) {
    int32_t count = 0;
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        if (rq_polygon_of(polygons, cell).size == 0) {
            leaders[cell] = COLLAPSED;
        } else if (leaders[cell] != SHEET) {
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
    for (int32_t cell = 0; cell < polygons->cell_count; cell++) {
        if (numbers[cell] == SHEET) {
            shells->faces[shells->items[shells->count - 1].end + shells->sheet_count++] = cell;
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
    shells->windings = graph.windings;
    free(graph.uses);
    free(graph.leaders);
    return is_found;
}

void rq_shells_release(rq_shells *shells) {
    free(shells->items);
    free(shells->faces);
    free(shells->windings);
    *shells = (rq_shells){0};
}
