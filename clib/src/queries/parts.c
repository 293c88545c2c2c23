// The parts of a world that the layers above it keep.
#include "contacts/meetings.h"
#include "fields/fields.h"
#include "fields/tally.h"
#include "flows/source_tables.h"
#include "neighborhoods/neighborhoods.h"
#include "walls/walls.h"
#include "world/fates.h"

const rq_part_hooks *const rq_parts[RQ_PART_COUNT] = {
    [RQ_PART_NEIGHBORHOODS] = &rq_neighborhood_hooks,
    [RQ_PART_MEETINGS] = &rq_meeting_hooks,
    [RQ_PART_FATES] = &rq_fate_hooks,
    [RQ_PART_SOURCES] = &rq_source_hooks,
    [RQ_PART_WALLS] = &rq_wall_hooks,
    [RQ_PART_FIELDS] = &rq_field_hooks,
    [RQ_PART_TALLIES] = &rq_tally_hooks,
};
