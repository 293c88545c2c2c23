#include "io/surfaces/shells.h"

enum { SAMPLES = 8 };

// Far above rounding, and far below the thickness of any wall.
#define SAMPLE_DEPTH 1e-6

// Counts crossings of a ray whose direction no drawn edge is likely to share.
static bool encloses(const rq_cells *polygons, const rq_shells *shells, const rq_shell *shell,
                     const double point[3]) {
    const double direction[3] = {0.3010299956639812, 0.7853981633974483, 0.5403023058681398};
    bool is_inside = false;
    for (int32_t f = shell->first; f < shell->end; f++) {
        rq_polygon polygon = rq_polygon_of(polygons, shells->faces[f]);
        for (int64_t i = 1; i + 1 < polygon.size; i++) {
            double first[3], second[3], offset[3], across[3], up[3];
            rq_polygon_fan(polygon, i, first, second);
            rq_subtract3(offset, point, rq_polygon_corner(polygon, 0));
            rq_cross3(across, direction, second);
            rq_cross3(up, offset, first);
            double scale = 1 / rq_dot3(first, across);
            double u = scale * rq_dot3(offset, across);
            double v = scale * rq_dot3(direction, up);
            is_inside ^= u >= 0 && v >= 0 && u + v <= 1 && scale * rq_dot3(second, up) > 0;
        }
    }
    return is_inside;
}

// Points just inside a shell, behind faces all over it. Its corners would not do: they may lie on
// a body that it only touches.
static int sample(const rq_cells *polygons, const rq_shells *shells, const rq_shell *shell,
                  double samples[SAMPLES][3]) {
    int count = 0;
    for (int64_t i = 0; i < SAMPLES; i++) {
        int64_t f = shell->first + i * (shell->end - shell->first) / SAMPLES;
        rq_polygon polygon = rq_polygon_of(polygons, shells->faces[f]);
        double first[3], second[3], centre[3], normal[3];
        rq_polygon_fan(polygon, 1, first, second);
        rq_add_scaled3(centre, rq_polygon_corner(polygon, 0), 1.0 / 3, first);
        rq_add_scaled3(centre, centre, 1.0 / 3, second);
        rq_polygon_vector_area(polygon, normal);
        double depth = SAMPLE_DEPTH * rq_extent_diagonal(&shell->extent) / rq_norm3(normal);
        for (int side = -1; side <= 1; side += 2) {
            rq_add_scaled3(samples[count], centre, side * depth, normal);
            if (encloses(polygons, shells, shell, samples[count])) {
                count++;
                break;
            }
        }
    }
    return count;
}

static bool spans(const rq_extent *outer, const rq_extent *inner) {
    for (int axis = 0; axis < 3; axis++) {
        if (inner->low[axis] < outer->low[axis] || inner->high[axis] > outer->high[axis]) {
            return false;
        }
    }
    return rq_extent_diagonal(inner) < rq_extent_diagonal(outer);
}

static void find_parent(const rq_cells *polygons, const rq_shells *shells, rq_shell *inner) {
    double samples[SAMPLES][3];
    int count = -1;
    for (int32_t s = 0; s < shells->count; s++) {
        const rq_shell *outer = &shells->items[s];
        if (!spans(&outer->extent, &inner->extent) ||
            (inner->parent >= 0 && !spans(&shells->items[inner->parent].extent, &outer->extent))) {
            continue;
        }
        count = count < 0 ? sample(polygons, shells, inner, samples) : count;
        bool holds_all = count > 0;
        for (int i = 0; holds_all && i < count; i++) {
            holds_all = encloses(polygons, shells, outer, samples[i]);
        }
        inner->parent = holds_all ? s : inner->parent;
    }
}

// A hole is wound the other way from the outermost shell round it, as CAD tools write it.
static bool is_wound_as_a_hole(const rq_shells *shells, const rq_shell *shell) {
    const rq_shell *outermost = shell;
    while (outermost->parent >= 0) {
        outermost = &shells->items[outermost->parent];
    }
    return (shell->volume < 0) != (outermost->volume < 0);
}

void rq_shells_nest(const rq_cells *polygons, rq_shells *shells) {
    for (int32_t s = 0; s < shells->count; s++) {
        find_parent(polygons, shells, &shells->items[s]);
    }
    for (rq_shell *shell = shells->items; shell < shells->items + shells->count; shell++) {
        shell->is_cavity = is_wound_as_a_hole(shells, shell) &&
                           !is_wound_as_a_hole(shells, &shells->items[shell->parent]);
    }
}
