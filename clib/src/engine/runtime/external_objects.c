#include "engine/runtime/external_objects.h"

#include <stdlib.h>

#include "engine/runtime/failure.h"

struct rq_owned {
    struct rq_owned *earlier;
    void *object;
    rq_destructor destroy;
};

void rq_own_object(rq_worker *worker, void *object, rq_destructor destroy) {
    struct rq_owned *owned = malloc(sizeof *owned);
    if (!owned) {
        destroy(worker, object);
        rq_throw(worker, RQ_NO_MEMORY, RQ_NO_SITE, "not enough memory for an external object");
    }
    *owned = (struct rq_owned){worker->owned, object, destroy};
    worker->owned = owned;
}

static struct rq_owned take_last(rq_worker *worker) {
    struct rq_owned last = *worker->owned;
    free(worker->owned);
    worker->owned = last.earlier;
    return last;
}

void rq_destroy_objects(rq_worker *worker, const struct rq_owned *mark) {
    while (worker->owned != mark) {
        struct rq_owned last = take_last(worker);
        last.destroy(worker, last.object);
    }
}

void rq_abandon_objects(rq_worker *worker, const struct rq_owned *mark) {
    while (worker->owned != mark) {
        rq_error error = worker->error;
        struct rq_owned last = take_last(worker);
        (void)rq_try(worker, last.destroy, last.object);
        worker->error = error;
    }
}
