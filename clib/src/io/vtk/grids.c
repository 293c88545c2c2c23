// The three structured datasets of a legacy VTK file. In all, x varies fastest.
#include "io/arrays.h"
#include "io/cell_kinds.h"
#include "io/file_limits.h"
#include "io/storage.h"
#include "io/vtk/vtk.h"

static const char *const axis_keywords[3] = {"X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"};

static int axis_of(rq_span keyword) {
    int axis = 2;
    while (axis >= 0 && !rq_span_is(keyword, axis_keywords[axis])) {
        axis--;
    }
    return axis;
}

bool rq_vtk_is_grid_part(rq_span keyword) {
    return axis_of(keyword) >= 0 || rq_span_is(keyword, "DIMENSIONS") ||
           rq_span_is(keyword, "EXTENT") || rq_span_is(keyword, "ORIGIN") ||
           rq_span_is(keyword, "SPACING") || rq_span_is(keyword, "ASPECT_RATIO");
}

static int64_t cells_along(const rq_vtk_grid *grid, int axis) {
    return grid->sizes[axis] - (grid->sizes[axis] > 1);
}

int64_t rq_vtk_grid_points(const rq_vtk_grid *grid) {
    return grid->sizes[0] * grid->sizes[1] * grid->sizes[2];
}

int64_t rq_vtk_grid_cells(const rq_vtk_grid *grid) {
    return cells_along(grid, 0) * cells_along(grid, 1) * cells_along(grid, 2);
}

static bool read_sizes(rq_text *text, bool is_extent, rq_vtk_grid *grid) {
    if (grid->sizes[0]) {
        return rq_text_fail(text, "the grid's size is given twice");
    }
    double points = 1;
    for (int axis = 0; axis < 3; axis++) {
        int64_t first = 1, last;
        if ((is_extent && !rq_text_integer(text, "the first index of an extent", &first)) ||
            !rq_text_integer(text, "a size of the grid", &last)) {
            return false;
        }
        double size = (double)last - (double)first + 1;
        points *= size;
        if (size < 1) {
            return rq_text_fail(text, "a grid needs at least one point along each axis");
        }
        if (points > RQ_MAX_FILE_CELLS) {
            return rq_text_fail(text, "the grid is past the limit of %d points", RQ_MAX_FILE_CELLS);
        }
        grid->sizes[axis] = (int64_t)size;
        grid->first[axis] = is_extent ? (double)first : 0;
    }
    return true;
}

static bool read_axis(rq_text *text, int axis, rq_vtk_grid *grid) {
    int64_t count;
    if (!rq_text_count(text, "coordinates", RQ_MAX_FILE_POINTS, &count)) {
        return false;
    }
    if (count != grid->sizes[axis] || count == 0) {
        return rq_text_fail(text, "%s announces %lld values, but DIMENSIONS calls for %lld",
                            axis_keywords[axis], (long long)count, (long long)grid->sizes[axis]);
    }
    free(grid->axes[axis]);
    grid->axes[axis] = rq_vtk_read_coordinates(text, count, 1, axis_keywords[axis]);
    return grid->axes[axis] != NULL;
}

bool rq_vtk_read_grid_part(rq_text *text, rq_span keyword, rq_vtk_grid *grid) {
    if (axis_of(keyword) >= 0) {
        return read_axis(text, axis_of(keyword), grid);
    }
    if (rq_span_is(keyword, "DIMENSIONS") || rq_span_is(keyword, "EXTENT")) {
        return read_sizes(text, rq_span_is(keyword, "EXTENT"), grid);
    }
    double *vector = rq_span_is(keyword, "ORIGIN") ? grid->origin : grid->spacing;
    grid->has_spacing |= vector == grid->spacing;
    return rq_text_coordinate(text, &vector[0]) && rq_text_coordinate(text, &vector[1]) &&
           rq_text_coordinate(text, &vector[2]);
}

static void make_points(const rq_vtk_grid *grid, double *points) {
    for (int64_t point = 0; point < rq_vtk_grid_points(grid); point++) {
        int64_t rest = point;
        for (int axis = 0; axis < 3; rest /= grid->sizes[axis++]) {
            int64_t i = rest % grid->sizes[axis];
            points[3 * point + axis] =
                grid->axes[axis]
                    ? grid->axes[axis][i]
                    : grid->origin[axis] + (grid->first[axis] + (double)i) * grid->spacing[axis];
        }
    }
}

// Gives each corner's distance in the list of points from a cell's first. Returns the dimension.
static int corner_steps(const rq_vtk_grid *grid, bool is_curved, int32_t steps[8]) {
    int dimension = 0;
    int64_t stride = 1;
    steps[0] = 0;
    for (int axis = 0; axis < 3; stride *= grid->sizes[axis++]) {
        if (grid->sizes[axis] > 1) {
            for (int corner = 0; corner < 1 << dimension; corner++) {
                steps[corner + (1 << dimension)] = steps[corner] + (int32_t)stride;
            }
            dimension++;
        }
    }
    // Quadrilaterals and hexahedra go round; pixels and voxels go in rows.
    for (int corner = 2; is_curved && corner < 1 << dimension; corner += 4) {
        int32_t step = steps[corner];
        steps[corner] = steps[corner + 1];
        steps[corner + 1] = step;
    }
    return dimension;
}

bool rq_vtk_make_grid(const rq_vtk_grid *grid, rq_cells *cells, rq_error *error) {
    static const uint8_t kinds[2][4] = {{RQ_VTK_VERTEX, RQ_VTK_LINE, RQ_VTK_PIXEL, RQ_VOXEL},
                                        {RQ_VTK_VERTEX, RQ_VTK_LINE, RQ_VTK_QUAD, RQ_HEXAHEDRON}};
    bool is_curved = cells->points != NULL;
    int32_t steps[8];
    int dimension = corner_steps(grid, is_curved, steps);
    int64_t count = rq_vtk_grid_cells(grid);
    if (!is_curved) {
        cells->point_count = (int32_t)rq_vtk_grid_points(grid);
        cells->points = rq_io_allocate(cells->point_count, sizeof(double[3]), error);
    }
    if (!cells->points || !rq_cells_allocate(cells, count, count << dimension, error)) {
        return false;
    }
    if (!is_curved) {
        make_points(grid, cells->points);
    }
    for (int64_t cell = 0; cell < count; cell++) {
        int64_t row = cell / cells_along(grid, 0);
        int64_t j = row % cells_along(grid, 1);
        int64_t k = row / cells_along(grid, 1);
        int64_t first = cell % cells_along(grid, 0) + grid->sizes[0] * (j + grid->sizes[1] * k);
        for (int corner = 0; corner < 1 << dimension; corner++) {
            cells->nodes[(cell << dimension) + corner] = (int32_t)first + steps[corner];
        }
        cells->kinds[cell] = kinds[is_curved][dimension];
        cells->offsets[cell + 1] = (cell + 1) << dimension;
    }
    return true;
}
