// A file being written. It appears whole, when it is closed, or not at all.
#ifndef RETQSS_IO_OUTPUT_H
#define RETQSS_IO_OUTPUT_H

#include <stddef.h>

#include "base/error.h"

typedef struct rq_output rq_output;

// Returns NULL on failure. Later failures are reported by rq_output_close.
rq_output *rq_output_open(const char *path, rq_error *error);
rq_status rq_output_close(rq_output *output, rq_error *error);

void rq_output_bytes(rq_output *output, const void *bytes, size_t size);
void rq_output_text(rq_output *output, const char *text);
// Any text, as that of an XML element or of an attribute in double quotes.
void rq_output_xml(rq_output *output, const char *text);

// Each writes a number and then the character `after`.
void rq_output_real(rq_output *output, double value, char after);
void rq_output_integer(rq_output *output, int64_t value, char after);

// Records that `path` "cannot be `done`", with what the system's error `number` means.
rq_status rq_fail_on_file(rq_error *error, const char *path, const char *done, int number);

#endif
