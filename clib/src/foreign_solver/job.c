#include "foreign_solver/job.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/platform.h"

enum { LONGEST_PATH = 4096 };

static bool find_job(char path[LONGEST_PATH]) {
    static const char INSIDE[] = "../../resources/retqss/job"; // from binaries/<platform>
    char *named = rq_environment_variable("RETQSS_JOB");
    char *binary = named ? NULL : rq_path_of_binary();
    int folder = binary ? (int)rq_path_folder_length(binary) : 0;
    bool is_found = named && snprintf(path, LONGEST_PATH, "%s", named) < LONGEST_PATH;
    if (folder && snprintf(path, LONGEST_PATH, "%.*s%s", folder, binary, INSIDE) < LONGEST_PATH) {
        is_found = rq_file_find(path, NULL) != RQ_NO_FILE;
    }
    free(named);
    free(binary);
    return is_found;
}

bool rq_job_exists(void) {
    char path[LONGEST_PATH];
    return find_job(path);
}

// With a zero at its end; NULL on failure.
static char *read_whole(const char *path, size_t *size) {
    FILE *file = rq_file_open(path, "rb");
    if (!file) {
        return NULL;
    }
    long length = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    *size = (size_t)length;
    char *text = length >= 0 && fseek(file, 0, SEEK_SET) == 0 ? calloc(*size + 1, 1) : NULL;
    if (text && fread(text, 1, *size, file) != *size) {
        free(text);
        text = NULL;
    }
    (void)fclose(file);
    return text;
}

static void split_entries(rq_job *job, size_t size) {
    const char *fields[3];
    int filled = 0;
    rq_job_entry *entry = job->entries;
    for (const char *field = job->text; field < job->text + size; field += strlen(field) + 1) {
        fields[filled++] = field;
        if (filled == 3) {
            *entry++ = (rq_job_entry){fields[0], fields[1], fields[2]};
            filled = 0;
        }
    }
}

bool rq_job_read(rq_job *job, rq_error *error) {
    char path[LONGEST_PATH];
    if (!find_job(path)) {
        return true;
    }
    size_t size = 0;
    job->text = read_whole(path, &size);
    // NOLINTBEGIN(clang-analyzer-optin.taint.TaintedAlloc): the file of this size is in memory
    job->entries = job->text ? calloc(size / 3 + 2, sizeof *job->entries) : NULL;
    job->path = job->entries ? malloc(sizeof path + size) : NULL;
    // NOLINTEND(clang-analyzer-optin.taint.TaintedAlloc)
    if (!job->path) {
        rq_fail(error, RQ_BAD_FILE, "%s: cannot read this job. Unset RETQSS_JOB.", path);
        return false;
    }
    split_entries(job, size);
    job->folder_length = (int)rq_path_folder_length(path);
    memcpy(job->path, path, (size_t)job->folder_length);
    const rq_job_entry *seed = rq_job_next(job, "seed", NULL);
    job->seed = seed ? strtoull(seed->value, NULL, 10) : 0;
    return true;
}

void rq_job_release(rq_job *job) {
    free(job->entries);
    free(job->text);
    free(job->path);
}

const rq_job_entry *rq_job_next(const rq_job *job, const char *kind, const rq_job_entry *previous) {
    const rq_job_entry *entry = previous ? previous + 1 : job->entries;
    while (entry && entry->kind && strcmp(entry->kind, kind) != 0) {
        entry++;
    }
    return entry && entry->kind ? entry : NULL;
}

const char *rq_job_file(rq_job *job, const char *name) {
    const rq_job_entry *entry = rq_job_next(job, "file", NULL);
    while (entry && strcmp(entry->name, name) != 0) {
        entry = rq_job_next(job, "file", entry);
    }
    if (!entry || rq_path_is_absolute(entry->value)) {
        return entry ? entry->value : NULL;
    }
    memcpy(job->path + job->folder_length, entry->value, strlen(entry->value) + 1);
    return job->path;
}
