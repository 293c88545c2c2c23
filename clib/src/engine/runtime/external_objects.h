// External objects that are local to a function: each is destroyed on return, or on an error.
#ifndef RETQSS_ENGINE_RUNTIME_EXTERNAL_OBJECTS_H
#define RETQSS_ENGINE_RUNTIME_EXTERNAL_OBJECTS_H

#include "engine/state.h"

typedef void (*rq_destructor)(rq_worker *worker, void *object);

void rq_own_object(rq_worker *worker, void *object, rq_destructor destroy);

// Destroys, last first, those that came after `mark`, an earlier value of `worker->owned`.
void rq_destroy_objects(rq_worker *worker, const struct rq_owned *mark);

// The same while an error is under way, which is the one that is kept.
void rq_abandon_objects(rq_worker *worker, const struct rq_owned *mark);

#endif
