// Properties as fields. The case of a voxel is inlined, for particle-in-cell models.
#ifndef RETQSS_FIELDS_FIELDS_H
#define RETQSS_FIELDS_FIELDS_H

#include "fields/properties.h"
#include "fields/series.h"
#include "fields/tables.h"

// For the first `width` numbers of the property, 1 or 3, in any volume.
void rq_field_interpolate(rq_context *context, const char *query, int32_t volume, rq_key key,
                          const double point[3], int width, double *value);
bool rq_field_deposit(rq_context *context, const char *query, int32_t volume, rq_key key,
                      const double point[3], int width, const double *amount);

// The key, after a check that it is no cell field among those that the model changes by a literal
// name. That list ends in 0.
rq_key rq_field_other_than(rq_context *context, rq_key key, const rq_key *changed);

extern const rq_part_hooks rq_field_hooks;

// For the calls above, so that the inlined case can keep its point in registers.
#define RQ_COPY3(point) ((const double[]){(point)[0], (point)[1], (point)[2]})

// The vertices of an upright voxel at which a vertex field has `width` numbers throughout, with
// their weights. NULL in any other case.
RQ_INLINE const int32_t *rq_field_in_voxel(const rq_world *world, rq_key key, int32_t volume,
                                           const double point[3], int width,
                                           double weights[RQ_MOST_CORNERS]) {
    const rq_voxel *voxels = __atomic_load_n(&rq_field_tables_of(world)->voxels, __ATOMIC_ACQUIRE);
    const rq_columns *columns = &world->properties.columns[key];
    const rq_column *column = &columns->of[RQ_OF_VERTEX];
    if (!voxels || (uint32_t)volume > world->counts[RQ_OF_VOLUME] || !voxels[volume].vertices[0] ||
        !column->size || columns->source || __atomic_load_n(&columns->given, __ATOMIC_RELAXED) ||
        (width > 1 && column->width != width)) {
        return NULL;
    }
    const int32_t *vertices = voxels[volume].vertices;
    const uint8_t *lengths = column->lengths;
#pragma GCC unroll 8
    for (int i = 0; i < RQ_MOST_CORNERS; i++) {
        if (RQ_UNLIKELY(__atomic_load_n(&lengths[vertices[i]], __ATOMIC_RELAXED) < width)) {
            return NULL;
        }
    }
    rq_voxel_weights(&voxels[volume], point, weights);
    return vertices;
}

RQ_INLINE double rq_query_volume_interpolate(rq_context *context, int32_t volume, rq_key key,
                                             const double point[3]) {
    const rq_column *column = rq_column_of(context, RQ_OF_VERTEX, key);
    double weights[RQ_MOST_CORNERS];
    const int32_t *vertices = rq_field_in_voxel(context->world, key, volume, point, 1, weights);
    if (vertices) {
        double values[RQ_MOST_CORNERS];
#pragma GCC unroll 8
        for (int i = 0; i < RQ_MOST_CORNERS; i++) {
            values[i] = column->first[vertices[i]];
        }
        double sum = RQ_VOXEL_SUM(weights, values);
        if (!RQ_UNLIKELY(isnan(sum))) {
            return sum;
        }
    }
    double value = 0;
    rq_field_interpolate(context, RQ_QUERY, volume, key, RQ_COPY3(point), 1, &value);
    return value;
}

RQ_INLINE void rq_query_volume_interpolateVector(rq_context *context, int32_t volume, rq_key key,
                                                 const double point[3], double value[3]) {
    const rq_column *column = rq_column_of(context, RQ_OF_VERTEX, key);
    double weights[RQ_MOST_CORNERS];
    const int32_t *vertices = rq_field_in_voxel(context->world, key, volume, point, 3, weights);
    if (vertices) {
        // The second and third numbers lie side by side, and are summed together.
        typedef double pair __attribute__((vector_size(16), aligned(8), may_alias));
        const pair *rest = (const pair *)column->rest;
        double firsts[RQ_MOST_CORNERS];
        pair rests[RQ_MOST_CORNERS];
#pragma GCC unroll 8
        for (int i = 0; i < RQ_MOST_CORNERS; i++) {
            firsts[i] = column->first[vertices[i]];
            rests[i] = rest[vertices[i]];
        }
        pair sum = RQ_VOXEL_SUM(weights, rests);
        rq_set3(value, RQ_VOXEL_SUM(weights, firsts), sum[0], sum[1]);
        if (!RQ_UNLIKELY(isnan(value[0] + sum[0] + sum[1]))) {
            return;
        }
    }
    double found[3];
    rq_field_interpolate(context, RQ_QUERY, volume, key, RQ_COPY3(point), 3, found);
    rq_copy3(value, found);
}

RQ_INLINE bool rq_query_volume_deposit(rq_context *context, int32_t volume, rq_key key,
                                       const double point[3], double amount) {
    const rq_column *column = rq_column_of(context, RQ_OF_VERTEX, key);
    double weights[RQ_MOST_CORNERS];
    const int32_t *vertices = rq_field_in_voxel(context->world, key, volume, point, 1, weights);
    if (!vertices || RQ_UNLIKELY(__atomic_load_n(&column->is_watched, __ATOMIC_RELAXED))) {
        return rq_field_deposit(context, RQ_QUERY, volume, key, RQ_COPY3(point), 1,
                                &(double){amount});
    }
    _Static_assert(RQ_ADDITIONS_AT_ONCE - RQ_MOST_CORNERS == 0, "one for each corner");
    rq_addition additions[RQ_ADDITIONS_AT_ONCE];
#pragma GCC unroll 8
    for (int i = 0; i < RQ_MOST_CORNERS; i++) {
        additions[i] = (rq_addition){&column->first[vertices[i]], weights[i] * amount};
    }
    rq_journal *journal = context->journal;
    if (!journal) {
        rq_add_at_once(additions);
        return true;
    }
    if (RQ_UNLIKELY(journal->capacity - journal->count < RQ_ADDITIONS_AT_ONCE) &&
        !rq_journal_grow(journal)) {
        rq_fail_memory(context);
        return false;
    }
    rq_addition *end = journal->additions + journal->count;
    journal->count += RQ_ADDITIONS_AT_ONCE;
#pragma GCC unroll 8
    for (int i = 0; i < RQ_ADDITIONS_AT_ONCE; i++) {
        end[i] = additions[i];
    }
    return true;
}

#endif
