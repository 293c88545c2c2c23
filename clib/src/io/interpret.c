#include "io/interpret.h"

#include "io/arrays.h"
#include "io/cell_kinds.h"
#include "io/storage.h"
#include "io/surfaces/shells.h"

typedef struct {
    int32_t counts[4]; // of the cells of each dimension
    int32_t curved;
} census;

// The cells of one dimension, with strips and poly-lines in pieces.
typedef struct {
    rq_polygons pieces;
    int32_t *sources; // the cell that each came from
} selection;

static void add_piece(selection *chosen, int32_t cell, const int32_t *nodes, int64_t size) {
    chosen->sources[chosen->pieces.count] = cell;
    rq_polygons_add(&chosen->pieces, nodes, size);
}

static void add_pieces(selection *chosen, int32_t cell, uint8_t kind, const int32_t *nodes,
                       int64_t size) {
    if (kind == RQ_VTK_PIXEL) {
        add_piece(chosen, cell, (int32_t[]){nodes[0], nodes[1], nodes[3], nodes[2]}, 4);
    } else if (kind == RQ_VTK_LINES) {
        for (int64_t i = 0; i + 1 < size; i++) {
            add_piece(chosen, cell, nodes + i, 2);
        }
    } else if (kind == RQ_VTK_STRIP) {
        // A strip turns a corner by repeating a point.
        for (int64_t i = 0; i + 2 < size; i++) {
            int32_t corners[3] = {nodes[i + i % 2], nodes[i + 1 - i % 2], nodes[i + 2]};
            if (corners[0] != corners[1] && corners[1] != corners[2] && corners[0] != corners[2]) {
                add_piece(chosen, cell, corners, 3);
            }
        }
    } else {
        add_piece(chosen, cell, nodes, size);
    }
}

static bool select_dimension(const rq_cells *cells, int dimension, selection *chosen,
                             rq_error *error) {
    int64_t count = 0;
    int64_t node_count = 0;
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        uint8_t kind = cells->kinds[cell];
        int64_t size = cells->offsets[cell + 1] - cells->offsets[cell];
        bool is_chain = kind == RQ_VTK_STRIP || kind == RQ_VTK_LINES;
        if (rq_kind_dimension(kind) == dimension) {
            count += is_chain ? size : 1;
            node_count += is_chain ? 3 * size : size;
        }
    }
    chosen->sources = rq_io_allocate(count, sizeof *chosen->sources, error);
    if (!chosen->sources || !rq_polygons_allocate(&chosen->pieces, count, node_count, error)) {
        return false;
    }
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        if (rq_kind_dimension(cells->kinds[cell]) == dimension) {
            add_pieces(chosen, cell, cells->kinds[cell], cells->nodes + cells->offsets[cell],
                       cells->offsets[cell + 1] - cells->offsets[cell]);
        }
    }
    return true;
}

static bool make_tags(rq_dataset *dataset, int dimension, rq_error *error) {
    selection chosen = {0};
    bool is_made = select_dimension(&dataset->cells, dimension, &chosen, error) &&
                   rq_arrays_pick(&dataset->tag_arrays, &dataset->cell_arrays, chosen.sources,
                                  chosen.pieces.count, error);
    dataset->tags = chosen.pieces;
    free(chosen.sources);
    return is_made;
}

static bool keep_dimension(rq_dataset *dataset, int dimension, rq_error *error) {
    selection chosen = {0};
    rq_arrays all = dataset->cell_arrays;
    dataset->cell_arrays = (rq_arrays){0};
    bool is_kept =
        select_dimension(&dataset->cells, dimension, &chosen, error) &&
        rq_arrays_pick(&dataset->cell_arrays, &all, chosen.sources, chosen.pieces.count, error);
    rq_cells kept = {.cell_count = chosen.pieces.count,
                     .kinds = rq_io_allocate(chosen.pieces.count, 1, error),
                     .offsets = chosen.pieces.offsets,
                     .nodes = chosen.pieces.nodes};
    is_kept = is_kept && kept.kinds;
    for (int32_t cell = 0; is_kept && cell < kept.cell_count; cell++) {
        kept.kinds[cell] =
            dimension == 2 ? RQ_VTK_POLYGON : dataset->cells.kinds[chosen.sources[cell]];
    }
    rq_cells_replace(&dataset->cells, kept);
    rq_arrays_release(&all);
    free(chosen.sources);
    return is_kept;
}

// The bits of VTK's ghost arrays for cells that another piece has, that are refined or that are
// hidden, and for hidden points.
enum { GHOST_CELL = 1 | 8 | 32, HIDDEN_POINT = 2 };

static int bits_of(const rq_array *array, int64_t row) {
    double value = array ? array->values[row * array->components] : 0;
    return value >= 1 && value < 256 ? (int)value : 0;
}

static bool has_hidden_point(const rq_cells *cells, int32_t cell, const rq_array *ghosts) {
    const int32_t *nodes = cells->nodes + cells->offsets[cell];
    int64_t size = cells->offsets[cell + 1] - cells->offsets[cell];
    bool is_polyhedron = cells->kinds[cell] == RQ_POLYHEDRON;
    for (int64_t at = is_polyhedron, next_size = is_polyhedron ? 1 : size; at < size; at++) {
        if (at == next_size) {
            next_size += 1 + nodes[at];
        } else if (bits_of(ghosts, nodes[at]) & HIDDEN_POINT) {
            return true;
        }
    }
    return false;
}

// Makes such cells empty ones, and returns how many.
static int32_t hide_ghosts(rq_dataset *dataset) {
    const rq_array *types = rq_arrays_find(&dataset->cell_arrays, "vtkGhostType");
    const rq_array *levels = rq_arrays_find(&dataset->cell_arrays, "vtkGhostLevels");
    const rq_array *points = rq_arrays_find(&dataset->point_arrays, "vtkGhostType");
    int32_t count = 0;
    for (int32_t cell = 0; (types || levels || points) && cell < dataset->cells.cell_count;
         cell++) {
        if (bits_of(types, cell) & GHOST_CELL || bits_of(levels, cell) ||
            (points && has_hidden_point(&dataset->cells, cell, points))) {
            dataset->cells.kinds[cell] = RQ_VTK_EMPTY;
            count++;
        }
    }
    rq_arrays_remove(&dataset->cell_arrays, "vtkGhostType");
    rq_arrays_remove(&dataset->cell_arrays, "vtkGhostLevels");
    rq_arrays_remove(&dataset->point_arrays, "vtkGhostType");
    rq_arrays_remove(&dataset->point_arrays, "vtkGhostLevels");
    return count;
}

static void restore_order(rq_dataset *dataset) {
    const rq_array *changes = rq_arrays_find(&dataset->cell_arrays, "mesh:reordered");
    for (int32_t cell = 0; changes && cell < dataset->cells.cell_count; cell++) {
        rq_cell_restore_order(&dataset->cells, cell, bits_of(changes, cell));
    }
    rq_arrays_remove(&dataset->cell_arrays, "mesh:reordered");
}

static void report_lesser_cells(rq_dataset *dataset, int32_t tagged, int32_t left_out) {
    if (tagged) {
        rq_remark(dataset->notes, "cells that mark faces, and are not volumes: %d", tagged);
    }
    if (left_out) {
        rq_remark(dataset->warnings, "cells that are only points or lines, and so are left out: %d",
                  left_out);
    }
}

static bool is_closed(const rq_cells *polygons) {
    rq_shells shells;
    bool is_found = rq_shells_find(polygons, &shells, "", &(rq_error){0}) && !shells.sheet_count;
    rq_shells_release(&shells);
    return is_found;
}

// A curved surface is a 2-D mesh if it is made of finite elements: that is, if they are of second
// order, or if it is open and its format is not one for the boundaries of solids.
static bool is_shell_mesh(const rq_dataset *dataset, bool is_curved, double *normals) {
    return !dataset->is_from_surface_format && rq_cells_are_smooth(&dataset->cells, normals) &&
           (is_curved || !is_closed(&dataset->cells));
}

static bool fill_polygons(rq_dataset *dataset, const census *found, double *normals,
                          const char *name, rq_error *error) {
    bool is_flat = rq_cells_are_flat(&dataset->cells, normals);
    int32_t welded = is_flat ? 0 : rq_polygons_weld(&dataset->cells, error);
    int64_t mended = is_flat || welded < 0 ? 0 : rq_polygons_mend(&dataset->cells, error);
    if (welded < 0 || mended < 0) {
        return false;
    }
    if (mended) {
        rq_remark(dataset->notes, "open edges of the surface that were closed: %lld",
                  (long long)mended);
    }
    if (welded) {
        rq_remark(dataset->notes, "points of the surface that were welded to others: %d", welded);
    }
    if (is_flat || is_shell_mesh(dataset, found->curved > 0, normals)) {
        if (!is_flat) {
            rq_remark(dataset->warnings, "the cells lie on a curved surface, and are made a thin "
                                         "layer on it; for the space inside, mesh the volume");
        }
        report_lesser_cells(dataset, found->counts[1], found->counts[0]);
        return rq_dataset_extrude(dataset, normals, error);
    }
    report_lesser_cells(dataset, 0, found->counts[0] + found->counts[1]);
    rq_polygons_release(&dataset->tags);
    rq_arrays_release(&dataset->tag_arrays);
    return rq_dataset_enclose(dataset, name, error);
}

static bool interpret_polygons(rq_dataset *dataset, const census *found, const char *name,
                               rq_error *error) {
    double *normals = rq_io_allocate(dataset->cells.point_count, sizeof(double[3]), error);
    bool is_done = normals && make_tags(dataset, 1, error) && keep_dimension(dataset, 2, error) &&
                   fill_polygons(dataset, found, normals, name, error);
    free(normals);
    return is_done;
}

bool rq_dataset_interpret(rq_dataset *dataset, const char *name, rq_error *error) {
    restore_order(dataset);
    int32_t hidden = hide_ghosts(dataset);
    if (hidden) {
        rq_remark(dataset->warnings, "ghost or hidden cells, which are left out: %d", hidden);
    }
    census found = {.curved = rq_cells_keep_corners(&dataset->cells)};
    if (found.curved) {
        rq_remark(dataset->warnings,
                  "cells of second order or higher, of which only the corners are used: %d",
                  found.curved);
    }
    int32_t *counts = found.counts;
    for (int32_t cell = 0; cell < dataset->cells.cell_count; cell++) {
        counts[rq_kind_dimension(dataset->cells.kinds[cell])]++;
    }
    counts[0] -= hidden;
    if (counts[3]) {
        report_lesser_cells(dataset, counts[2], counts[0] + counts[1]);
        return counts[3] == dataset->cells.cell_count ||
               (make_tags(dataset, 2, error) && keep_dimension(dataset, 3, error));
    }
    if (counts[2]) {
        return interpret_polygons(dataset, &found, name, error);
    }
    rq_fail(error, RQ_BAD_FILE,
            "%s: holds no cells of two or three dimensions (points: %d, other cells: %d); "
            "mesh the volume, and save its elements too",
            name, dataset->cells.point_count, dataset->cells.cell_count);
    return false;
}
