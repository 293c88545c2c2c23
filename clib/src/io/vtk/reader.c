// Legacy VTK, versions 1 to 5.1: a header, then sections that each begin with a keyword.
#include <string.h>

#include "io/arrays.h"
#include "io/cell_kinds.h"
#include "io/file_limits.h"
#include "io/formats.h"
#include "io/storage.h"
#include "io/vtk/vtk.h"

enum { MAX_HEADER_LINES = 1000 };

typedef enum {
    UNSTRUCTURED_GRID,
    POLYDATA,
    STRUCTURED_GRID,
    STRUCTURED_POINTS,
    RECTILINEAR_GRID,
    DATASET_KINDS,
} dataset_kind;

typedef struct {
    rq_text *text;
    rq_dataset *dataset;
    dataset_kind kind;
    rq_vtk_grid grid;
    rq_vtk_attributes attributes; // where arrays go; nowhere before CELL_DATA or POINT_DATA
} vtk_reader;

static const struct {
    const char *keyword;
    dataset_kind dataset;
    uint8_t kind;
} cell_sections[] = {{"CELLS", UNSTRUCTURED_GRID, 0},
                     {"VERTICES", POLYDATA, RQ_VTK_VERTICES},
                     {"LINES", POLYDATA, RQ_VTK_LINES},
                     {"POLYGONS", POLYDATA, RQ_VTK_POLYGON},
                     {"TRIANGLE_STRIPS", POLYDATA, RQ_VTK_STRIP}};

// What parts the words may be any kind of space.
static rq_span from_next_letter(rq_span span, size_t at) {
    while (at < span.length && (unsigned)((span.start[at] | ' ') - 'a') > 'z' - 'a') {
        at++;
    }
    return (rq_span){span.start + at, span.length - at};
}

// Blank lines and comments may come first.
bool rq_vtk_accept_header(rq_text *text) {
    while (text->at < text->end) {
        rq_span line = rq_text_line(text);
        if (line.length && !rq_is_comment(line.start)) {
            return false;
        }
        rq_span words = from_next_letter(line, 0);
        if (rq_span_starts(words, "vtk") &&
            rq_span_starts(from_next_letter(words, 3), "DataFile")) {
            return true;
        }
    }
    return false;
}

// The title may say anything, or be missing, so this looks for the two words that follow it.
static bool read_encoding(rq_text *text) {
    rq_text line = *text;
    for (int i = 0; i < MAX_HEADER_LINES && rq_text_skip(&line); i++, rq_text_line(&line)) {
        rq_text ahead = line;
        bool is_binary = rq_text_accept(&ahead, "BINARY");
        if ((is_binary || rq_text_accept(&ahead, "ASCII")) && rq_text_accept(&ahead, "DATASET")) {
            text->at = ahead.at;
            text->is_binary = is_binary;
            return true;
        }
    }
    rq_text_line(text);
    bool has_encoding = rq_text_accept(text, "ASCII") || rq_text_accept(text, "BINARY");
    return rq_text_expected(text, has_encoding ? "DATASET" : "ASCII or BINARY");
}

static bool read_header(rq_text *text, dataset_kind *kind) {
    static const char *const names[DATASET_KINDS] = {"UNSTRUCTURED_GRID", "POLYDATA",
                                                     "STRUCTURED_GRID", "STRUCTURED_POINTS",
                                                     "RECTILINEAR_GRID"};
    const char *start = text->at;
    if (!rq_vtk_accept_header(text)) {
        text->at = start;
        return rq_text_expected(text, "'# vtk DataFile Version', with which a VTK file begins");
    }
    if (!read_encoding(text)) {
        return false;
    }
    for (*kind = 0; *kind < DATASET_KINDS; ++*kind) {
        if (rq_text_accept(text, names[*kind])) {
            return true;
        }
    }
    return rq_text_expected(text, "UNSTRUCTURED_GRID, POLYDATA, STRUCTURED_GRID, STRUCTURED_POINTS "
                                  "or RECTILINEAR_GRID");
}

static bool read_points(vtk_reader *reader) {
    rq_cells *cells = &reader->dataset->cells;
    int64_t count;
    if (cells->points) {
        return rq_text_fail(reader->text, "POINTS is given twice");
    }
    if (!rq_text_count(reader->text, "points", RQ_MAX_FILE_POINTS, &count)) {
        return false;
    }
    cells->point_count = (int32_t)count;
    cells->points = rq_vtk_read_coordinates(reader->text, count, 3, "POINTS");
    return cells->points != NULL;
}

// Fails unless the sections that the dataset's kind calls for have been read.
static bool check_geometry(const vtk_reader *reader) {
    const rq_cells *cells = &reader->dataset->cells;
    const rq_vtk_grid *grid = &reader->grid;
    const char *missing = NULL;
    if (reader->kind >= STRUCTURED_GRID && !grid->sizes[0]) {
        missing = "DIMENSIONS";
    } else if (reader->kind <= STRUCTURED_GRID && !cells->points) {
        missing = "POINTS";
    } else if (reader->kind <= POLYDATA && !cells->offsets) {
        missing = reader->kind == POLYDATA ? "POLYGONS" : "CELLS";
    } else if (reader->kind == RECTILINEAR_GRID &&
               !(grid->axes[0] && grid->axes[1] && grid->axes[2])) {
        missing = "the COORDINATES of X, Y and Z";
    } else if (reader->kind == STRUCTURED_POINTS && !grid->has_spacing) {
        missing = "SPACING";
    }
    if (missing) {
        return rq_text_fail(reader->text, "expected %s before this; was the file cut short?",
                            missing);
    }
    return reader->kind != STRUCTURED_GRID || rq_vtk_grid_points(grid) == cells->point_count ||
           rq_text_fail(reader->text, "POINTS has %d points, but DIMENSIONS calls for %lld",
                        cells->point_count, (long long)rq_vtk_grid_points(grid));
}

static bool begin_attributes(vtk_reader *reader, bool is_on_cells) {
    rq_dataset *dataset = reader->dataset;
    const char *things = is_on_cells ? "cells" : "points";
    int64_t rows = is_on_cells ? dataset->cells.cell_count : dataset->cells.point_count;
    if (reader->kind >= STRUCTURED_GRID) {
        rows = is_on_cells ? rq_vtk_grid_cells(&reader->grid) : rq_vtk_grid_points(&reader->grid);
    }
    int64_t count;
    if (!check_geometry(reader) || !rq_text_count(reader->text, things, INT64_MAX, &count)) {
        return false;
    }
    reader->attributes.arrays = is_on_cells ? &dataset->cell_arrays : &dataset->point_arrays;
    reader->attributes.rows = rows;
    return count == rows ||
           rq_text_fail(reader->text, "this data is for %lld %s, but there are %lld",
                        (long long)count, things, (long long)rows);
}

static bool refuse_keyword(rq_text *text, rq_span keyword) {
    bool is_number = strchr("0123456789+-.", *keyword.start) && *keyword.start;
    text->at = keyword.start;
    return rq_text_expected(text, is_number || text->is_binary
                                      ? "the next section (is the count of the last one too small?)"
                                      : "a keyword that fits this kind of dataset");
}

static bool read_geometry_section(vtk_reader *reader, rq_span keyword) {
    rq_cells *cells = &reader->dataset->cells;
    if (reader->kind <= STRUCTURED_GRID && rq_span_is(keyword, "POINTS")) {
        return read_points(reader);
    }
    if (reader->kind >= STRUCTURED_GRID && rq_vtk_is_grid_part(keyword)) {
        return rq_vtk_read_grid_part(reader->text, keyword, &reader->grid);
    }
    for (size_t i = 0; i < sizeof cell_sections / sizeof *cell_sections; i++) {
        const char *heading = cell_sections[i].keyword;
        if (reader->kind == cell_sections[i].dataset && rq_span_is(keyword, heading)) {
            return (cells->points || rq_text_fail(reader->text, "expected POINTS before this")) &&
                   rq_vtk_read_cells(reader->text, cells, heading, cell_sections[i].kind);
        }
    }
    return refuse_keyword(reader->text, keyword);
}

static bool read_section(vtk_reader *reader) {
    rq_span keyword = rq_text_word(reader->text);
    if (rq_span_is(keyword, "CELL_DATA") || rq_span_is(keyword, "POINT_DATA")) {
        return begin_attributes(reader, rq_span_is(keyword, "CELL_DATA"));
    }
    if (reader->attributes.arrays ? rq_vtk_is_array(keyword) : rq_span_is(keyword, "FIELD")) {
        return rq_vtk_read_array(&reader->attributes, keyword);
    }
    return reader->attributes.arrays ? refuse_keyword(reader->text, keyword)
                                     : read_geometry_section(reader, keyword);
}

// The rows of POLYDATA's arrays go by kind of cell, in whatever order the sections came.
static bool match_rows_to_cells(rq_dataset *dataset, rq_error *error) {
    const rq_cells *cells = &dataset->cells;
    int32_t *rows = rq_io_allocate(cells->cell_count, sizeof *rows, error);
    int32_t next = 0;
    for (size_t i = 0; rows && i < sizeof cell_sections / sizeof *cell_sections; i++) {
        for (int32_t cell = 0; cell < cells->cell_count; cell++) {
            rows[cell] = cells->kinds[cell] == cell_sections[i].kind ? next++ : rows[cell];
        }
    }
    rq_arrays by_kind = dataset->cell_arrays;
    dataset->cell_arrays = (rq_arrays){0};
    bool is_matched =
        rows && rq_arrays_pick(&dataset->cell_arrays, &by_kind, rows, cells->cell_count, error);
    rq_arrays_release(&by_kind);
    free(rows);
    return is_matched;
}

bool rq_vtk_read(rq_text *text, rq_dataset *dataset) {
    vtk_reader reader = {.text = text,
                         .dataset = dataset,
                         .attributes = {.text = text, .warnings = dataset->warnings}};
    bool is_read = read_header(text, &reader.kind);
    dataset->is_from_surface_format = reader.kind == POLYDATA;
    while (is_read && rq_text_skip(text)) {
        is_read = read_section(&reader);
    }
    is_read = is_read && check_geometry(&reader) &&
              (reader.kind != POLYDATA || match_rows_to_cells(dataset, text->error)) &&
              (reader.kind < STRUCTURED_GRID ||
               rq_vtk_make_grid(&reader.grid, &dataset->cells, text->error));
    for (int axis = 0; axis < 3; axis++) {
        free(reader.grid.axes[axis]);
    }
    return is_read;
}
