// Moving the origin of a path's time.
#ifndef RETQSS_WALLS_SHIFTED_PATH_H
#define RETQSS_WALLS_SHIFTED_PATH_H

#include "base/vector.h"
#include "tracking/path.h"

// Rewrites a path in powers of the time since `time`.
RQ_INLINE void rq_path_rebase(rq_path *path, double time) {
    double (*terms)[3] = path->coefficients;
    for (int pass = 0; pass < path->degree; pass++) {
        for (int k = path->degree - 1; k >= pass; k--) {
            rq_add_scaled3(terms[k], terms[k], time - path->time, terms[k + 1]);
        }
    }
    path->time = time;
}

#endif
