// Writes version 4.2 of legacy VTK, which old and new programs both read.
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "io/arrays.h"
#include "io/cell_kinds.h"
#include "io/output.h"
#include "io/storage.h"
#include "io/text.h"

typedef struct {
    rq_output *output;
    bool is_binary;
} vtk_writer;

static void put_bytes(vtk_writer writer, uint64_t bits, int size) {
    unsigned char bytes[8];
    for (int i = size - 1; i >= 0; i--, bits >>= 8) {
        bytes[i] = (unsigned char)bits;
    }
    rq_output_bytes(writer.output, bytes, (size_t)size);
}

static void put_integer(vtk_writer writer, int64_t value, bool is_last) {
    if (writer.is_binary) {
        put_bytes(writer, (uint64_t)value, 4);
    } else {
        rq_output_integer(writer.output, value, is_last ? '\n' : ' ');
    }
}

// Writes `width` reals: the `count` of `values`, and then NaN.
static void put_row(vtk_writer writer, const double *values, int64_t count, int64_t width) {
    for (int64_t i = 0; i < width; i++) {
        union {
            double real;
            uint64_t bits;
        } value = {i < count ? values[i] : NAN};
        if (writer.is_binary) {
            put_bytes(writer, value.bits, 8);
        } else {
            rq_output_real(writer.output, value.real, i + 1 == width ? '\n' : ' ');
        }
    }
}

static void end_values(vtk_writer writer) {
    rq_output_text(writer.output, writer.is_binary ? "\n" : "");
}

static void put_heading(vtk_writer writer, const char *words, int64_t count, char after) {
    rq_output_text(writer.output, words);
    rq_output_integer(writer.output, count, after);
}

static void put_header(vtk_writer writer, const char *dataset_kind, int64_t point_count) {
    rq_output_text(writer.output, "# vtk DataFile Version 4.2\nWritten by pyretqss\n");
    rq_output_text(writer.output, writer.is_binary ? "BINARY\nDATASET " : "ASCII\nDATASET ");
    rq_output_text(writer.output, dataset_kind);
    put_heading(writer, "\nPOINTS ", point_count, ' ');
    rq_output_text(writer.output, "double\n");
}

static int64_t node_count(const rq_polygons *lists) {
    return lists->count ? lists->offsets[lists->count] - lists->offsets[0] : 0;
}

// Writes each list as its size and its nodes, which `numbers`, unless NULL, replace.
static void put_lists(vtk_writer writer, const rq_polygons *lists, const int32_t *numbers) {
    for (int32_t list = 0; list < lists->count; list++) {
        int64_t end = lists->offsets[list + 1];
        put_integer(writer, end - lists->offsets[list], false);
        for (int64_t i = lists->offsets[list]; i < end; i++) {
            put_integer(writer, numbers ? numbers[lists->nodes[i]] : lists->nodes[i], i + 1 == end);
        }
    }
}

// Tagged faces follow the volumes, as cells of two dimensions.
static void put_cells(vtk_writer writer, const rq_cells *cells, const rq_polygons *tags) {
    rq_polygons lists = {cells->cell_count, cells->offsets, cells->nodes};
    int64_t count = (int64_t)cells->cell_count + tags->count;
    put_heading(writer, "CELLS ", count, ' ');
    put_heading(writer, "", count + node_count(&lists) + node_count(tags), '\n');
    put_lists(writer, &lists, NULL);
    put_lists(writer, tags, NULL);
    end_values(writer);
    put_heading(writer, "CELL_TYPES ", count, '\n');
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        put_integer(writer, cells->kinds[cell], true);
    }
    for (int32_t tag = 0; tag < tags->count; tag++) {
        int64_t size = tags->offsets[tag + 1] - tags->offsets[tag];
        put_integer(writer,
                    size == 3   ? RQ_VTK_TRIANGLE
                    : size == 4 ? RQ_VTK_QUAD
                                : RQ_VTK_POLYGON,
                    true);
    }
    end_values(writer);
}

// A name is one word, so all but plain characters are written as % and two digits. So is the first
// letter of a name that would be taken for a keyword.
static void put_name(vtk_writer writer, const char *name) {
    rq_span whole = rq_span_of(name);
    bool is_keyword = rq_span_is(whole, "METADATA") || rq_span_is(whole, "NULL_ARRAY");
    for (const char *at = name; *at; at++) {
        unsigned char byte = (unsigned char)*at;
        bool is_plain = byte > ' ' && byte < 127 && !strchr("%\"#/", byte);
        char code[4];
        (void)snprintf(code, sizeof code, is_plain && !(is_keyword && at == name) ? "%c" : "%%%02X",
                       byte);
        rq_output_text(writer.output, code);
    }
    rq_output_text(writer.output, *name ? " " : "unnamed ");
}

// Some rows of the arrays in a section.
typedef struct {
    const rq_arrays *arrays;
    int64_t rows;
} array_part;

// Writes the array `name`, with NaN in a part that lacks it.
static void put_array(vtk_writer writer, const char *name, const array_part parts[2]) {
    const rq_array *found[2];
    int64_t widths[2];
    for (int part = 0; part < 2; part++) {
        found[part] = rq_arrays_find(parts[part].arrays, name);
        widths[part] = found[part] ? found[part]->components : 0;
    }
    int64_t width = widths[0] > widths[1] ? widths[0] : widths[1];
    put_name(writer, name);
    put_heading(writer, "", width, ' ');
    put_heading(writer, "", parts[0].rows + parts[1].rows, ' ');
    rq_output_text(writer.output, "double\n");
    for (int part = 0; part < 2; part++) {
        for (int64_t row = 0; row < parts[part].rows; row++) {
            put_row(writer, found[part] ? found[part]->values + row * widths[part] : NULL,
                    widths[part], width);
        }
    }
    end_values(writer);
}

static void put_arrays(vtk_writer writer, const char *keyword, const array_part parts[2]) {
    const rq_arrays *first = parts[0].arrays, *second = parts[1].arrays;
    int64_t count = first->count;
    for (int32_t a = 0; a < second->count; a++) {
        count += !rq_arrays_find(first, second->items[a].name);
    }
    if (count == 0) {
        return;
    }
    put_heading(writer, keyword, parts[0].rows + parts[1].rows, '\n');
    put_heading(writer, "FIELD FieldData ", count, '\n');
    for (int32_t a = 0; a < first->count; a++) {
        put_array(writer, first->items[a].name, parts);
    }
    for (int32_t a = 0; a < second->count; a++) {
        if (!rq_arrays_find(first, second->items[a].name)) {
            put_array(writer, second->items[a].name, parts);
        }
    }
}

rq_status rq_dataset_write(const rq_dataset *dataset, const char *path, bool is_binary,
                           rq_error *error) {
    vtk_writer writer = {rq_output_open(path, error), is_binary};
    if (!writer.output) {
        return error->status;
    }
    const rq_cells *cells = &dataset->cells;
    put_header(writer, "UNSTRUCTURED_GRID", cells->point_count);
    for (int64_t point = 0; point < cells->point_count; point++) {
        put_row(writer, cells->points + 3 * point, 3, 3);
    }
    end_values(writer);
    put_cells(writer, cells, &dataset->tags);
    put_arrays(writer, "CELL_DATA ",
               (array_part[]){{&dataset->cell_arrays, cells->cell_count},
                              {&dataset->tag_arrays, dataset->tags.count}});
    put_arrays(writer, "POINT_DATA ",
               (array_part[]){{&dataset->point_arrays, cells->point_count}, {&(rq_arrays){0}, 0}});
    return rq_output_close(writer.output, error);
}

// Numbers the points that the polygons use, from 0, and writes those. Others get -1.
static void put_used_points(vtk_writer writer, const rq_polygons *polygons, const double *points,
                            int32_t *numbers, int64_t size) {
    int32_t count = 0;
    for (int64_t i = 0; i < node_count(polygons); i++) {
        numbers[polygons->nodes[polygons->offsets[0] + i]] = 1;
    }
    for (int64_t point = 0; point < size; point++) {
        numbers[point] = numbers[point] ? count++ : -1;
    }
    put_header(writer, "POLYDATA", count);
    for (int64_t point = 0; point < size; point++) {
        if (numbers[point] >= 0) {
            put_row(writer, points + 3 * point, 3, 3);
        }
    }
}

rq_status rq_polygons_write(const rq_polygons *polygons, const double *points, const char *path,
                            rq_error *error) {
    int64_t size = 0;
    for (int64_t i = 0; i < node_count(polygons); i++) {
        int32_t node = polygons->nodes[polygons->offsets[0] + i];
        size = node < size ? size : node + 1;
    }
    int32_t *numbers = rq_io_allocate(size, sizeof *numbers, error);
    vtk_writer writer = {numbers ? rq_output_open(path, error) : NULL, false};
    if (!writer.output) {
        free(numbers);
        return error->status;
    }
    put_used_points(writer, polygons, points, numbers, size);
    put_heading(writer, "POLYGONS ", polygons->count, ' ');
    put_heading(writer, "", polygons->count + node_count(polygons), '\n');
    put_lists(writer, polygons, numbers);
    free(numbers);
    return rq_output_close(writer.output, error);
}
