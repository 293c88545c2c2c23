// Merges the loops of two cells into one face, and numbers faces on first sight.
#include <stdlib.h>
#include <string.h>

#include "mesh/builder.h"

// A passing flag: both cells wound the face alike, so one of them is inside out.
#define DISPUTED 128

// How many loops ahead the table is read, and then the face that it names.
#define LOOK_AHEAD 36
#define GUESSED_SLOTS 4

static uint32_t first_slot(const rq_builder *builder, uint32_t hash) {
    return (uint32_t)(((uint64_t)hash * builder->slot_count) >> 32);
}

static uint32_t next_slot(const rq_builder *builder, uint32_t slot) {
    return slot + 1 < builder->slot_count ? slot + 1 : 0;
}

int32_t rq_find_face(const rq_builder *builder, rq_ids vertices) {
    uint32_t hash = rq_loop_hash(vertices);
    const rq_face_slot *slots = builder->slots;
    for (uint32_t at = first_slot(builder, hash); slots[at].face; at = next_slot(builder, at))
        if (slots[at].hash == hash &&
            rq_compare_loops(vertices, rq_mesh_face_vertices(builder->mesh, slots[at].face)))
            return slots[at].face;
    return 0;
}

// The later cell becomes the primary one, so the face takes its winding.
static void share_face(rq_mesh *mesh, int32_t face, int32_t volume, rq_ids loop, bool is_disputed) {
    int32_t *volumes = mesh->face_volumes + 2 * (int64_t)face;
    volumes[1] = volumes[0];
    volumes[0] = volume;
    int32_t *vertices = mesh->face_vertices + mesh->face_vertex_starts[face];
    for (int32_t i = 0; i < loop.count; i++)
        vertices[i] = loop.items[i];
    if (is_disputed)
        mesh->face_flags[face] = DISPUTED;
}

// Faces are written over the loops that have been read.
static int32_t add_face(rq_mesh *mesh, int32_t volume, rq_ids loop) {
    int32_t face = ++mesh->face_count, start = mesh->face_vertex_starts[face];
    for (int32_t i = 0; i < loop.count; i++)
        mesh->face_vertices[start + i] = loop.items[i];
    mesh->face_vertex_starts[face + 1] = start + loop.count;
    mesh->face_volumes[2 * (int64_t)face] = volume;
    return face;
}

static void note_fault(rq_mesh_report *report, int32_t *count, int32_t volume) {
    ++*count;
    if (!report->first_faulty_cell)
        report->first_faulty_cell = volume;
}

static int32_t face_for(rq_builder *builder, int32_t volume, rq_ids loop, uint32_t hash) {
    rq_mesh *mesh = builder->mesh;
    int32_t partner = 0, uses = 0;
    bool is_disputed = false;
    uint32_t at = first_slot(builder, hash);
    for (; builder->slots[at].face; at = next_slot(builder, at)) {
        int32_t face = builder->slots[at].face;
        int winding = builder->slots[at].hash == hash
                          ? rq_compare_loops(loop, rq_mesh_face_vertices(mesh, face))
                          : 0;
        if (!winding)
            continue;
        int32_t owner = rq_mesh_face_primary(mesh, face);
        bool is_open = !rq_mesh_face_secondary(mesh, face) && owner != volume;
        uses += is_open ? 1 : 2;
        if (is_open && !partner &&
            (winding < 0 || builder->is_thin[volume] || builder->is_thin[owner])) {
            partner = face;
            is_disputed = winding > 0;
        }
        // A cell that is repeated many times would otherwise make the search long.
        if (uses > 8)
            return add_face(mesh, volume, loop);
    }
    if (uses == 2)
        note_fault(&mesh->report, &mesh->report.overshared_faces, volume);
    if (uses == 1 && !partner)
        note_fault(&mesh->report, &mesh->report.one_sided_faces, volume);
    if (partner) {
        share_face(mesh, partner, volume, loop, is_disputed);
        return partner;
    }
    builder->slots[at] = (rq_face_slot){hash, add_face(mesh, volume, loop)};
    return builder->slots[at].face;
}

// A guess, without branches, at the face that has a hash; 0 if there seems to be none.
RQ_INLINE int32_t likely_face(const rq_builder *builder, uint32_t hash) {
    const rq_face_slot *slots = builder->slots + first_slot(builder, hash);
    int32_t face = 0;
#pragma GCC unroll 4
    for (int i = 0; i < GUESSED_SLOTS; i++)
        face ^= (face ^ slots[i].face) & -(int32_t)(slots[i].hash == hash);
    return face;
}

// In a shuffled mesh each of these reads would wait for memory.
RQ_INLINE void look_ahead(const rq_builder *builder, const uint32_t *hashes) {
    const rq_mesh *mesh = builder->mesh;
    const rq_face_slot *slots = builder->slots + first_slot(builder, hashes[LOOK_AHEAD]);
    __builtin_prefetch(slots);
    __builtin_prefetch(slots + GUESSED_SLOTS);
    int32_t face = likely_face(builder, hashes[2 * LOOK_AHEAD / 3]);
    __builtin_prefetch(&mesh->face_vertex_starts[face]);
    __builtin_prefetch(&mesh->face_volumes[2 * (int64_t)face]);
    face = likely_face(builder, hashes[LOOK_AHEAD / 3]);
    __builtin_prefetch(&mesh->face_vertices[mesh->face_vertex_starts[face]]);
    __builtin_prefetch(&mesh->face_vertices[mesh->face_vertex_starts[face] + 2]);
}

static int32_t add_sheet(rq_mesh *mesh, int32_t volume, rq_ids loop) {
    int32_t face = add_face(mesh, volume, loop);
    mesh->face_volumes[2 * (int64_t)face + 1] = volume;
    mesh->face_flags[face] = RQ_FACE_SHEET;
    mesh->report.sheet_faces++;
    return face;
}

static void merge_loops(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    uint32_t *hashes = (uint32_t *)mesh->volume_faces; // each is replaced by its face
    for (int32_t loop = 0; loop < mesh->face_count; loop++)
        hashes[loop] = rq_loop_hash(rq_mesh_face_vertices(mesh, loop + 1));
    mesh->face_count = 0;
    for (int32_t volume = 1, loop = 0, start = 0; volume <= mesh->volume_count; volume++)
        for (; loop < mesh->volume_face_starts[volume + 1]; loop++) {
            look_ahead(builder, hashes + loop);
            rq_ids vertices = {mesh->face_vertices + start,
                               mesh->face_vertex_starts[loop + 2] - start};
            start += vertices.count;
            int32_t left = mesh->volume_face_starts[volume + 1] - loop;
            mesh->volume_faces[loop] =
                builder->sheet_counts && left <= builder->sheet_counts[volume]
                    ? add_sheet(mesh, volume, vertices)
                    : face_for(builder, volume, vertices, hashes[loop]);
        }
}

enum { SETTLED, UNSETTLED, TURNED };

// Spreads the orientation of the cells in the queue to their thin neighbours.
static int32_t spread_orientation(rq_builder *builder, int32_t *queue, int32_t first, int32_t end) {
    const rq_mesh *mesh = builder->mesh;
    uint8_t *states = builder->is_thin;
    for (; first < end; first++) {
        int32_t volume = queue[first];
        rq_ids faces = rq_mesh_volume_faces(mesh, volume);
        for (int32_t i = 0; i < faces.count; i++) {
            int32_t face = faces.items[i];
            int32_t other = rq_mesh_face_other(mesh, face, volume);
            if (states[other] != UNSETTLED)
                continue;
            bool is_disputed = mesh->face_flags[face] & DISPUTED;
            states[other] = is_disputed != (states[volume] == TURNED) ? TURNED : SETTLED;
            queue[end++] = other;
        }
    }
    return end;
}

// A cell that is inside out lies within its neighbours. It counts as flat, with a gap as it is
// thick.
static bool note_turned_cells(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    mesh->gaps = rq_builder_allocate(builder, mesh->volume_count + 1, sizeof *mesh->gaps);
    for (int32_t volume = 1; mesh->gaps && volume <= mesh->volume_count; volume++) {
        if (builder->is_thin[volume] != TURNED || mesh->capacities[volume] == 0)
            continue;
        rq_ids faces = rq_mesh_volume_faces(mesh, volume);
        double area = 0;
        for (int32_t i = 0; i < faces.count; i++)
            area += rq_polygon_area(mesh, rq_mesh_face_vertices(mesh, faces.items[i]));
        mesh->gaps[volume] = 12 * mesh->capacities[volume] / area;
        mesh->capacities[volume] = 0;
        mesh->report.flat_cells++;
    }
    return mesh->gaps;
}

// A thin cell takes its orientation from its neighbours.
static bool settle_disputes(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    if (!memchr(mesh->face_flags, DISPUTED, (size_t)mesh->face_count + 1))
        return true;
    int32_t *queue = rq_builder_allocate(builder, mesh->volume_count, sizeof *queue);
    if (!queue)
        return false;
    int32_t end = 0;
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++)
        if (builder->is_thin[volume] == SETTLED)
            queue[end++] = volume;
    end = spread_orientation(builder, queue, 0, end);

    // In a body that is thin throughout, the first cell with a volume decides.
    for (int32_t volume = 1; volume <= mesh->volume_count; volume++)
        if (builder->is_thin[volume] == UNSETTLED && mesh->capacities[volume] > 0) {
            builder->is_thin[volume] = SETTLED;
            queue[end] = volume;
            end = spread_orientation(builder, queue, end, end + 1);
        }
    free(queue);

    for (int32_t face = 1; face <= mesh->face_count; face++)
        if (builder->is_thin[rq_mesh_face_primary(mesh, face)] == TURNED)
            rq_reverse_loop(mesh->face_vertices + mesh->face_vertex_starts[face],
                            rq_mesh_face_vertices(mesh, face).count);
    return note_turned_cells(builder);
}

static void shrink(void **array, int64_t count, size_t size) {
    void *smaller = realloc(*array, (size_t)(count + 1) * size);
    if (smaller)
        *array = smaller;
}

bool rq_match_faces(rq_builder *builder) {
    rq_mesh *mesh = builder->mesh;
    int64_t loop_count = mesh->face_count;
    builder->slot_count = (uint32_t)(loop_count + loop_count / 4 + 1);
    builder->slots =
        rq_builder_allocate(builder, builder->slot_count + GUESSED_SLOTS, sizeof(rq_face_slot));
    mesh->volume_faces = rq_builder_allocate(builder, loop_count + LOOK_AHEAD, sizeof(int32_t));
    mesh->face_volumes = rq_builder_allocate(builder, loop_count + 1, 2 * sizeof(int32_t));
    mesh->face_flags = rq_builder_allocate(builder, loop_count + 1, 1);
    if (!builder->slots || !mesh->volume_faces || !mesh->face_volumes || !mesh->face_flags)
        return false;
    merge_loops(builder);
    shrink((void **)&mesh->face_vertices, mesh->face_vertex_starts[mesh->face_count + 1],
           sizeof(int32_t));
    shrink((void **)&mesh->face_vertex_starts, mesh->face_count + 1, sizeof(int32_t));
    shrink((void **)&mesh->face_volumes, mesh->face_count, 2 * sizeof(int32_t));
    if (!settle_disputes(builder))
        return false;
    for (int32_t face = 1; face <= mesh->face_count; face++)
        mesh->face_flags[face] = rq_mesh_face_secondary(mesh, face)
                                     ? mesh->face_flags[face] & RQ_FACE_SHEET
                                     : RQ_FACE_ON_SURFACE;
    return true;
}
