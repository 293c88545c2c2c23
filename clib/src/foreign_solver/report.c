#include "foreign_solver/report.h"

#include <stdlib.h>

#include "fields/tally.h"
#include "io/numbers.h"
#include "world/columns.h"

enum { TAG_SIZE = 8, LAST_ROW = -1 };

// Of an interval: an event this soon after a row's time belongs to the row.
static const double ROUNDING = 1e-7;

// A record's content is some numbers, and then any bytes.
static void write_record(const rq_report *report, const char *tag, const double *numbers,
                         size_t count, const void *bytes, size_t size) {
    if (!report->file) {
        return;
    }
    char padded[TAG_SIZE + 1] = {0};
    (void)snprintf(padded, sizeof padded, "%s", tag);
    uint64_t total = count * sizeof *numbers + size;
    // A short write leaves a report without its end, which the reader notices.
    (void)fwrite(padded, 1, TAG_SIZE, report->file);
    (void)fwrite(&total, sizeof total, 1, report->file);
    if (count) {
        (void)fwrite(numbers, sizeof *numbers, count, report->file);
    }
    if (size) {
        (void)fwrite(bytes, 1, size, report->file);
    }
}

bool rq_report_open(rq_report *report, const rq_job *job, rq_error *error) {
    const rq_job_entry *place = rq_job_next(job, "report", NULL);
    const rq_job_entry *rows = rq_job_next(job, "rows", NULL);
    if (!place || !rows) {
        return true;
    }
    report->job = job;
    report->logs_crossings = rq_job_next(job, "crossings", NULL) != NULL;
    (void)rq_parse_real(rows->name, &report->first_row);
    (void)rq_parse_real(rows->value, &report->interval);
    char *path = strdup(place->value);
    int descriptor = path ? mkstemp(path) : -1;
    free(path);
    report->file = descriptor < 0 ? NULL : fdopen(descriptor, "wb");
    if (!report->file) {
        rq_fail(error, RQ_BAD_FILE, "%s: cannot write the report of the run", place->value);
    }
    return report->file != NULL;
}

void rq_report_close(rq_report *report) {
    if (report->file) {
        (void)fclose(report->file);
    }
}

void rq_report_wanted(rq_report *report, const char *name, bool is_mesh) {
    write_record(report, "wanted", (double[]){is_mesh}, 1, name, strlen(name));
}

void rq_report_world(rq_report *report, const char *name, const char *mesh_file, const int cells[3],
                     const double size[3], int particles) {
    const double numbers[] = {cells[0], cells[1], cells[2], size[0], size[1], size[2], particles};
    write_record(report, "name", NULL, 0, name, strlen(name));
    write_record(report, "world", numbers, 7, mesh_file, strlen(mesh_file));
}

void rq_report_begin(rq_report *report) {
    report->rows = report->crossings = 0;
    write_record(report, "begin", NULL, 0, NULL, 0);
}

void rq_report_crossing(rq_report *report, const rq_context *context, int32_t particle,
                        const double point[3]) {
    report->crossings++;
    if (report->logs_crossings) {
        const rq_mesh *mesh = context->world->mesh;
        const rq_track *track = &context->world->tracks[particle];
        const double numbers[] = {context->time, point[0], point[1], point[2]};
        const int32_t ids[] = {particle, rq_track_face(mesh, track),
                               rq_track_previous_volume(mesh, track), rq_track_volume(mesh, track)};
        write_record(report, "crossing", numbers, 4, ids, sizeof ids);
    }
}

static void write_state(const rq_report *report, rq_context *context, const char *tag) {
    size_t size = rq_world_state_size(context->world);
    void *bytes = malloc(size);
    if (!bytes) {
        rq_fail_memory(context);
        return;
    }
    rq_world_save(context->world, bytes);
    write_record(report, tag, NULL, 0, bytes, size);
    free(bytes);
}

// `place` is the property's among those that the job lists.
static void write_property(const rq_report *report, rq_context *context, int64_t row, int place,
                           const rq_job_entry *entry) {
    rq_owner owner = strcmp(entry->name, "volume") == 0 ? RQ_OF_VOLUME : RQ_OF_VERTEX;
    int32_t width = rq_property_width(context->world, owner, entry->value);
    size_t size = (size_t)rq_world_count(context->world, owner) * (size_t)width * sizeof(double);
    double *values = size ? malloc(size) : NULL;
    if (values) {
        rq_property_read(context->world, owner, entry->value, width, values);
        write_record(report, "property", (double[]){(double)row, place, width}, 3, values, size);
    } else if (size) {
        rq_fail_memory(context);
    }
    free(values);
}

static void write_row(const rq_report *report, rq_context *context, int64_t row) {
    rq_tally_publish(context);
    if (row == 0) {
        write_state(report, context, "state");
    }
    const rq_job_entry *entry = NULL;
    for (int place = 0; (entry = rq_job_next(report->job, "property", entry)); place++) {
        write_property(report, context, row, place, entry);
    }
}

void rq_report_rows(rq_report *report, rq_context *context, double time) {
    if (!report->file || time == context->time) {
        return;
    }
    double due = rq_max(ceil((time - report->first_row) / report->interval - ROUNDING), 0);
    if (!rq_job_next(report->job, "property", NULL)) {
        due = rq_min(due, 1);
    }
    for (; (double)report->rows < due; report->rows++) {
        context->time = report->first_row + (double)report->rows * report->interval;
        write_row(report, context, report->rows);
    }
    report->rows = (int64_t)due;
}

void rq_report_end(rq_report *report, rq_context *context, const rq_follower *followers) {
    if (!report->file) {
        return;
    }
    if (report->rows == 0) {
        write_row(report, context, 0);
    }
    write_row(report, context, LAST_ROW);
    write_state(report, context, "last");
    const rq_world *world = context->world;
    double outside = 0;
    double lost = 0;
    for (int32_t particle = 1; particle <= world->particle_count; particle++) {
        const rq_follower *follower = &followers[particle];
        if (follower->stage != RQ_ABSENT && world->alive[particle]) {
            outside += follower->volume == 0;
            lost += rq_excess(world->mesh, follower->volume, follower->seen.position) >
                    2 * follower->allowance;
        }
    }
    write_record(report, "end", (double[]){(double)report->crossings, outside, lost}, 3, NULL, 0);
}
