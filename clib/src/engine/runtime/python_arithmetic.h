// Python's // and %, which round down and are exact, on doubles and on 64-bit integers.
#ifndef RETQSS_ENGINE_RUNTIME_PYTHON_ARITHMETIC_H
#define RETQSS_ENGINE_RUNTIME_PYTHON_ARITHMETIC_H

#include <math.h>
#include <stdint.h>

#include "base/vector.h"

RQ_INLINE double rq_floor_remainder(double a, double b) {
    double rest = fmod(a, b);
    if (rest == 0) {
        return copysign(0, b);
    }
    return (rest < 0) != (b < 0) ? rest + b : rest;
}

// floor(a / b) would round first: 1 // 0.1 is 9.
RQ_INLINE double rq_floor_divide(double a, double b) {
    if (b == 0) {
        return a / b;
    }
    double rest = fmod(a, b);
    return rint((a - rest) / b) - (rest != 0 && (rest < 0) != (b < 0));
}

// As in numpy, a divisor of 0 gives 0.
RQ_INLINE int64_t rq_int_remainder(int64_t a, int64_t b) {
    int64_t rest = b == 0 || b == -1 ? 0 : a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

RQ_INLINE int64_t rq_int_floor_divide(int64_t a, int64_t b) {
    if (b == 0 || b == -1) {
        return b * a;
    }
    return a / b - (a % b != 0 && (a < 0) != (b < 0));
}

#endif
