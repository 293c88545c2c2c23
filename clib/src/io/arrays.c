#include "io/arrays.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "io/numbers.h"
#include "io/storage.h"

const rq_array *rq_arrays_find(const rq_arrays *arrays, const char *name) {
    for (int32_t i = 0; i < arrays->count; i++) {
        if (strcmp(arrays->items[i].name, name) == 0) {
            return &arrays->items[i];
        }
    }
    return NULL;
}

static char *unused_name(const rq_arrays *arrays, const char *name, rq_error *error) {
    size_t size = strlen(name) + RQ_NUMBER_SIZE;
    char *unused = rq_io_allocate((int64_t)size, 1, error);
    if (unused) {
        memcpy(unused, name, size - RQ_NUMBER_SIZE);
        for (int number = arrays->count + 1; rq_arrays_find(arrays, unused); number++) {
            (void)snprintf(unused, size, "%s_%d", name, number);
        }
    }
    return unused;
}

double *rq_arrays_add(rq_arrays *arrays, const char *name, int32_t components, int64_t rows,
                      rq_error *error) {
    rq_array array = {unused_name(arrays, name, error), components,
                      rq_io_allocate(rows * components, sizeof(double), error)};
    rq_array *items = NULL;
    if (array.name && array.values) {
        items = realloc(arrays->items, ((size_t)arrays->count + 1) * sizeof array);
    }
    if (!items) {
        free(array.name);
        free(array.values);
        return rq_io_checked(NULL, 1, sizeof array, error);
    }
    arrays->items = items;
    items[arrays->count++] = array;
    return array.values;
}

static const double *row_of(const rq_array *array, const int32_t *rows, int32_t i) {
    return array->values + (int64_t)(rows ? rows[i] : i) * array->components;
}

static int32_t used_components(const rq_array *array, const int32_t *rows, int32_t count) {
    int32_t used = 0;
    for (int32_t i = 0; i < count && used < array->components; i++) {
        const double *row = row_of(array, rows, i);
        for (int32_t k = used; k < array->components; k++) {
            used = isnan(row[k]) ? used : k + 1;
        }
    }
    return used;
}

bool rq_arrays_pick(rq_arrays *to, const rq_arrays *from, const int32_t *rows, int32_t count,
                    rq_error *error) {
    for (int32_t a = 0; a < from->count; a++) {
        const rq_array *array = &from->items[a];
        int32_t components = used_components(array, rows, count);
        if (components == 0) {
            continue;
        }
        double *values = rq_arrays_add(to, array->name, components, count, error);
        if (!values) {
            return false;
        }
        for (int32_t i = 0; i < count; i++, values += components) {
            memcpy(values, row_of(array, rows, i), (size_t)components * sizeof *values);
        }
    }
    return true;
}

void rq_arrays_remove(rq_arrays *arrays, const char *name) {
    const rq_array *found = rq_arrays_find(arrays, name);
    if (found) {
        int64_t at = found - arrays->items;
        free(found->name);
        free(found->values);
        memmove(arrays->items + at, found + 1, (size_t)(--arrays->count - at) * sizeof *found);
    }
}

void rq_arrays_release(rq_arrays *arrays) {
    for (int32_t i = 0; i < arrays->count; i++) {
        free(arrays->items[i].name);
        free(arrays->items[i].values);
    }
    free(arrays->items);
    *arrays = (rq_arrays){0};
}

bool rq_cells_allocate(rq_cells *cells, int64_t count, int64_t node_count, rq_error *error) {
    rq_cells_replace(cells, (rq_cells){
                                .cell_count = (int32_t)count,
                                .kinds = rq_io_allocate(count, sizeof *cells->kinds, error),
                                .offsets = rq_io_allocate(count, sizeof *cells->offsets, error),
                                .nodes = rq_io_allocate(node_count, sizeof *cells->nodes, error),
                            });
    return cells->kinds && cells->offsets && cells->nodes;
}

void rq_cells_replace(rq_cells *cells, rq_cells others) {
    free(cells->kinds);
    free(cells->offsets);
    free(cells->nodes);
    others.points = cells->points;
    others.point_count = cells->point_count;
    *cells = others;
}

bool rq_polygons_allocate(rq_polygons *polygons, int64_t count, int64_t node_count,
                          rq_error *error) {
    *polygons = (rq_polygons){
        .offsets = rq_io_allocate(count, sizeof *polygons->offsets, error),
        .nodes = rq_io_allocate(node_count, sizeof *polygons->nodes, error),
    };
    return polygons->offsets && polygons->nodes;
}

void rq_polygons_add(rq_polygons *polygons, const int32_t *nodes, int64_t size) {
    int64_t first = polygons->offsets[polygons->count];
    memmove(polygons->nodes + first, nodes, (size_t)size * sizeof *nodes);
    polygons->offsets[++polygons->count] = first + size;
}

void rq_polygons_release(rq_polygons *polygons) {
    free(polygons->offsets);
    free(polygons->nodes);
    *polygons = (rq_polygons){0};
}

void rq_remark(char remarks[RQ_REMARKS_SIZE], const char *format, ...) {
    size_t used = strlen(remarks);
    size_t room = RQ_REMARKS_SIZE - used;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(remarks + used, room, format, arguments);
    va_end(arguments);
    if (length >= 0 && (size_t)length + 2 <= room) {
        remarks[used + length] = '\n';
        used += (size_t)length + 1;
    }
    remarks[used] = '\0';
}
