#include "engine/schedule/islands.h"

#include "engine/schedule/instants.h"
#include "engine/schedule/pool.h"
#include "engine/schedule/prefetch.h"
#include "engine/schedule/queue.h"
#include "engine/worker.h"

// Agents take turns, so that one's next cell arrives from memory while the others work.
enum { LANES = 8, FETCHED_AHEAD = 8, EVERY_ORDER = INT32_MAX, TURNS_BETWEEN_POLLS = 256 };

enum { MOST_LISTED = 64 };

typedef struct {
    int32_t family;
    double from;
    double until;
    int32_t first_order; // the cursor of an agent that is due at `from`
    int32_t bound;       // at `until`, only this round's tasks before this order run
    const rq_prefetch *rows;
    const int64_t *listed; // the chunks to run, or NULL for all
} stretch;

typedef struct {
    rq_agent *agent;
    int64_t instance;
    double time; // of its last task
    int32_t order;
    int32_t burst;
} lane;

void rq_islands_create(rq_worker *worker) {
    const rq_simulation *simulation = worker->simulation;
    for (int32_t family = 0; family < simulation->model->family_count; family++) {
        rq_agent_array *crowd = &worker->agent_arrays[family];
        if (simulation->allows_islands && simulation->model->families[family].is_island) {
            int64_t times = rq_chunk_count(crowd->count) + rq_band_count(crowd->count);
            crowd->chunk_next = rq_allocate(worker, times, sizeof(double));
            for (int64_t k = 0; k < times; k++) {
                crowd->chunk_next[k] = worker->now;
            }
        }
    }
}

// The first due slot after the cursor, else the first of the next round; -1 if none may run.
static int32_t choose_slot(const rq_agent_type *kind, rq_agent *agent, int32_t cursor,
                           int32_t bound) {
    int32_t first = -1;
    for (int32_t slot = 0; slot < kind->slot_count; slot++) {
        if (rq_slots_of(agent)[slot] > agent->next) {
            continue;
        }
        const rq_slot *task = &kind->slots[slot];
        if (task->order == RQ_STEP_ORDER) {
            return slot;
        }
        if (task->order + task->can_repeat > cursor) {
            return task->order < bound ? slot : -1;
        }
        first = first < 0 ? slot : first;
    }
    return bound == EVERY_ORDER ? first : -1;
}

// Runs the agent's next task. Returns false if it has none left in this stretch.
RQ_INLINE bool take_turn(rq_worker *worker, const stretch *span, const rq_agent_type *kind,
                         lane *own) {
    rq_agent *agent = own->agent;
    if (agent->dirty) {
        worker->now = agent->next;
        kind->act(worker, own->instance, RQ_REFRESH);
    }
    double now = agent->next;
    if (now > span->until) {
        return false;
    }
    worker->now = now;
    int32_t slot = agent->slot;
    int32_t cursor = now == own->time ? own->order : -1;
    bool has_joined = RQ_UNLIKELY(kind->timed_count > 1) && kind->slots[slot].is_timed &&
                      rq_join_instant(kind, agent, now);
    if (RQ_UNLIKELY(has_joined || now - own->time <= RQ_INSTANT * fabs(now) ||
                    now == span->until)) {
        slot = choose_slot(kind, agent, cursor, now == span->until ? span->bound : EVERY_ORDER);
        if (slot < 0) {
            return false;
        }
        if (++own->burst > RQ_EVENTS_AT_ONE_INSTANT) {
            rq_throw_endless(worker, span->family, own->instance, slot);
        }
    } else {
        own->burst = 0;
    }
    own->time = now;
    own->order = kind->slots[slot].order == RQ_STEP_ORDER ? cursor : kind->slots[slot].order;
    kind->act(worker, own->instance, slot);
    return agent->next <= span->until;
}

// Which are due cannot be foreseen, so this does not branch. `earliest` is that of the others.
RQ_INLINE int list_due(const rq_agent_array *crowd, int64_t first, int64_t end, double until,
                       int64_t *due, double *earliest) {
    int count = 0;
    for (int64_t instance = first; instance < end; instance++) {
        double next = rq_agent_at(crowd, instance)->next;
        bool is_due = next <= until;
        due[count] = instance;
        count += is_due;
        *earliest = rq_min(*earliest, (const double[]){next, INFINITY}[is_due]);
    }
    return count;
}

static void run_chunk(rq_worker *worker, void *data, int64_t chunk) {
    const stretch span = *(const stretch *)data;
    chunk = span.listed ? span.listed[chunk] : chunk;
    const rq_agent_type *kind = &worker->simulation->model->families[span.family];
    const rq_agent_array *crowd = &worker->agent_arrays[span.family];
    if (crowd->chunk_next[chunk] > span.until) {
        return;
    }
    int64_t first = chunk * RQ_CHUNK;
    int64_t end = first + RQ_CHUNK < crowd->count ? first + RQ_CHUNK : crowd->count;
    int64_t due[RQ_CHUNK];
    double earliest = INFINITY;
    int due_count = list_due(crowd, first, end, span.until, due, &earliest);
    for (int k = 0; k < due_count && k < FETCHED_AHEAD; k++) {
        rq_prefetch_agent(span.rows, due[k]);
    }
    lane lanes[LANES];
    int busy = 0;
    int waiting = 0;
    for (uint32_t turn = 1; waiting < due_count || busy > 0; turn++) {
        for (; waiting < due_count && busy < LANES; waiting++) {
            if (waiting + FETCHED_AHEAD < due_count) {
                rq_prefetch_agent(span.rows, due[waiting + FETCHED_AHEAD]);
            }
            if (waiting + FETCHED_AHEAD / 2 < due_count) {
                rq_prefetch_cell(span.rows, due[waiting + FETCHED_AHEAD / 2], false);
                rq_prefetch_cell(span.rows, due[waiting + FETCHED_AHEAD / 2], true);
            }
            rq_agent *agent = rq_agent_at(crowd, due[waiting]);
            lanes[busy] = (lane){agent, due[waiting], span.from, span.first_order, 0};
            if (take_turn(worker, &span, kind, &lanes[busy])) {
                busy++;
            } else {
                earliest = rq_min(earliest, agent->next);
            }
        }
        for (int k = 0; k < busy; k++) {
            if (!take_turn(worker, &span, kind, &lanes[k])) {
                earliest = rq_min(earliest, lanes[k].agent->next);
                lanes[k] = lanes[--busy];
            }
        }
        if (turn % TURNS_BETWEEN_POLLS == 0) {
            rq_poll(worker);
        }
    }
    crowd->chunk_next[chunk] = earliest;

    // Chunks go in order, so their share of the stretch stands for its time.
    if (chunk % 8 == 0 && worker == worker->simulation->workers[0]) {
        double share = (double)end / (double)crowd->count;
        atomic_store_explicit(&worker->simulation->progress,
                              span.from + share * (span.until - span.from), memory_order_relaxed);
        rq_poll(worker);
    }
}

// Returns how many chunks are due, or any number above MOST_LISTED if the list has no room.
static int64_t list_chunks(const rq_agent_array *crowd, double until, int64_t *listed) {
    int64_t chunks = rq_chunk_count(crowd->count);
    int64_t due = 0;
    for (int64_t first = 0; first < chunks && due <= MOST_LISTED; first += RQ_BAND) {
        if (crowd->chunk_next[chunks + first / RQ_BAND] > until) {
            continue;
        }
        for (int64_t chunk = first; chunk < first + RQ_BAND && chunk < chunks; chunk++) {
            listed[due] = chunk;
            due += crowd->chunk_next[chunk] <= until;
        }
    }
    return due;
}

static void renew_bands(const rq_agent_array *crowd, double until) {
    int64_t chunks = rq_chunk_count(crowd->count);
    for (int64_t first = 0; first < chunks; first += RQ_BAND) {
        double *band = &crowd->chunk_next[chunks + first / RQ_BAND];
        if (*band <= until) {
            double earliest = INFINITY;
            for (int64_t chunk = first; chunk < first + RQ_BAND && chunk < chunks; chunk++) {
                earliest = rq_min(earliest, crowd->chunk_next[chunk]);
            }
            *band = earliest;
        }
    }
}

static void run_to(rq_worker *worker, int32_t bound) {
    rq_simulation *simulation = worker->simulation;
    rq_clock *clock = &simulation->clock;
    stretch span = {0, clock->synced_time, clock->time, clock->synced.order, bound, NULL, NULL};
    for (; span.family < simulation->model->family_count; span.family++) {
        const rq_agent_array *crowd = &worker->agent_arrays[span.family];
        if (!crowd->chunk_next) {
            continue;
        }
        int64_t listed[MOST_LISTED + RQ_BAND];
        int64_t due = list_chunks(crowd, span.until, listed);
        if (due > 0) {
            rq_prefetch rows = rq_prefetch_of(worker, crowd);
            int64_t chunks = rq_chunk_count(crowd->count);
            span.rows = &rows;
            // Among all chunks, each keeps to its thread, and so to its cache.
            span.listed = due <= MOST_LISTED && 2 * due < chunks ? listed : NULL;
            rq_pool_run(worker, span.listed ? due : chunks, due > 1, run_chunk, &span);
            rq_worker_note_moves(worker);
        }
        renew_bands(crowd, span.until);
    }
    clock->synced_time = clock->time;
    clock->synced = clock->cursor;
}

void rq_islands_catch_up(rq_worker *worker) {
    const rq_clock *clock = &worker->simulation->clock;
    int32_t synced_round = clock->synced_time == clock->time ? clock->synced.round : 0;
    run_to(worker, clock->cursor.round > synced_round ? EVERY_ORDER : clock->cursor.order);
}

void rq_islands_finish_instant(rq_worker *worker) {
    run_to(worker, EVERY_ORDER);
}

typedef struct {
    int64_t first;
    int64_t last;
    rq_loop_body sweep;
    const double *values;
    int32_t family;
    rq_prefetch rows;
} loop_job;

static void refresh_chunk(rq_worker *worker, int32_t family, const rq_prefetch *rows, int64_t chunk,
                          int64_t count) {
    const rq_agent_array crowd = worker->agent_arrays[family];
    const rq_agent_type kind = worker->simulation->model->families[family];
    if (crowd.chunk_next[chunk] > worker->now) {
        return;
    }
    double earliest = INFINITY;
    bool fetches = rows->tracks != NULL;
    for (int64_t instance = chunk * RQ_CHUNK; instance < chunk * RQ_CHUNK + count; instance++) {
        if (fetches && instance + FETCHED_AHEAD < crowd.count) {
            rq_prefetch_cell(rows, instance + FETCHED_AHEAD, false);
        }
        rq_agent *agent = rq_agent_at(&crowd, instance);
        if (agent->dirty && agent->next == worker->now) {
            kind.act(worker, instance, RQ_REFRESH);
        }
        earliest = rq_min(earliest, agent->next);
    }
    crowd.chunk_next[chunk] = earliest;
}

static void loop_chunk(rq_worker *worker, void *data, int64_t chunk) {
    const loop_job *job = data;
    int64_t first = job->first + chunk * RQ_CHUNK;
    int64_t last = first + RQ_CHUNK <= job->last ? first + RQ_CHUNK - 1 : job->last;
    job->sweep(worker, first, last, job->values);
    if (job->family >= 0 && worker->agent_arrays[job->family].chunk_next) {
        refresh_chunk(worker, job->family, &job->rows, chunk, last - first + 1);
    }
    if (chunk % 8 == 7) {
        rq_poll(worker);
    }
}

void rq_parallel_loop(rq_worker *worker, int64_t first, int64_t last, rq_loop_body sweep,
                      const double *values, int32_t family) {
    loop_job job = {first, last, sweep, values, family, {0}};
    // Where crossings are rare, a kicked particle's leeway keeps it off the mesh.
    if (family >= 0 && 4 * worker->counts.crossings > worker->counts.events) {
        job.rows = rq_prefetch_of(worker, &worker->agent_arrays[family]);
    }
    // Otherwise a chunk's agents are refreshed after its turns, while their cells are fetched.
    worker->simulation->refreshes_in_turn =
        family >= 0 && worker->agent_arrays[family].chunk_next && !job.rows.tracks;
    int64_t chunks = last < first ? 0 : rq_chunk_count(last - first + 1);
    rq_pool_run(worker, chunks, chunks > 2 && worker->simulation->allows_islands, loop_chunk, &job);
}
