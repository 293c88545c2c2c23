#include "engine/stepper/contact.h"

#include "engine/numerics/samples.h"
#include "engine/runtime/failure.h"
#include "engine/stepper/sliding.h"
#include "world/fates.h"

// In a crease, each cell's own wall may send a particle back to the other. After so many returns
// the face between them holds it as a wall would.
enum { MOST_RETURNS = 8, MOST_TRIES = 16 };

typedef enum { LETS_THROUGH, TURNS_BACK, ENDS_FLIGHT } face_kind;

// For the face that a track is to cross next. A law that is more than a loss of speed lets no
// particle slide along it, since that would take its friction or its chance away.
static face_kind kind_ahead(const rq_system *system, const rq_mover *mover, const rq_track *track,
                            int surface) {
    const rq_world *world = mover->context->world;
    const rq_track crossed = {
        .cell = track->next_cell, .previous_cell = track->cell, .side = track->next_side};
    int kind = surface ? rq_wall_at(world, &crossed, surface) : RQ_WALL_OPEN;
    const rq_wall_law *law = rq_law_of(world, kind);
    if (kind == RQ_WALL_REFLECT ||
        (law && law->sticking == 0 &&
         (!system->has_inertia || !(law->friction || law->is_diffuse)))) {
        return TURNS_BACK;
    }
    return kind == RQ_WALL_OPEN && track->next_cell ? LETS_THROUGH : ENDS_FLIGHT;
}

typedef struct {
    double time;
    double depth; // past the face, as of now
    double speed; // towards it, on arrival
} approach_to_face;

// When to take a step in place of the predicted crossing; INFINITY if that can be trusted.
static double doubt_crossing(const rq_system *system, const rq_mover *mover, int surface,
                             approach_to_face approach) {
    const rq_world *world = mover->context->world;
    const rq_track *track = &world->tracks[mover->particle];
    rq_stepper *stepper = mover->stepper;
    double now = mover->worker->now;
    if (track->next_side == stepper->trusted_side ||
        (system->has_inertia && rq_track_was_turned_at(track, now))) {
        return INFINITY;
    }

    // The path may reach the face only by its error. A shorter step will tell.
    double halfway = now + (approach.time - now) / 2;
    if (approach.speed < stepper->error_speed && halfway > now &&
        (!system->has_inertia || !track->next_cell) &&
        approach.depth < -rq_touching_distance(world->mesh)) {
        stepper->reach = approach.time - now;
        return halfway;
    }
    bool returns = track->next_cell == track->previous_cell &&
                   approach.speed * (approach.time - track->instant) < stepper->quantum;
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    bool may_be_wall = !track->next_cell || (walls && walls->has_inner_walls);
    bool may_hold =
        returns || (!system->has_inertia &&
                    (approach.speed <= stepper->least_speed ||
                     (may_be_wall && kind_ahead(system, mover, track, surface) == TURNS_BACK)));
    stepper->needs_care |= may_hold;
    return may_hold ? approach.time : INFINITY;
}

double rq_predict_with_care(const rq_system *system, const rq_mover *mover, int surface,
                            const rq_path *path, double *step_end) {
    const rq_world *world = mover->context->world;
    rq_track *track = &world->tracks[mover->particle];
    double time = rq_tracker_predict(world->mesh, track, path, path->time, *step_end);
    if (!(time < *step_end)) {
        return INFINITY;
    }
    rq_plane plane = rq_side_plane(world->mesh, abs(track->next_side));
    double c[4] = {rq_plane_depth(&plane, path->coefficients[0])};
    for (int k = 1; k <= path->degree; k++) {
        c[k] = rq_dot3(plane.normal, path->coefficients[k]);
    }
    approach_to_face approach = {time, track->next_side < 0 ? -c[0] : c[0],
                                 fabs(rq_slope_at(c, time - path->time))};
    double instead = doubt_crossing(system, mover, surface, approach);
    *step_end = rq_min(*step_end, instead);
    return instead < INFINITY ? INFINITY : time;
}

typedef struct {
    const rq_system *system;
    const rq_mover *mover;
    rq_lookups *lookups;
    const rq_jet *y;
    rq_jet *f;
} last_pass;

static void take_last_pass(rq_worker *worker, void *data) {
    (void)worker;
    const last_pass *job = data;
    job->system->rates(job->mover, job->lookups, RQ_LAST_PASS, job->y, job->f);
}

void rq_sample_rates(const rq_system *system, const rq_mover *mover, rq_lookups *lookups,
                     const rq_jet *y, rq_jet *f) {
    rq_try_samples(mover->worker, take_last_pass, &(last_pass){system, mover, lookups, y, f});
}

// A particle that is being stepped with care.
typedef struct {
    const rq_system *free;
    rq_system sliding;
    rq_mover mover;
    rq_contacts contacts;
    int surface;
    rq_step start;
    rq_step step;
} care;

static void forget_lookups(rq_contacts *contacts) {
    for (int j = 0; j < contacts->count; j++) {
        rq_open_lookups(&contacts->of[j].lookups, contacts->of[j].pieces);
    }
}

static void plan(care *own) {
    rq_step start = own->start;
    if (own->free->has_inertia) {
        rq_stop_at_contacts(&own->contacts, start.y + 3);
    }
    forget_lookups(&own->contacts);
    rq_plan_step(&own->sliding, own->free->rates, &own->mover, &start, &own->step);
}

// How hard the motion of a cell presses a particle that lies on a face towards it.
static double pressure_in(care *own, int32_t cell, const double normal[3]) {
    rq_contacts *contacts = &own->contacts;
    rq_step state = own->start;
    const int first = own->free->has_inertia ? 3 : 0;
    if (own->free->has_inertia) {
        rq_stop_at_contacts(contacts, state.y + 3);
        double speed =
            rq_dot3(normal, (double[]){state.y[3].c[0], state.y[4].c[0], state.y[5].c[0]});
        for (int axis = 0; axis < 3; axis++) {
            state.y[3 + axis].c[0] -= speed * normal[axis];
        }
    }
    rq_field_piece pieces[RQ_MOST_LOOKUPS];
    rq_lookups lookups;
    rq_jet f[RQ_MOST_STEPPED];
    const int32_t home = contacts->cell;
    rq_open_lookups(&lookups, pieces);
    forget_lookups(contacts);
    own->mover.worker->valid.time = 0;
    contacts->cell = cell;
    rq_sliding_rates(&own->mover, &lookups, 0, state.y, f);
    own->mover.context->world->tracks[own->mover.particle].cell = contacts->cell = home;
    return rq_dot3(normal, (double[]){f[first].c[0], f[first + 1].c[0], f[first + 2].c[0]});
}

// Whether a face that the particle is on holds it. If so, it fills in the rest of `contact`.
static bool holds(care *own, const rq_track *ahead, rq_contact *contact) {
    const double *normal = contact->normal;
    const double slack = own->contacts.slack;
    const double here = pressure_in(own, own->contacts.cell, normal);
    face_kind kind = kind_ahead(own->free, &own->mover, ahead, own->surface);
    if (kind == LETS_THROUGH && ahead->next_cell == ahead->previous_cell &&
        own->mover.stepper->stalls >= MOST_RETURNS) {
        kind = TURNS_BACK;
    }

    // A hop that is lower than the quantum ends in rest.
    const rq_jet *v = own->start.y + 3;
    double speed =
        own->free->has_inertia ? rq_dot3(normal, (double[]){v[0].c[0], v[1].c[0], v[2].c[0]}) : 0;
    double least = speed * speed / own->start.quanta[0];
    if (own->free->has_inertia ? here <= least : here < -slack) {
        return false;
    }
    contact->beyond = 0;
    contact->most = kind == TURNS_BACK ? INFINITY : slack;
    if (kind == TURNS_BACK || (!own->free->has_inertia && here <= slack)) {
        return true;
    }
    double beyond = kind == LETS_THROUGH ? pressure_in(own, ahead->next_cell, normal) : 0;
    contact->beyond = ahead->next_cell;
    contact->most = here - beyond;
    contact->scale = 1 / contact->most;
    return beyond < -rq_max(least, slack);
}

// Lets go of the face that would have to pull hardest, or else of one that is pushed through.
static bool releases(rq_contacts *contacts) {
    int worst = -1;
    double excess = 0;
    for (int j = 0; j < contacts->count; j++) {
        const rq_contact *contact = &contacts->of[j];
        double own = rq_max(-contact->push - contacts->slack,
                            contact->push - contact->most - 0.5 * contacts->slack);
        if (!(own <= excess)) {
            worst = j;
            excess = own;
        }
    }
    if (worst >= 0) {
        contacts->of[worst] = contacts->of[--contacts->count];
    }
    return worst >= 0;
}

// Adds the face that the planned path crosses at once, if that holds. False if the path stands.
static bool meets_face(care *own) {
    const rq_world *world = own->mover.context->world;
    const rq_jet *x = own->step.y;
    const double now = own->mover.worker->now;
    rq_track ahead = world->tracks[own->mover.particle];
    if (own->free->has_inertia && rq_track_was_turned_at(&ahead, now)) {
        return false;
    }
    rq_path path = {.time = now, .degree = own->free->degree};
    for (int k = 0; k < 4; k++) {
        rq_set3(path.coefficients[k], x[0].c[k], x[1].c[k], x[2].c[k]);
    }
    double end = now + own->step.length;
    double time = rq_tracker_predict(world->mesh, &ahead, &path, now, end);
    if (time > end) {
        return false;
    }
    double sign = ahead.next_side < 0 ? -1 : 1;
    rq_plane plane = rq_side_plane(world->mesh, abs(ahead.next_side));
    double near =
        rq_touching_distance(world->mesh) + 4 * DBL_EPSILON * fabs(now) * rq_term_size(x, 1);
    if (time > now && sign * rq_plane_depth(&plane, path.coefficients[0]) < -near) {
        return false;
    }

    rq_contacts *contacts = &own->contacts;
    rq_contact contact;
    rq_scale3(contact.normal, plane.normal, sign);
    if (rq_contacts_span(contacts, contact.normal)) {
        contacts->lift *= 32;
        return true;
    }
    if (!holds(own, &ahead, &contact)) {
        // If it leaves the face first, its return is vetted in its turn.
        bool leaves = rq_dot3(contact.normal, path.coefficients[1]) < 0 && time > now;
        own->mover.stepper->trusted_side = leaves ? 0 : ahead.next_side;
        return false;
    }
    contacts->of[contacts->count++] = contact;
    return true;
}

static void check_finite(const rq_system *system, rq_worker *worker, const rq_row *rows,
                         const rq_step *step) {
    for (int k = 0; k < 2; k++) {
        for (int i = system->count - 1; i >= 0; i--) {
            if (!isfinite(step->y[i].c[k])) {
                rq_throw_not_finite(worker, system->sites[k], rows[i].variable, rows[i].element,
                                    step->y[i].c[k]);
            }
        }
    }
}

// False if no set of faces gives a path that can be taken.
static bool find_path(care *own, const rq_row *rows) {
    for (int tries = 0; tries < MOST_TRIES && own->contacts.lift < 1e-4; tries++) {
        plan(own);
        if (releases(&own->contacts)) {
            continue;
        }
        if (!own->contacts.count) {
            check_finite(own->free, own->mover.worker, rows, &own->step);
        }
        if (!rq_is_sound(own->free, &own->step, own->mover.worker->now)) {
            return false;
        }
        if (!own->mover.particle || !meets_face(own)) {
            return true;
        }
    }
    return false;
}

double rq_step_with_care(const rq_system *system, const rq_mover *mover, const rq_row *rows,
                         int surface) {
    rq_stepper *stepper = mover->stepper;
    const rq_world *world = mover->context->world;
    care own;
    own.free = system;
    own.sliding = *system;
    own.sliding.rates = rq_sliding_rates;
    own.mover = *mover;
    own.mover.contacts = &own.contacts;
    own.surface = surface;
    own.start = (rq_step){0};
    rq_load_step(system, mover, rows, &own.start);
    double scale = rq_time_scale(mover->worker);
    own.contacts.free = system;
    own.contacts.cell = world->tracks[mover->particle].cell;
    own.contacts.count = 0;
    own.contacts.slack = own.start.quanta[0] / (system->has_inertia ? scale * scale : scale);
    own.contacts.lift = 0x1p-46;

    stepper->is_stuck &= !world->alive[mover->particle];
    if (!stepper->is_stuck && stepper->stalls < RQ_MOST_STALLS && find_path(&own, rows)) {
        stepper->needs_care = stepper->is_sliding = own.contacts.count > 0;
        return rq_keep_step(system, mover, rows, &own.step);
    }
    if (mover->particle && world->alive[mover->particle]) {
        rq_particle_retire_stuck(mover->context, mover->particle);
    }
    *stepper = (rq_stepper){.reach = stepper->reach, .needs_care = true, .is_stuck = true};
    for (int i = 0; i < system->count; i++) {
        rq_jet still = rq_jet_constant(own.start.y[i].c[0]);
        rq_store_polynomial(rows[i].state, system->degree, still, mover->worker->now);
    }
    return INFINITY;
}
