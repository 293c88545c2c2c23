#include "engine/schedule/pool.h"

#include <stdlib.h>

#include "base/platform.h"
#include "engine/schedule/shares.h"
#include "engine/worker.h"

// Jobs come in quick succession, and waking a sleeping thread takes longer than many of them.
enum { SPINS_BEFORE_SLEEP = 400 };

typedef struct {
    rq_pool *pool;
    rq_worker *worker;
    rq_thread thread;
    rq_thread_share hand;
} helper;

struct rq_pool {
    rq_simulation *simulation;
    int64_t process; // that has the threads
    rq_mutex lock;
    rq_condition wake;
    atomic_uint generation; // counts jobs
    atomic_int active;      // helpers inside the present job
    bool is_open;           // to helpers that arrive
    bool is_closing;
    rq_shares shares;
    rq_thread_share hand; // the caller's
    double now;
    int32_t helper_count;
    helper helpers[];
};

static void join_job(rq_pool *pool, rq_worker *worker, rq_thread_share *hand) {
    worker->now = pool->now;
    rq_worker_defer_sums(worker, true);
    if (!rq_try(worker, rq_thread_run, hand)) {
        rq_simulation_interrupt(pool->simulation);
        worker->journal.count = 0;
    }
    rq_worker_defer_sums(worker, false);
}

static void help(void *argument) {
    helper *self = argument;
    rq_pool *pool = self->pool;
    unsigned seen = 0;
    for (bool is_closing = false; !is_closing;) {
        for (int i = 0; i < SPINS_BEFORE_SLEEP && atomic_load(&pool->generation) == seen; i++) {
            rq_thread_yield();
        }
        rq_mutex_lock(&pool->lock);
        while (atomic_load(&pool->generation) == seen) {
            rq_condition_wait(&pool->wake, &pool->lock);
        }
        seen = atomic_load(&pool->generation);
        is_closing = pool->is_closing;
        bool joins = pool->is_open;
        if (joins) {
            atomic_fetch_add(&pool->active, 1);
        }
        rq_mutex_unlock(&pool->lock);
        if (joins) {
            join_job(pool, self->worker, &self->hand);
            atomic_fetch_sub(&pool->active, 1);
        }
    }
}

// A machine that refuses more threads leaves the pool smaller.
static void start_helpers(rq_pool *pool, int32_t wanted) {
    while (pool->helper_count < wanted) {
        helper *next = &pool->helpers[pool->helper_count];
        *next = (helper){.pool = pool, .worker = rq_worker_create(pool->simulation)};
        if (!next->worker) {
            break;
        }
        next->worker->in_parallel = true;
        next->hand = (rq_thread_share){.shares = &pool->shares, .thread = pool->helper_count + 1};
        if (!rq_thread_start(&next->thread, help, next)) {
            rq_worker_destroy(next->worker);
            break;
        }
        pool->simulation->workers[++pool->helper_count] = next->worker;
    }
}

static rq_pool *create_pool(rq_worker *caller) {
    int32_t wanted = caller->simulation->settings.threads - 1;
    rq_pool *pool = rq_allocate(caller, 0, sizeof *pool + (size_t)wanted * sizeof(helper));
    pool->simulation = caller->simulation;
    pool->process = rq_process_id();
    pool->hand.shares = &pool->shares;
    rq_mutex_create(&pool->lock);
    rq_condition_create(&pool->wake);
    start_helpers(pool, wanted);
    return pool;
}

static void announce(rq_pool *pool, bool is_closing) {
    rq_mutex_lock(&pool->lock);
    pool->is_open = !is_closing;
    pool->is_closing = is_closing;
    atomic_fetch_add(&pool->generation, 1);
    rq_condition_wake_all(&pool->wake);
    rq_mutex_unlock(&pool->lock);
}

static void poll_once(rq_worker *worker, void *data) {
    (void)data;
    rq_poll(worker);
}

static void finish_job(rq_pool *pool, rq_worker *caller) {
    rq_mutex_lock(&pool->lock);
    pool->is_open = false;
    rq_mutex_unlock(&pool->lock);
    while (atomic_load(&pool->active) > 0) {
        if (caller->error.status == RQ_OK) {
            (void)rq_try(caller, poll_once, NULL);
        }
        rq_thread_yield();
    }

    // The thread that failed interrupted the others, so its error is the one to report.
    for (int32_t k = 0; k < pool->helper_count; k++) {
        rq_error *error = &pool->helpers[k].worker->error;
        if (error->status != RQ_OK &&
            (caller->error.status == RQ_OK || caller->error.status == RQ_INTERRUPTED)) {
            caller->error = *error;
        }
        error->status = RQ_OK;
    }
    if (caller->error.status != RQ_OK) {
        rq_rethrow(caller);
    }
    for (int32_t k = 0; k < pool->helper_count; k++) {
        rq_worker_hand_over(pool->helpers[k].worker, caller);
    }
}

// A forked child has none of the threads, and locks that they may hold. It lets them be.
static bool is_inherited(const rq_pool *pool) {
    return pool->process != rq_process_id();
}

void rq_pool_run(rq_worker *caller, int64_t chunk_count, bool is_worth_sharing, rq_chunk_work work,
                 void *data) {
    rq_simulation *simulation = caller->simulation;
    double now = caller->now;
    caller->in_parallel = true;
    if (is_worth_sharing && simulation->settings.threads > 1) {
        if (!simulation->pool || is_inherited(simulation->pool)) {
            simulation->pool = create_pool(caller);
        }
        rq_pool *pool = simulation->pool;
        rq_job_begin(caller, &pool->shares, pool->helper_count + 1, chunk_count, work, data);
        pool->now = now;
        announce(pool, false);
        join_job(pool, caller, &pool->hand);
        finish_job(pool, caller);
    } else {
        for (int64_t chunk = 0; chunk < chunk_count; chunk++) {
            work(caller, data, chunk);
        }
    }
    caller->in_parallel = false;
    rq_worker_set_time(caller, now);
}

void rq_pool_destroy(rq_pool *pool) {
    if (!pool || is_inherited(pool)) {
        return;
    }
    announce(pool, true);
    for (int32_t k = 0; k < pool->helper_count; k++) {
        rq_thread_join(&pool->helpers[k].thread);
        rq_worker_destroy(pool->helpers[k].worker);
        rq_thread_share_release(&pool->helpers[k].hand);
    }
    rq_thread_share_release(&pool->hand);
    free((void *)pool->shares.stages);
    rq_condition_destroy(&pool->wake);
    rq_mutex_destroy(&pool->lock);
    free(pool);
}
