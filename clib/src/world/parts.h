// How the layers above the world keep state in it: neighbourhoods, walls, fields and so on.
#ifndef RETQSS_WORLD_PARTS_H
#define RETQSS_WORLD_PARTS_H

#include "world/bytes.h"
#include "world/world.h"

// BEGIN PYTHON
typedef enum {
    RQ_PART_NEIGHBORHOODS,
    RQ_PART_WALLS,
    RQ_PART_FIELDS,
    RQ_PART_TALLIES,
    RQ_PART_FATES,
    RQ_PART_SOURCES,
    RQ_PART_MEETINGS,
    RQ_PART_COUNT
} rq_part;
// END PYTHON

// A part keeps its state in `world->parts[part]` and `context->scratch[part]`, which start as
// NULL. Any hook may be NULL.
typedef struct {
    bool (*create)(rq_world *world); // before there is a mesh; false without memory
    void (*destroy)(rq_world *world);
    void (*destroy_scratch)(void *scratch);
    // On one thread, when a particle has changed its volume, motion or life; 0 if any may have.
    void (*note_move)(rq_world *world, int32_t particle);
    void (*save)(const rq_world *world, rq_saver *saver);
    // False if the bytes do not fit. It runs after the world's own state is back.
    bool (*restore)(rq_world *world, rq_loader *loader);
} rq_part_hooks;

// The top layer defines this. An entry may be NULL.
extern const rq_part_hooks *const rq_parts[RQ_PART_COUNT];

#endif
