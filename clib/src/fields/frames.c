#include "fields/frames.h"

#include <stdlib.h>

#include "io/tags.h"

enum { LONGEST_SEEK = 1 << 30, ROWS_AT_ONCE = 512 };

typedef struct {
    char magic[8];
    int64_t frames, cells, points, tags, tag_nodes;
} header;

// Of the index, for frame -1.
static const char *find(rq_context *context, const rq_frames *frames, int64_t frame) {
    size_t size = strlen(frames->file) + strlen(frames->name) + 40;
    char *request = malloc(size);
    if (!request) {
        rq_fail_memory(context);
        return NULL;
    }
    (void)snprintf(request, size, "frames\t%lld\t%s\t%s", (long long)frame, frames->name,
                   frames->file);
    const char *path = rq_find_file(context, request, false);
    if (path == request) {
        path = NULL;
        rq_fail(&context->error, RQ_BAD_FILE,
                "%s: only pyretqss can read the time series of \"%s\". Run the model with it, or "
                "export the model with this series.",
                frames->file, frames->name);
    }
    free(request);
    return path;
}

static bool finish(rq_context *context, const rq_frames *frames, FILE *file, bool is_read) {
    if (file) {
        (void)fclose(file);
    }
    if (!is_read) {
        rq_fail(&context->error, RQ_BAD_FILE, "%s: cannot read the copy of the frames of \"%s\"",
                frames->file, frames->name);
    }
    return context->error.status == RQ_OK;
}

// NULL on failure.
static void *read_array(FILE *file, int64_t count, size_t size) {
    void *items = count >= 0 && count <= INT32_MAX ? calloc((size_t)count + 1, size) : NULL;
    if (items && fread(items, size, (size_t)count, file) != (size_t)count) {
        free(items);
        return NULL;
    }
    return items;
}

static bool read_tags(FILE *file, const header *head, const rq_mesh *mesh, int32_t *faces) {
    rq_polygons tags = {.count = (int32_t)head->tags};
    tags.offsets = read_array(file, head->tags + 1, sizeof *tags.offsets);
    tags.nodes = read_array(file, head->tag_nodes, sizeof *tags.nodes);
    bool is_sound = tags.offsets && tags.nodes && tags.offsets[0] == 0 &&
                    tags.offsets[head->tags] == head->tag_nodes;
    for (int64_t i = 0; is_sound && i < head->tags; i++) {
        is_sound = tags.offsets[i] <= tags.offsets[i + 1];
    }
    for (int64_t i = 0; is_sound && i < head->tag_nodes; i++) {
        is_sound = tags.nodes[i] >= 0 && tags.nodes[i] < mesh->point_count;
    }
    is_sound = is_sound && (!tags.count || rq_tags_match(mesh, &tags, faces));
    free(tags.offsets);
    free(tags.nodes);
    return is_sound;
}

bool rq_frames_open(rq_context *context, rq_frames *frames, const rq_mesh *mesh) {
    const char *path = find(context, frames, -1);
    frames->index = path ? strdup(path) : NULL;
    FILE *file = frames->index ? rq_file_open(frames->index, "rb") : NULL;
    header head;
    if (!file || fread(&head, sizeof head, 1, file) != 1 ||
        memcmp(head.magic, "RQFRAME1", sizeof head.magic) != 0 || head.frames < 1 ||
        head.tags < 0 || head.tags >= INT32_MAX) {
        return finish(context, frames, file, false);
    }
    if (head.cells != mesh->volume_count || head.points != mesh->point_count) {
        rq_fail(&context->error, RQ_BAD_MESH, "%s: its mesh has changed since it was read",
                frames->file);
        return finish(context, frames, file, false);
    }
    frames->count = head.frames;
    frames->tag_count = head.tags;
    frames->times = read_array(file, head.frames, sizeof *frames->times);
    frames->offsets = read_array(file, head.frames, sizeof *frames->offsets);
    frames->faces = calloc((size_t)head.tags + 1, sizeof *frames->faces);
    return finish(context, frames, file,
                  frames->times && frames->offsets && frames->faces &&
                      read_tags(file, &head, mesh, frames->faces));
}

// As in a mesh file, the first row that has a value for an owner counts.
static bool read_rows(FILE *file, int64_t count, int32_t width, const int32_t *ids,
                      rq_column *column) {
    double values[3 * ROWS_AT_ONCE];
    for (int64_t first = 0; first < count; first += ROWS_AT_ONCE) {
        size_t rows = (size_t)(count - first < ROWS_AT_ONCE ? count - first : ROWS_AT_ONCE);
        if (fread(values, (size_t)width * sizeof *values, rows, file) != rows) {
            return false;
        }
        for (size_t row = 0; row < rows; row++) {
            int32_t id = ids ? ids[(size_t)first + row] : (int32_t)((size_t)first + row + 1);
            const double *value = values + row * (size_t)width;
            if (id && !column->lengths[id] && !isnan(value[0])) {
                rq_column_store(column, id, value, width);
            }
        }
    }
    return true;
}

static bool read_frame(FILE *file, const rq_frames *frames, rq_world *store, rq_key key) {
    const rq_mesh *mesh = store->mesh;
    const int64_t counts[3] = {mesh->volume_count, frames->tag_count, mesh->point_count};
    const int32_t *ids[3] = {NULL, frames->faces, mesh->vertex_of_point};
    rq_columns *columns = &store->properties.columns[key];
    rq_context own = {.world = store};
    int64_t widths[3];
    if (fread(widths, sizeof widths, 1, file) != 1) {
        return false;
    }
    for (int i = 0; i < 3; i++) {
        rq_owner owner = (rq_owner)(RQ_OF_VOLUME + i);
        if (!widths[i] && !columns->of[owner].size) {
            continue;
        }
        rq_column *column = rq_column_for_writing(&own, owner, key, 3);
        if (!column || widths[i] < 0 || widths[i] > 3) {
            return false;
        }
        memset(column->lengths, 0, column->size);
        if (widths[i] && !read_rows(file, counts[i], (int32_t)widths[i], ids[i], column)) {
            return false;
        }
    }
    rq_columns_note_given(columns, widths[0] ? RQ_GIVEN_ON_CELLS : RQ_GIVEN_OTHERWISE);
    return true;
}

bool rq_frames_read(rq_context *context, const rq_frames *frames, int64_t frame, rq_world *store,
                    rq_key key) {
    int64_t offset = frames->offsets[frame];
    const char *path = offset ? frames->index : find(context, frames, frame);
    FILE *file = path ? rq_file_open(path, "rb") : NULL;
    bool is_read = file != NULL;
    for (; is_read && offset > 0; offset -= LONGEST_SEEK) { // a long may have 32 bits
        is_read = fseek(file, offset < LONGEST_SEEK ? (long)offset : LONGEST_SEEK, SEEK_CUR) == 0;
    }
    return finish(context, frames, file, is_read && read_frame(file, frames, store, key));
}

void rq_frames_close(rq_frames *frames) {
    free(frames->file);
    free(frames->name);
    free(frames->index);
    free(frames->times);
    free(frames->offsets);
    free(frames->faces);
}
