// Keeping, saving and restoring the choice of walls.
#include "walls/chosen.h"

#include "queries/queries.h"

static size_t face_bytes(const rq_world *world) {
    return (size_t)world->counts[RQ_OF_FACE] + 1;
}

static size_t volume_bytes(const rq_world *world) {
    return (size_t)world->counts[RQ_OF_VOLUME] + 1;
}

static void drop_trees(rq_walls *walls) {
    for (int i = 0; i <= RQ_WALL_ESCAPE; i++) {
        rq_wall_tree_destroy(walls->trees[i]);
        walls->trees[i] = NULL;
    }
}

static void destroy(rq_world *world) {
    rq_walls *walls = world->parts[RQ_PART_WALLS];
    if (walls) {
        drop_trees(walls);
        free(walls->kinds.of_faces);
        free(walls->kinds.of_volumes);
        free(walls->returns_through);
        free(walls);
    }
    world->parts[RQ_PART_WALLS] = NULL;
}

rq_walls *rq_walls_for_changing(rq_world *world) {
    rq_walls *walls = world->parts[RQ_PART_WALLS];
    if (!walls) {
        walls = calloc(1, sizeof *walls);
        world->parts[RQ_PART_WALLS] = walls;
        if (walls) {
            walls->kinds =
                (rq_wall_kinds){calloc(face_bytes(world), 1), calloc(volume_bytes(world), 1)};
        }
    }
    if (!walls || !walls->kinds.of_faces || !walls->kinds.of_volumes) {
        destroy(world);
        return NULL;
    }
    drop_trees(walls);
    rq_neighborhoods_note_walls(world);
    return walls;
}

bool rq_walls_make_particle_room(const rq_world *world, rq_walls *walls) {
    if (walls->has_inner_walls && walls->particle_room < world->particle_count) {
        free(walls->returns_through);
        walls->returns_through = calloc((size_t)world->particle_count + 1, sizeof(int32_t));
        walls->particle_room = walls->returns_through ? world->particle_count : 0;
        return walls->returns_through != NULL;
    }
    return true;
}

// Walls may be chosen before there are particles.
static void note_move(rq_world *world, int32_t particle) {
    if (!particle && world->parts[RQ_PART_WALLS]) {
        (void)rq_walls_make_particle_room(world, world->parts[RQ_PART_WALLS]);
    }
}

enum { NO_WALLS, SURFACE_WALLS, INNER_WALLS };

static void save(const rq_world *world, rq_saver *saver) {
    const rq_walls *walls = world->parts[RQ_PART_WALLS];
    uint8_t extent = !walls ? NO_WALLS : walls->has_inner_walls ? INNER_WALLS : SURFACE_WALLS;
    rq_save(saver, &extent, sizeof extent);
    if (walls) {
        rq_save(saver, &walls->uses_patches, sizeof walls->uses_patches);
        rq_save(saver, &walls->law_count, sizeof walls->law_count);
        rq_save(saver, walls->laws, walls->law_count * sizeof *walls->laws);
        rq_save(saver, walls->kinds.of_faces, face_bytes(world));
        rq_save(saver, walls->kinds.of_volumes, volume_bytes(world));
    }
    if (walls && walls->particle_room) {
        rq_save(saver, walls->returns_through + 1, (size_t)walls->particle_room * sizeof(int32_t));
    }
}

static bool restore(rq_world *world, rq_loader *loader) {
    uint8_t extent = NO_WALLS;
    bool has_extent = rq_load(loader, &extent, sizeof extent);
    destroy(world);
    rq_neighborhoods_note_walls(world);
    if (extent == NO_WALLS) {
        return has_extent;
    }
    rq_walls *walls = rq_walls_for_changing(world);
    if (!walls) {
        return false;
    }
    walls->has_inner_walls = extent == INNER_WALLS;
    return rq_load(loader, &walls->uses_patches, sizeof walls->uses_patches) &&
           rq_load(loader, &walls->law_count, sizeof walls->law_count) &&
           walls->law_count <= RQ_MOST_LAWS &&
           rq_load(loader, walls->laws, walls->law_count * sizeof *walls->laws) &&
           rq_load(loader, walls->kinds.of_faces, face_bytes(world)) &&
           rq_load(loader, walls->kinds.of_volumes, volume_bytes(world)) &&
           rq_walls_make_particle_room(world, walls) &&
           (!walls->particle_room || rq_load(loader, walls->returns_through + 1,
                                             (size_t)walls->particle_room * sizeof(int32_t)));
}

const rq_part_hooks rq_wall_hooks = {
    .destroy = destroy,
    .note_move = note_move,
    .save = save,
    .restore = restore,
};
