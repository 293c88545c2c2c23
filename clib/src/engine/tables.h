// Who reads what, for indices that are known once the set-up ends but that no formula inverts.
#ifndef RETQSS_ENGINE_TABLES_H
#define RETQSS_ENGINE_TABLES_H

#include "engine/runtime/failure.h"

// Fills the tables anew through the model's `link`.
void rq_tables_build(rq_worker *worker);

// Lets `link` record each instance's reads. Reads that fail are left out, since a guard in the
// model may keep them from ever being made.
void rq_tables_survey(rq_worker *worker, int32_t family,
                      void (*survey)(rq_worker *worker, void *instance));
void rq_table_add(rq_worker *worker, int32_t table, int64_t element, int64_t instance);

// Marks every instance that reads `element`.
void rq_table_mark(rq_worker *worker, int32_t table, int64_t element, int32_t family,
                   uint64_t tasks);

#endif
