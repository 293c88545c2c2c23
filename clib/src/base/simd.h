// Vector lanes, and code that is compiled for more than one processor.
#ifndef RETQSS_BASE_SIMD_H
#define RETQSS_BASE_SIMD_H

#include <stdlib.h> // for __GLIBC__

// Compiles a function twice, and picks at load time. Both forms give the same bits.
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__) &&                                        \
    (defined(__GLIBC__) || (defined(_WIN32) && defined(__clang__)))
#define RQ_CLONED __attribute__((target_clones("avx2", "default")))
#else
#define RQ_CLONED
#endif

// Four doubles, which may lie anywhere in memory.
typedef double rq_four __attribute__((vector_size(32), aligned(8), may_alias));

#endif
