// Finite-volume solvers list faces, each with the cells on its two sides. These are the inner
// loops of the readers of OpenFOAM's and Fluent's files, which are in Python.
#ifndef RETQSS_IO_FACE_LISTS_H
#define RETQSS_IO_FACE_LISTS_H

#include "io/dataset.h"

// BEGIN PYTHON
typedef enum { RQ_LIST_REALS, RQ_LIST_DECIMAL = 10, RQ_LIST_HEXADECIMAL = 16 } rq_list_kind;

// Reads the numbers of the list whose '(' is text[*at], and of the lists in it, as doubles or
// int32_t. It stores at most `capacity`, and returns how many there are, with *at after the ')'.
// If something else comes first, such as the zero that ends `text`, it returns -1 with *at there.
int64_t rq_list_scan(const char *text, int64_t *at, rq_list_kind kind, void *values,
                     int64_t capacity);

// Finds where each of `count` records starts, and where the last ends. A record is a size, that
// many items, and `extra` more. False unless they fill the stream exactly.
bool rq_list_split(const int32_t *stream, int64_t length, int32_t extra, int64_t count,
                   int64_t *starts);

// A dataset of cells alone, without points. A face turns anticlockwise seen from outside its
// owner. Owners and neighbors must be below `cell_count`; one below 0 is the outside.
rq_dataset *rq_cells_from_faces(const rq_polygons *faces, const int32_t *owners,
                                const int32_t *neighbors, int32_t cell_count, rq_error *error);
// END PYTHON

#endif
