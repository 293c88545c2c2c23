// One particle's place in a mesh.
#ifndef RETQSS_TRACKING_TRACK_H
#define RETQSS_TRACKING_TRACK_H

#include <stdbool.h>
#include <stdint.h>

// BEGIN PYTHON
// Plain data, to be read through the functions of tracker.h. All zeros is a particle in volume 0
// that has crossed nothing. Cells and sides are those of mesh/blocks.h.
typedef struct rq_track {
    double instant; // of the last crossing
    int32_t cell;
    int32_t previous_cell;
    int32_t side; // crossed last, or 0
    int32_t next_cell;
    int32_t next_side; // 0 if no crossing is predicted

    // The cells entered at that instant, since the last turn. The current one is not listed.
    uint8_t entry_count;   // with the current one
    bool has_turned;       // since the last crossing
    uint8_t busy_instants; // how many before this one, in a row, had several entries
    uint8_t side_of_sheet; // that of the last sheet that it was on; see sheets.c
    uint32_t entered[8];   // a list, or a Bloom filter once they are too many for that
} rq_track;
// END PYTHON

#define RQ_LISTED_ENTRIES 8

// Adds the current cell to those entered at this instant.
void rq_track_note_entry(rq_track *track);

// Whether a cell was entered at this time, since the last turn. After many entries it may wrongly
// say yes, but never no.
bool rq_track_has_entered(const rq_track *track, int32_t cell, double now);

#endif
