// Properties, stored as one column for each name and kind of owner.
#ifndef RETQSS_WORLD_PROPERTIES_H
#define RETQSS_WORLD_PROPERTIES_H

#include "world/bytes.h"
#include "world/world.h"

// Arrays by ID. A missing value has length 0 and first number 0.
typedef struct {
    double *first;
    double *rest;     // `width - 1` numbers an ID
    uint8_t *lengths; // 0 to 3, or RQ_FULL_WIDTH
    uint32_t size;    // the highest ID plus 1; 0 until the column has room
    int32_t width;    // 3, or more for a wide array from a mesh file
    bool is_watched;  // the next change must call `rq_column_note_change`
} rq_column;

enum { RQ_FULL_WIDTH = 4 };

// What a file gave. It is RQ_GIVEN_OTHERWISE once the model changes a vertex value.
typedef enum {
    RQ_GIVEN_OTHERWISE,
    RQ_GIVEN_ON_CELLS, // and perhaps on vertices
    RQ_GIVEN_AVERAGED, // on cells, and the vertex values are only means of those
} rq_given;

typedef struct {
    rq_column of[RQ_OWNER_COUNT];
    // The property as a field: see fields/cache.h. A change of a column sets the stamps to 0.
    uint64_t stamps[2]; // for one number, and for three
    struct rq_affine *affines;
    struct rq_field *field;
    struct rq_field_source *source; // if the field has a file of its own
    uint8_t given;                  // an rq_given
} rq_columns;

typedef struct {
    rq_columns *columns; // by key
    char **names;        // by key
    rq_key *slots;       // a hash table of 2 * capacity keys
    int32_t count;       // with key 0
    int32_t capacity;
} rq_properties;

bool rq_properties_create(rq_properties *properties);
void rq_properties_destroy(rq_properties *properties);

// The key of a name, or 0 if it has none yet. Threads may share this.
rq_key rq_properties_find(const rq_properties *properties, const char *name);

// The column with room for `width` numbers an ID, or NULL after a failure.
rq_column *rq_column_for_writing(rq_context *context, rq_owner owner, rq_key key, int32_t width);

// Outdates what was worked out from a property. Threads may share this.
void rq_column_note_change(rq_columns *columns, rq_owner owner);
// Call it once all the columns of a property have been filled.
void rq_columns_note_given(rq_columns *columns, rq_given given);

// Gives a value at least `length` numbers, up to 3, without changing what the getters return for
// it. A missing one becomes zero. Threads may share this.
void rq_column_lengthen(rq_world *world, rq_column *column, int32_t id, int length);

static inline double *rq_column_rest(const rq_column *column, int32_t id) {
    return column->rest + (size_t)id * (size_t)(column->width - 1);
}

// Replaces a value by `count` numbers, at most the column's width.
void rq_column_store(rq_column *column, int32_t id, const double *values, int32_t count);
// How many numbers the longest value has; 0 if all are missing.
int32_t rq_column_longest(const rq_column *column);

#endif
