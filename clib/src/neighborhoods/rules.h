// The rule that gives each volume its list of neighbours, and the lists made so far.
#ifndef RETQSS_NEIGHBORHOODS_RULES_H
#define RETQSS_NEIGHBORHOODS_RULES_H

#include "io/tables/neighbor_file.h"
#include "neighborhoods/support.h"
#include "walls/periods.h"

typedef enum {
    RQ_FACE_SHARING,
    RQ_VERTEX_SHARING,
    RQ_RADIAL,
    RQ_PERIODIC_RADIAL,
    RQ_FROM_FILE,
} rq_rule_kind;

typedef struct {
    int32_t count;
    int32_t cell_count;
    // Where a particle's neighbours are: the volume itself, then the others, each once, without 0.
    const int32_t *cells;
    // By cell, the translation to its nearest other image, if periods cannot tell; else NULL.
    const double (*shifts)[3];
    int32_t ids[];
} rq_volume_list;

typedef struct rq_list_maker rq_list_maker;

// All zero is the default rule.
typedef struct {
    rq_rule_kind kind;
    double radius;
    rq_neighbor_file file;
    rq_periods periods;                         // for shortest vectors; set before the first list
    _Atomic(_Atomic(rq_volume_list *) *) lists; // by volume
    rq_list_maker *maker;
} rq_rule;

// Takes over the lists of `file`, unless that is NULL, and keeps the cache of an equal rule.
void rq_rule_set(rq_world *world, rq_rule_kind kind, double radius, const rq_neighbor_file *file);
void rq_rule_release(rq_rule *rule, const rq_world *world);

// The list of a valid volume, which lasts until the rule changes, or NULL after a failure.
// Threads may share this.
const rq_volume_list *rq_rule_list(rq_context *context, int32_t volume);

void rq_rule_save(const rq_world *world, rq_saver *saver);
bool rq_rule_restore(rq_world *world, rq_loader *loader);

#endif
