#include "world/fates.h"

#include <stdlib.h>

#include "queries/queries.h"
#include "world/living.h"
#include "world/particles.h"
#include "world/patches.h"

// Made when a solver takes over the first particle. Until then no life has begun.
typedef struct {
    rq_life *lives; // by ID; a fate on a face is RQ_FATE_SURFACE, whatever its name
    rq_key *tags;
    int32_t tag_count;

    // Lives that a later one has replaced. Counts come out the same in any order.
    _Atomic int64_t earlier[RQ_FATE_SURFACE + 1];
    _Atomic int64_t *earlier_by_face;

    _Atomic int32_t untold; // stuck particles that no warning has counted
    atomic_bool has_displaced;
    bool has_told_of_displaced;
    rq_living living;
} fate_book;

static size_t life_bytes(const rq_world *world) {
    return ((size_t)world->particle_count + 1) * sizeof(rq_life);
}

static size_t face_bytes(const rq_world *world) {
    return ((size_t)world->counts[RQ_OF_FACE] + 1) * sizeof(int64_t);
}

static void destroy(rq_world *world) {
    fate_book *book = world->parts[RQ_PART_FATES];
    if (book) {
        free(book->lives);
        free(book->tags);
        free(book->living.sums);
        free((void *)book->earlier_by_face);
        free(book);
    }
    world->parts[RQ_PART_FATES] = NULL;
}

// An empty book, or NULL without memory.
static fate_book *open_book(rq_world *world) {
    destroy(world);
    fate_book *book = calloc(1, sizeof *book);
    world->parts[RQ_PART_FATES] = book;
    if (book) {
        book->lives = calloc(1, life_bytes(world));
        book->tags = calloc((size_t)world->properties.count, sizeof *book->tags);
        book->earlier_by_face = calloc(1, face_bytes(world));
    }
    if (!book || !book->lives || !book->tags || !book->earlier_by_face) {
        destroy(world);
    }
    return world->parts[RQ_PART_FATES];
}

void rq_life_start(rq_context *context, int32_t particle) {
    rq_world *world = context->world;
    fate_book *book = world->parts[RQ_PART_FATES];
    if (!book) {
        book = open_book(world);
        if (book) {
            book->tag_count = rq_face_tags(world, book->tags);
        }
        if (!book || book->tag_count < 0) {
            destroy(world);
            rq_fail_memory(context);
            return;
        }
    }
    book->living.is_valid = false;
    rq_fate fate = world->alive[particle] ? RQ_FATE_INSIDE : RQ_FATE_UNBORN;
    book->lives[particle] = (rq_life){.released = context->time, .fate = (int32_t)fate};
}

static void set_alive(rq_context *context, int32_t particle, bool is_alive) {
    fate_book *book = context->world->parts[RQ_PART_FATES];
    context->world->alive[particle] = is_alive;
    if (book) {
        rq_living_note(context, &book->living, particle);
    }
    rq_context_note_move(context, particle);
}

static void give_life(rq_context *context, int32_t particle, bool is_new) {
    fate_book *book = context->world->parts[RQ_PART_FATES];
    if (context->world->alive[particle]) {
        return;
    }
    if (book) {
        rq_life *life = &book->lives[particle];
        if (is_new && life->fate != RQ_FATE_UNBORN) {
            book->earlier[life->fate]++;
            book->earlier_by_face[life->face] += life->fate == RQ_FATE_SURFACE;
        }
        double released = is_new || life->fate == RQ_FATE_UNBORN ? context->time : life->released;
        *life = (rq_life){.released = released, .fate = RQ_FATE_INSIDE};
    }
    set_alive(context, particle, true);
}

void rq_life_begin(rq_context *context, int32_t particle) {
    give_life(context, particle, true);
}

void rq_life_resume(rq_context *context, int32_t particle) {
    give_life(context, particle, false);
}

static void close_life(const rq_context *context, int32_t particle, const double position[3],
                       rq_life *life) {
    rq_state state;
    if (!position) {
        rq_particles_sample(context, particle, 1, &state);
    }
    life->time = context->time;
    rq_copy3(life->position, position ? position : state.position);
}

void rq_life_end(rq_context *context, int32_t particle, rq_fate fate, int32_t face,
                 const double position[3]) {
    fate_book *book = context->world->parts[RQ_PART_FATES];
    if (!context->world->alive[particle]) {
        return;
    }
    if (book && book->lives[particle].fate == RQ_FATE_INSIDE) {
        rq_life *life = &book->lives[particle];
        close_life(context, particle, position, life);
        life->fate = (int32_t)fate;
        life->face = face;
        if (fate == RQ_FATE_STUCK) {
            book->untold++;
        }
    }
    set_alive(context, particle, false);
}

void rq_particle_retire_stuck(rq_context *context, int32_t particle) {
    rq_life_end(context, particle, RQ_FATE_STUCK, 0, NULL);
}

void rq_fates_note_displaced(rq_world *world) {
    fate_book *book = world->parts[RQ_PART_FATES];
    if (book) {
        book->has_displaced = true;
    }
}

void rq_fates_warn_of_stuck(rq_world *world) {
    fate_book *book = world->parts[RQ_PART_FATES];
    int32_t count = book ? atomic_exchange(&book->untold, 0) : 0;
    for (int32_t particle = 1; count && particle <= world->particle_count; particle++) {
        const rq_life *life = &book->lives[particle];
        if (life->fate == RQ_FATE_STUCK) {
            rq_warn(world,
                    "%d particle%s could not be moved on, and had the fate `stuck`, such as "
                    "particle %d at time %g, at (%g, %g, %g)",
                    count, count == 1 ? "" : "s", particle, life->time, life->position[0],
                    life->position[1], life->position[2]);
            return;
        }
    }
    if (count) {
        rq_warn(world, "%d particles could not be moved on, and had the fate `stuck`", count);
    }
}

const char *rq_fate_name(const rq_world *world, int32_t fate) {
    static const char *const NAMES[] = {"unborn", "inside", "removed", "stuck", "surface"};
    const fate_book *book = world->parts[RQ_PART_FATES];
    int32_t tag = fate - RQ_FATE_SURFACE - 1;
    if (tag < 0) {
        return fate < 0 ? NULL : NAMES[fate];
    }
    return book && tag < book->tag_count ? world->properties.names[book->tags[tag]] : NULL;
}

static int32_t fate_on(const rq_world *world, const fate_book *book, int32_t face) {
    for (int32_t tag = 0; tag < book->tag_count; tag++) {
        const rq_column *column = &world->properties.columns[book->tags[tag]].of[RQ_OF_FACE];
        if (rq_column_or_zero(column, face) != 0) {
            return RQ_FATE_SURFACE + 1 + tag;
        }
    }
    return RQ_FATE_SURFACE;
}

// One that flies on outside the mesh goes by the face through which it left.
static rq_life latest_life(const rq_context *context, const fate_book *book, int32_t particle,
                           bool needs_place) {
    const rq_world *world = context->world;
    rq_life life = book->lives[particle];
    if (life.fate == RQ_FATE_INSIDE && needs_place) {
        close_life(context, particle, NULL, &life);
    }
    if (life.fate == RQ_FATE_INSIDE && !rq_particle_volume(world, particle)) {
        life.fate = RQ_FATE_SURFACE;
        life.face = rq_track_face(world->mesh, &world->tracks[particle]);
        // The tracks of a solver that gives no polynomials keep a clock of their own.
        if (life.face && (world->motion.sample || world->has_polynomials)) {
            life.time = world->tracks[particle].instant;
        }
    }
    life.fate = life.fate == RQ_FATE_SURFACE ? fate_on(world, book, life.face) : life.fate;
    return life;
}

static void add_lives(int64_t *by_fate, int64_t *by_face, int32_t fate, int32_t face,
                      int64_t count) {
    if (by_fate) {
        by_fate[fate] += count;
    }
    if (by_face && face) {
        by_face[face - 1] += count;
    }
}

void rq_fates_read(const rq_context *context, int64_t *by_fate, int64_t *by_face, rq_life *lives) {
    const rq_world *world = context->world;
    const fate_book *book = world->parts[RQ_PART_FATES];
    for (int32_t particle = 1; particle <= world->particle_count; particle++) {
        rq_life life = book ? latest_life(context, book, particle, lives != NULL) : (rq_life){0};
        add_lives(by_fate, by_face, life.fate, life.face, 1);
        if (lives) {
            lives[particle - 1] = life;
        }
    }
    for (int32_t fate = 0; book && fate < RQ_FATE_SURFACE; fate++) {
        add_lives(by_fate, NULL, fate, 0, book->earlier[fate]);
    }
    int32_t last = book && book->earlier[RQ_FATE_SURFACE] ? world->mesh->face_count : -1;
    for (int32_t face = 0; face <= last; face++) {
        if (book->earlier_by_face[face]) {
            add_lives(by_fate, by_face, fate_on(world, book, face), face,
                      book->earlier_by_face[face]);
        }
    }
}

int32_t rq_query_particle_countAlive(rq_context *context, int32_t first, int32_t last) {
    fate_book *book = context->world->parts[RQ_PART_FATES];
    if (last < first || !rq_check_id(context, RQ_QUERY, RQ_OF_PARTICLE, first) ||
        !rq_check_id(context, RQ_QUERY, RQ_OF_PARTICLE, last)) {
        return 0;
    }
    return rq_living_count(context, book ? &book->living : NULL, first, last);
}

int32_t rq_query_geometry_countFate(rq_context *context, const char *fate) {
    const fate_book *book = context->world->parts[RQ_PART_FATES];
    if (!book) {
        return 0;
    }
    int32_t place = RQ_FATE_INSIDE;
    int32_t end = RQ_FATE_SURFACE + 1 + book->tag_count;
    while (place < end && strcmp(rq_fate_name(context->world, place), fate) != 0) {
        place++;
    }
    if (place == end) {
        RQ_QUERY_FAIL(context,
                      "%s: \"%s\" is no patch or tag of faces, nor surface, removed, inside or "
                      "stuck. `pyretqss mesh info` lists the patches of a mesh file",
                      RQ_QUERY, fate);
        return 0;
    }
    int64_t *counts = calloc((size_t)end, sizeof *counts);
    if (!counts) {
        rq_fail_memory(context);
        return 0;
    }
    rq_fates_read(context, counts, NULL, NULL);
    int32_t count = rq_to_id((double)counts[place]);
    free(counts);
    return count;
}

// Tags go by name, since another world may have made its keys in another order.
static void save(const rq_world *world, rq_saver *saver) {
    const fate_book *book = world->parts[RQ_PART_FATES];
    int32_t tag_count = book ? book->tag_count : -1;
    rq_save(saver, &tag_count, sizeof tag_count);
    for (int32_t tag = 0; tag < tag_count; tag++) {
        const char *name = world->properties.names[book->tags[tag]];
        rq_save(saver, name, strlen(name) + 1);
    }
    if (book) {
        rq_save(saver, book->lives, life_bytes(world));
        rq_save(saver, (const void *)book->earlier, sizeof book->earlier);
        rq_save(saver, (const void *)book->earlier_by_face,
                book->earlier[RQ_FATE_SURFACE] ? face_bytes(world) : 0);
    }
}

static bool restore_tags(const rq_world *world, fate_book *book, int32_t count, rq_loader *loader) {
    for (; book->tag_count < count; book->tag_count++) {
        const char *end = memchr(loader->bytes, 0, loader->left);
        if (!end) {
            return false;
        }
        book->tags[book->tag_count] = rq_properties_find(&world->properties, loader->bytes);
        if (!book->tags[book->tag_count]) {
            return false;
        }
        loader->left -= (size_t)(end + 1 - loader->bytes);
        loader->bytes = end + 1;
    }
    return true;
}

static bool restore(rq_world *world, rq_loader *loader) {
    int32_t tag_count = 0;
    destroy(world);
    if (!rq_load(loader, &tag_count, sizeof tag_count) || tag_count < 0) {
        return tag_count == -1;
    }
    fate_book *book = tag_count < world->properties.count ? open_book(world) : NULL;
    bool fits = book && restore_tags(world, book, tag_count, loader) &&
                rq_load(loader, book->lives, life_bytes(world)) &&
                rq_load(loader, (void *)book->earlier, sizeof book->earlier) &&
                rq_load(loader, (void *)book->earlier_by_face,
                        book->earlier[RQ_FATE_SURFACE] ? face_bytes(world) : 0);
    for (int32_t particle = 1; fits && particle <= world->particle_count; particle++) {
        const rq_life *life = &book->lives[particle];
        fits = (uint32_t)life->fate <= RQ_FATE_SURFACE &&
               (uint32_t)life->face <= world->counts[RQ_OF_FACE];
        book->untold += life->fate == RQ_FATE_STUCK;
    }
    if (!fits) {
        destroy(world);
    }
    return fits;
}

// A solver may have set `alive` itself. This is also the next chance to warn from one thread.
static void note_move(rq_world *world, int32_t particle) {
    fate_book *book = world->parts[RQ_PART_FATES];
    if (book && book->has_displaced && !book->has_told_of_displaced) {
        book->has_told_of_displaced = true;
        rq_warn(world, "a crossing handler has moved a particle away from a wall, and the wall has "
                       "then acted on it there. To send particles elsewhere, make that wall open");
    }
    if (book && !particle && book->living.is_valid) {
        book->living.is_valid = false;
    }
}

const rq_part_hooks rq_fate_hooks = {
    .note_move = note_move, .destroy = destroy, .save = save, .restore = restore};
