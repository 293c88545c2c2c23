// What the exporter tells the binary: the FMU's variables, settings and files.
//
// It is the file resources/manifest, written by manifest.py, so that one binary serves every size
// and choice of variables.
#ifndef RETQSS_FMU_MANIFEST_H
#define RETQSS_FMU_MANIFEST_H

#include <stddef.h>

#include "base/error.h"

// The C type in which a variable passes through the interface.
typedef enum {
    RQ_FMU_DOUBLE,
    RQ_FMU_INT32,
    RQ_FMU_INT64,
    RQ_FMU_UINT64,
    RQ_FMU_BOOL,
    RQ_FMU_INT_AS_BOOL,
    RQ_FMU_TEXT,
    RQ_FMU_UNUSED_TYPE, // one that no variable has
} rq_fmu_type;

// Where a value comes from. Those up to RQ_FMU_START have slots in the instance.
typedef enum {
    RQ_FMU_CONSTANT,
    RQ_FMU_PARAMETER,
    RQ_FMU_INPUT,
    RQ_FMU_START, // a state whose start value may be set
    RQ_FMU_COMPUTED,
    RQ_FMU_TIME,
    RQ_FMU_SEED,
    RQ_FMU_POSITIONS,
    RQ_FMU_VOLUME_PROPERTY,
    RQ_FMU_VERTEX_PROPERTY,
    RQ_FMU_ALIVE,
} rq_fmu_source;

// The number of threads is a parameter that belongs to no variable of the model.
enum { RQ_FMU_NO_VARIABLE = -1, RQ_FMU_THREADS_SLOT = 0 };

// Scalars with consecutive value references, or one array.
typedef struct {
    const char *name;
    const char *key; // of a property
    int64_t reference;
    int64_t count; // of values
    int64_t is_array;
    int64_t type;
    int64_t source;
    int64_t variable; // its place in the model
    int64_t rank;
    int64_t size;  // of the whole variable or property
    int64_t width; // of one value of a property
    int64_t slot;  // the first, among the numbers or among the texts; of an array, see `transfer.h`
    double least;
    double most;
    const int64_t *elements; // NULL if it has them all
} rq_fmu_block;

// A value that was given at export.
typedef struct {
    int64_t variable;
    int64_t depth;
    const int64_t *indices;
    int64_t count; // -1 for a text
    const double *values;
    const char *text;
} rq_fmu_override;

typedef struct {
    const char *name; // as the model gives it
    const char *path; // within the resources
} rq_fmu_file;

typedef struct {
    char *bytes; // the file; all texts and arrays point into it
    uint64_t checksum;
    const char *token;
    int64_t version; // of FMI
    int64_t can_save;
    uint64_t seed;
    double start_time;
    double stop_time;
    int64_t absolute_follows; // whether a new relative tolerance is the absolute one too
    int64_t tolerance_count;
    const double *relative;
    const double *absolute;
    int64_t number_count;
    const double *numbers; // the start value of each slot
    int64_t text_count;
    const char **texts;
    int64_t file_count;
    rq_fmu_file *files;
    int64_t override_count;
    rq_fmu_override *overrides;
    int64_t block_count;
    rq_fmu_block *blocks; // by value reference
} rq_fmu_manifest;

// Release it also after a failure.
rq_status rq_fmu_manifest_read(rq_fmu_manifest *manifest, const char *path, rq_error *error);
void rq_fmu_manifest_release(rq_fmu_manifest *manifest);

// NULL if no variable has this value reference.
const rq_fmu_block *rq_fmu_block_of(const rq_fmu_manifest *manifest, uint32_t reference);

#endif
