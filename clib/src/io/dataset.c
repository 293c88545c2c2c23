#include "io/dataset.h"

#include <string.h>

#include "base/platform.h"
#include "io/arrays.h"
#include "io/cell_kinds.h"
#include "io/file_limits.h"
#include "io/formats.h"
#include "io/interpret.h"
#include "io/storage.h"

enum { HEAD_SIZE = 1 << 16 };

static bool has_extension(const char *path) {
    return strchr(path + rq_path_folder_length(path), '.') != NULL;
}

static rq_file_format format_of_head(rq_text head) {
    size_t size = (size_t)(head.end - head.at);
    if (rq_span_trimmed((rq_span){head.at, size}).length == 0 && size < HEAD_SIZE) {
        rq_text_fail(&head, "the file is empty");
        return RQ_OTHER_FORMAT;
    }
    rq_span path = rq_span_of(head.path);
    if (rq_span_ends(path, ".vtk") || rq_span_ends(path, ".off")) {
        return rq_span_ends(path, ".vtk") ? RQ_LEGACY_VTK : RQ_OFF;
    }
    rq_text ahead = head;
    if (rq_vtk_accept_header(&ahead)) {
        return RQ_LEGACY_VTK;
    }
    ahead = head;
    if (rq_off_accept_header(&ahead)) {
        return RQ_OFF;
    }
    bool is_text = !memchr(head.at, 0, size);
    bool is_list = rq_span_ends(rq_off_list_entry(&head), ".off") || !has_extension(head.path);
    return is_text && is_list ? RQ_OFF_LIST : RQ_OTHER_FORMAT;
}

rq_file_format rq_file_format_of(const char *path, rq_error *error) {
    rq_text head;
    if (!rq_text_load(&head, path, HEAD_SIZE, error)) {
        return RQ_OTHER_FORMAT;
    }
    rq_file_format format = format_of_head(head);
    rq_text_release(&head);
    return format;
}

static bool read_file(const char *path, rq_dataset *dataset, rq_error *error) {
    rq_file_format format = rq_file_format_of(path, error);
    if (format == RQ_OTHER_FORMAT) {
        rq_fail(error, RQ_UNKNOWN_FILE,
                "%s: is neither legacy VTK nor OFF; make such a file from it with "
                "`pyretqss mesh convert`",
                path);
        return false;
    }
    rq_text text;
    if (!rq_text_load(&text, path, RQ_WHOLE_FILE, error)) {
        return false;
    }
    bool is_read = format == RQ_LEGACY_VTK ? rq_vtk_read(&text, dataset)
                   : format == RQ_OFF      ? rq_off_read(&text, dataset)
                                           : rq_off_list_read(&text, dataset);
    rq_text_release(&text);
    return is_read;
}

// Interprets a dataset that was filled, or destroys one that was not.
static rq_dataset *finish(rq_dataset *dataset, bool is_filled, const char *name, rq_error *error) {
    if (is_filled && rq_dataset_interpret(dataset, name, error)) {
        dataset->cells.is_unwelded = rq_arrays_find(&dataset->cell_arrays, "mesh:unwelded");
        return dataset;
    }
    rq_dataset_destroy(dataset);
    if (error->status == RQ_NO_MEMORY) {
        rq_error cause = *error;
        error->status = RQ_OK;
        rq_fail(error, RQ_NO_MEMORY, "%s: %s", name, cause.message);
    }
    return NULL;
}

rq_dataset *rq_dataset_read(const char *path, rq_error *error) {
    rq_dataset *dataset = rq_io_allocate(0, sizeof *dataset, error);
    return finish(dataset, dataset && read_file(path, dataset, error), path, error);
}

static bool check_raw(const rq_cells *cells, const char *name, rq_error *error) {
    if (cells->cell_count > RQ_MAX_FILE_CELLS || cells->point_count > RQ_MAX_FILE_POINTS) {
        rq_fail(error, RQ_BAD_FILE, "%s: is past the limit of %d cells and %d points", name,
                RQ_MAX_FILE_CELLS, RQ_MAX_FILE_POINTS);
        return false;
    }
    for (int64_t i = 0; i < 3 * (int64_t)cells->point_count; i++) {
        if (!(fabs(cells->points[i]) <= RQ_MAX_COORDINATE)) {
            rq_fail(error, RQ_BAD_FILE,
                    "%s: point %lld (counted from 0) has a coordinate that is %s", name,
                    (long long)i / 3, isnan(cells->points[i]) ? "NaN" : "too large");
            return false;
        }
    }
    rq_error fault = {0};
    int32_t cell = rq_cells_find_fault(cells, &fault);
    if (cell >= 0) {
        rq_fail(error, RQ_BAD_FILE, "%s: cell %d %s", name, cell + 1, fault.message);
    }
    return cell < 0;
}

static bool copy_raw(const rq_dataset *raw, rq_dataset *copy, rq_error *error) {
    const rq_cells *from = &raw->cells;
    rq_cells *to = &copy->cells;
    size_t count = (size_t)from->cell_count;
    copy->is_from_surface_format = raw->is_from_surface_format;
    to->point_count = from->point_count;
    to->points = rq_io_allocate(from->point_count, sizeof(double[3]), error);
    if (!to->points || !rq_cells_allocate(to, from->cell_count, from->offsets[count], error)) {
        return false;
    }
    memcpy(to->points, from->points, (size_t)from->point_count * sizeof(double[3]));
    memcpy(to->kinds, from->kinds, count);
    memcpy(to->offsets, from->offsets, (count + 1) * sizeof *to->offsets);
    memcpy(to->nodes, from->nodes, (size_t)from->offsets[count] * sizeof *to->nodes);
    return rq_arrays_pick(&copy->cell_arrays, &raw->cell_arrays, NULL, to->cell_count, error) &&
           rq_arrays_pick(&copy->point_arrays, &raw->point_arrays, NULL, to->point_count, error);
}

rq_dataset *rq_dataset_from_raw(const rq_dataset *raw, const char *name, rq_error *error) {
    rq_dataset *dataset = rq_io_allocate(0, sizeof *dataset, error);
    bool is_filled =
        dataset && check_raw(&raw->cells, name, error) && copy_raw(raw, dataset, error);
    return finish(dataset, is_filled, name, error);
}

void rq_dataset_destroy(rq_dataset *dataset) {
    if (dataset) {
        free(dataset->cells.points);
        rq_cells_replace(&dataset->cells, (rq_cells){0});
        rq_polygons_release(&dataset->tags);
        rq_arrays_release(&dataset->cell_arrays);
        rq_arrays_release(&dataset->point_arrays);
        rq_arrays_release(&dataset->tag_arrays);
        free(dataset);
    }
}
