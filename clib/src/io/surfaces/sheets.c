// Open surfaces inside a body, such as baffles, become two-sided faces of it.
#include <string.h>

#include "io/arrays.h"
#include "io/storage.h"
#include "io/surfaces/shells.h"
#include "mesh/mesh.h"

#define INSET 0.01 // of the way from a corner to the middle: a sheet may end on a wall

static rq_ids sheets_of(const rq_shells *shells) {
    return (rq_ids){shells->faces + shells->items[shells->count - 1].end, shells->sheet_count};
}

// The body that holds all of a polygon, or 0.
static int32_t body_of(const rq_mesh *mesh, rq_polygon polygon) {
    double middle[3] = {0, 0, 0};
    for (int64_t i = 0; i < polygon.size; i++) {
        rq_add_scaled3(middle, middle, 1.0 / (double)polygon.size, rq_polygon_corner(polygon, i));
    }
    int32_t body = rq_mesh_locate(mesh, middle, NULL);
    for (int64_t i = 0; body && i < polygon.size; i++) {
        double point[3];
        rq_subtract3(point, middle, rq_polygon_corner(polygon, i));
        rq_add_scaled3(point, rq_polygon_corner(polygon, i), INSET, point);
        body = rq_mesh_contains(mesh, body, point, mesh->tolerance) ? body : 0;
    }
    return body;
}

static int32_t *put_both_sides(int32_t *out, rq_polygon polygon, bool is_reversed) {
    for (int side = 0; side < 2; side++, is_reversed = !is_reversed) {
        *out++ = (int32_t)polygon.size;
        for (int64_t i = 0; i < polygon.size; i++) {
            *out++ = polygon.nodes[is_reversed ? polygon.size - 1 - i : i];
        }
    }
    return out;
}

static bool append(rq_cells *bodies, const rq_cells *polygons, const rq_shells *shells,
                   const int32_t *owners, rq_error *error) {
    rq_ids sheets = sheets_of(shells);
    rq_cells made = {0};
    int64_t room = bodies->offsets[bodies->cell_count] +
                   2 * (rq_all_corners(polygons).size + polygons->cell_count);
    bool has_memory = rq_cells_allocate(&made, bodies->cell_count, room, error);
    for (int32_t body = 0; has_memory && body < bodies->cell_count; body++) {
        int64_t size = bodies->offsets[body + 1] - bodies->offsets[body];
        int32_t *record = made.nodes + made.offsets[body], *out = record + size;
        memcpy(record, bodies->nodes + bodies->offsets[body], (size_t)size * sizeof *record);
        for (int32_t i = 0; i < sheets.count; i++) {
            if (owners[i] == body + 1) {
                out = put_both_sides(out, rq_polygon_of(polygons, sheets.items[i]),
                                     rq_sheet_is_reversed(shells, sheets.items[i]));
                record[0] += 2;
            }
        }
        made.kinds[body] = RQ_POLYHEDRON;
        made.offsets[body + 1] = out - made.nodes;
    }
    rq_cells_replace(bodies, made);
    return has_memory;
}

bool rq_bodies_add_sheets(rq_cells *bodies, const rq_cells *polygons, const rq_shells *shells,
                          const char *name, rq_error *error) {
    rq_ids sheets = sheets_of(shells);
    rq_cells closed = *bodies;
    closed.points = polygons->points;
    closed.point_count = polygons->point_count;
    rq_error cause = {0};
    rq_mesh *mesh = rq_mesh_build(&closed, &cause);
    if (!mesh) {
        rq_fail(error, cause.status, "%s: %s", name, cause.message);
        return false;
    }
    int32_t *owners = rq_io_allocate(sheets.count, sizeof *owners, error);
    bool is_done = owners;
    for (int32_t i = 0; is_done && i < sheets.count; i++) {
        owners[i] = body_of(mesh, rq_polygon_of(polygons, sheets.items[i]));
        if (!owners[i]) {
            rq_fail(error, RQ_BAD_FILE,
                    "%s: the surface is neither closed nor flat: face %d is part of an open sheet "
                    "that does not lie within one body. Make it watertight, or mesh the volume",
                    name, sheets.items[i] + 1);
            is_done = false;
        }
    }
    rq_mesh_destroy(mesh);
    is_done = is_done && append(bodies, polygons, shells, owners, error);
    free(owners);
    return is_done;
}
