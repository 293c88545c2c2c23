// The equations of a particle that slides along up to three faces.
//
// Each face pushes just enough to keep it there. A wall pushes along its normal. A face between two
// cells mixes in the motion of the cell beyond, as Filippov's solution does. The push changes the
// velocity of a tracer, and the acceleration of any other particle.
#ifndef RETQSS_ENGINE_STEPPER_SLIDING_H
#define RETQSS_ENGINE_STEPPER_SLIDING_H

#include "engine/stepper/system.h"

typedef struct {
    double normal[3];
    int32_t beyond; // the cell to mix in, or 0
    double scale;   // gives that mixing a unit part along the normal
    double most;    // the push at which the face lets the particle through
    double push;
    rq_field_piece pieces[RQ_MOST_LOOKUPS];
    rq_lookups lookups;
} rq_contact;

typedef struct rq_contacts {
    const rq_system *free; // the system without them
    int32_t cell;
    int count;
    rq_contact of[3];
    double slack; // a push that is too small to matter
    double lift;  // the share of the motion that is turned away from the faces, against rounding
} rq_contacts;

// The `rq_rates` of a mover that has contacts.
void rq_sliding_rates(const rq_mover *mover, rq_lookups *lookups, int pass, const rq_jet *y,
                      rq_jet *f);

// Takes from three rows their motion into or out of the faces.
void rq_stop_at_contacts(const rq_contacts *contacts, rq_jet *velocity);

// Whether a plane's normal is, within rounding, a combination of those of the contacts.
bool rq_contacts_span(const rq_contacts *contacts, const double normal[3]);

#endif
