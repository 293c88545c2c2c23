// A mesh: flat arrays, constant once built, and safe to read from any number of threads.
//
// Volumes, faces and vertices have the classic IDs, from 1, and every array is indexed by ID.
// Volume 0 is the outside; its faces and vertices are the surface's. No function checks its IDs.
#ifndef RETQSS_MESH_MESH_H
#define RETQSS_MESH_MESH_H

#include "base/error.h"
#include "base/vector.h"
#include "mesh/cells.h"

// BEGIN PYTHON
// What the builder repaired, and what it found wrong.
typedef struct {
    int32_t welded_points;     // merged into another point
    int32_t unused_points;     // in no cell
    int32_t inverted_cells;    // listed inside out, or with faces wound both ways
    int32_t collapsed_cells;   // with a vertex listed twice
    int32_t flat_cells;        // without volume
    int32_t nonconvex_cells;   // once their faces are split
    int32_t split_faces;       // warped or not convex, so tracked as triangles
    int32_t hanging_faces;     // joined to a face with other vertices
    int32_t overshared_faces;  // listed by three cells or more; the extra cells get a wall there
    int32_t one_sided_faces;   // listed by two cells on the same side; each gets a wall there
    int32_t first_faulty_cell; // the first to list an overshared or one-sided face, or 0
    int32_t sheet_faces;
    int32_t overlapping_bodies[2]; // two volumes, if separate bodies reach into each other
} rq_mesh_report;

enum {
    RQ_FACE_ON_SURFACE = 1, // all or part of it borders volume 0
    RQ_FACE_HANGING = 2,
    RQ_FACE_SPLIT = 4,
    RQ_FACE_WITHOUT_AREA = 8,
    RQ_FACE_SHEET = 16, // inside a volume, which is both its primary and its other one
};

typedef struct rq_mesh {
    int32_t volume_count; // without volume 0
    int32_t face_count;
    int32_t vertex_count;
    int32_t surface_face_count;
    int32_t point_count; // of the input
    double low[3], high[3];
    double diagonal;
    double capacity;  // of all cells
    double noise;     // the rounding error of a distance from a plane
    double tolerance; // a point this near to a face is on it
    rq_mesh_report report;

    double *vertices;         // x, y, z of each; after the last come the centres of split faces
    int32_t *vertex_of_point; // by input point, from 0; 0 if unused

    // The list of ID i runs from starts[i] up to starts[i + 1].
    uint8_t *volume_kinds; // an rq_cell_kind each
    double *capacities;
    int32_t *volume_vertex_starts, *volume_vertices; // as in the cell's record
    int32_t *volume_face_starts, *volume_faces;
    int32_t *face_vertex_starts, *face_vertices; // anticlockwise seen from outside the primary
    int32_t *face_volumes; // two a face: the primary one, then the other (of several, the main one)
    uint8_t *face_flags;

    // A facet is a flat convex piece of a face. A face that is not split is the facet with its ID.
    // Higher IDs are triangles.
    int32_t *triangle_starts; // by face; NULL if none is split
    int32_t *triangles;       // four a triangle: three vertices and the face

    // For searching and tracking: see blocks.h and tree.h.
    struct rq_plane_block *blocks;
    int32_t block_count;
    int32_t *volume_cells; // each volume's first block
    int32_t *side_facets;
    int32_t *cover_starts; // by facet; NULL if no face hangs
    struct rq_cover *covers;
    double *gaps; // by volume: how ill it fits its neighbours, and in 0 the most; or NULL
    struct rq_node *nodes;
    int32_t *node_items;
    int32_t cell_tree;
} rq_mesh;

// These return NULL on failure. A mesh keeps no pointer into its input.
rq_mesh *rq_mesh_build(const rq_cells *cells, rq_error *error);
// Voxels that fill a box. Cell (i, j, k), from 0, is volume 1 + k + nz (j + ny i).
rq_mesh *rq_mesh_box(const int32_t counts[3], const double origin[3], const double size[3],
                     rq_error *error);
// Likewise, with cubes from the origin.
rq_mesh *rq_mesh_grid(const int32_t counts[3], double edge, rq_error *error);
void rq_mesh_destroy(rq_mesh *mesh);

// The number of cells whose unshared faces lie in another cell, with the first such pair. It is 0
// only if no cells overlap. The build searches only a mesh of separate bodies.
int32_t rq_mesh_count_overlaps(const rq_mesh *mesh, int32_t first_pair[2]);

// Centroids are plain averages of vertices.
void rq_mesh_volume_centroid(const rq_mesh *mesh, int32_t volume, double centroid[3]);
void rq_mesh_volume_bounds(const rq_mesh *mesh, int32_t volume, double low[3], double high[3]);
bool rq_mesh_volume_is_on_surface(const rq_mesh *mesh, int32_t volume);
void rq_mesh_face_centroid(const rq_mesh *mesh, int32_t face, double centroid[3]);
// Of unit length, out of the primary volume; the mean one of a warped face.
void rq_mesh_face_normal(const rq_mesh *mesh, int32_t face, double normal[3]);
double rq_mesh_face_area(const rq_mesh *mesh, int32_t face);

// The volumes beyond one of a volume's faces, each once: several if the face hangs, none if it is
// a sheet, and 0 if it is on the surface. Writes at most `capacity` of them. If that is too few, it
// returns a number above `capacity` that is enough.
int32_t rq_mesh_volumes_beyond(const rq_mesh *mesh, int32_t volume, int32_t face, int32_t *volumes,
                               int32_t capacity);

// The volume that holds a point. On a face, it is the one that the velocity (or NULL) leads into;
// on the surface, a cell.
int32_t rq_mesh_locate(const rq_mesh *mesh, const double point[3], const double velocity[3]);
// The same, at rest, for `count` points.
void rq_mesh_locate_all(const rq_mesh *mesh, int64_t count, const double *points, int32_t *volumes);
// Whether a point is in a volume, or within `margin` of it (mesh->tolerance, for "in or on").
bool rq_mesh_contains(const rq_mesh *mesh, int32_t volume, const double point[3], double margin);

// A point on the boundary of a volume.
typedef struct {
    int32_t face;    // of two that hang together, the smaller
    int32_t beyond;  // the volume on the other side
    double distance; // from the given point
    double point[3];
    double normal[3]; // of the facet, out of the volume
} rq_hit;

// Which hits count: where the ray leaves the volume, where it enters it, or both. A ray enters
// volume 0 where it leaves the mesh.
typedef enum { RQ_RAY_LEAVES = 1, RQ_RAY_ENTERS = 2, RQ_RAY_MEETS = 3 } rq_ray_sense;

// The first hit on a volume's boundary, other than on `skipped_face` (or 0). False if none.
bool rq_mesh_cast_ray(const rq_mesh *mesh, int32_t volume, const double origin[3],
                      const double direction[3], rq_ray_sense sense, int32_t skipped_face,
                      rq_hit *hit);
// The nearest point of a volume's boundary. False if none is within `radius`, which may be
// INFINITY.
bool rq_mesh_nearest(const rq_mesh *mesh, int32_t volume, const double point[3], double radius,
                     rq_hit *hit);
// Returns the distance.
double rq_mesh_nearest_on_face(const rq_mesh *mesh, int32_t face, const double point[3],
                               double nearest[3]);

// A uniform point in a cell, convex or not. It draws as many numbers in [0, 1) as it needs.
void rq_mesh_random_point(const rq_mesh *mesh, int32_t volume, double (*draw)(void *data),
                          void *data, double point[3]);
// END PYTHON

// A list of IDs that belongs to the mesh.
typedef struct {
    const int32_t *items;
    int32_t count;
} rq_ids;

RQ_INLINE rq_ids rq_ids_at(const int32_t *starts, const int32_t *items, int32_t id) {
    return (rq_ids){items + starts[id], starts[id + 1] - starts[id]};
}

RQ_INLINE const double *rq_mesh_vertex(const rq_mesh *mesh, int32_t vertex) {
    return mesh->vertices + 3 * (int64_t)vertex;
}

RQ_INLINE rq_ids rq_mesh_volume_vertices(const rq_mesh *mesh, int32_t volume) {
    return rq_ids_at(mesh->volume_vertex_starts, mesh->volume_vertices, volume);
}

RQ_INLINE rq_ids rq_mesh_volume_faces(const rq_mesh *mesh, int32_t volume) {
    return rq_ids_at(mesh->volume_face_starts, mesh->volume_faces, volume);
}

RQ_INLINE rq_ids rq_mesh_face_vertices(const rq_mesh *mesh, int32_t face) {
    return rq_ids_at(mesh->face_vertex_starts, mesh->face_vertices, face);
}

RQ_INLINE int32_t rq_mesh_face_primary(const rq_mesh *mesh, int32_t face) {
    return mesh->face_volumes[2 * (int64_t)face];
}

RQ_INLINE int32_t rq_mesh_face_secondary(const rq_mesh *mesh, int32_t face) {
    return mesh->face_volumes[2 * (int64_t)face + 1];
}

// The volume across a face from one of the two that it names.
RQ_INLINE int32_t rq_mesh_face_other(const rq_mesh *mesh, int32_t face, int32_t volume) {
    return rq_mesh_face_primary(mesh, face) ^ rq_mesh_face_secondary(mesh, face) ^ volume;
}

RQ_INLINE bool rq_mesh_face_is_on_surface(const rq_mesh *mesh, int32_t face) {
    return mesh->face_flags[face] & RQ_FACE_ON_SURFACE;
}

// The IDs from `first` up to `end`.
typedef struct {
    int32_t first, end;
} rq_range;

RQ_INLINE rq_range rq_mesh_face_facets(const rq_mesh *mesh, int32_t face) {
    if (!(mesh->face_flags[face] & RQ_FACE_SPLIT))
        return (rq_range){face, face + !(mesh->face_flags[face] & RQ_FACE_WITHOUT_AREA)};
    int32_t base = mesh->face_count + 1;
    return (rq_range){base + mesh->triangle_starts[face], base + mesh->triangle_starts[face + 1]};
}

// Wound like the face. One of them may be the face's centre, with an ID above vertex_count.
RQ_INLINE rq_ids rq_mesh_facet_vertices(const rq_mesh *mesh, int32_t facet) {
    if (facet <= mesh->face_count)
        return rq_mesh_face_vertices(mesh, facet);
    return (rq_ids){mesh->triangles + 4 * (int64_t)(facet - mesh->face_count - 1), 3};
}

RQ_INLINE int32_t rq_mesh_facet_face(const rq_mesh *mesh, int32_t facet) {
    if (facet <= mesh->face_count)
        return facet;
    return mesh->triangles[4 * (int64_t)(facet - mesh->face_count - 1) + 3];
}

#endif
