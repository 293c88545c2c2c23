#include "engine/stepper/sliding.h"

static double along(const double normal[3], const rq_jet *rows, int k) {
    return normal[0] * rows[0].c[k] + normal[1] * rows[1].c[k] + normal[2] * rows[2].c[k];
}

// Gauss's elimination. Each diagonal element is about -1, so it needs no pivots.
static void solve(int count, double matrix[3][3], double x[3]) {
    for (int i = 0; i < count; i++) {
        for (int j = i + 1; j < count; j++) {
            double factor = matrix[j][i] / matrix[i][i];
            rq_add_scaled3(matrix[j], matrix[j], -factor, matrix[i]);
            x[j] -= factor * x[i];
        }
    }
    for (int i = 2; i >= 0; i--) {
        for (int j = i + 1; j < 3 && j < count; j++) {
            x[i] -= matrix[i][j] * x[j];
        }
        x[i] = i < count ? x[i] / matrix[i][i] : 0;
    }
}

// Adds so much of each reaction to the motion that none of its terms leads through a face.
static void push_back(const rq_contacts *contacts, rq_jet reactions[3][3], int last_term,
                      rq_jet *motion, rq_jet pushes[3]) {
    const int count = contacts->count;
    const double lift = contacts->lift * rq_term_size(motion, 0);
    for (int k = 0; k <= last_term; k++) {
        double matrix[3][3] = {{0}};
        double amounts[3] = {0};
        for (int i = 0; i < count; i++) {
            amounts[i] = -along(contacts->of[i].normal, motion, k) - (k == 0 ? lift : 0);
            for (int j = 0; j < count; j++) {
                matrix[i][j] = along(contacts->of[i].normal, reactions[j], 0);
            }
        }
        solve(count, matrix, amounts);
        for (int j = 0; j < count; j++) {
            pushes[j].c[k] = amounts[j];
            for (int axis = 0; axis < 3; axis++) {
                for (int later = k; later < 4; later++) {
                    motion[axis].c[later] += amounts[j] * reactions[j][axis].c[later - k];
                }
            }
        }
    }
}

static void react_along_normal(const rq_contact *contact, rq_jet reaction[3]) {
    for (int axis = 0; axis < 3; axis++) {
        reaction[axis] = rq_jet_constant(-contact->normal[axis]);
    }
}

void rq_sliding_rates(const rq_mover *mover, rq_lookups *lookups, int pass, const rq_jet *y,
                      rq_jet *f) {
    rq_contacts *contacts = mover->contacts;
    rq_track *track = &mover->context->world->tracks[mover->particle];
    const int first = contacts->free->has_inertia ? 3 : 0;
    rq_jet *motion = f + first;
    track->cell = contacts->cell;
    contacts->free->rates(mover, lookups, pass, y, f);

    rq_jet reactions[3][3];
    double rest = motion[0].rest + motion[1].rest + motion[2].rest;
    double rough = motion[0].rough + motion[1].rough + motion[2].rough;
    for (int j = 0; j < contacts->count; j++) {
        rq_contact *contact = &contacts->of[j];
        react_along_normal(contact, reactions[j]);
        if (contact->beyond) {
            rq_jet beyond[RQ_MOST_STEPPED];
            track->cell = contact->beyond;
            contacts->free->rates(mover, &contact->lookups, pass, y, beyond);
            track->cell = contacts->cell;
            for (int axis = 0; axis < 3; axis++) {
                const rq_jet *other = &beyond[first + axis];
                reactions[j][axis] =
                    rq_jet_scale(rq_jet_subtract(*other, motion[axis]), contact->scale);
                rest += other->rest;
                rough += other->rough;
            }
        }
    }

    rq_jet pushes[3] = {0};
    push_back(contacts, reactions, pass < 3 ? pass : 3, motion, pushes);
    for (int j = 0; j < contacts->count; j++) {
        rq_contact *contact = &contacts->of[j];
        rq_jet push = rq_jet_bounded(pushes[j], rest, rough);
        contact->push = push.c[0];
        if (pass == RQ_LAST_PASS) {
            rq_horizon *valid = &mover->worker->valid;
            rq_jet_stay_below(rq_jet_offset(rq_jet_negate(push), -2 * contacts->slack), valid);
            if (contact->most < INFINITY) {
                rq_jet_stay_below(rq_jet_offset(push, -contact->most - contacts->slack), valid);
            }
        }
    }
}

void rq_stop_at_contacts(const rq_contacts *contacts, rq_jet *velocity) {
    rq_jet reactions[3][3];
    rq_jet pushes[3];
    for (int j = 0; j < contacts->count; j++) {
        react_along_normal(&contacts->of[j], reactions[j]);
    }
    push_back(contacts, reactions, 1, velocity, pushes);
}

bool rq_contacts_span(const rq_contacts *contacts, const double normal[3]) {
    rq_jet rest[3] = {rq_jet_constant(normal[0]), rq_jet_constant(normal[1]),
                      rq_jet_constant(normal[2])};
    rq_stop_at_contacts(contacts, rest);
    return contacts->count == 3 || rq_term_size(rest, 0) < 1e-6 + 2 * contacts->lift;
}
