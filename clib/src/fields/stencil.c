#include "fields/stencil.h"

#include <string.h>

enum { MOST_ITERATIONS = 24 };

void rq_voxel_find(const rq_mesh *mesh, int32_t volume, rq_voxel *voxel) {
    rq_ids vertices = rq_mesh_volume_vertices(mesh, volume);
    if (mesh->volume_kinds[volume] != RQ_VOXEL || vertices.count != RQ_MOST_CORNERS) {
        return;
    }
    const double *ends[2] = {rq_mesh_vertex(mesh, vertices.items[0]),
                             rq_mesh_vertex(mesh, vertices.items[RQ_MOST_CORNERS - 1])};
    for (int i = 0; i < RQ_MOST_CORNERS; i++) {
        for (int k = 0; k < 3; k++) {
            if (rq_mesh_vertex(mesh, vertices.items[i])[k] != ends[i >> k & 1][k] ||
                ends[0][k] == ends[1][k]) {
                return;
            }
        }
    }
    memcpy(voxel->vertices, vertices.items, sizeof voxel->vertices);
    for (int k = 0; k < 3; k++) {
        voxel->origin[k] = ends[0][k];
        voxel->scale[k] = 1 / (ends[1][k] - ends[0][k]);
    }
}

// Writes `target` as a sum of the three edges. False if they lie in a plane.
static bool resolve(double edges[3][3], const double target[3], double shares[3]) {
    double crosses[3][3];
    for (int k = 0; k < 3; k++) {
        rq_cross3(crosses[k], edges[(k + 1) % 3], edges[(k + 2) % 3]);
    }
    double volume = rq_dot3(edges[0], crosses[0]);
    double size = rq_dot3(edges[0], edges[0]) * rq_dot3(crosses[0], crosses[0]);
    if (!(volume * volume > 1e-24 * size)) {
        return false;
    }
    for (int k = 0; k < 3; k++) {
        shares[k] = rq_dot3(target, crosses[k]) / volume;
    }
    return true;
}

// The barycentric weights of three corners. The apex has the rest.
static bool weigh_tetrahedron(const rq_mesh *mesh, const double apex[3], const int32_t corners[3],
                              const double point[3], double weights[3]) {
    double edges[3][3];
    double target[3];
    for (int k = 0; k < 3; k++) {
        rq_subtract3(edges[k], rq_mesh_vertex(mesh, corners[k]), apex);
    }
    rq_subtract3(target, point, apex);
    return resolve(edges, target, weights);
}

// The usual finite-element shape functions. Each is linear in each coordinate of `at`.
static void shape(int kind, const double at[3], double weights[RQ_MOST_CORNERS]) {
    static const int HEXAHEDRON_CORNERS[RQ_MOST_CORNERS] = {0, 1, 3, 2, 4, 5, 7, 6};
    if (kind == RQ_WEDGE) {
        const double triangle[3] = {1 - at[0] - at[1], at[0], at[1]};
        for (int i = 0; i < 3; i++) {
            weights[i] = triangle[i] * (1 - at[2]);
            weights[i + 3] = triangle[i] * at[2];
        }
        return;
    }
    double cube[RQ_MOST_CORNERS];
    rq_cube_weights(at[0], at[1], at[2], cube);
    for (int i = 0; i < RQ_MOST_CORNERS; i++) {
        weights[i] = cube[kind == RQ_VOXEL ? i : HEXAHEDRON_CORNERS[i]];
    }
    if (kind == RQ_PYRAMID) {
        weights[4] = at[2];
    }
}

static void blend(int kind, const double at[3], double corners[][3], int32_t count,
                  double weights[RQ_MOST_CORNERS], double point[3]) {
    shape(kind, at, weights);
    rq_set3(point, 0, 0, 0);
    for (int32_t i = 1; i < count; i++) {
        rq_add_scaled3(point, point, weights[i], corners[i]);
    }
}

// Newton's method, for the place in the unit cell that the shape functions carry to the point.
static bool weigh_element(const rq_mesh *mesh, int kind, const double point[3],
                          rq_stencil *stencil) {
    const double *origin = rq_mesh_vertex(mesh, stencil->vertices[0]);
    double corners[RQ_MOST_CORNERS][3] = {{0}};
    double size = 0;
    for (int32_t i = 0; i < stencil->count; i++) {
        rq_subtract3(corners[i], rq_mesh_vertex(mesh, stencil->vertices[i]), origin);
        size = rq_max(size, rq_dot3(corners[i], corners[i]));
    }
    double target[3];
    rq_subtract3(target, point, origin);
    double at[3] = {0.4, 0.4, 0.4};
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        double reached[3];
        double miss[3];
        blend(kind, at, corners, stencil->count, stencil->weights, reached);
        rq_subtract3(miss, target, reached);
        if (rq_dot3(miss, miss) <= 1e-29 * size) {
            return true;
        }
        double slopes[3][3];
        for (int k = 0; k < 3; k++) {
            double further[3] = {at[0] + (k == 0), at[1] + (k == 1), at[2] + (k == 2)};
            double weights[RQ_MOST_CORNERS];
            blend(kind, further, corners, stencil->count, weights, slopes[k]);
            rq_subtract3(slopes[k], slopes[k], reached);
        }
        double step[3];
        if (!resolve(slopes, miss, step)) {
            return false;
        }
        rq_add_scaled3(at, at, 1, step);
    }
    return false;
}

static rq_vertex_group group_of(rq_ids vertices, double weight) {
    return (rq_vertex_group){vertices, weight / vertices.count};
}

// A corner may be the centre of a split face, which is the mean of that face's vertices.
static void take_tetrahedron(const rq_mesh *mesh, int32_t face, const int32_t corners[3],
                             const double weights[3], rq_stencil *stencil) {
    stencil->count = 0;
    stencil->groups[0] =
        group_of(stencil->groups[0].vertices, 1 - weights[0] - weights[1] - weights[2]);
    stencil->groups[1] = (rq_vertex_group){0};
    for (int k = 0; k < 3; k++) {
        if (corners[k] > mesh->vertex_count) {
            stencil->groups[1] = group_of(rq_mesh_face_vertices(mesh, face), weights[k]);
        } else {
            stencil->vertices[stencil->count] = corners[k];
            stencil->weights[stencil->count++] = weights[k];
        }
    }
}

// Linear in the tetrahedra between the centroid and the triangles of the faces. It takes the one
// that the point is deepest in.
static void weigh_polyhedron(const rq_mesh *mesh, int32_t volume, const double point[3],
                             rq_stencil *stencil) {
    stencil->count = 0;
    stencil->groups[0] = group_of(rq_mesh_volume_vertices(mesh, volume), 1);
    double centroid[3];
    rq_mesh_volume_centroid(mesh, volume, centroid);
    double deepest = -INFINITY;
    rq_ids faces = rq_mesh_volume_faces(mesh, volume);
    for (const int32_t *face = faces.items; face < faces.items + faces.count; face++) {
        rq_range facets = rq_mesh_face_facets(mesh, *face);
        for (int32_t facet = facets.first; facet < facets.end; facet++) {
            rq_ids ring = rq_mesh_facet_vertices(mesh, facet);
            for (int32_t i = 2; i < ring.count; i++) {
                const int32_t corners[3] = {ring.items[0], ring.items[i - 1], ring.items[i]};
                double weights[3];
                if (!weigh_tetrahedron(mesh, centroid, corners, point, weights)) {
                    continue;
                }
                double depth = rq_min(rq_min(weights[0], weights[1]),
                                      rq_min(weights[2], 1 - weights[0] - weights[1] - weights[2]));
                if (depth > deepest) {
                    deepest = depth;
                    take_tetrahedron(mesh, *face, corners, weights, stencil);
                }
            }
        }
    }
}

static int32_t corner_count(int kind) {
    switch (kind) {
    case RQ_TETRAHEDRON:
        return 4;
    case RQ_PYRAMID:
        return 5;
    case RQ_WEDGE:
        return 6;
    case RQ_VOXEL:
    case RQ_HEXAHEDRON:
        return RQ_MOST_CORNERS;
    default:
        return 0;
    }
}

static bool weigh_corners(const rq_mesh *mesh, int kind, const double point[3],
                          rq_stencil *stencil) {
    if (kind != RQ_TETRAHEDRON) {
        return weigh_element(mesh, kind, point, stencil);
    }
    double *weights = stencil->weights;
    const double *apex = rq_mesh_vertex(mesh, stencil->vertices[3]);
    if (!weigh_tetrahedron(mesh, apex, stencil->vertices, point, weights)) {
        return false;
    }
    weights[3] = 1 - weights[0] - weights[1] - weights[2];
    return true;
}

void rq_stencil_find(const rq_mesh *mesh, int32_t volume, const double point[3],
                     rq_stencil *stencil) {
    rq_ids vertices = rq_mesh_volume_vertices(mesh, volume);
    int kind = mesh->volume_kinds[volume];
    stencil->groups[0] = stencil->groups[1] = (rq_vertex_group){0};
    stencil->count = corner_count(kind);
    for (int32_t i = 0; stencil->count == vertices.count && i < vertices.count; i++) {
        stencil->vertices[i] = vertices.items[i];
    }
    if (stencil->count != vertices.count || !weigh_corners(mesh, kind, point, stencil)) {
        weigh_polyhedron(mesh, volume, point, stencil);
    }
}
