// The series of a field along a path, against its values at points of that path.
#include "check.h"
#include "fields/fields.h"
#include "lattices.h"
#include "queries/queries.h"
#include "world/loading.h"

// Each hexahedron of a lattice as six pyramids, or as a polyhedron.
static rq_mesh *build_from_faces(lattice shape) {
    static const int FACES[6][4] = {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4},
                                    {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}};
    rq_cell_kind kind = shape.kind;
    shape.kind = RQ_HEXAHEDRON;
    draft cubes = draft_lattice(shape);
    int32_t count = cubes.cells.cell_count;
    draft made = start_draft(cubes.cells.point_count + count, 32 * count, (placement){0});
    for (const double *at = cubes.cells.points; made.cells.point_count < cubes.cells.point_count;
         at += 3) {
        add_point(&made, at[0], at[1], at[2]);
    }
    for (const int32_t *at = cubes.cells.nodes; count--; at += 8) {
        double centre[3] = {0};
        for (int i = 0; i < 8; i++) {
            rq_add_scaled3(centre, centre, 0.125, cubes.cells.points + 3 * at[i]);
        }
        int32_t apex = add_point(&made, centre[0], centre[1], centre[2]);
        int32_t nodes[31] = {6};
        for (int i = 0; i < 6; i++) {
            const int32_t ring[5] = {at[FACES[i][3]], at[FACES[i][2]], at[FACES[i][1]],
                                     at[FACES[i][0]], apex};
            nodes[1 + 5 * i] = 4;
            memcpy(nodes + 2 + 5 * i, ring, 4 * sizeof *ring);
            if (kind == RQ_PYRAMID) {
                add_cell(&made, kind, 5, ring);
            }
        }
        if (kind == RQ_POLYHEDRON) {
            add_cell(&made, kind, 31, nodes);
        }
    }
    rq_mesh_destroy(finish_draft(&cubes));
    return finish_draft(&made);
}

static void value_at(rq_context *context, int32_t volume, rq_key key, const double path[4][4],
                     double time, double value[3]) {
    double point[3];
    for (int i = 0; i < 3; i++) {
        point[i] = path[0][i] + time * (path[1][i] + time * (path[2][i] + time * path[3][i]));
    }
    rq_query_volume_interpolateVector(context, volume, key, point, value);
}

static void take_terms(rq_field_piece *piece, const double path[4][4], double terms[4][4]) {
    for (int k = 0; k < 4; k++) {
        rq_field_term(piece, k, path, terms[k]);
    }
}

static double miss_at(rq_context *context, int32_t volume, rq_key key, const double path[4][4],
                      double terms[4][4], double time) {
    double value[3];
    value_at(context, volume, key, path, time, value);
    for (int i = 0; i < 3; i++) {
        value[i] -= terms[0][i] + time * (terms[1][i] + time * (terms[2][i] + time * terms[3][i]));
    }
    return rq_norm3(value);
}

static void check_path(rq_context *context, int32_t volume, rq_key key, uint64_t *seed) {
    const rq_mesh *mesh = context->world->mesh;
    double path[4][4] = {{0}};
    rq_mesh_random_point(mesh, volume, draw, seed, path[0]);
    for (int k = 1; k < 4; k++) {
        draw_vector(seed, path[k]);
    }
    rq_field_piece piece;
    double terms[2][4][4];
    for (int pass = 0; pass < 2; pass++) {
        rq_field_find_piece(context, "test", &piece, volume, key, 3, path[0]);
        take_terms(&piece, path, terms[pass]);
    }
    CHECK(memcmp(terms[0], terms[1], sizeof terms[0]) == 0); // cold and warm
    CHECK(miss_at(context, volume, key, path, terms[0], 0) < 1e-11);

    double holds = rq_field_piece_holds(&piece, path, 0.5, 0);
    CHECK(holds > 0);
    double time = rq_min(0.99 * holds, 1e-3);
    double miss = miss_at(context, volume, key, path, terms[0], time);
    CHECK(miss < 1e-9 || miss > 12 * miss_at(context, volume, key, path, terms[0], time / 2));

    double end[3];
    for (int i = 0; i < 3; i++) {
        end[i] = path[0][i] + holds * (path[1][i] + holds * (path[2][i] + holds * path[3][i]));
    }
    if (piece.is_bounded && piece.linear_terms == 4 && rq_mesh_contains(mesh, volume, end, 0)) {
        CHECK(miss_at(context, volume, key, path, terms[0], holds) < 1e-5);
    }
}

static void check_kind(rq_cell_kind kind, double jitter, rq_owner owner) {
    uint64_t seed = 5;
    lattice shape = {kind, 3, jitter, {.is_rotated = kind != RQ_VOXEL, .offset = 3}, 11};
    rq_world *world = rq_world_create(1, NULL);
    bool has_faces = kind == RQ_PYRAMID || kind == RQ_POLYHEDRON;
    rq_world_adopt_mesh(world, has_faces ? build_from_faces(shape) : build_lattice(shape));
    rq_context *context = rq_context_create(world);
    rq_key key = rq_world_key(context, "U");
    rq_ids surface = rq_mesh_volume_faces(world->mesh, 0);
    for (int32_t i = 0; i < surface.count; i += 2) {
        rq_property_set_vector(context, "test", RQ_OF_FACE, surface.items[i], key, (double[3]){0});
    }
    // The second round finds the cache of the first.
    for (int round = 0; round < 2; round++) {
        for (int32_t id = 1; id <= (int32_t)world->counts[owner]; id++) {
            double value[3];
            draw_vector(&seed, value);
            rq_property_set_vector(context, "test", owner, id, key, value);
        }
        for (int32_t i = 0; i < 600; i++) {
            int32_t volume = 1 + i % world->mesh->volume_count;
            check_path(context, volume, key, &seed);
            if (i % 50 == 0 && owner == RQ_OF_VERTEX) {
                double point[3];
                rq_mesh_volume_centroid(world->mesh, volume, point);
                rq_query_volume_deposit(context, volume, key, point, 1);
                check_path(context, volume, key, &seed);
            }
        }
    }
    check_that(!context->error.status, context->error.message, __FILE__, __LINE__);
    rq_context_destroy(context);
    rq_world_destroy(world);
}

int main(void) {
    static const rq_cell_kind KINDS[] = {RQ_TETRAHEDRON, RQ_HEXAHEDRON, RQ_WEDGE, RQ_PYRAMID,
                                         RQ_POLYHEDRON};
    check_kind(RQ_VOXEL, 0, RQ_OF_VERTEX);
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++) {
        check_kind(KINDS[i], 0, RQ_OF_VERTEX);
        check_kind(KINDS[i], 0.15, RQ_OF_VERTEX);
        check_kind(KINDS[i], 0.15, RQ_OF_VOLUME);
    }
    return 0;
}
