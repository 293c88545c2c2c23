// The cells of a legacy VTK file. Before version 5 each is its size and its nodes; since then
// there are OFFSETS and CONNECTIVITY.
#include "io/cell_kinds.h"
#include "io/file_limits.h"
#include "io/storage.h"
#include "io/vtk/vtk.h"

#define PLAIN_INTEGER ((rq_vtk_type){RQ_VTK_SIGNED, 4})

// A section's new cells, and how to find one of them in the file again.
typedef struct {
    rq_cells added;
    rq_vtk_values nodes;
    const char *start;
    bool has_sizes; // whether each cell's size stands before its nodes
} cell_section;

static bool make_room(rq_text *text, rq_cells *cells, int64_t count, int64_t node_count,
                      rq_cells *added) {
    int64_t old_nodes = cells->offsets ? cells->offsets[cells->cell_count] : 0;
    int64_t total = cells->cell_count + count;
    cells->kinds = rq_io_resize(cells->kinds, total, sizeof *cells->kinds, text->error);
    cells->offsets = rq_io_resize(cells->offsets, total, sizeof *cells->offsets, text->error);
    cells->nodes =
        rq_io_resize(cells->nodes, old_nodes + node_count, sizeof *cells->nodes, text->error);
    if (!cells->kinds || !cells->offsets || !cells->nodes) {
        return false;
    }
    *added = *cells;
    added->cell_count = (int32_t)count;
    added->kinds += cells->cell_count;
    added->offsets += cells->cell_count;
    added->offsets[0] = old_nodes;
    return true;
}

static bool read_nodes(rq_vtk_values *values, int32_t *nodes, int64_t count) {
    for (int64_t i = 0, node; i < count; i++) {
        if (!rq_vtk_integer(values, &node)) {
            return false;
        }
        if (node < 0 || node > INT32_MAX) {
            return rq_text_fail(values->text, "%lld is not the index of a point", (long long)node);
        }
        nodes[i] = (int32_t)node;
    }
    return true;
}

static bool read_sized(rq_text *text, rq_cells *cells, int64_t count, int64_t total,
                       const char *heading, cell_section *section) {
    if (total < count) {
        return rq_text_fail(text, "%s announces %lld cells in only %lld numbers", heading,
                            (long long)count, (long long)total);
    }
    if (!rq_vtk_begin(text, PLAIN_INTEGER, total, heading, &section->nodes) ||
        !make_room(text, cells, count, total - count, &section->added)) {
        return false;
    }
    section->start = text->at;
    section->has_sizes = true;
    int64_t *offsets = section->added.offsets;
    int64_t left = total - count;
    for (int64_t cell = 0, size; cell < count; cell++, left -= size) {
        if (!rq_vtk_integer(&section->nodes, &size)) {
            return false;
        }
        if (size < 0 || size > left) {
            return rq_text_fail(text,
                                "cell %lld has %lld points, which does not fit the total of %lld "
                                "numbers that %s announces",
                                (long long)cell + 1, (long long)size, (long long)total, heading);
        }
        if (!read_nodes(&section->nodes, cells->nodes + offsets[cell], size)) {
            return false;
        }
        offsets[cell + 1] = offsets[cell] + size;
    }
    return left == 0 ||
           rq_text_fail(text, "%s announces %lld numbers, but its %lld cells have only %lld",
                        heading, (long long)total, (long long)count, (long long)(total - left));
}

static bool begin_indices(rq_text *text, int64_t count, const char *heading,
                          rq_vtk_values *values) {
    rq_vtk_type type = {0};
    return rq_vtk_read_type(text, &type) &&
           (type.family == RQ_VTK_SIGNED || type.family == RQ_VTK_UNSIGNED ||
            rq_text_fail(text, "%s must be whole numbers", heading)) &&
           rq_vtk_begin(text, type, count, heading, values);
}

static bool read_offsets(rq_vtk_values *values, int64_t total, int64_t *offsets) {
    int64_t base = offsets[0];
    for (int64_t i = 0, previous = 0, offset; i < values->count; i++, previous = offset) {
        if (!rq_vtk_integer(values, &offset)) {
            return false;
        }
        if (offset < (i + 1 == values->count ? total : previous) || offset > (i ? total : 0)) {
            return rq_text_fail(values->text,
                                "the offset %lld is out of place: OFFSETS must rise from 0 to %lld",
                                (long long)offset, (long long)total);
        }
        offsets[i] = base + offset;
    }
    return true;
}

static bool read_with_offsets(rq_text *text, rq_cells *cells, int64_t offset_count, int64_t total,
                              cell_section *section) {
    rq_vtk_values offsets;
    if (!begin_indices(text, offset_count, "OFFSETS", &offsets) ||
        !rq_text_holds(text, total, total, "values of CONNECTIVITY") ||
        !make_room(text, cells, offset_count - (offset_count > 0), total, &section->added) ||
        !read_offsets(&offsets, total, section->added.offsets)) {
        return false;
    }
    rq_vtk_skip_metadata(text, 1);
    if (!(rq_text_accept(text, "CONNECTIVITY") || rq_text_expected(text, "CONNECTIVITY")) ||
        !begin_indices(text, total, "CONNECTIVITY", &section->nodes)) {
        return false;
    }
    section->start = text->at;
    bool is_read = read_nodes(&section->nodes, cells->nodes + section->added.offsets[0], total);
    rq_vtk_skip_metadata(text, 1);
    return is_read;
}

static bool read_kinds(rq_text *text, rq_cells *cells) {
    int64_t count;
    rq_vtk_values values;
    if (!(rq_text_accept(text, "CELL_TYPES") || rq_text_expected(text, "CELL_TYPES")) ||
        !rq_text_count(text, "cell types", INT64_MAX, &count)) {
        return false;
    }
    if (count != cells->cell_count) {
        return rq_text_fail(text, "CELL_TYPES announces %lld cells, but CELLS has %d",
                            (long long)count, cells->cell_count);
    }
    if (!rq_vtk_begin(text, PLAIN_INTEGER, count, "CELL_TYPES", &values)) {
        return false;
    }
    for (int64_t cell = 0, kind; cell < count; cell++) {
        if (!rq_vtk_integer(&values, &kind)) {
            return false;
        }
        if (!rq_kind_is_known(kind)) {
            return rq_text_fail(text, "cell %lld has the type %lld, which is not a VTK cell type",
                                (long long)cell + 1, (long long)kind);
        }
        cells->kinds[cell] = (uint8_t)kind;
    }
    return true;
}

// On a fault, goes back to the cell so that the message has its place.
static bool check_section(rq_text *text, cell_section *section) {
    rq_error fault = {0};
    int32_t cell = rq_cells_find_fault(&section->added, &fault);
    const int64_t *offsets = section->added.offsets;
    if (cell < 0 || !offsets) {
        return true;
    }
    text->at = section->start;
    section->nodes.count = offsets[cell] - offsets[0] + (section->has_sizes ? cell : 0);
    rq_vtk_read_all(&section->nodes, NULL);
    if (!text->is_binary) {
        rq_text_skip(text);
    }
    return rq_text_fail(text, "cell %d %s", cell + 1, fault.message);
}

bool rq_vtk_read_cells(rq_text *text, rq_cells *cells, const char *heading, uint8_t kind) {
    int64_t count, total;
    if (!rq_text_count(text, "cells", RQ_MAX_FILE_CELLS - cells->cell_count, &count) ||
        !rq_text_count(text, "their nodes", RQ_MAX_FILE_NODES, &total)) {
        return false;
    }
    cell_section section = {0};
    bool is_read = rq_text_accept(text, "OFFSETS")
                       ? read_with_offsets(text, cells, count, total, &section)
                       : read_sized(text, cells, count, total, heading, &section);
    for (int32_t cell = 0; is_read && cell < section.added.cell_count; cell++) {
        section.added.kinds[cell] = kind;
    }
    if (!is_read || (!kind && !read_kinds(text, &section.added))) {
        return false;
    }
    cells->cell_count += section.added.cell_count;
    return check_section(text, &section);
}
