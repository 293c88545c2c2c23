// Fields that have a file of their own: with a grid that is not the world's, or with many times.
#ifndef RETQSS_FIELDS_SOURCES_H
#define RETQSS_FIELDS_SOURCES_H

#include "fields/cache.h"
#include "fields/frames.h"

typedef struct rq_field_source {
    struct rq_field_source *next;
    rq_world *store; // holds the values, and the grid or else the world's mesh on loan
    bool has_grid;
    rq_frames frames; // without any if it is steady; the times are the model's
    double start;
    // The frames that the time lies between, which are the same before the first and after the
    // last. Frame k is the property `keys[k % 2]` of the store, if `held[k % 2]` is k.
    int64_t earlier, later;
    rq_key keys[2];
    int64_t held[2];
} rq_field_source;

// Sees that the frames for a time, or for NULL if the query has none, are those in memory. False
// after a failure.
bool rq_field_source_reach(const rq_field_view *view, rq_field_source *source, const double *time);

void rq_field_sources_save(const rq_world *world, rq_saver *saver);
bool rq_field_sources_restore(rq_world *world, rq_loader *loader);
void rq_field_sources_destroy(rq_world *world);

#endif
