// A 2-D mesh becomes one layer of prisms, with its surface in the middle.
#include <string.h>

#include "io/arrays.h"
#include "io/interpret.h"
#include "io/numbers.h"
#include "io/storage.h"
#include "io/surfaces/polygons.h"

#define FLATNESS 1e-5     // of the diagonal: allows for a tilted plane written with six digits
#define LEAST_COSINE 0.75 // between a cell's normal and its corners'; a right-angled fold has less
#define EMPTY_PATCH 3     // as a value of "patch:kind"

static const double *normal_at(const double *normals, int32_t point) {
    return normals + 3 * (int64_t)point;
}

// Cells may be wound either way, so each area is turned to agree with the sum so far.
static void add_area(double sum[3], const double area[3]) {
    rq_add_scaled3(sum, sum, rq_dot3(sum, area) < 0 ? -1 : 1, area);
}

// Divides, so that a normal along an axis is exact. A zero vector stays zero.
static void normalise(double vector[3]) {
    double length = rq_norm3(vector) * (vector[0] + vector[1] + vector[2] < 0 ? -1 : 1);
    if (length != 0) {
        rq_set3(vector, vector[0] / length, vector[1] / length, vector[2] / length);
    }
}

// This also keeps a very thin closed box from being taken for a plane.
static bool follows_normals(const rq_cells *cells, const double *normals) {
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        rq_polygon polygon = rq_polygon_of(cells, cell);
        double area[3];
        rq_polygon_vector_area(polygon, area);
        for (int64_t i = 0; i < polygon.size; i++) {
            double along = fabs(rq_dot3(area, normal_at(normals, polygon.nodes[i])));
            if (along < LEAST_COSINE * rq_norm3(area)) {
                return false;
            }
        }
        if (polygon.size == 0) {
            return false;
        }
    }
    return true;
}

bool rq_cells_are_flat(const rq_cells *cells, double *normals) {
    double normal[3] = {0};
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        double area[3];
        rq_polygon_vector_area(rq_polygon_of(cells, cell), area);
        add_area(normal, area);
    }
    normalise(normal);
    rq_polygon corners = rq_all_corners(cells);
    rq_extent extent = RQ_NO_EXTENT;
    rq_extent_include(&extent, corners);
    double tolerance = FLATNESS * rq_extent_diagonal(&extent);
    for (int64_t i = 0; i < corners.size; i++) {
        double offset[3];
        rq_subtract3(offset, rq_polygon_corner(corners, i), rq_polygon_corner(corners, 0));
        if (fabs(rq_dot3(offset, normal)) > tolerance) {
            return false;
        }
    }
    for (int64_t point = 0; point < cells->point_count; point++) {
        rq_copy3(normals + 3 * point, normal);
    }
    return rq_norm3(normal) > 0 && follows_normals(cells, normals);
}

bool rq_cells_are_smooth(const rq_cells *cells, double *normals) {
    memset(normals, 0, (size_t)cells->point_count * sizeof(double[3]));
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        rq_polygon polygon = rq_polygon_of(cells, cell);
        double area[3];
        rq_polygon_vector_area(polygon, area);
        normalise(area);
        for (int64_t i = 0; i < polygon.size; i++) {
            add_area(normals + 3 * (int64_t)polygon.nodes[i], area);
        }
    }
    for (int64_t point = 0; point < cells->point_count; point++) {
        normalise(normals + 3 * point);
    }
    return follows_normals(cells, normals);
}

// Cells about as thick as they are wide suit any unit of length. Where the surface bends, the
// layer stays under half the radius, so that no prism folds.
static double choose_thickness(const rq_cells *cells, const double *normals) {
    double total_area = 0;
    double radius = INFINITY;
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        rq_polygon polygon = rq_polygon_of(cells, cell);
        double area[3];
        rq_polygon_vector_area(polygon, area);
        total_area += rq_norm3(area);
        for (int64_t i = 0, before = polygon.size - 1; i < polygon.size; before = i++) {
            double edge[3], bend[3];
            rq_subtract3(edge, rq_polygon_corner(polygon, i), rq_polygon_corner(polygon, before));
            rq_cross3(bend, normal_at(normals, polygon.nodes[i]),
                      normal_at(normals, polygon.nodes[before]));
            radius = rq_norm3(bend) > 0 ? rq_min(radius, rq_norm3(edge) / rq_norm3(bend)) : radius;
        }
    }
    return rq_min(sqrt(total_area / cells->cell_count), radius / 2);
}

// Point p goes to the bottom, and its copy, p + the old count, to the top.
static bool double_points(rq_dataset *dataset, const double *normals, double thickness,
                          rq_error *error) {
    rq_cells *cells = &dataset->cells;
    int64_t count = cells->point_count;
    cells->points = rq_io_resize(cells->points, 6 * count, sizeof(double), error);
    if (!cells->points) {
        return false;
    }
    for (double *point = cells->points; point < cells->points + 3 * count; point += 3) {
        const double *normal = normals + (point - cells->points);
        rq_add_scaled3(point + 3 * count, point, thickness / 2, normal);
        rq_add_scaled3(point, point, -thickness / 2, normal);
    }
    cells->point_count *= 2;
    for (int32_t a = 0; a < dataset->point_arrays.count; a++) {
        rq_array *array = &dataset->point_arrays.items[a];
        int64_t size = count * array->components;
        array->values = rq_io_resize(array->values, 2 * size, sizeof(double), error);
        if (!array->values) {
            return false;
        }
        memcpy(array->values + size, array->values, (size_t)size * sizeof(double));
    }
    return true;
}

static uint8_t prism_kind(int64_t sides) {
    static const uint8_t kinds[] = {RQ_WEDGE, RQ_HEXAHEDRON, RQ_PENTAGONAL_PRISM,
                                    RQ_HEXAGONAL_PRISM};
    return sides <= 6 ? kinds[sides - 3] : RQ_POLYHEDRON;
}

static int64_t prism_size(int64_t sides) {
    return prism_kind(sides) == RQ_POLYHEDRON ? 3 + 7 * sides : 2 * sides;
}

// A polygon's copies below and above it, as its own winding sees them.
typedef struct {
    rq_polygon polygon;
    double area[3];
    const double *normals;
    int32_t top; // what is added to a point to get its copy
} prism;

static prism prism_of(const rq_cells *cells, int32_t cell, const double *normals) {
    prism made = {rq_polygon_of(cells, cell), {0}, normals, cells->point_count};
    rq_polygon_vector_area(made.polygon, made.area);
    return made;
}

static int32_t corner_of(const prism *cell, int64_t i, bool is_above) {
    int32_t point = cell->polygon.nodes[i % cell->polygon.size];
    bool is_turned = rq_dot3(cell->area, normal_at(cell->normals, point)) < 0;
    return point + (is_above != is_turned ? cell->top : 0);
}

static int32_t *put_ring(int32_t *out, const prism *cell, bool is_above, bool is_reversed) {
    for (int64_t i = 0; i < cell->polygon.size; i++) {
        *out++ = corner_of(cell, is_reversed ? cell->polygon.size - i : i, is_above);
    }
    return out;
}

static void put_prism(int32_t *out, const prism *cell) {
    int32_t sides = (int32_t)cell->polygon.size;
    if (prism_kind(sides) != RQ_POLYHEDRON) {
        bool is_reversed = sides == 3; // alone among VTK's prisms, a wedge's base looks outward
        put_ring(put_ring(out, cell, false, is_reversed), cell, true, is_reversed);
        return;
    }
    *out++ = sides + 2;
    *out++ = sides;
    out = put_ring(out, cell, false, true);
    *out++ = sides;
    out = put_ring(out, cell, true, false);
    for (int32_t i = 0; i < sides; i++, out += 5) {
        int32_t side[5] = {4, corner_of(cell, i, false), corner_of(cell, i + 1, false),
                           corner_of(cell, i + 1, true), corner_of(cell, i, true)};
        memcpy(out, side, sizeof side);
    }
}

static bool make_prisms(rq_cells *cells, const double *normals, rq_error *error) {
    int64_t node_count = 0;
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        node_count += prism_size(rq_polygon_of(cells, cell).size);
    }
    rq_cells prisms = {0};
    bool is_made = rq_cells_allocate(&prisms, cells->cell_count, node_count, error);
    for (int32_t cell = 0; is_made && cell < cells->cell_count; cell++) {
        rq_polygon polygon = rq_polygon_of(cells, cell);
        prism next = prism_of(cells, cell, normals);
        put_prism(prisms.nodes + prisms.offsets[cell], &next);
        prisms.kinds[cell] = prism_kind(polygon.size);
        prisms.offsets[cell + 1] = prisms.offsets[cell] + prism_size(polygon.size);
    }
    rq_cells_replace(cells, prisms);
    return is_made;
}

// Tags the faces that the tagged edges become, and then each prism's bottom and top.
static bool make_tags(rq_polygons *tags, const rq_cells *cells, const double *normals,
                      rq_error *error) {
    rq_polygons edges = *tags;
    int32_t top = cells->point_count;
    bool is_made =
        rq_polygons_allocate(tags, edges.count + 2 * (int64_t)cells->cell_count,
                             4 * (int64_t)edges.count + 2 * rq_all_corners(cells).size, error);
    for (int64_t edge = 0; is_made && edge < edges.count; edge++) {
        int32_t from = edges.nodes[2 * edge], to = edges.nodes[2 * edge + 1];
        rq_polygons_add(tags, (int32_t[]){from, to, to + top, from + top}, 4);
    }
    for (int32_t cell = 0; is_made && cell < cells->cell_count; cell++) {
        prism next = prism_of(cells, cell, normals);
        for (int is_above = 0; is_above < 2; is_above++, tags->count++) {
            int32_t *out = tags->nodes + tags->offsets[tags->count];
            tags->offsets[tags->count + 1] =
                put_ring(out, &next, is_above, !is_above) - tags->nodes;
        }
    }
    rq_polygons_release(&edges);
    return is_made;
}

// The bottom and the top are no walls. They become the patch that OpenFOAM would have there.
static bool mark_caps(rq_dataset *dataset, int32_t first_cap, rq_error *error) {
    static const struct {
        const char *name;
        double value;
    } marks[] = {{"frontAndBack", 1}, {"patch:kind", EMPTY_PATCH}};
    rq_arrays *arrays = &dataset->tag_arrays;
    int64_t rows = dataset->tags.count;
    for (rq_array *array = arrays->items; array < arrays->items + arrays->count; array++) {
        array->values =
            rq_io_resize(array->values, rows * array->components, sizeof(double), error);
        if (!array->values) {
            return false;
        }
        for (int64_t i = first_cap * (int64_t)array->components; i < rows * array->components;
             i++) {
            array->values[i] = NAN;
        }
    }
    for (int i = 0; i < 2; i++) {
        const rq_array *known = rq_arrays_find(arrays, marks[i].name);
        bool is_new = !known || known->components != 1;
        double *values =
            is_new ? rq_arrays_add(arrays, marks[i].name, 1, rows, error) : known->values;
        if (!values) {
            return false;
        }
        for (int64_t row = is_new ? 0 : first_cap; row < rows; row++) {
            values[row] = row < first_cap ? NAN : marks[i].value;
        }
    }
    return true;
}

bool rq_dataset_extrude(rq_dataset *dataset, const double *normals, rq_error *error) {
    double thickness = choose_thickness(&dataset->cells, normals);
    char shown[RQ_NUMBER_SIZE];
    rq_print_real(thickness, shown);
    rq_remark(dataset->notes, "the mesh is 2-D, and is made one layer of thickness %s", shown);
    int32_t first_cap = dataset->tags.count;
    return make_tags(&dataset->tags, &dataset->cells, normals, error) &&
           mark_caps(dataset, first_cap, error) && make_prisms(&dataset->cells, normals, error) &&
           double_points(dataset, normals, thickness, error);
}
