// Memory for arrays and text that live during one call. A failure anywhere leaks none of it.
#ifndef RETQSS_ENGINE_RUNTIME_ARENA_H
#define RETQSS_ENGINE_RUNTIME_ARENA_H

#include <stdbool.h>
#include <stddef.h>

typedef struct rq_chunk rq_chunk;

// Also serves as a mark: to copy it, and later assign the copy back, frees what was taken between.
typedef struct {
    rq_chunk *chunk;
    size_t used;
} rq_arena;

// These return false and NULL when memory runs out.
bool rq_arena_create(rq_arena *arena);
void *rq_arena_take(rq_arena *arena, size_t size);

void rq_arena_rewind(rq_arena *arena);
void rq_arena_destroy(rq_arena *arena);

// Every task begins with this, and few take anything. Only the first chunk is ever unused.
static inline void rq_arena_clear(rq_arena *arena) {
    if (arena->used) {
        rq_arena_rewind(arena);
    }
}

#endif
