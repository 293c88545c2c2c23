// The property queries. They are inlined, since they sit in crossing handlers.
#ifndef RETQSS_FIELDS_PROPERTIES_H
#define RETQSS_FIELDS_PROPERTIES_H

#include "world/context.h"
#include "world/picking.h"

// For a bad ID or a missing property.
void rq_fail_property(rq_context *context, const char *query, rq_owner owner, int32_t id,
                      rq_key key) __attribute__((cold));

// For a field that cannot be read at all. The message lists those that there are.
void rq_fail_field(rq_context *context, const char *query, rq_key key, const char *fault)
    __attribute__((cold));

RQ_INLINE rq_column *rq_column_of(const rq_context *context, rq_owner owner, rq_key key) {
    return &context->world->properties.columns[key].of[owner];
}

RQ_INLINE bool rq_column_has(const rq_column *column, int32_t id) {
    return (uint32_t)id < column->size && column->lengths[id];
}

RQ_INLINE bool rq_property_has(rq_context *context, const char *query, rq_owner owner, int32_t id,
                               rq_key key) {
    return rq_check_id(context, query, owner, id) &&
           rq_column_has(rq_column_of(context, owner, key), id);
}

RQ_INLINE double rq_property_get(rq_context *context, const char *query, rq_owner owner, int32_t id,
                                 rq_key key) {
    const rq_column *column = rq_column_of(context, owner, key);
    if (RQ_UNLIKELY(!rq_column_has(column, id))) {
        rq_fail_property(context, query, owner, id, key);
        return 0;
    }
    return column->first[id];
}

RQ_INLINE void rq_property_get_vector(rq_context *context, const char *query, rq_owner owner,
                                      int32_t id, rq_key key, double value[3]) {
    const rq_column *column = rq_column_of(context, owner, key);
    if (RQ_UNLIKELY(!rq_column_has(column, id))) {
        rq_fail_property(context, query, owner, id, key);
        rq_set3(value, 0, 0, 0);
        return;
    }
    const double *rest = rq_column_rest(column, id);
    double first = column->first[id];
    int length = column->lengths[id];
    rq_set3(value, first, length > 1 ? rest[0] : first, length > 2 ? rest[1] : first);
}

// Call it with each change of a column.
RQ_INLINE void rq_property_note_change(const rq_context *context, rq_owner owner, rq_key key) {
    rq_columns *columns = &context->world->properties.columns[key];
    if (owner != RQ_OF_PARTICLE &&
        RQ_UNLIKELY(__atomic_load_n(&columns->of[owner].is_watched, __ATOMIC_RELAXED))) {
        rq_column_note_change(columns, owner);
    }
}

// The column, with room for a valid ID, or NULL after a failure.
RQ_INLINE rq_column *rq_property_target(rq_context *context, const char *query, rq_owner owner,
                                        int32_t id, rq_key key) {
    if (!rq_check_id(context, query, owner, id)) {
        return NULL;
    }
    rq_column *column = rq_column_of(context, owner, key);
    rq_property_note_change(context, owner, key);
    return RQ_UNLIKELY(!column->size) ? rq_column_for_writing(context, owner, key, 3) : column;
}

RQ_INLINE double rq_property_set(rq_context *context, const char *query, rq_owner owner, int32_t id,
                                 rq_key key, double value) {
    rq_column *column = rq_property_target(context, query, owner, id, key);
    if (RQ_UNLIKELY(!column)) {
        return 0;
    }
    column->first[id] = value;
    column->lengths[id] = 1;
    return value;
}

RQ_INLINE bool rq_property_set_vector(rq_context *context, const char *query, rq_owner owner,
                                      int32_t id, rq_key key, const double value[3]) {
    rq_column *column = rq_property_target(context, query, owner, id, key);
    if (RQ_UNLIKELY(!column)) {
        return false;
    }
    double *rest = rq_column_rest(column, id);
    column->first[id] = value[0];
    rest[0] = value[1];
    rest[1] = value[2];
    column->lengths[id] = 3;
    return true;
}

// Adds to the first `count` numbers, up to 3, in a column with room.
RQ_INLINE void rq_column_add(rq_context *context, rq_column *column, int32_t id,
                             const double *amounts, int count) {
    if (RQ_UNLIKELY(__atomic_load_n(&column->lengths[id], __ATOMIC_ACQUIRE) < count)) {
        rq_column_lengthen(context->world, column, id, count);
    }
    rq_context_add(context, &column->first[id], amounts[0]);
    for (int k = 1; k < count; k++) {
        rq_context_add(context, &rq_column_rest(column, id)[k - 1], amounts[k]);
    }
}

RQ_INLINE bool rq_property_add(rq_context *context, const char *query, rq_owner owner, int32_t id,
                               rq_key key, const double *amounts, int count) {
    rq_column *column = rq_property_target(context, query, owner, id, key);
    if (RQ_UNLIKELY(!column)) {
        return false;
    }
    rq_column_add(context, column, id, amounts, count);
    return true;
}

#define RQ_PROPERTY_QUERY(type, name, ...)                                                         \
    RQ_INLINE type rq_query_##name(rq_context *context, int32_t id, __VA_ARGS__)

// The same seven queries for each kind of owner.
#define RQ_PROPERTY_QUERIES(prefix, owner)                                                         \
    RQ_PROPERTY_QUERY(bool, prefix##_hasProperty, rq_key key) {                                    \
        return rq_property_has(context, RQ_QUERY, owner, id, key);                                 \
    }                                                                                              \
    RQ_PROPERTY_QUERY(double, prefix##_getProperty, rq_key key) {                                  \
        return rq_property_get(context, RQ_QUERY, owner, id, key);                                 \
    }                                                                                              \
    RQ_PROPERTY_QUERY(void, prefix##_getPropertyVector, rq_key key, double value[3]) {             \
        rq_property_get_vector(context, RQ_QUERY, owner, id, key, value);                          \
    }                                                                                              \
    RQ_PROPERTY_QUERY(double, prefix##_setProperty, rq_key key, double value) {                    \
        return rq_property_set(context, RQ_QUERY, owner, id, key, value);                          \
    }                                                                                              \
    RQ_PROPERTY_QUERY(bool, prefix##_setPropertyVector, rq_key key, const double value[3]) {       \
        return rq_property_set_vector(context, RQ_QUERY, owner, id, key, value);                   \
    }                                                                                              \
    RQ_PROPERTY_QUERY(bool, prefix##_addProperty, rq_key key, double amount) {                     \
        return rq_property_add(context, RQ_QUERY, owner, id, key, &amount, 1);                     \
    }                                                                                              \
    RQ_PROPERTY_QUERY(bool, prefix##_addPropertyVector, rq_key key, const double amount[3]) {      \
        return rq_property_add(context, RQ_QUERY, owner, id, key, amount, 3);                      \
    }

RQ_PROPERTY_QUERIES(particle, RQ_OF_PARTICLE)
RQ_PROPERTY_QUERIES(volume, RQ_OF_VOLUME)
RQ_PROPERTY_QUERIES(face, RQ_OF_FACE)
RQ_PROPERTY_QUERIES(vertex, RQ_OF_VERTEX)

RQ_INLINE double rq_query_volume_getVertexProperty(rq_context *context, int32_t volume,
                                                   int32_t index, rq_key key) {
    int32_t vertex = rq_vertex_of_volume(context, RQ_QUERY, volume, index);
    return vertex ? rq_property_get(context, RQ_QUERY, RQ_OF_VERTEX, vertex, key) : 0;
}

RQ_INLINE double rq_query_volume_setVertexProperty(rq_context *context, int32_t volume,
                                                   int32_t index, rq_key key, double value) {
    int32_t vertex = rq_vertex_of_volume(context, RQ_QUERY, volume, index);
    return vertex ? rq_property_set(context, RQ_QUERY, RQ_OF_VERTEX, vertex, key, value) : 0;
}

RQ_INLINE bool rq_query_volume_addVertexProperty(rq_context *context, int32_t volume, int32_t index,
                                                 rq_key key, double amount) {
    int32_t vertex = rq_vertex_of_volume(context, RQ_QUERY, volume, index);
    return vertex && rq_property_add(context, RQ_QUERY, RQ_OF_VERTEX, vertex, key, &amount, 1);
}

#endif
