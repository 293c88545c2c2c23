// A closed surface becomes one polyhedron a body.
#include <string.h>

#include "io/arrays.h"
#include "io/interpret.h"
#include "io/storage.h"
#include "io/surfaces/shells.h"

// Appends a shell's faces to the polyhedron that is being made.
static void add_shell(rq_cells *bodies, const rq_cells *polygons, const rq_shells *shells,
                      const rq_shell *shell, bool is_reversed) {
    int64_t *offsets = bodies->offsets + bodies->cell_count;
    bodies->nodes[offsets[0]] += shell->end - shell->first;
    for (int32_t f = shell->first; f < shell->end; f++) {
        rq_polygon polygon = rq_polygon_of(polygons, shells->faces[f]);
        bodies->nodes[offsets[1]++] = (int32_t)polygon.size;
        for (int64_t i = 0; i < polygon.size; i++) {
            bodies->nodes[offsets[1]++] = polygon.nodes[is_reversed ? polygon.size - 1 - i : i];
        }
    }
}

// A body is bounded by its own shell and by those directly inside it.
static bool make_bodies(rq_cells *bodies, const rq_cells *polygons, const rq_shells *shells,
                        rq_error *error) {
    int64_t room = 2 * (rq_all_corners(polygons).size + polygons->cell_count) + shells->count;
    if (!rq_cells_allocate(bodies, shells->count, room, error)) {
        return false;
    }
    bodies->cell_count = 0;
    for (int32_t s = 0; s < shells->count; s++) {
        if (shells->items[s].is_cavity) {
            continue;
        }
        bodies->kinds[bodies->cell_count] = RQ_POLYHEDRON;
        bodies->offsets[bodies->cell_count + 1] = bodies->offsets[bodies->cell_count] + 1;
        add_shell(bodies, polygons, shells, &shells->items[s], false);
        for (int32_t inner = 0; inner < shells->count; inner++) {
            const rq_shell *shell = &shells->items[inner];
            if (shell->parent == s) {
                add_shell(bodies, polygons, shells, shell, !shell->is_cavity);
            }
        }
        bodies->cell_count++;
    }
    return true;
}

static bool is_uniform_on_each_shell(const rq_array *array, const rq_shells *shells) {
    int64_t width = array->components;
    for (const rq_shell *shell = shells->items; shell < shells->items + shells->count; shell++) {
        for (int32_t f = shell->first + 1; f < shell->end; f++) {
            if (memcmp(array->values + width * shells->faces[f],
                       array->values + width * shells->faces[shell->first],
                       (size_t)width * sizeof(double)) != 0) {
                return false;
            }
        }
    }
    return true;
}

static int32_t count_faces(const rq_shells *shells) {
    return shells->items[shells->count - 1].end + shells->sheet_count;
}

// The polygons' values become those of faces, and also of bodies where each body has only one.
static bool move_arrays(rq_dataset *dataset, const rq_shells *shells, rq_error *error) {
    const rq_cells *polygons = &dataset->cells;
    int32_t face_count = dataset->cell_arrays.count ? count_faces(shells) : 0;
    rq_arrays all = dataset->cell_arrays;
    dataset->cell_arrays = (rq_arrays){0};
    int32_t *firsts = rq_io_allocate(shells->count, sizeof *firsts, error);
    bool is_moved =
        firsts &&
        rq_polygons_allocate(&dataset->tags, face_count, rq_all_corners(polygons).size, error) &&
        rq_arrays_pick(&dataset->tag_arrays, &all, shells->faces, face_count, error);
    for (int32_t f = 0; is_moved && f < face_count; f++) {
        rq_polygon polygon = rq_polygon_of(polygons, shells->faces[f]);
        rq_polygons_add(&dataset->tags, polygon.nodes, polygon.size);
    }
    int32_t body_count = 0;
    for (int32_t s = 0; is_moved && s < shells->count; s++) {
        firsts[body_count] = shells->faces[shells->items[s].first];
        body_count += !shells->items[s].is_cavity;
    }
    for (int32_t a = 0; is_moved && a < all.count; a++) {
        is_moved = !is_uniform_on_each_shell(&all.items[a], shells) ||
                   rq_arrays_pick(&dataset->cell_arrays, &(rq_arrays){1, &all.items[a]}, firsts,
                                  body_count, error);
    }
    rq_arrays_release(&all);
    free(firsts);
    return is_moved;
}

static bool check_shells(const rq_shells *shells, const char *name, rq_error *error) {
    for (const rq_shell *shell = shells->items; shell < shells->items + shells->count; shell++) {
        if (shell->end - shell->first < 4) {
            rq_fail(error, RQ_BAD_FILE,
                    "%s: face %d belongs to a sheet that encloses nothing; remove it", name,
                    shells->faces[shell->first] + 1);
            return false;
        }
    }
    return true;
}

static void report(rq_dataset *dataset, const rq_shells *shells, int32_t bodies) {
    int32_t collapsed = dataset->cells.cell_count - count_faces(shells);
    rq_remark(dataset->notes, "the mesh is a closed surface; bodies: %d, cavities: %d", bodies,
              shells->count - bodies);
    if (shells->sheet_count) {
        rq_remark(dataset->warnings,
                  "faces that close no body, and are taken as two-sided sheets inside one: %d; "
                  "particles pass them unless they are made walls",
                  shells->sheet_count);
    }
    if (collapsed) {
        rq_remark(dataset->notes,
                  "faces that are repeated or have collapsed, and so are left out: %d", collapsed);
    }
}

bool rq_dataset_enclose(rq_dataset *dataset, const char *name, rq_error *error) {
    rq_shells shells = {0};
    rq_cells bodies = {0};
    bool is_made =
        rq_shells_find(&dataset->cells, &shells, name, error) && check_shells(&shells, name, error);
    if (is_made) {
        rq_shells_nest(&dataset->cells, &shells);
        is_made = make_bodies(&bodies, &dataset->cells, &shells, error) &&
                  (!shells.sheet_count ||
                   rq_bodies_add_sheets(&bodies, &dataset->cells, &shells, name, error)) &&
                  move_arrays(dataset, &shells, error);
        report(dataset, &shells, bodies.cell_count);
    }
    rq_cells_replace(&dataset->cells, bodies);
    rq_shells_release(&shells);
    return is_made;
}
