#include "io/tags.h"

#include <stdlib.h>

#include "io/arrays.h"

#define SAME_VALUE 1e-6 // of an array's largest

// The sum and the least of a polygon's distinct vertices, and how many they are.
typedef struct {
    uint64_t sum;
    int32_t least;
    int32_t count;
} signature;

// Scatters the IDs, so that different sets have different sums.
static uint64_t scattered(int32_t vertex) {
    uint64_t bits = (uint64_t)vertex * 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 32)) * 0xD6E8FEB86659FD93U;
    return bits ^ (bits >> 32);
}

// `vertex_of`, unless NULL, turns the items into vertices. A repeat is always next to its twin.
static signature sign(const int32_t *items, int64_t count, const int32_t *vertex_of) {
    signature result = {0, INT32_MAX, 0};
    for (int64_t k = 0; k < count; k++) {
        int32_t next = items[(k + 1) % count];
        int32_t vertex = vertex_of ? vertex_of[items[k]] : items[k];
        if (vertex != (vertex_of ? vertex_of[next] : next)) {
            result.sum += scattered(vertex);
            result.least = vertex < result.least ? vertex : result.least;
            result.count++;
        }
    }
    return result;
}

static signature sign_face(const rq_mesh *mesh, int32_t face) {
    rq_ids vertices = rq_mesh_face_vertices(mesh, face);
    return sign(vertices.items, vertices.count, NULL);
}

// The faces go in a hash table by their vertices.
bool rq_tags_match(const rq_mesh *mesh, const rq_polygons *tags, int32_t *faces) {
    if (!tags->count) {
        return true;
    }
    size_t size = 2 * (size_t)mesh->face_count + 1;
    int32_t *slots = calloc(size, sizeof *slots);
    if (!slots) {
        return false;
    }
    for (int32_t face = 1; face <= mesh->face_count; face++) {
        size_t slot = sign_face(mesh, face).sum % size;
        while (slots[slot]) {
            slot = (slot + 1) % size;
        }
        slots[slot] = face;
    }
    for (int32_t tag = 0; tag < tags->count; tag++) {
        signature wanted = sign(tags->nodes + tags->offsets[tag],
                                tags->offsets[tag + 1] - tags->offsets[tag], mesh->vertex_of_point);
        size_t slot = wanted.sum % size;
        for (; slots[slot]; slot = (slot + 1) % size) {
            signature found = sign_face(mesh, slots[slot]);
            if (found.sum == wanted.sum && found.least == wanted.least &&
                found.count == wanted.count) {
                break;
            }
        }
        faces[tag] = slots[slot];
    }
    free(slots);
    return true;
}

// How many rows differ from an earlier one with the same ID. `firsts` has room for each ID.
static int32_t count_conflicts(const rq_array *array, const int32_t *ids, int32_t rows,
                               int32_t *firsts) {
    int64_t width = array->components;
    double largest = 0;
    for (int64_t i = 0; i < rows * width; i++) {
        largest = fmax(largest, fabs(array->values[i]));
        firsts[ids[i / width]] = -1;
    }
    int32_t count = 0;
    for (int32_t row = 0; row < rows; row++) {
        const double *own = array->values + row * width;
        int32_t *first = &firsts[ids[row]];
        bool differs = false;
        for (int64_t k = 0; ids[row] && *first >= 0 && k < width; k++) {
            differs |= fabs(own[k] - array->values[*first * width + k]) > SAME_VALUE * largest;
        }
        *first = *first < 0 && !isnan(*own) ? row : *first;
        count += differs;
    }
    return count;
}

// `what` are the owners of the rows.
static void warn_of_conflicts(const rq_arrays *arrays, const int32_t *ids, int32_t rows,
                              int32_t *firsts, const char *what, char warnings[RQ_REMARKS_SIZE]) {
    for (const rq_array *array = arrays->items; array < arrays->items + arrays->count; array++) {
        int32_t count = count_conflicts(array, ids, rows, firsts);
        if (count) {
            rq_remark(warnings,
                      "%s that are welded to others with another value of '%.60s', and lose their "
                      "own: %d; `pyretqss mesh convert --no-weld` keeps a plate's two sides apart",
                      what, array->name, count);
            return;
        }
    }
}

bool rq_dataset_warn_of_losses(const rq_dataset *dataset, const rq_mesh *mesh, const int32_t *faces,
                               char warnings[RQ_REMARKS_SIZE]) {
    int32_t unmatched = 0, tag_count = dataset->tags.count;
    for (int32_t tag = 0; tag < tag_count; tag++) {
        unmatched += faces[tag] == 0;
    }
    if (unmatched) {
        rq_remark(warnings, "2-D cells that are no cell's face, and are left out: %d", unmatched);
    }
    if (!mesh->report.welded_points) {
        return true;
    }
    int32_t *firsts =
        calloc((size_t)mesh->face_count + (size_t)mesh->vertex_count + 1, sizeof *firsts);
    if (!firsts) {
        return false;
    }
    warn_of_conflicts(&dataset->point_arrays, mesh->vertex_of_point, mesh->point_count, firsts,
                      "points", warnings);
    // The sides of a solver's baffles are one face by design.
    if (!rq_arrays_find(&dataset->tag_arrays, "patch:kind")) {
        warn_of_conflicts(&dataset->tag_arrays, faces, tag_count, firsts, "faces", warnings);
    }
    free(firsts);
    return true;
}
