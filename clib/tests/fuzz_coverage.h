// Which branches an input takes, counted as AFL does. The compiler calls the hook in each basic
// block of code that was built with -fsanitize-coverage=trace-pc; without that, nothing is new.
#ifndef RETQSS_TESTS_FUZZ_COVERAGE_H
#define RETQSS_TESTS_FUZZ_COVERAGE_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { EDGE_COUNT = 1 << 15 };

static uint8_t edge_hits[EDGE_COUNT];  // by the last input
static uint8_t edges_seen[EDGE_COUNT]; // by any, with a bit for each power of two of the hits
static uintptr_t last_block;

void __sanitizer_cov_trace_pc(void);

__attribute__((no_sanitize("address", "undefined", "thread"))) void __sanitizer_cov_trace_pc(void) {
    // The distance from this function is the same wherever the program is loaded.
    uintptr_t block = (uintptr_t)__builtin_return_address(0) - (uintptr_t)__sanitizer_cov_trace_pc;
    block = (uint32_t)(block * 0x9E3779B1U) >> 17;
    uint8_t *hits = &edge_hits[(block ^ last_block) % EDGE_COUNT];
    *hits += *hits < 255;
    last_block = block >> 1;
}

// Whether the last input took a new branch, or an old one a new number of times.
__attribute__((no_sanitize("address", "undefined", "thread"))) static bool is_coverage_new(void) {
    bool is_new = false;
    for (int edge = 0; edge < EDGE_COUNT; edge++) {
        if (edge_hits[edge]) {
            uint8_t bit = (uint8_t)(1U << (31 - __builtin_clz(edge_hits[edge])));
            is_new |= !(edges_seen[edge] & bit);
            edges_seen[edge] |= bit;
        }
    }
    memset(edge_hits, 0, sizeof edge_hits);
    last_block = 0;
    return is_new;
}

static int count_edges(void) {
    int count = 0;
    for (int edge = 0; edge < EDGE_COUNT; edge++) {
        count += edges_seen[edge] != 0;
    }
    return count;
}

#endif
