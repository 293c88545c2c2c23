// Positions in eight bytes: each coordinate is a 16-bit count of small units, which wraps round.
// Codes rule out most of the pairs in a list cheaply, and stay in the cache when states do not.
#ifndef RETQSS_NEIGHBORHOODS_CODES_H
#define RETQSS_NEIGHBORHOODS_CODES_H

#include "neighborhoods/lattice.h"

// An entry of a list is a neighbour's slot, under its owner's slot modulo RQ_BATCH. So one flat
// loop can go through the lists of a batch of particles.
enum { RQ_BATCH = 64, RQ_OWNER_SHIFT = 26, RQ_ID_MASK = (1 << RQ_OWNER_SHIFT) - 1 };

// In sorted lists, the neighbours of later particles are about as much later. Arrays have this
// spare.
enum { RQ_SLOTS_AHEAD = 2 * RQ_BATCH };

// All zero gives every position one code, and so rules out nothing.
typedef struct {
    double scales[4]; // units per unit of length; 0 along an axis that is left out
    bool has_lanes;
} rq_coding;

// For pairs that were found in a lattice, up to `reach` apart.
rq_coding rq_coding_for(const rq_lattice *lattice, double reach);

// The position must have room for a fourth number.
RQ_INLINE uint64_t rq_code_of(const rq_coding *coding, const double *position) {
    typedef uint64_t four_words __attribute__((vector_size(32)));
    // Rounding like this leaves the integer in the low bits.
    rq_four units = *(const rq_four *)position * *(const rq_four *)coding->scales + RQ_ROUNDER;
    four_words words = ((four_words)units & (four_words){0xFFFF, 0xFFFF, 0xFFFF, 0})
                       << (four_words){0, 16, 32, 0};

    return words[0] | words[2] | words[1];
}

// Copies the entries of a batch that may be within a radius, and returns how many. `owners` are the
// codes of that batch. It reads and writes up to three entries more.
size_t rq_sift(const rq_coding *coding, const uint64_t *codes, const uint64_t *owners,
               const uint32_t *entries, size_t count, double radius, int32_t *kept);

#endif
