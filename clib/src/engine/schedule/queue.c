#include "engine/schedule/queue.h"

#include <stdlib.h>

#include "engine/schedule/instants.h"
#include "engine/schedule/pauses.h"

enum { ARITY = 4 };

void rq_agent_array_create(rq_worker *worker, int32_t family, int32_t rank, const int64_t *first,
                           const int64_t *extent) {
    const rq_agent_type *kind = &worker->simulation->model->families[family];
    rq_agent_array *crowd = &worker->agent_arrays[family];
    double count = 1;
    for (int32_t k = 0; k < rank; k++) {
        crowd->first[k] = first[k];
        crowd->extent[k] = extent[k] > 0 ? extent[k] : 0;
        count *= (double)crowd->extent[k];
    }
    if (count > INT32_MAX) {
        rq_throw(worker, RQ_NO_MEMORY, RQ_NO_SITE,
                 "a loop of equations has %.3g instances, and the limit is %d", count, INT32_MAX);
    }
    crowd->agent_size = kind->agent_size;
    crowd->agents = rq_allocate(worker, (int64_t)count, kind->agent_size);
    crowd->count = (int64_t)count;
    for (int64_t i = 0; i < crowd->count; i++) {
        rq_agent *agent = rq_agent_at(crowd, i);
        *agent = (rq_agent){.next = worker->now, .dirty = kind->first_tasks};
        for (int32_t slot = 0; slot < kind->slot_count; slot++) {
            rq_slots_of(agent)[slot] = INFINITY;
        }
    }
}

void rq_agent_arrays_start(rq_worker *worker) {
    const rq_model *model = worker->simulation->model;
    for (int32_t family = 0; family < model->family_count; family++) {
        const rq_agent_type *kind = &model->families[family];
        for (int64_t i = 0; !kind->first_tasks && i < worker->agent_arrays[family].count; i++) {
            kind->act(worker, i, RQ_REFRESH);
        }
    }
}

RQ_INLINE bool precedes(const rq_entry *a, const rq_entry *b) {
    if (a->time != b->time) {
        return a->time < b->time;
    }
    if (a->rank != b->rank) {
        return a->rank < b->rank;
    }
    return a->family != b->family ? a->family < b->family : a->instance < b->instance;
}

RQ_INLINE void put(rq_simulation *simulation, int64_t place, rq_entry entry) {
    simulation->queue.entries[place] = entry;
    rq_agent_at(&simulation->agent_arrays[entry.family], entry.instance)->place = (int32_t)place;
}

// Moves an entry from `place` to where the heap wants it.
RQ_INLINE void sift(rq_simulation *simulation, int64_t place, rq_entry entry) {
    const rq_entry *heap = simulation->queue.entries;
    int64_t count = simulation->queue.count;
    while (place > 0 && precedes(&entry, &heap[(place - 1) / ARITY])) {
        put(simulation, place, heap[(place - 1) / ARITY]);
        place = (place - 1) / ARITY;
    }
    for (int64_t child = ARITY * place + 1; child < count; child = ARITY * place + 1) {
        int64_t best = child;
        for (int64_t other = child + 1; other < child + ARITY && other < count; other++) {
            best = precedes(&heap[other], &heap[best]) ? other : best;
        }
        if (!precedes(&heap[best], &entry)) {
            break;
        }
        put(simulation, place, heap[best]);
        place = best;
    }
    put(simulation, place, entry);
}

// Of the slots that are due now, picks the first that the cursor will reach, and gives its rank.
static uint64_t choose_due_slot(const rq_clock *clock, const rq_agent_type *kind, rq_agent *agent,
                                int64_t instance) {
    const rq_cursor *cursor = &clock->cursor;
    uint64_t best = UINT64_MAX;
    for (int32_t slot = 0; slot < kind->slot_count; slot++) {
        if (rq_slots_of(agent)[slot] > clock->time) {
            continue;
        }
        const rq_slot *task = &kind->slots[slot];
        bool is_ahead =
            task->order == RQ_STEP_ORDER || task->order > cursor->order ||
            (task->order == cursor->order && instance + task->can_repeat > cursor->instance);
        uint64_t rank = (uint64_t)(cursor->round + !is_ahead) << 32 | (uint64_t)task->order;
        if (rank < best) {
            best = rank;
            agent->slot = slot;
        }
    }
    return best;
}

RQ_INLINE void requeue(rq_simulation *simulation, int32_t family, int32_t instance) {
    const rq_agent_type *kind = &simulation->model->families[family];
    rq_agent *agent = rq_agent_at(&simulation->agent_arrays[family], instance);
    rq_entry entry = {.time = agent->next, .family = family, .instance = instance};
    if (entry.time <= simulation->clock.time) {
        entry.time = simulation->clock.time;
        entry.rank = choose_due_slot(&simulation->clock, kind, agent, instance);
    } else if (entry.time < INFINITY) {
        entry.rank = (uint64_t)kind->slots[agent->slot].order;
    }
    sift(simulation, agent->place, entry);
}

static void append(rq_worker *worker, rq_entries *list, int32_t family, int64_t instance) {
    list->entries =
        rq_make_room(worker, list->entries, list->count, &list->capacity, sizeof(rq_entry));
    list->entries[list->count++] = (rq_entry){.family = family, .instance = (int32_t)instance};
}

void rq_queue_note_marked(rq_worker *worker, int32_t family, int64_t instance) {
    append(worker, &worker->simulation->marked, family, instance);
}

void rq_queue_rebuild(rq_worker *worker) {
    rq_simulation *simulation = worker->simulation;
    simulation->queue.count = 0;
    simulation->marked.count = 0;
    for (int32_t family = 0; family < simulation->model->family_count; family++) {
        const rq_agent_array *crowd = &simulation->agent_arrays[family];
        for (int32_t i = 0; i < crowd->count && !crowd->chunk_next; i++) {
            rq_agent *agent = rq_agent_at(crowd, i);
            agent->place = (int32_t)simulation->queue.count;
            append(worker, &simulation->queue, family, i);
            if (agent->dirty) {
                agent->next = INFINITY;
                rq_queue_note_marked(worker, family, i);
            }
            requeue(simulation, family, i);
        }
    }
}

static void deliver_broadcasts(rq_worker *worker) {
    worker->simulation->has_broadcast = false;
    for (int32_t family = 0; family < worker->simulation->model->family_count; family++) {
        rq_agent_array *crowd = &worker->agent_arrays[family];
        for (int64_t i = 0; crowd->broadcast && i < crowd->count; i++) {
            rq_mark(worker, family, i, crowd->broadcast);
        }
        crowd->broadcast = 0;
    }
}

void rq_queue_settle(rq_worker *worker) {
    rq_simulation *simulation = worker->simulation;
    int64_t done = 0;
    do {
        if (simulation->has_broadcast) {
            deliver_broadcasts(worker);
        }
        for (; done < simulation->marked.count; done++) {
            rq_entry marked = simulation->marked.entries[done];
            simulation->model->families[marked.family].act(worker, marked.instance, RQ_REFRESH);
            requeue(simulation, marked.family, marked.instance);
            if (done % RQ_STEPS_BETWEEN_POLLS == RQ_STEPS_BETWEEN_POLLS - 1) {
                rq_poll(worker);
            }
        }
    } while (simulation->has_broadcast);
    simulation->marked.count = 0;
}

RQ_INLINE void tick(rq_worker *worker) {
    if (++worker->ticks % RQ_STEPS_BETWEEN_POLLS == 0) {
        atomic_store_explicit(&worker->simulation->progress, worker->now, memory_order_relaxed);
        rq_poll(worker);
    }
}

// Brings forward the time events that are one instant with the present, from `place` down. An entry
// that rises trades places only with those above it, which have been seen.
static void join_instant(rq_simulation *simulation, int64_t place) {
    double now = simulation->clock.time;
    if (place >= simulation->queue.count ||
        simulation->queue.entries[place].time > rq_instant_end(now)) {
        return;
    }
    rq_entry entry = simulation->queue.entries[place];
    rq_agent *agent = rq_agent_at(&simulation->agent_arrays[entry.family], entry.instance);
    if (rq_join_instant(&simulation->model->families[entry.family], agent, now)) {
        requeue(simulation, entry.family, entry.instance);
    }
    for (int64_t child = 1; child <= ARITY; child++) {
        join_instant(simulation, ARITY * place + child);
    }
}

// The agent at the top runs on with no work on the heap, while it is due before all others.
RQ_INLINE void go_on_alone(rq_worker *worker, int32_t family, int32_t instance, double until) {
    rq_simulation *simulation = worker->simulation;
    rq_clock *clock = &simulation->clock;
    const rq_agent_type *kind = &simulation->model->families[family];
    const rq_agent *agent = rq_agent_at(&simulation->agent_arrays[family], instance);
    for (int64_t child = 1; child <= ARITY && child < simulation->queue.count; child++) {
        until = rq_min(until, simulation->queue.entries[child].time);
    }
    for (double now = worker->now;
         agent->next < until && agent->next - now > RQ_INSTANT * fabs(now) &&
         !kind->slots[agent->slot].is_timed &&
         !(simulation->marked.count || simulation->has_broadcast || clock->is_terminated);) {
        int32_t order = kind->slots[agent->slot].order;
        now = worker->now = clock->time = agent->next;
        clock->cursor =
            order == RQ_STEP_ORDER ? (rq_cursor){.order = -1} : (rq_cursor){0, order, instance};
        kind->act(worker, instance, agent->slot);
        tick(worker);
    }
}

void rq_queue_run(rq_worker *worker, double until, bool stops_on_change) {
    rq_simulation *simulation = worker->simulation;
    rq_clock *clock = &simulation->clock;
    int64_t limit = RQ_EVENTS_AT_ONE_INSTANT + 200 * simulation->queue.count;
    int64_t burst = 0;
    double burst_time = clock->time;
    while (simulation->queue.count > 0 && simulation->queue.entries[0].time <= until) {
        rq_entry entry = simulation->queue.entries[0];
        const rq_agent_type *kind = &simulation->model->families[entry.family];
        int32_t slot = rq_agent_at(&simulation->agent_arrays[entry.family], entry.instance)->slot;

        // Move the clock to this task.
        if (entry.time > clock->time) {
            if (clock->is_terminated || (stops_on_change && simulation->has_changed)) {
                return;
            }
            clock->time = entry.time;
            clock->cursor = (rq_cursor){.order = -1};
            if (kind->slots[slot].is_timed) {
                join_instant(simulation, 0);
                continue;
            }
        }
        if ((uint32_t)entry.rank != RQ_STEP_ORDER) {
            clock->cursor =
                (rq_cursor){(int32_t)(entry.rank >> 32), (int32_t)entry.rank, entry.instance};
            if (clock->cursor.order == simulation->pause_order && rq_pause_before(clock, &entry)) {
                return;
            }
        }
        worker->now = entry.time;

        // Refuse to stand still for ever.
        if (entry.time - burst_time > RQ_INSTANT * fabs(entry.time)) {
            burst_time = entry.time;
            burst = 0;
        } else if (++burst > limit || clock->cursor.round > RQ_EVENTS_AT_ONE_INSTANT) {
            rq_throw_endless(worker, entry.family, entry.instance, slot);
        }

        kind->act(worker, entry.instance, slot);
        if (!stops_on_change && simulation->pause_order == RQ_STEP_ORDER) {
            go_on_alone(worker, entry.family, entry.instance, until);
        }
        requeue(simulation, entry.family, entry.instance);
        if (simulation->marked.count > 0 || simulation->has_broadcast) {
            rq_queue_settle(worker);
        }
        tick(worker);
    }
}
