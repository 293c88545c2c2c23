#include "world/loading.h"

#include <stdlib.h>

#include "io/arrays.h"
#include "io/tags.h"

void rq_world_adopt_mesh(rq_world *world, rq_mesh *mesh) {
    world->mesh = mesh;
    world->counts[RQ_OF_VOLUME] = (uint32_t)mesh->volume_count;
    world->counts[RQ_OF_FACE] = (uint32_t)mesh->face_count;
    world->counts[RQ_OF_VERTEX] = (uint32_t)mesh->vertex_count;
    rq_members_clear(&world->members);
    rq_world_note_moves(world);
}

// `ids` gives the owner of each row, or 0 for none; NULL stands for 1, 2, 3... Where several rows
// have one owner, the first that has a value counts.
static bool store_arrays(rq_context *context, rq_owner owner, const rq_arrays *arrays, int32_t rows,
                         const int32_t *ids) {
    for (int32_t i = 0; i < arrays->count; i++) {
        const rq_array *array = &arrays->items[i];
        rq_key key = rq_world_key(context, array->name);
        rq_column *column = rq_column_for_writing(context, owner, key, array->components);
        if (!column) {
            return false;
        }
        for (int32_t row = 0; row < rows; row++) {
            int32_t id = ids ? ids[row] : row + 1;
            const double *values = array->values + (size_t)row * (size_t)array->components;
            if (id && !column->lengths[id] && !isnan(values[0])) {
                rq_column_store(column, id, values, array->components);
            }
        }
    }
    return true;
}

static void pass_on(const rq_world *world, const char *warnings, const char *name) {
    const char *line = warnings;
    for (const char *end = strchr(line, '\n'); end; line = end + 1, end = strchr(line, '\n')) {
        rq_warn(world, "%s: %.*s", name, (int)(end - line), line);
    }
}

static bool store_tags(rq_context *context, const rq_dataset *dataset, const char *name) {
    const rq_polygons *tags = &dataset->tags;
    const rq_mesh *mesh = context->world->mesh;
    char warnings[RQ_REMARKS_SIZE] = "";
    int32_t *faces = calloc((size_t)tags->count + 1, sizeof *faces);
    if (!faces || !rq_tags_match(mesh, tags, faces) ||
        !rq_dataset_warn_of_losses(dataset, mesh, faces, warnings)) {
        free(faces);
        rq_fail_memory(context);
        return false;
    }
    pass_on(context->world, warnings, name);
    bool is_stored = store_arrays(context, RQ_OF_FACE, &dataset->tag_arrays, tags->count, faces);
    free(faces);
    return is_stored;
}

// Adds each owner's value to those of its vertices whose count is still 0, and takes the means.
static void spread(const rq_mesh *mesh, const rq_column *from, rq_owner owner, rq_column *to,
                   int32_t *counts) {
    for (int32_t id = 1; (uint32_t)id < from->size; id++) {
        rq_ids vertices = owner == RQ_OF_FACE ? rq_mesh_face_vertices(mesh, id)
                                              : rq_mesh_volume_vertices(mesh, id);
        int length = from->lengths[id] == RQ_FULL_WIDTH ? from->width : from->lengths[id];
        for (int32_t i = 0; length && i < vertices.count; i++) {
            int32_t vertex = vertices.items[i];
            if (counts[vertex] < 0) {
                continue;
            }
            double share = 1.0 / ++counts[vertex];
            to->first[vertex] += share * (from->first[id] - to->first[vertex]);
            for (int k = 0; k < length - 1 && k < to->width - 1; k++) {
                double *mean = &rq_column_rest(to, vertex)[k];
                *mean += share * (rq_column_rest(from, id)[k] - *mean);
            }
            to->lengths[vertex] = from->lengths[id];
        }
    }
    for (int32_t vertex = 1; vertex <= mesh->vertex_count; vertex++) {
        counts[vertex] = counts[vertex] ? -1 : 0;
    }
}

// The mean of the patch values at each vertex, or else of the cell values.
static bool average_to_vertices(rq_context *context, rq_key key) {
    const rq_mesh *mesh = context->world->mesh;
    const rq_column *from = context->world->properties.columns[key].of;
    rq_column *to = rq_column_for_writing(context, RQ_OF_VERTEX, key, from[RQ_OF_VOLUME].width);
    int32_t *counts = calloc((size_t)mesh->vertex_count + 1, sizeof *counts);
    if (to && counts) {
        spread(mesh, &from[RQ_OF_FACE], RQ_OF_FACE, to, counts);
        spread(mesh, &from[RQ_OF_VOLUME], RQ_OF_VOLUME, to, counts);
    } else {
        rq_fail_memory(context);
    }
    free(counts);
    return context->error.status == RQ_OK;
}

// The fields of a finite-volume case, which has patch values, can be read at vertices too.
static bool note_cell_fields(rq_context *context, const rq_dataset *dataset) {
    const rq_arrays *arrays = &dataset->cell_arrays;
    const rq_properties *properties = &context->world->properties;
    bool is_case = false;
    for (int32_t i = 0; i < arrays->count; i++) {
        is_case |= rq_arrays_find(&dataset->tag_arrays, arrays->items[i].name) != NULL;
    }
    is_case = (is_case && rq_arrays_find(&dataset->tag_arrays, "patch:kind")) ||
              rq_arrays_find(&dataset->tag_arrays, "patch:neighbor");
    for (int32_t i = 0; i < arrays->count; i++) {
        const char *name = arrays->items[i].name;
        rq_key key = rq_properties_find(properties, name);
        const rq_column *cells = &properties->columns[key].of[RQ_OF_VOLUME];
        bool is_whole = !memchr(cells->lengths + 1, 0, cells->size - 1);
        bool has_vertices = rq_arrays_find(&dataset->point_arrays, name) != NULL;
        if (is_case && is_whole && !has_vertices) {
            if (!average_to_vertices(context, key)) {
                return false;
            }
            rq_columns_note_given(&properties->columns[key], RQ_GIVEN_AVERAGED);
        } else if (is_whole || !has_vertices) {
            rq_columns_note_given(&properties->columns[key], RQ_GIVEN_ON_CELLS);
        }
    }
    return true;
}

static void pass_on_warnings(const rq_world *world, const rq_dataset *dataset, const char *name) {
    pass_on(world, dataset->warnings, name);
    const rq_mesh_report *report = &world->mesh->report;
    if (report->first_faulty_cell) {
        rq_warn(world,
                "%s: cells overlap at %d faces, first at cell %d. Those faces count as part of the "
                "surface. `pyretqss mesh info` tells more.",
                name, report->overshared_faces + report->one_sided_faces,
                report->first_faulty_cell);
    }
    if (report->overlapping_bodies[0]) {
        rq_warn(world,
                "%s: separate bodies overlap, first at cells %d and %d. A particle belongs to the "
                "one that it entered first until it leaves that, and meets no surface inside the "
                "other. Cut the overlap out of one",
                name, report->overlapping_bodies[0], report->overlapping_bodies[1]);
    }
}

bool rq_world_load_mesh(rq_context *context, const char *name) {
    const char *path = rq_find_file(context, name, true);
    if (!path) {
        return false;
    }
    rq_error error = {RQ_OK, ""};
    rq_dataset *dataset = rq_dataset_read(path, &error);
    rq_mesh *mesh = dataset ? rq_mesh_build(&dataset->cells, &error) : NULL;
    bool is_loaded = false;
    if (mesh) {
        rq_world_adopt_mesh(context->world, mesh);
        context->world->has_mesh_file = true;
        pass_on_warnings(context->world, dataset, name);
        is_loaded =
            store_arrays(context, RQ_OF_VOLUME, &dataset->cell_arrays, mesh->volume_count, NULL) &&
            store_arrays(context, RQ_OF_VERTEX, &dataset->point_arrays, mesh->point_count,
                         mesh->vertex_of_point) &&
            store_tags(context, dataset, name) && note_cell_fields(context, dataset);
    } else {
        // The reader's messages name the file, and the builder's do not.
        rq_fail(&context->error, error.status == RQ_NO_MEMORY ? RQ_NO_MEMORY : RQ_BAD_MESH,
                "%s%s%s", dataset ? name : "", dataset ? ": " : "", error.message);
    }
    if (dataset) {
        rq_dataset_destroy(dataset);
    }
    return is_loaded;
}
