#include "engine/schedule/shares.h"

#include <stdlib.h>

#include "base/platform.h"
#include "engine/runtime/failure.h"

enum { FREE, TAKEN, SETTLED };

// Longer runs need less talk between the threads, and shorter ones end more evenly.
enum { RUNS_A_THREAD = 24, LONGEST_RUN = 8 };

// A run this many rounds behind is taken over. It is less than the runs that a hand can hold, so
// none waits for a run that no one has taken.
enum { ROUNDS_OF_GRACE = 2 };

void rq_job_begin(rq_worker *caller, rq_shares *shares, int32_t thread_count, int64_t chunk_count,
                  rq_chunk_work work, void *data) {
    int64_t length = chunk_count / thread_count / RUNS_A_THREAD;
    length = length < 1 ? 1 : length > LONGEST_RUN ? LONGEST_RUN : length;
    int64_t count = (chunk_count + length - 1) / length;
    if (count > shares->capacity) {
        atomic_uchar *stages = rq_allocate(caller, count, sizeof *stages);
        free((void *)shares->stages);
        shares->stages = stages;
        shares->capacity = count;
    }
    for (int64_t run = 0; run < count; run++) {
        atomic_store_explicit(&shares->stages[run], FREE, memory_order_relaxed);
    }
    *shares = (rq_shares){work,  data,         chunk_count,    length,
                          count, thread_count, shares->stages, shares->capacity};
}

static void swap(rq_journal *a, rq_journal *b) {
    rq_journal kept = *a;
    *a = *b;
    *b = kept;
}

// Makes the sums of the earliest run that it holds, if their turn has come.
static bool settle_earliest(rq_thread_share *hand) {
    atomic_uchar *stages = hand->shares->stages;
    int32_t first = 0;
    for (int32_t k = 1; k < hand->held_count; k++) {
        first = hand->held_runs[k] < hand->held_runs[first] ? k : first;
    }
    for (; hand->settled < hand->held_runs[first]; hand->settled++) {
        if (atomic_load(&stages[hand->settled]) != SETTLED) {
            return false;
        }
    }
    rq_journal_replay(&hand->held[first]);
    atomic_store_explicit(&stages[hand->held_runs[first]], SETTLED, memory_order_release);
    int32_t last = --hand->held_count;
    hand->held_runs[first] = hand->held_runs[last];
    swap(&hand->held[first], &hand->held[last]);
    return true;
}

// Makes what sums it can, and waits until it holds at most `most` runs.
static void settle(rq_worker *worker, rq_thread_share *hand, int32_t most) {
    while (hand->held_count > 0) {
        if (settle_earliest(hand)) {
            continue;
        }
        if (hand->held_count <= most) {
            return;
        }
        rq_poll(worker);
        rq_thread_yield();
    }
}

static void try_run(rq_worker *worker, rq_thread_share *hand, int64_t run) {
    const rq_shares *shares = hand->shares;
    atomic_uchar *stage = &shares->stages[run];
    unsigned char expected = FREE;
    if (atomic_load(stage) != FREE || !atomic_compare_exchange_strong(stage, &expected, TAKEN)) {
        return;
    }
    int64_t first = run * shares->run_length;
    for (int64_t chunk = first; chunk < first + shares->run_length && chunk < shares->chunk_count;
         chunk++) {
        shares->work(worker, shares->data, chunk);
    }
    if (worker->journal.count > 0) {
        hand->held_runs[hand->held_count] = run;
        swap(&hand->held[hand->held_count++], &worker->journal);
    } else {
        atomic_store_explicit(stage, SETTLED, memory_order_release);
    }
    settle(worker, hand, RQ_MOST_HELD - 1);
    rq_poll(worker);
}

void rq_thread_run(rq_worker *worker, void *data) {
    rq_thread_share *hand = data;
    const int64_t count = hand->shares->run_count;
    const int64_t round = hand->shares->thread_count;

    // A job that failed may have left sums behind.
    for (; hand->held_count > 0; hand->held_count--) {
        hand->held[hand->held_count - 1].count = 0;
    }
    hand->settled = 0;

    int64_t checked = 0; // all runs before this one are taken
    for (int64_t own = hand->thread; own < count; own += round) {
        for (; checked < own - ROUNDS_OF_GRACE * round; checked++) {
            try_run(worker, hand, checked);
        }
        try_run(worker, hand, own);
    }
    for (; checked < count; checked++) {
        try_run(worker, hand, checked);
    }
    settle(worker, hand, 0);
}

void rq_thread_share_release(rq_thread_share *hand) {
    for (int32_t k = 0; k < RQ_MOST_HELD; k++) {
        rq_journal_release(&hand->held[k]);
    }
}
