#include "engine/runtime/arena.h"

#include <stdlib.h>

enum { FIRST_SIZE = 4096 };

struct rq_chunk {
    rq_chunk *first;
    rq_chunk *next;
    size_t size;
    max_align_t bytes[];
};

static rq_chunk *create_chunk(rq_chunk *first, size_t size) {
    rq_chunk *chunk = malloc(sizeof *chunk + size);
    if (chunk) {
        *chunk = (rq_chunk){.first = first ? first : chunk, .size = size};
    }
    return chunk;
}

bool rq_arena_create(rq_arena *arena) {
    *arena = (rq_arena){.chunk = create_chunk(NULL, FIRST_SIZE)};
    return arena->chunk != NULL;
}

void *rq_arena_take(rq_arena *arena, size_t size) {
    size = (size + sizeof(max_align_t) - 1) / sizeof(max_align_t) * sizeof(max_align_t);
    while (size > arena->chunk->size - arena->used) {
        rq_chunk *full = arena->chunk;
        if (!full->next) {
            full->next = create_chunk(full->first, size + 2 * full->size);
        }
        if (!full->next) {
            return NULL;
        }
        *arena = (rq_arena){.chunk = full->next};
    }
    arena->used += size;
    return (char *)arena->chunk->bytes + arena->used - size;
}

void rq_arena_rewind(rq_arena *arena) {
    *arena = (rq_arena){.chunk = arena->chunk->first};
}

void rq_arena_destroy(rq_arena *arena) {
    for (rq_chunk *chunk = arena->chunk ? arena->chunk->first : NULL; chunk;) {
        rq_chunk *next = chunk->next;
        free(chunk);
        chunk = next;
    }
    arena->chunk = NULL;
}
