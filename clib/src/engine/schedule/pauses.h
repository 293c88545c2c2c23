// Stopping within an instant, just before one handler, so that the host can act between two.
#ifndef RETQSS_ENGINE_PAUSES_H
#define RETQSS_ENGINE_PAUSES_H

#include "engine/state.h"

// The order of the handler at "FILE:LINE", or RQ_STEP_ORDER if the queue has none there.
int32_t rq_order_of_handler(const rq_model *model, const char *place);

// Pauses before `entry`, unless the clock did so for this turn of its handler already.
bool rq_pause_before(rq_clock *clock, const rq_entry *entry);

#endif
