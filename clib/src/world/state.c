// Saving and restoring everything in a world that changes after the set-up.
#include <stdlib.h>

#include "world/particles.h"

typedef struct {
    uint32_t counts[RQ_OWNER_COUNT];
    uint64_t seed;
    uint64_t random_key;
    uint64_t draw_base;
    double start_time;
    int32_t key_count;
    uint8_t has_started;
    uint8_t has_published;
    uint8_t has_polynomials;
    uint8_t unused; // no padding, so that equal states are equal bytes
} header;

// The number of entries in an array by particle ID.
static size_t entries(const rq_world *world) {
    return world->particle_count ? (size_t)world->particle_count + 1 : 0;
}

static size_t rest_bytes(const rq_column *column) {
    return (size_t)column->size * (size_t)(column->width - 1) * sizeof *column->rest;
}

// A column starts with a width: 0 if it has no value, and 1 if it has only scalars.
static void save_column(const rq_column *column, rq_saver *saver) {
    int32_t longest = rq_column_longest(column);
    int32_t width = longest > 1 ? column->width : longest;
    rq_save(saver, &width, sizeof width);
    if (width > 0) {
        rq_save(saver, column->lengths, column->size);
        rq_save(saver, column->first, column->size * sizeof *column->first);
    }
    if (width > 1) {
        rq_save(saver, column->rest, rest_bytes(column));
    }
}

static void save_properties(const rq_properties *properties, rq_saver *saver) {
    for (rq_key key = 1; key < properties->count; key++) {
        rq_save(saver, properties->names[key], strlen(properties->names[key]) + 1);
        for (int owner = 0; owner < RQ_OWNER_COUNT; owner++) {
            save_column(&properties->columns[key].of[owner], saver);
        }
        rq_save(saver, &properties->columns[key].given, sizeof(uint8_t));
    }
}

static size_t save(const rq_world *world, void *bytes) {
    rq_saver saver = {bytes, 0};
    header head = {
        .seed = world->seed,
        .random_key = world->random_key,
        .draw_base = world->draw_base,
        .start_time = world->start_time,
        .key_count = world->properties.count,
        .has_started = world->has_started,
        .has_published = world->published != NULL,
        .has_polynomials = world->has_polynomials,
    };
    memcpy(head.counts, world->counts, sizeof head.counts);
    rq_save(&saver, &head, sizeof head);

    size_t count = entries(world);
    rq_save(&saver, world->draws, ((size_t)world->particle_count + 1) * sizeof *world->draws);
    rq_save(&saver, world->tracks, count * sizeof *world->tracks);
    rq_save(&saver, world->alive, count);
    rq_save(&saver, world->starts, count * sizeof *world->starts);
    rq_save(&saver, world->published, head.has_published * count * sizeof *world->published);
    save_properties(&world->properties, &saver);
    for (int part = 0; part < RQ_PART_COUNT; part++) {
        if (rq_parts[part] && rq_parts[part]->save) {
            rq_parts[part]->save(world, &saver);
        }
    }
    return saver.size;
}

size_t rq_world_state_size(const rq_world *world) {
    return save(world, NULL);
}

void rq_world_save(const rq_world *world, void *bytes) {
    (void)save(world, bytes);
}

// Columns keep their room, as the engine may have prepared them for its threads.
static void clear_properties(rq_properties *properties) {
    for (rq_key key = 1; key < properties->count; key++) {
        for (int owner = 0; owner < RQ_OWNER_COUNT; owner++) {
            rq_column *column = &properties->columns[key].of[owner];
            rq_column_note_change(&properties->columns[key], (rq_owner)owner);
            if (column->size) {
                memset(column->lengths, 0, column->size);
                memset(column->first, 0, column->size * sizeof *column->first);
            }
        }
    }
}

static bool restore_column(rq_context *context, rq_owner owner, rq_key key, rq_loader *loader) {
    int32_t width = 0;
    if (!rq_load(loader, &width, sizeof width) || width < 0 ||
        (size_t)width * context->world->counts[owner] > loader->left) {
        return false;
    }
    if (width == 0) {
        return true;
    }
    rq_column *column = rq_column_for_writing(context, owner, key, width);
    if (!column || !rq_load(loader, column->lengths, column->size) ||
        !rq_load(loader, column->first, column->size * sizeof *column->first)) {
        return false;
    }
    for (uint32_t id = 0; width > 1 && id < column->size; id++) {
        if (!rq_load(loader, rq_column_rest(column, (int32_t)id), (width - 1) * sizeof(double))) {
            return false;
        }
    }
    return true;
}

// By name, since another world may have made its keys in another order.
static bool restore_properties(rq_context *context, int32_t key_count, rq_loader *loader) {
    clear_properties(&context->world->properties);
    for (int32_t saved = 1; saved < key_count; saved++) {
        const char *end = memchr(loader->bytes, 0, loader->left);
        rq_key key = end ? rq_world_key(context, loader->bytes) : 0;
        if (!key) {
            return false;
        }
        loader->left -= (size_t)(end + 1 - loader->bytes);
        loader->bytes = end + 1;
        for (int owner = 0; owner < RQ_OWNER_COUNT; owner++) {
            if (!restore_column(context, (rq_owner)owner, key, loader)) {
                return false;
            }
        }
        uint8_t given = 0;
        if (!rq_load(loader, &given, sizeof given)) {
            return false;
        }
        rq_columns_note_given(&context->world->properties.columns[key], (rq_given)given);
    }
    return true;
}

static bool restore_particles(rq_world *world, const header *head, rq_loader *loader) {
    size_t count = entries(world);
    if (!head->has_published) {
        free(world->published);
        world->published = NULL;
    }
    return rq_load(loader, world->draws, ((size_t)world->particle_count + 1) * sizeof(uint64_t)) &&
           rq_load(loader, world->tracks, count * sizeof *world->tracks) &&
           rq_load(loader, world->alive, count) &&
           rq_load(loader, world->starts, count * sizeof *world->starts) &&
           (!head->has_published ||
            (rq_published_create(world) &&
             rq_load(loader, world->published, count * sizeof *world->published)));
}

static bool restore_parts(rq_world *world, rq_loader *loader) {
    for (int part = 0; part < RQ_PART_COUNT; part++) {
        if (rq_parts[part] && rq_parts[part]->restore && !rq_parts[part]->restore(world, loader)) {
            return false;
        }
    }
    return true;
}

rq_status rq_world_restore(rq_world *world, const void *bytes, size_t size, rq_error *error) {
    rq_loader loader = {bytes, size};
    header head;
    if (!rq_load(&loader, &head, sizeof head) ||
        memcmp(head.counts, world->counts, sizeof head.counts) != 0) {
        return rq_fail(error, RQ_BAD_ARGUMENT,
                       "the saved state is of a world with another mesh or number of particles");
    }
    world->seed = head.seed;
    world->random_key = head.random_key;
    world->draw_base = head.draw_base;
    world->start_time = head.start_time;
    world->has_started = head.has_started;
    world->has_polynomials = head.has_polynomials;

    rq_context context = {.world = world};
    bool is_whole = restore_particles(world, &head, &loader);
    rq_world_note_moves(world);
    if (is_whole && restore_properties(&context, head.key_count, &loader) &&
        restore_parts(world, &loader) && loader.left == 0) {
        return RQ_OK;
    }
    if (context.error.status == RQ_NO_MEMORY) {
        return rq_fail(error, RQ_NO_MEMORY, "out of memory");
    }
    return rq_fail(error, RQ_BAD_ARGUMENT, "the saved state of the world is damaged");
}
