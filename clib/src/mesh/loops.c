// The faces of each cell, as loops of vertices that are wound outward.
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "mesh/builder.h"
#include "mesh/kinds.h"

// Rounding in a file can turn a cell inside out that is this thin for its width.
#define THIN 1e-5

// The common case, without branches.
static int compare_triangles(const int32_t a[3], const int32_t b[3]) {
    int result = 0;
#pragma GCC unroll 3
    for (int start = 0; start < 3; start++) {
        int32_t ahead = b[(start + 1) % 3], behind = b[(start + 2) % 3];
        result += (a[0] == b[start]) *
                  (((a[1] == ahead) & (a[2] == behind)) - ((a[1] == behind) & (a[2] == ahead)));
    }
    return result;
}

int rq_compare_loops(rq_ids a, rq_ids b) {
    if (a.count != b.count)
        return 0;
    if (a.count == 3)
        return compare_triangles(a.items, b.items);
    for (int32_t start = 0; start < b.count; start++) {
        if (b.items[start] != a.items[0])
            continue;
        bool is_same = true, is_reversed = true;
        for (int32_t i = 1; i < a.count; i++) {
            int32_t ahead = start + i, behind = start - i;
            is_same &= a.items[i] == b.items[ahead < b.count ? ahead : ahead - b.count];
            is_reversed &= a.items[i] == b.items[behind >= 0 ? behind : behind + b.count];
        }
        if (is_same || is_reversed)
            return is_reversed ? -1 : 1;
    }
    return 0;
}

double rq_loop_cone(const rq_mesh *mesh, rq_ids loop, const double apex[3], double span[3]) {
    rq_polygon_span(mesh, loop, span);
    double sum[3] = {0, 0, 0};
    for (int32_t i = 0; i < loop.count; i++) {
        double offset[3];
        rq_subtract3(offset, rq_mesh_vertex(mesh, loop.items[i]), apex);
        rq_add_scaled3(sum, sum, 1, offset);
    }
    return rq_dot3(sum, span) / loop.count;
}

// Ends the loop whose vertices have been written after the last one. It loses repeated vertices
// and edges that lead straight back, and is dropped if that leaves no polygon.
static void close_loop(rq_loops *loops, int32_t size) {
    int32_t *vertices = loops->vertices + loops->starts[loops->count];
    int32_t first = 0, end = 0;
    for (int32_t i = 0; i < size; i++) {
        if (end >= 2 && vertices[i] == vertices[end - 2])
            end--;
        else if (!end || vertices[i] != vertices[end - 1])
            vertices[end++] = vertices[i];
    }
    while (end - first >= 3) {
        if (vertices[first] == vertices[end - 1] || vertices[first] == vertices[end - 2])
            end--;
        else if (vertices[first + 1] == vertices[end - 1])
            first++;
        else
            break;
    }
    if (end - first < 3)
        return;
    if (first)
        memmove(vertices, vertices + first, (size_t)(end - first) * sizeof *vertices);
    loops->starts[loops->count + 1] = loops->starts[loops->count] + end - first;
    loops->count++;
}

typedef struct {
    uint32_t hash;
    int32_t loop;
} hashed_loop;

static int by_hash(const void *a, const void *b) {
    const hashed_loop *first = a, *second = b;
    if (first->hash != second->hash)
        return first->hash < second->hash ? -1 : 1;
    return first->loop - second->loop;
}

static void drop_loops(rq_loops *loops, const uint8_t *is_dropped) {
    int32_t kept = 0;
    for (int32_t i = 0, start = loops->starts[0]; i < loops->count; i++) {
        int32_t size = loops->starts[i + 1] - start;
        if (!is_dropped[i]) {
            memmove(loops->vertices + loops->starts[kept], loops->vertices + start,
                    (size_t)size * sizeof(int32_t));
            loops->starts[kept + 1] = loops->starts[kept] + size;
            kept++;
        }
        start += size;
    }
    loops->count = kept;
}

bool rq_cancel_twin_loops(rq_builder *builder, rq_loops *loops) {
    hashed_loop *sorted = rq_builder_allocate(builder, loops->count, sizeof *sorted);
    uint8_t *is_dropped = rq_builder_allocate(builder, loops->count, 1);
    bool has_memory = sorted && is_dropped;
    if (has_memory) {
        for (int32_t i = 0; i < loops->count; i++)
            sorted[i] =
                (hashed_loop){rq_loop_hash(rq_ids_at(loops->starts, loops->vertices, i)), i};
        qsort(sorted, (size_t)loops->count, sizeof *sorted, by_hash);
        for (int32_t i = 1; i < loops->count; i++) {
            int32_t a = sorted[i - 1].loop, b = sorted[i].loop;
            if (!is_dropped[a] && rq_compare_loops(rq_ids_at(loops->starts, loops->vertices, a),
                                                   rq_ids_at(loops->starts, loops->vertices, b)))
                is_dropped[a] = is_dropped[b] = 1;
        }
        drop_loops(loops, is_dropped);
    }
    free(sorted);
    free(is_dropped);
    return has_memory;
}

static bool has_repeats(rq_ids vertices) {
    bool found = false;
    for (int32_t i = 1; i < vertices.count; i++)
        for (int32_t j = 0; j < i; j++)
            found |= vertices.items[i] == vertices.items[j];
    return found;
}

static bool list_standard_loops(rq_builder *builder, int32_t volume, rq_loops *loops) {
    const rq_kind *kind = rq_kind_of(builder->mesh->volume_kinds[volume]);
    rq_ids record = rq_mesh_volume_vertices(builder->mesh, volume);
    bool is_collapsed = has_repeats(record);
    const int8_t *face = kind->faces;
    for (int i = 0; i < kind->face_count; i++, face += *face + 1) {
        int32_t start = loops->starts[loops->count];
        for (int k = 0; k < *face; k++)
            loops->vertices[start + k] = record.items[face[k + 1]];
        if (is_collapsed)
            close_loop(loops, *face);
        else
            loops->starts[++loops->count] = start + *face;
    }
    builder->mesh->report.collapsed_cells += is_collapsed;
    return !is_collapsed || rq_cancel_twin_loops(builder, loops);
}

static void add_polyhedron_loop(const rq_builder *builder, const int32_t *face, rq_loops *loops) {
    int32_t *vertices = loops->vertices + loops->starts[loops->count];
    for (int32_t k = 0; k < *face; k++)
        vertices[k] = builder->mesh->vertex_of_point[face[k + 1]];
    close_loop(loops, *face);
}

static bool is_backwards(const int32_t *face, const int32_t *next) {
    bool is_so = *face == *next;
    for (int32_t k = 0; is_so && k < *face; k++)
        is_so = face[1 + k] == next[*face - k];
    return is_so;
}

// Lists the faces that bound a polyhedron. Returns its first sheet, or the end of its record.
static const int32_t *list_polyhedron_loops(const rq_builder *builder, int32_t volume,
                                            rq_loops *loops) {
    const int32_t *nodes = builder->cells->nodes + builder->cells->offsets[volume - 1];
    const int32_t *face = nodes + 1, *before = face;
    int32_t bounding = nodes[0] < 4 ? nodes[0] : 4 + nodes[0] % 2;
    for (int32_t i = 0; i < nodes[0]; i++, before = face, face += *face + 1)
        if (i > bounding && (nodes[0] - i) % 2 && !is_backwards(before, face))
            bounding = i + 1;
    face = nodes + 1;
    for (int32_t i = 0; i < bounding; i++, face += *face + 1)
        add_polyhedron_loop(builder, face, loops);
    return face;
}

// Each becomes one loop.
static bool list_sheets(rq_builder *builder, int32_t volume, const int32_t *face, rq_loops *loops) {
    const int32_t *end = builder->cells->nodes + builder->cells->offsets[volume];
    if (face == end)
        return true;
    if (!builder->sheet_counts)
        builder->sheet_counts =
            rq_builder_allocate(builder, builder->mesh->volume_count + 1, sizeof(int32_t));
    if (!builder->sheet_counts)
        return false;
    int32_t bounding = loops->count;
    for (; face < end; face += 2 * (int64_t)(*face + 1))
        add_polyhedron_loop(builder, face, loops);
    builder->sheet_counts[volume] = loops->count - bounding;
    builder->has_irregular_faces = true;
    return true;
}

// A needle is thin for its length, if not for its width, and its volume may be all rounding.
static bool is_thin_for_length(const rq_mesh *mesh, int32_t volume, double cones, double spans) {
    rq_box box = rq_vertices_box(mesh, rq_mesh_volume_vertices(mesh, volume));
    double size[3];
    rq_subtract3(size, box.high, box.low);
    return fabs(cones) <= (THIN * spans + 16 * DBL_EPSILON * rq_dot3(size, size)) * rq_norm3(size);
}

// Sets a cell's capacity, and turns it if it is inside out. Returns whether it was.
static bool measure_cell(rq_builder *builder, int32_t volume, rq_loops *loops) {
    rq_mesh *mesh = builder->mesh;
    double cones = 0, spans = 0;
    for (int32_t i = 0; i < loops->count; i++) {
        double span[3];
        cones += rq_loop_cone(mesh, rq_ids_at(loops->starts, loops->vertices, i),
                              rq_mesh_vertex(mesh, loops->vertices[loops->starts[0]]), span);
        spans += fabs(span[0]) + fabs(span[1]) + fabs(span[2]);
    }
    for (int32_t i = 0; cones < 0 && i < loops->count; i++)
        rq_reverse_loop(loops->vertices + loops->starts[i],
                        loops->starts[i + 1] - loops->starts[i]);

    // The ratio of the two sums is about the cell's thickness.
    bool is_flat = fabs(cones) <= mesh->noise * spans;
    mesh->report.flat_cells += is_flat;
    mesh->capacities[volume] = is_flat ? 0 : fabs(cones) / 6;
    bool is_tetrahedron = mesh->volume_kinds[volume] == RQ_TETRAHEDRON;
    builder->is_thin[volume] = is_flat || fabs(cones) <= THIN * spans * sqrt(spans) ||
                               (is_tetrahedron && is_thin_for_length(mesh, volume, cones, spans));
    builder->is_slender[volume] = builder->is_thin[volume] || is_tetrahedron;
    return cones < 0 && !is_flat;
}

// The common case, with few stores between its loads. False, with nothing done, for one so thin
// that it needs more care.
static bool list_tetrahedron(rq_builder *builder, int32_t volume, rq_loops *loops) {
    rq_mesh *mesh = builder->mesh;
    const int32_t *record = rq_mesh_volume_vertices(mesh, volume).items;
    double edges[3][3], span[3], longest = 0;
#pragma GCC unroll 3
    for (int i = 0; i < 3; i++) {
        rq_subtract3(edges[i], rq_mesh_vertex(mesh, record[i + 1]),
                     rq_mesh_vertex(mesh, record[0]));
        longest = rq_max(longest, rq_dot3(edges[i], edges[i]));
    }
    rq_cross3(span, edges[0], edges[1]);
    double cones = rq_dot3(span, edges[2]), most_spans = 12 * longest;
    if (fabs(cones) <= (mesh->noise + THIN * sqrt(most_spans)) * most_spans)
        return false;
    int32_t *vertices = loops->vertices + loops->starts[0], is_inverted = cones < 0;
    const int8_t *face = rq_kind_of(RQ_TETRAHEDRON)->faces;
    for (int i = 0; i < 4; i++, face += 4) {
        vertices[3 * i] = record[face[1]];
        vertices[3 * i + 1] = record[face[2 + is_inverted]];
        vertices[3 * i + 2] = record[face[3 - is_inverted]];
        loops->starts[i + 1] = loops->starts[i] + 3;
    }
    loops->count = 4;
    mesh->capacities[volume] = fabs(cones) / 6;
    mesh->report.inverted_cells += is_inverted;
    return true;
}

static bool list_cell(rq_builder *builder, int32_t volume, rq_loops *loops) {
    rq_mesh *mesh = builder->mesh;
    int32_t turned = 0;
    const int32_t *sheets = NULL;
    if (mesh->volume_kinds[volume] == RQ_TETRAHEDRON && list_tetrahedron(builder, volume, loops))
        return true;
    if (mesh->volume_kinds[volume] == RQ_POLYHEDRON) {
        sheets = list_polyhedron_loops(builder, volume, loops);
        turned = rq_orient_polyhedron(builder, volume, loops);
    } else if (!list_standard_loops(builder, volume, loops)) {
        return false;
    }
    if (turned < 0)
        return false;
    // Programs disagree on which way round a wedge is listed.
    bool is_inverted = measure_cell(builder, volume, loops) || turned;
    mesh->report.inverted_cells += is_inverted && mesh->volume_kinds[volume] != RQ_WEDGE;
    return !sheets || list_sheets(builder, volume, sheets, loops);
}

bool rq_list_faces(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    int64_t volumes = mesh->volume_count + 1;
    mesh->capacities = rq_builder_allocate(builder, volumes, sizeof(double));
    builder->is_thin = rq_builder_allocate(builder, volumes, 1);
    builder->is_slender = rq_builder_allocate(builder, volumes, 1);
    mesh->volume_face_starts = rq_builder_allocate(builder, volumes + 1, sizeof(int32_t));
    mesh->face_vertex_starts =
        rq_builder_allocate(builder, builder->most_faces + 2, sizeof(int32_t));
    mesh->face_vertices = rq_builder_allocate(builder, builder->most_corners, sizeof(int32_t));
    if (!mesh->capacities || !builder->is_thin || !builder->is_slender ||
        !mesh->volume_face_starts || !mesh->face_vertex_starts || !mesh->face_vertices)
        return false;

    // Until they are matched, each cell's loops are faces of their own.
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++) {
        rq_loops loops = {0, mesh->face_vertex_starts + mesh->face_count + 1, mesh->face_vertices};
        rq_prefetch_later_cell(mesh, volume);
        if (!list_cell(builder, volume, &loops))
            return false;
        mesh->face_count += loops.count;
        mesh->volume_face_starts[volume + 1] = mesh->face_count;
    }
    return true;
}
