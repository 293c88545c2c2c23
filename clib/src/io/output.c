#include "io/output.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/platform.h"
#include "io/numbers.h"
#include "io/storage.h"

enum { BUFFER_SIZE = 1 << 16, DRAFT_SUFFIX_SIZE = 64 };

struct rq_output {
    FILE *file;
    char *draft; // where the bytes go until the end; empty if they go straight to `path`
    int failure; // the first errno
    size_t used;
    char buffer[BUFFER_SIZE];
    char path[];
};

rq_status rq_fail_on_file(rq_error *error, const char *path, const char *done, int number) {
    char reason[128];
    rq_describe_errno(number, reason, sizeof reason);
    return rq_fail(error, RQ_BAD_FILE, "%s: cannot be %s: %s", path, done, reason);
}

rq_output *rq_output_open(const char *path, rq_error *error) {
    size_t size = strlen(path) + 1;
    rq_output *output = rq_io_allocate(0, sizeof *output + 2 * size + DRAFT_SUFFIX_SIZE, error);
    if (!output) {
        return NULL;
    }
    memcpy(output->path, path, size);
    output->draft = output->path + size;

    // Renaming would replace a link, a pipe or a device instead of writing to it.
    rq_file_kind kind = rq_file_find(path, NULL);
    if ((kind == RQ_NO_FILE || kind == RQ_PLAIN_FILE) && !rq_file_is_link(path)) {
        (void)snprintf(output->draft, size + DRAFT_SUFFIX_SIZE, "%s.%lld-%p.part", path,
                       (long long)rq_process_id(), (void *)output);
    }
    output->file = rq_file_open(*output->draft ? output->draft : path, "wb");
    if (!output->file) {
        rq_fail_on_file(error, path, "written", errno);
        free(output);
        return NULL;
    }
    return output;
}

static void note_failure(rq_output *output, bool has_failed) {
    if (has_failed && !output->failure) {
        output->failure = errno ? errno : EIO;
    }
}

static void flush(rq_output *output) {
    note_failure(output, fwrite(output->buffer, 1, output->used, output->file) != output->used);
    output->used = 0;
}

rq_status rq_output_close(rq_output *output, rq_error *error) {
    flush(output);
    note_failure(output, fclose(output->file) != 0);
    if (*output->draft && !output->failure) {
        note_failure(output, !rq_file_replace(output->draft, output->path));
    }
    rq_status status = RQ_OK;
    if (output->failure) {
        status = rq_fail_on_file(error, output->path, "written", output->failure);
        (void)rq_file_remove(output->draft);
    }
    free(output);
    return status;
}

void rq_output_bytes(rq_output *output, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        if (output->used == BUFFER_SIZE) {
            flush(output);
        }
        size_t room = BUFFER_SIZE - output->used;
        size_t part = size - done < room ? size - done : room;
        memcpy(output->buffer + output->used, (const char *)bytes + done, part);
        output->used += part;
        done += part;
    }
}

void rq_output_text(rq_output *output, const char *text) {
    rq_output_bytes(output, text, strlen(text));
}

void rq_output_xml(rq_output *output, const char *text) {
    for (const char *at = text; *at; at++) {
        if (strchr("&<>\"", *at)) {
            rq_output_text(output, "&#");
            rq_output_integer(output, *at, ';');
        } else {
            rq_output_bytes(output, (unsigned char)*at < ' ' ? " " : at, 1);
        }
    }
}

void rq_output_real(rq_output *output, double value, char after) {
    char text[RQ_NUMBER_SIZE];
    int length = rq_print_real(value, text);
    text[length] = after;
    rq_output_bytes(output, text, (size_t)length + 1);
}

void rq_output_integer(rq_output *output, int64_t value, char after) {
    char text[RQ_NUMBER_SIZE];
    int length = rq_print_integer(value, text);
    text[length] = after;
    rq_output_bytes(output, text, (size_t)length + 1);
}
