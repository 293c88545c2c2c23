// Cumulative weights, from which a source picks a triangle of its patch or a cell of its zone.
#ifndef RETQSS_FLOWS_SOURCE_TABLES_H
#define RETQSS_FLOWS_SOURCE_TABLES_H

#include "mesh/mesh.h"
#include "world/context.h"

typedef struct {
    double sum;     // of the weights up to and with this one
    double density; // its weight over its area
    int32_t id;     // of the face or the volume
    int32_t corners[3];
} rq_source_item;

typedef struct rq_source_table {
    rq_source_item *items;
    int64_t count;
    bool is_by_flux; // false also if a flow was asked for, and none enters

    rq_owner owner;
    rq_key key, flow;
    _Atomic bool is_valid;
    struct rq_source_table *next;
} rq_source_table;

// Of the faces or volumes where a property is not 0; for an empty name, of the whole surface or
// mesh. With a `flow`, which may be 0, weights roughly follow its present flux. NULL after a
// failure. Threads may share this.
const rq_source_table *rq_source_table_of(rq_context *context, const char *query, rq_owner owner,
                                          rq_key key, rq_key flow);

// For a share in [0, 1).
const rq_source_item *rq_source_pick(const rq_source_table *table, double share);

// The unit normal of a triangle, into the primary volume of its face. Returns its area.
double rq_source_normal(const rq_mesh *mesh, const rq_source_item *triangle, double normal[3]);

// The speed at which a flow passes a point of a face along that normal. On the surface, it is 0
// where the flow leaves.
double rq_source_flux(rq_context *context, rq_key flow, int32_t face, const double point[3],
                      const double normal[3]);

// BEGIN PYTHON
// The latest time that `geometry_expectBirths` was given, or -INFINITY.
double rq_last_birth(const rq_world *world);
// END PYTHON

extern const rq_part_hooks rq_source_hooks;

#endif
