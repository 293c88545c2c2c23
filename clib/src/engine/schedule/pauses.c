#include "engine/schedule/pauses.h"

#include <string.h>

// The relations in a handler's condition stand at its line too, and come before it.
int32_t rq_order_of_handler(const rq_model *model, const char *place) {
    int32_t order = RQ_STEP_ORDER;
    bool is_island = false;
    for (int32_t family = 0; family < model->family_count; family++) {
        const rq_agent_type *kind = &model->families[family];
        for (int32_t slot = 0; slot < kind->slot_count; slot++) {
            const rq_slot *task = &kind->slots[slot];
            if (task->order > order && strcmp(model->sites[task->site].place, place) == 0) {
                order = task->order;
                is_island = kind->is_island;
            }
        }
    }
    return is_island ? RQ_STEP_ORDER : order;
}

bool rq_pause_before(rq_clock *clock, const rq_entry *entry) {
    if (clock->paused_time == entry->time && clock->paused_rank == entry->rank) {
        return false;
    }
    clock->paused_time = entry->time;
    clock->paused_rank = entry->rank;
    clock->cursor.instance = entry->instance - 1;
    return clock->is_paused = true;
}

bool rq_simulation_can_pause(const rq_simulation *simulation, const char *place) {
    return rq_order_of_handler(simulation->model, place) != RQ_STEP_ORDER;
}

bool rq_simulation_is_paused(const rq_simulation *simulation) {
    return simulation->clock.is_paused;
}
