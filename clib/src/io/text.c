#include "io/text.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/platform.h"
#include "io/encoding.h"
#include "io/file_limits.h"
#include "io/numbers.h"
#include "io/output.h"
#include "io/storage.h"

static bool measure(const char *path, size_t *size, rq_error *error) {
    int64_t length = 0;
    rq_file_kind kind = rq_file_find(path, &length);
    if (kind == RQ_NO_FILE) {
        rq_fail_on_file(error, path, "read", errno);
    } else if (kind != RQ_PLAIN_FILE) {
        rq_fail(error, RQ_BAD_FILE, "%s: cannot be read: it is %s", path,
                kind == RQ_FOLDER ? "a folder" : "not an ordinary file");
    } else if (length > (int64_t)RQ_MAX_FILE_GIGABYTES << 30) {
        rq_fail(error, RQ_BAD_FILE, "%s: is larger than the limit of %d GB", path,
                RQ_MAX_FILE_GIGABYTES);
    } else {
        *size = (size_t)length < *size ? (size_t)length : *size;
        return true;
    }
    return false;
}

static bool read_bytes(const char *path, char *bytes, size_t *size, rq_error *error) {
    FILE *file = rq_file_open(path, "rb");
    if (!file) {
        rq_fail_on_file(error, path, "read", errno);
        return false;
    }
    *size = fread(bytes, 1, *size, file);
    bool has_failed = ferror(file);
    (void)fclose(file);
    if (has_failed) {
        rq_fail_on_file(error, path, "read", EIO);
    }
    return !has_failed;
}

bool rq_text_load(rq_text *text, const char *path, size_t size, rq_error *error) {
    *text = (rq_text){.path = path, .error = error};
    char *bytes = measure(path, &size, error) ? rq_io_allocate((int64_t)size, 1, error) : NULL;
    if (!bytes || !read_bytes(path, bytes, &size, error) || !rq_narrow_text(&bytes, &size, error)) {
        free(bytes);
        return false;
    }
    text->at = text->bytes = bytes;
    text->end = bytes + size;
    while (strncmp(text->at, "\xEF\xBB\xBF", 3) == 0) {
        text->at += 3;
    }
    return true;
}

void rq_text_release(rq_text *text) {
    free(text->bytes);
    text->bytes = NULL;
}

static bool is_line_end(char character) {
    return character == '\n' || character == '\r';
}

// At the end of the file, this is the last line that holds anything.
static long long line_number(const rq_text *text) {
    const char *place = text->at;
    while (text->at == text->end && place > text->bytes && rq_is_space(place[-1])) {
        place--;
    }
    char line_end = memchr(text->bytes, '\n', (size_t)(text->end - text->bytes)) ? '\n' : '\r';
    long long line = 1;
    for (const char *at = text->bytes; at < place; at++) {
        line += *at == line_end;
    }
    return line;
}

bool rq_text_fail(const rq_text *text, const char *format, ...) {
    rq_error cause = {0};
    va_list arguments;
    va_start(arguments, format);
    rq_fail_list(&cause, RQ_BAD_FILE, format, arguments);
    va_end(arguments);
    if (text->is_binary) {
        rq_fail(text->error, RQ_BAD_FILE, "%s: byte %lld: %s", text->path,
                (long long)(text->at - text->bytes), cause.message);
    } else {
        rq_fail(text->error, RQ_BAD_FILE, "%s:%lld: %s", text->path, line_number(text),
                cause.message);
    }
    return false;
}

bool rq_text_expected(rq_text *text, const char *what) {
    if (!rq_text_skip(text)) {
        return rq_text_fail(text, "expected %s, but the file ends here; was it cut short?", what);
    }
    rq_text ahead = *text;
    return rq_text_fail(text, "expected %s, but found '%s'", what,
                        rq_excerpt_of(rq_text_word(&ahead)).text);
}

bool rq_text_skip(rq_text *text) {
    for (;;) {
        while (rq_is_space(*text->at)) {
            text->at++;
        }
        if (!rq_is_comment(text->at)) {
            return text->at < text->end;
        }
        rq_text_line(text);
    }
}

bool rq_text_line_has_more(const rq_text *text) {
    const char *at = text->at;
    while (rq_is_space(*at) && !is_line_end(*at)) {
        at++;
    }
    return at < text->end && !is_line_end(*at) && !rq_is_comment(at);
}

rq_span rq_text_line(rq_text *text) {
    const char *start = text->at;
    while (text->at < text->end && !is_line_end(*text->at)) {
        text->at++;
    }
    rq_span line = {start, (size_t)(text->at - start)};
    text->at += *text->at == '\r';
    text->at += *text->at == '\n';
    return rq_span_trimmed(line);
}

rq_span rq_text_word(rq_text *text) {
    rq_text_skip(text);
    const char *start = text->at;
    while (text->at < text->end && !rq_is_space(*text->at)) {
        text->at++;
    }
    return (rq_span){start, (size_t)(text->at - start)};
}

bool rq_text_accept(rq_text *text, const char *keyword) {
    const char *before = text->at;
    if (rq_span_is(rq_text_word(text), keyword)) {
        return true;
    }
    text->at = before;
    return false;
}

// Moves to `end` if a number was read up to there and its word has no more.
static bool accept_number(rq_text *text, const char *end) {
    if (!end || !(rq_is_space(*end) || end == text->end || rq_is_comment(end))) {
        return false;
    }
    text->at = end;
    return true;
}

// Spaces part the words, so a comma within one can only be a decimal mark.
static bool accept_real(rq_text *text, double *value) {
    if (accept_number(text, rq_parse_real(text->at, value))) {
        return true;
    }
    const char *end = rq_parse_real_with(text->at, ',', value);
    return end && end[-1] != ',' && accept_number(text, end);
}

bool rq_text_real(rq_text *text, const char *what, double *value) {
    rq_text_skip(text);
    return accept_real(text, value) || rq_text_expected(text, what);
}

bool rq_text_integer(rq_text *text, const char *what, int64_t *value) {
    rq_text_skip(text);
    if (accept_number(text, rq_parse_integer(text->at, value))) {
        return true;
    }
    // Scripts often write whole numbers as 4.0 or 4.0e+00.
    const char *start = text->at;
    double real;
    if (accept_real(text, &real) && real == floor(real) && fabs(real) < 1e18) {
        *value = (int64_t)real;
        return true;
    }
    text->at = start;
    return rq_text_expected(text, what);
}

bool rq_text_check_coordinate(const rq_text *text, double value) {
    return fabs(value) <= RQ_MAX_COORDINATE ||
           rq_text_fail(text, "a coordinate is %s", isnan(value) ? "NaN" : "infinite or too large");
}

bool rq_text_coordinate(rq_text *text, double *value) {
    return rq_text_real(text, "a coordinate", value) && rq_text_check_coordinate(text, *value);
}

bool rq_text_count(rq_text *text, const char *things, int64_t limit, int64_t *count) {
    char what[64];
    (void)snprintf(what, sizeof what, "the number of %s", things);
    if (!rq_text_integer(text, what, count)) {
        return false;
    }
    if (*count < 0) {
        return rq_text_fail(text, "%s is %lld, which is negative", what, (long long)*count);
    }
    return *count <= limit || rq_text_fail(text, "%s is %lld, which is past the limit of %lld",
                                           what, (long long)*count, (long long)limit);
}

bool rq_text_holds(const rq_text *text, int64_t size, int64_t count, const char *things) {
    return size <= text->end - text->at ||
           rq_text_fail(text,
                        "the file is too short for the %lld %s that it announces here; "
                        "it was cut short, or the count is wrong",
                        (long long)count, things);
}

// Not tolower, which follows the locale.
static int lower(char character) {
    return character >= 'A' && character <= 'Z' ? character | 0x20 : character;
}

bool rq_span_starts(rq_span span, const char *prefix) {
    for (size_t i = 0; prefix[i]; i++) {
        if (i == span.length || lower(span.start[i]) != lower(prefix[i])) {
            return false;
        }
    }
    return true;
}

bool rq_span_is(rq_span span, const char *text) {
    return span.length == strlen(text) && rq_span_starts(span, text);
}

bool rq_span_ends(rq_span span, const char *suffix) {
    size_t length = strlen(suffix);
    return length <= span.length &&
           rq_span_is((rq_span){span.start + span.length - length, length}, suffix);
}

rq_span rq_span_of(const char *text) {
    return (rq_span){text, strlen(text)};
}

rq_span rq_span_trimmed(rq_span span) {
    while (span.length && rq_is_space(span.start[span.length - 1])) {
        span.length--;
    }
    while (span.length && rq_is_space(*span.start)) {
        span.start++;
        span.length--;
    }
    return span;
}

rq_excerpt rq_excerpt_of(rq_span span) {
    rq_excerpt excerpt;
    char printable[sizeof excerpt.text] = {0};
    size_t length = span.length < sizeof printable ? span.length : sizeof printable;
    for (size_t i = 0; i < length; i++) {
        printable[i] = (char)((unsigned char)span.start[i] < ' ' ? '?' : span.start[i]);
    }
    rq_copy_as_utf8(printable, length, excerpt.text, sizeof excerpt.text);
    return excerpt;
}
