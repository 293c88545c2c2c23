// Making and changing the parts of a dataset. Each function that can fail returns false or NULL.
#ifndef RETQSS_IO_ARRAYS_H
#define RETQSS_IO_ARRAYS_H

#include "io/dataset.h"

// Adds an array of zeros, and returns its values. A name that is taken gets a number after it.
double *rq_arrays_add(rq_arrays *arrays, const char *name, int32_t components, int64_t rows,
                      rq_error *error);

const rq_array *rq_arrays_find(const rq_arrays *arrays, const char *name);

// Adds the given rows of each array of `from` to `to`, or the first `count` if `rows` is NULL.
// Last columns with no value in those rows are left out, and so are arrays with none at all.
bool rq_arrays_pick(rq_arrays *to, const rq_arrays *from, const int32_t *rows, int32_t count,
                    rq_error *error);

void rq_arrays_remove(rq_arrays *arrays, const char *name);
void rq_arrays_release(rq_arrays *arrays);

// Makes room for cells. Points are left alone.
bool rq_cells_allocate(rq_cells *cells, int64_t count, int64_t node_count, rq_error *error);

// Frees the cells, and puts those of `others` in their place. Points are left alone.
void rq_cells_replace(rq_cells *cells, rq_cells others);

bool rq_polygons_allocate(rq_polygons *polygons, int64_t count, int64_t node_count,
                          rq_error *error);

// Appends a polygon within the room that was allocated.
void rq_polygons_add(rq_polygons *polygons, const int32_t *nodes, int64_t size);

void rq_polygons_release(rq_polygons *polygons);

// Appends a line to a dataset's notes or warnings, if it fits.
void rq_remark(char remarks[RQ_REMARKS_SIZE], const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
