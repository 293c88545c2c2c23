#include "neighborhoods/list_maker.h"

rq_list_maker *rq_list_maker_create(const rq_mesh *mesh) {
    rq_list_maker *maker = calloc(1, sizeof *maker);
    if (maker) {
        maker->mesh = mesh;
        maker->places = calloc((size_t)mesh->volume_count + 1, sizeof *maker->places);
        if (!maker->places || !rq_buffer_grow(&maker->beyond, 0) ||
            !rq_buffer_grow(&maker->ids, 0)) {
            rq_list_maker_destroy(maker);
            return NULL;
        }
    }
    return maker;
}

void rq_list_maker_destroy(rq_list_maker *maker) {
    if (maker) {
        free(maker->ids.items);
        free(maker->beyond.items);
        free(maker->places);
        free(maker->vertex_starts);
        free(maker->vertex_cells);
        free(maker->images);
        free(maker->jumps);
        free(maker);
    }
}

bool rq_list_maker_look_beyond(rq_list_maker *maker, int32_t volume, int32_t face) {
    rq_id_buffer *beyond = &maker->beyond;
    do {
        beyond->count = (size_t)rq_mesh_volumes_beyond(maker->mesh, volume, face, beyond->items,
                                                       (int32_t)beyond->capacity);
        if (beyond->count <= beyond->capacity) {
            return true;
        }
    } while (rq_buffer_grow(beyond, 0));
    return false;
}

// Appends those that are neither `self` nor marked, and marks them.
static bool add_new(rq_list_maker *maker, int32_t self, const int32_t *volumes, size_t count) {
    if (!rq_buffer_reserve(&maker->ids, count)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (volumes[i] != self && !maker->places[volumes[i]]) {
            maker->ids.items[maker->ids.count++] = volumes[i];
            maker->places[volumes[i]] = (int32_t)maker->ids.count;
        }
    }
    return true;
}

static void unmark(rq_list_maker *maker, const int32_t *volumes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        maker->places[volumes[i]] = 0;
    }
}

static bool list_face_sharing(rq_list_maker *maker, int32_t volume) {
    rq_ids faces = rq_mesh_volume_faces(maker->mesh, volume);
    bool fits = true;
    for (int32_t i = 0; fits && i < faces.count; i++) {
        fits = rq_list_maker_look_beyond(maker, volume, faces.items[i]) &&
               add_new(maker, volume, maker->beyond.items, maker->beyond.count);
    }
    unmark(maker, maker->ids.items, maker->ids.count);
    return fits;
}

// A counting sort of the cells' corners by vertex.
static bool index_vertices(rq_list_maker *maker) {
    const rq_mesh *mesh = maker->mesh;
    int32_t first = mesh->volume_vertex_starts[1];
    int32_t end = mesh->volume_vertex_starts[mesh->volume_count + 1];
    int32_t *starts = calloc((size_t)mesh->vertex_count + 2, sizeof *starts);
    int32_t *cells = calloc((size_t)(end - first) + 1, sizeof *cells);
    if (!starts || !cells) {
        free(starts);
        free(cells);
        return false;
    }
    for (int32_t corner = first; corner < end; corner++) {
        starts[mesh->volume_vertices[corner]]++;
    }
    for (int32_t vertex = 0; vertex <= mesh->vertex_count; vertex++) {
        starts[vertex + 1] += starts[vertex];
    }
    for (int32_t volume = mesh->volume_count; volume > 0; volume--) {
        rq_ids vertices = rq_mesh_volume_vertices(mesh, volume);
        for (int32_t i = 0; i < vertices.count; i++) {
            cells[--starts[vertices.items[i]]] = volume;
        }
    }
    maker->vertex_starts = starts;
    maker->vertex_cells = cells;
    return true;
}

static bool list_vertex_sharing(rq_list_maker *maker, int32_t volume) {
    rq_ids vertices = rq_mesh_volume_vertices(maker->mesh, volume);
    bool fits = maker->vertex_starts || index_vertices(maker);
    for (int32_t i = 0; fits && i < vertices.count; i++) {
        rq_ids cells = rq_ids_at(maker->vertex_starts, maker->vertex_cells, vertices.items[i]);
        fits = add_new(maker, volume, cells.items, (size_t)cells.count);
    }
    unmark(maker, maker->ids.items, maker->ids.count);
    return fits && rq_buffer_sort(&maker->ids, 0);
}

// A radial list is already the cells in which a particle's neighbours are.
static rq_volume_list *pack_radial(const rq_list_maker *maker) {
    size_t count = maker->ids.count;
    size_t id_bytes = (count + count % 2) * sizeof(int32_t); // doubles may follow
    size_t shift_bytes = maker->has_shifts ? count * sizeof(double[3]) : 0;
    rq_volume_list *list = malloc(sizeof *list + id_bytes + shift_bytes);
    if (list) {
        *list = (rq_volume_list){(int32_t)count, (int32_t)count, list->ids, NULL};
        memcpy(list->ids, maker->ids.items, count * sizeof(int32_t));
        double (*shifts)[3] = (void *)((char *)list->ids + id_bytes);
        for (size_t i = 0; shift_bytes && i < count; i++) {
            rq_copy3(shifts[i], maker->images[i].jumped_shift);
        }
        list->shifts = shift_bytes ? (const double (*)[3])shifts : NULL;
    }
    return list;
}

static rq_volume_list *pack(rq_list_maker *maker, int32_t volume, const int32_t *ids,
                            size_t count) {
    rq_volume_list *list = malloc(sizeof *list + (2 * count + 1) * sizeof *ids);
    if (!list) {
        return NULL;
    }
    int32_t *cells = list->ids + count;
    *list = (rq_volume_list){(int32_t)count, 1, cells, NULL};
    cells[0] = volume;
    for (size_t i = 0; i < count; i++) {
        list->ids[i] = ids[i];
        if (ids[i] && ids[i] != volume && !maker->places[ids[i]]) {
            cells[list->cell_count++] = ids[i];
            maker->places[ids[i]] = list->cell_count;
        }
    }
    unmark(maker, cells, (size_t)list->cell_count);
    return list;
}

rq_volume_list *rq_list_maker_make(rq_list_maker *maker, const rq_rule *rule, int32_t volume) {
    maker->ids.count = 0;
    if (rule->kind == RQ_FROM_FILE) {
        const int64_t *offsets = rule->file.offsets + volume;
        return pack(maker, volume, rule->file.ids + offsets[0], (size_t)(offsets[1] - offsets[0]));
    }
    if (rule->kind == RQ_RADIAL || rule->kind == RQ_PERIODIC_RADIAL) {
        bool fits = rq_list_radially(maker, volume, rule->radius, rule->kind == RQ_PERIODIC_RADIAL);
        return fits ? pack_radial(maker) : NULL;
    }
    bool fits = rule->kind == RQ_FACE_SHARING ? list_face_sharing(maker, volume)
                                              : list_vertex_sharing(maker, volume);
    return fits ? pack(maker, volume, maker->ids.items, maker->ids.count) : NULL;
}
