// The parts of the legacy VTK reader.
#ifndef RETQSS_IO_VTK_H
#define RETQSS_IO_VTK_H

#include "io/dataset.h"
#include "io/text.h"

typedef enum {
    RQ_VTK_REAL,
    RQ_VTK_SIGNED,
    RQ_VTK_UNSIGNED,
    RQ_VTK_BIT,
    RQ_VTK_STRING,
    RQ_VTK_VARIANT,
} rq_vtk_family;

typedef struct {
    rq_vtk_family family;
    int size; // of a binary value, in bytes; 0 where that varies
} rq_vtk_type;

// A run of values that a heading announced.
typedef struct {
    rq_text *text;
    rq_vtk_type type;
    int64_t count;
    char what[96]; // for messages
} rq_vtk_values;

// A grid, whose points and cells are made only when the rest of the file has proved sound.
typedef struct {
    int64_t sizes[3]; // in points; 0 until they are read
    double first[3];  // the index of the first point
    double origin[3], spacing[3];
    bool has_spacing;
    double *axes[3]; // coordinates, if listed
} rq_vtk_grid;

// Reads the name of a data type.
bool rq_vtk_read_type(rq_text *text, rq_vtk_type *type);

// Moves from a heading to its values, and checks that the file can hold `count` of them.
bool rq_vtk_begin(rq_text *text, rq_vtk_type type, int64_t count, const char *heading,
                  rq_vtk_values *values);

// Each reads the next value of a type that is a number, other than a bit.
bool rq_vtk_real(rq_vtk_values *values, double *value);
bool rq_vtk_integer(rq_vtk_values *values, int64_t *value);

// Reads all values into `out`, or skips them if that is NULL, as it must be for text.
bool rq_vtk_read_all(rq_vtk_values *values, double *out);

// Skips the METADATA that may follow values.
void rq_vtk_skip_metadata(rq_text *text, int64_t components);

// Reads a type, and `count` tuples of coordinates. Returns them, or NULL.
double *rq_vtk_read_coordinates(rq_text *text, int64_t count, int components, const char *heading);

// Appends the cells of a section, from after its keyword. `kind` is 0 for CELLS, where
// CELL_TYPES follow.
bool rq_vtk_read_cells(rq_text *text, rq_cells *cells, const char *heading, uint8_t kind);

// Reads the array that `keyword` begins, if it begins one. Arrays with other than `rows` rows, or
// all if `arrays` is NULL, are left out.
typedef struct {
    rq_text *text;
    rq_arrays *arrays;
    int64_t rows;
    char *warnings;
} rq_vtk_attributes;
bool rq_vtk_is_array(rq_span keyword);
bool rq_vtk_read_array(const rq_vtk_attributes *attributes, rq_span keyword);

// Reads the part of a grid that `keyword` begins, if it begins one.
bool rq_vtk_is_grid_part(rq_span keyword);
bool rq_vtk_read_grid_part(rq_text *text, rq_span keyword, rq_vtk_grid *grid);

int64_t rq_vtk_grid_points(const rq_vtk_grid *grid);
int64_t rq_vtk_grid_cells(const rq_vtk_grid *grid);

// Makes a grid's cells, and its points unless they were listed.
bool rq_vtk_make_grid(const rq_vtk_grid *grid, rq_cells *cells, rq_error *error);

#endif
