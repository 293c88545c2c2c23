#include "engine/numerics/pile_up.h"

enum { FEWEST_GAPS = 3, MOST_STALLS = 1000, GAPS_TO_WAIT = 1000 };

// Chance gives no such series, and a sweep of frequencies does not converge.
void rq_pile_up_note_rise(rq_pile_up *pile, double now, double span) {
    double gap = now - pile->rose_at;
    double ratio = gap / pile->gap;
    bool is_short = gap < 1e-5 * span;
    pile->rose_at = now;
    if (!pile->stalls && ratio < 0.998 && fabs(ratio - pile->ratio) < 0.02 * ratio) {
        pile->gap = gap;
        pile->shrink *= ratio;
        pile->length += pile->length < FEWEST_GAPS;
        pile->is_piling = pile->length == FEWEST_GAPS && pile->shrink < 1e-2 && is_short;
    } else if (pile->is_piling && is_short) {
        pile->gap = rq_max(gap, pile->gap);
        pile->stalls++;
    } else {
        *pile = (rq_pile_up){.rose_at = now, .gap = gap, .shrink = ratio, .length = 1};
    }
    pile->ratio = (float)ratio;
}

double rq_pile_up_next_look(rq_pile_up *pile, rq_jet rising, double now, double next) {
    const double *z = rising.c;
    double verdict = pile->rose_at + GAPS_TO_WAIT * rq_max(pile->gap, 1e-14 * fabs(pile->rose_at));
    if (now >= verdict || pile->stalls > MOST_STALLS) {
        bool falls = z[1] < 0 && z[2] < 0;
        bool must_stop = falls || pile->stalls > MOST_STALLS;
        *pile = (rq_pile_up){0};
        return must_stop ? NAN : next;
    }
    bool is_spent = pile->stalls || pile->gap < 1e-10 * fabs(now);
    bool comes_back = z[1] > 0 && rq_jet_at(z, 3, verdict - now).c[0] < 0;
    return is_spent && comes_back ? verdict : rq_min(next, verdict);
}
