// Counter-based random streams: a draw depends only on the seed, the stream and its place there.
#ifndef RETQSS_WORLD_RANDOM_H
#define RETQSS_WORLD_RANDOM_H

#include "world/context.h"

// Starts every stream again, from this seed plus the run's.
void rq_random_reseed(rq_world *world, uint64_t seed);

void rq_fail_stream(rq_context *context, const char *query, int32_t stream) __attribute__((cold));

// Philox4x64-10, from Salmon et al., "Parallel random numbers: as easy as 1, 2, 3" (SC 2011).
RQ_INLINE void rq_philox(uint64_t key, uint64_t words[4]) {
    uint64_t keys[2] = {key, 0};
#pragma GCC unroll 10
    for (int round = 0; round < 10; round++) {
        __uint128_t low = (__uint128_t)0xD2E7470EE14C6C93U * words[0];
        __uint128_t high = (__uint128_t)0xCA5A826395121157U * words[2];
        words[0] = (uint64_t)(high >> 64U) ^ words[1] ^ keys[0];
        words[1] = (uint64_t)high;
        words[2] = (uint64_t)(low >> 64U) ^ words[3] ^ keys[1];
        words[3] = (uint64_t)low;
        keys[0] += 0x9E3779B97F4A7C15U;
        keys[1] += 0xBB67AE8584CAA73BU;
    }
}

// One draw from a stream (-1: the context's) gives four independent numbers in [0, 1).
// After a failure they are 0, and it returns false.
RQ_INLINE bool rq_random_draw(rq_context *context, const char *query, int32_t stream,
                              double numbers[4]) {
    rq_world *world = context->world;
    stream = stream == -1 ? context->stream : stream;
    if (RQ_UNLIKELY((uint32_t)stream > (uint32_t)world->particle_count)) {
        rq_fail_stream(context, query, stream);
        numbers[0] = numbers[1] = numbers[2] = numbers[3] = 0;
        return false;
    }
    uint64_t place =
        world->draws[stream] > world->draw_base ? world->draws[stream] : world->draw_base;
    world->draws[stream] = place + 1;
    uint64_t words[4] = {place - world->draw_base, (uint64_t)stream, 0, 0};
    rq_philox(world->random_key, words);
    for (int k = 0; k < 4; k++) {
        numbers[k] = (double)(int64_t)(words[k] >> 11U) * 0x1p-53;
    }
    return true;
}

// One draw gives four independent standard normal numbers, by Box and Muller's method.
void rq_random_normals(rq_context *context, const char *query, int32_t stream, double normals[4]);

#endif
