// A particle that is kicked again and again would read its cell at each kick, to predict a crossing
// that the next kick cancels. Its leeway is a box inside the cell. While a straight path stays in
// that box until after the next kick is due, the prediction can wait.
#ifndef RETQSS_ENGINE_DEFERRED_CROSSING_H
#define RETQSS_ENGINE_DEFERRED_CROSSING_H

#include "tracking/tracker.h"

// All zeros holds no point.
typedef struct {
    double middle[3];
    double half[3];
    double kicked_at;
    int32_t cell;
} rq_deferred_line;

// Makes the box anew, round a point.
void rq_deferred_line_renew(rq_deferred_line *leeway, const rq_mesh *mesh, int32_t cell,
                            const double point[3]);

RQ_INLINE bool rq_deferred_line_holds(const rq_deferred_line *leeway, const rq_path *path,
                                      double wait) {
    bool holds = true;
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        double start = path->coefficients[0][k] - leeway->middle[k];
        double end = start + wait * path->coefficients[1][k];
        holds &= rq_max(fabs(start), fabs(end)) < leeway->half[k];
    }
    return holds;
}

// Like rq_track_predict, for a line from `now`. After a kick, it may give a time at which nothing
// is crossed.
RQ_INLINE double rq_deferred_line_predict(rq_deferred_line *leeway, const rq_mesh *mesh,
                                          rq_track *track, const rq_path *path, double now,
                                          bool is_kicked) {
    double until = now + 1.25 * fabs(now - leeway->kicked_at);
    if (is_kicked && until != now) {
        leeway->kicked_at = now;
        bool holds =
            (leeway->cell == track->cell) & rq_deferred_line_holds(leeway, path, until - now);
        if (RQ_UNLIKELY(!holds)) {
            double point[3];
            rq_copy3(point, path->coefficients[0]);
            rq_deferred_line_renew(leeway, mesh, track->cell, point);
            holds = rq_deferred_line_holds(leeway, path, until - now);
        }
        if (holds) {
            track->next_side = 0;
            return until;
        }
    }
    double next = rq_track_predict(mesh, track, path, now, INFINITY);
    rq_track_prefetch(mesh, track);
    return next;
}

// A parabola needs no box: the time until its next kick is due serves the tracker as a horizon.
typedef struct {
    double kicked_at;
    double until;
} rq_deferred_parabola;

// Like rq_deferred_line_predict.
RQ_INLINE double rq_deferred_parabola_predict(rq_deferred_parabola *respite, const rq_mesh *mesh,
                                              rq_track *track, const rq_path *path, double now,
                                              bool is_kicked) {
    if (is_kicked && now != respite->kicked_at) {
        *respite = (rq_deferred_parabola){now, now + 1.25 * fabs(now - respite->kicked_at)};
    }
    double horizon = RQ_UNLIKELY(respite->until <= now) ? INFINITY : respite->until;
    double next = rq_track_predict_degree(mesh, track, path, 2, now, horizon);
    if (next > horizon) {
        track->next_side = 0;
        return horizon;
    }
    return next;
}

#endif
