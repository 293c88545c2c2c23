// Uniform random points in a cell.
#include "mesh/polygon.h"

// Only a cell that fills next to none of its box can use these up.
#define MOST_TRIES 100000000

// With more sides than this, trying points in the box is faster than going through them all.
#define MOST_CONES 256

typedef struct {
    double (*draw)(void *data);
    void *data;
} source;

static void point_in_tetrahedron(const double *corners[4], source numbers, double point[3]) {
    // Three sorted numbers cut the unit interval into four uniform weights.
    double a = numbers.draw(numbers.data), b = numbers.draw(numbers.data);
    double c = numbers.draw(numbers.data);
    double low = rq_min(a, rq_min(b, c)), high = rq_max(a, rq_max(b, c));
    double middle = rq_max(rq_min(a, b), rq_min(rq_max(a, b), c));
    const double weights[3] = {low, middle - low, high - middle};
    for (int axis = 0; axis < 3; axis++) {
        double offset = 0;
        for (int i = 0; i < 3; i++)
            offset += weights[i] * (corners[i + 1][axis] - corners[0][axis]);
        point[axis] = corners[0][axis] + offset;
    }
}

// Goes through the tetrahedra from corners[0] to a cell's facets until their volumes add up to
// `wanted`, and leaves the last in `corners`. Returns the sum, or -1 if one is inside out.
static double add_up_cones(const rq_mesh *mesh, int32_t cell, double wanted,
                           const double *corners[4]) {
    double sum = 0;
    rq_range sides = rq_cell_sides(mesh, cell);
    for (int32_t side = sides.first; side < sides.end; side++) {
        if (!mesh->side_facets[side])
            continue;
        rq_plane plane = rq_side_plane(mesh, side);
        double height = -rq_plane_depth(&plane, corners[0]);
        if (height < -mesh->tolerance)
            return -1;
        rq_ids polygon = rq_mesh_facet_vertices(mesh, mesh->side_facets[side]);
        for (int32_t i = 2; i < polygon.count; i++) {
            corners[1] = rq_corner(mesh, polygon, 0);
            corners[2] = rq_corner(mesh, polygon, i - 1);
            corners[3] = rq_corner(mesh, polygon, i);
            double span[3];
            rq_triangle_span(corners[1], corners[2], corners[3], span);
            sum += fabs(height * rq_dot3(span, plane.normal));
            if (sum > wanted)
                return sum;
        }
    }
    return sum;
}

// This works if the centroid sees the whole boundary.
static bool sample_cones(const rq_mesh *mesh, int32_t volume, source numbers, double point[3]) {
    int32_t cell = mesh->volume_cells[volume];
    double centroid[3];
    rq_mesh_volume_centroid(mesh, volume, centroid);
    const double *corners[4] = {centroid, centroid, centroid, centroid};
    double total = add_up_cones(mesh, cell, INFINITY, corners);
    if (total < 0)
        return false;
    add_up_cones(mesh, cell, total * numbers.draw(numbers.data), corners);
    point_in_tetrahedron(corners, numbers, point);
    return true;
}

static void sample_box(const rq_mesh *mesh, int32_t volume, source numbers, double point[3]) {
    int32_t cell = mesh->volume_cells[volume];
    double low[3], high[3];
    rq_mesh_volume_bounds(mesh, volume, low, high);
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        for (int axis = 0; axis < 3; axis++)
            point[axis] = low[axis] + numbers.draw(numbers.data) * (high[axis] - low[axis]);
        if (mesh->blocks[cell].shape == RQ_SHAPE_BOX || rq_cell_encloses(mesh, cell, point))
            return;
    }
    rq_copy3(point, rq_mesh_vertex(mesh, rq_mesh_volume_vertices(mesh, volume).items[0]));
}

void rq_mesh_random_point(const rq_mesh *mesh, int32_t volume, double (*draw)(void *data),
                          void *data, double point[3]) {
    source numbers = {draw, data};
    rq_ids vertices = rq_mesh_volume_vertices(mesh, volume);
    const rq_plane_block *cell = &mesh->blocks[mesh->volume_cells[volume]];
    if (mesh->volume_kinds[volume] == RQ_TETRAHEDRON) {
        const double *corners[4];
        for (int i = 0; i < 4; i++)
            corners[i] = rq_mesh_vertex(mesh, vertices.items[i]);
        point_in_tetrahedron(corners, numbers, point);
    } else if (mesh->capacities[volume] == 0) {
        rq_mesh_volume_centroid(mesh, volume, point);
    } else if (cell->shape == RQ_SHAPE_BOX || 4 * cell->size > MOST_CONES ||
               !sample_cones(mesh, volume, numbers, point)) {
        sample_box(mesh, volume, numbers, point);
    }
}
