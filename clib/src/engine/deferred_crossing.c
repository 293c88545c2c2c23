#include "engine/deferred_crossing.h"

enum { MOST_BLOCKS = 8 };

// Half the side of the largest cube round a point that is inside all of a cell's planes.
static double half_of_cube(const rq_plane_block *blocks, const double point[3]) {
    double half = INFINITY;
    for (const rq_plane_block *block = blocks; block < blocks + blocks->size; block++) {
        for (int lane = 0; lane < 4; lane++) {
            double normal[3];
            rq_set3(normal, block->normals[0][lane], block->normals[1][lane],
                    block->normals[2][lane]);
            half = rq_min(half, (block->offsets[lane] - rq_dot3(normal, point)) / rq_size3(normal));
        }
    }
    return half;
}

void rq_deferred_line_renew(rq_deferred_line *leeway, const rq_mesh *mesh, int32_t cell,
                            const double point[3]) {
    const rq_plane_block *blocks = &mesh->blocks[cell];
    bool is_box = blocks->shape == RQ_SHAPE_BOX;
    double cube = is_box || !cell || blocks->size > MOST_BLOCKS ? 0 : half_of_cube(blocks, point);
    for (int k = 0; k < 3; k++) {
        double half = is_box ? (blocks[0].offsets[k] + blocks[1].offsets[k]) / 2 : cube;
        leeway->middle[k] = is_box ? blocks[0].offsets[k] - half : point[k];
        leeway->half[k] = half * (1 - 1e-6) - 16 * mesh->noise;
    }
    leeway->cell = cell;
}
