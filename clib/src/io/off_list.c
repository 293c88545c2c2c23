// A list of OFF files, each of which is one cell.
#include <string.h>

#include "base/platform.h"
#include "io/arrays.h"
#include "io/encoding.h"
#include "io/file_limits.h"
#include "io/formats.h"
#include "io/storage.h"
#include "io/surfaces/polygons.h"
#include "io/surfaces/shells.h"

enum { MAX_PATH_SIZE = 4096 };

typedef struct {
    rq_cells *cells;
    int64_t cell_room, point_room, node_room;
} growing_cells;

rq_span rq_off_list_entry(rq_text *text) {
    if (!rq_text_skip(text)) {
        return (rq_span){text->at, 0};
    }
    rq_span entry = rq_text_line(text);
    text->at = entry.start + entry.length;
    for (size_t i = 1; i < entry.length; i++) {
        if (entry.start[i] == '#' && rq_is_space(entry.start[i - 1]) &&
            rq_span_ends(rq_span_trimmed((rq_span){entry.start, i}), ".off")) {
            entry = rq_span_trimmed((rq_span){entry.start, i});
        }
    }
    bool is_quoted =
        entry.length > 2 && *entry.start == '"' && entry.start[entry.length - 1] == '"';
    return is_quoted ? (rq_span){entry.start + 1, entry.length - 2} : entry;
}

static void take_letter_case(void *wanted, const char *name) {
    if (rq_span_is(rq_span_of(wanted), name)) {
        memcpy(wanted, name, strlen(wanted));
    }
}

// A list from Windows may have backslashes, and another letter case than its files.
static void match_as_on_windows(char path[MAX_PATH_SIZE], size_t folder_length) {
    for (char *at = path + folder_length; (at = strchr(at, '\\'));) {
        *at = '/';
    }
    char *name = path + rq_path_folder_length(path);
    char folder_path[MAX_PATH_SIZE + 1] = {0};
    memcpy(folder_path, path, (size_t)(name - path));
    folder_path[name - path] = '.';
    if (rq_file_find(path, NULL) == RQ_NO_FILE) {
        rq_folder_visit(folder_path, take_letter_case, name);
    }
}

static void resolve(const char *list, rq_span entry, char path[MAX_PATH_SIZE]) {
    char start[3] = {0};
    memcpy(start, entry.start, entry.length < 2 ? entry.length : 2);
    size_t length = rq_path_is_absolute(start) ? 0 : rq_path_folder_length(list);
    length = length < MAX_PATH_SIZE ? length : 0;
    memcpy(path, list, length);
    rq_copy_as_utf8(entry.start, entry.length, path + length, MAX_PATH_SIZE - length);
    if (rq_file_find(path, NULL) == RQ_NO_FILE) {
        match_as_on_windows(path, length);
    }
}

static bool make_room(growing_cells *growing, int64_t points, int64_t nodes, rq_error *error) {
    rq_cells *cells = growing->cells;
    if (cells->cell_count == growing->cell_room) {
        growing->cell_room = 2 * growing->cell_room + 1;
        cells->kinds = rq_io_resize(cells->kinds, growing->cell_room, 1, error);
        cells->offsets = rq_io_resize(cells->offsets, growing->cell_room, sizeof(int64_t), error);
    }
    if (points > growing->point_room) {
        growing->point_room = 2 * points;
        cells->points = rq_io_resize(cells->points, growing->point_room, sizeof(double[3]), error);
    }
    if (nodes > growing->node_room) {
        growing->node_room = 2 * nodes;
        cells->nodes = rq_io_resize(cells->nodes, growing->node_room, sizeof(int32_t), error);
    }
    return cells->kinds && cells->offsets && cells->points && cells->nodes;
}

// Appends one polyhedron that has all the polygons as its faces.
static bool add_cell(growing_cells *growing, const rq_cells *polygons, rq_error *error) {
    rq_cells *cells = growing->cells;
    int64_t first = cells->offsets[cells->cell_count];
    int64_t size = 1 + polygons->cell_count + rq_all_corners(polygons).size;
    if (!make_room(growing, (int64_t)cells->point_count + polygons->point_count, first + size,
                   error)) {
        return false;
    }
    int64_t end = first + 1;
    cells->nodes[first] = 0;
    for (int32_t face = 0; face < polygons->cell_count; face++) {
        rq_polygon polygon = rq_polygon_of(polygons, face);
        if (polygon.size) {
            cells->nodes[first]++;
            cells->nodes[end++] = (int32_t)polygon.size;
        }
        for (int64_t i = 0; i < polygon.size; i++) {
            cells->nodes[end++] = cells->point_count + polygon.nodes[i];
        }
    }
    memcpy(cells->points + 3 * (int64_t)cells->point_count, polygons->points,
           (size_t)polygons->point_count * sizeof(double[3]));
    cells->point_count += polygons->point_count;
    cells->kinds[cells->cell_count++] = RQ_POLYHEDRON;
    cells->offsets[cells->cell_count] = end;
    return true;
}

static bool add_file(growing_cells *growing, const char *path, rq_error *error) {
    rq_dataset surface = {0};
    rq_shells shells = {0};
    rq_text text;
    bool is_added = rq_text_load(&text, path, RQ_WHOLE_FILE, error) && rq_off_read(&text, &surface);
    if (is_added && surface.cells.point_count > RQ_MAX_FILE_POINTS - growing->cells->point_count) {
        is_added = rq_text_fail(&text, "the files together are past the limit of %d points",
                                RQ_MAX_FILE_POINTS);
    }
    is_added = is_added && rq_polygons_weld(&surface.cells, error) >= 0 &&
               rq_shells_find(&surface.cells, &shells, path, error) &&
               add_cell(growing, &surface.cells, error);
    rq_text_release(&text);
    rq_shells_release(&shells);
    free(surface.cells.points);
    rq_cells_replace(&surface.cells, (rq_cells){0});
    return is_added;
}

bool rq_off_list_read(rq_text *text, rq_dataset *dataset) {
    growing_cells growing = {.cells = &dataset->cells};
    if (!rq_cells_allocate(&dataset->cells, 0, 0, text->error)) {
        return false;
    }
    for (rq_span entry; (entry = rq_off_list_entry(text)).length;) {
        char path[MAX_PATH_SIZE];
        resolve(text->path, entry, path);
        rq_error cause = {0};
        if (!add_file(&growing, path, &cause)) {
            return rq_text_fail(text, "in this list of OFF files: %s", cause.message);
        }
    }
    return true;
}
