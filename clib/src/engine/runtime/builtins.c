#include "engine/runtime/builtins.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { DEEPEST_RECURSION = 4000, NUMBER_LENGTH = 40 };

char *rq_try_text(rq_worker *worker, size_t length) {
    char *text = length < SIZE_MAX / 4 ? rq_arena_take(&worker->text, length + 1) : NULL;
    if (text) {
        text[length] = '\0';
    }
    return text;
}

char *rq_take_text(rq_worker *worker, size_t length) {
    char *text = rq_try_text(worker, length);
    if (!text) {
        rq_throw(worker, RQ_NO_MEMORY, RQ_NO_SITE, "not enough memory for a text");
    }
    return text;
}

// The host's locale may write a decimal comma.
static const char *with_point(char *number) {
    char *comma = strchr(number, ',');
    if (comma) {
        *comma = '.';
    }
    return number;
}

const char *rq_number_text(rq_worker *worker, double value) {
    char *text = rq_take_text(worker, NUMBER_LENGTH);
    if (value == trunc(value) && fabs(value) < 1e15) {
        (void)snprintf(text, NUMBER_LENGTH, "%.0f", value);
    } else {
        (void)snprintf(text, NUMBER_LENGTH, "%.6g", value);
    }
    return with_point(text);
}

const char *rq_join_text(rq_worker *worker, const char *a, const char *b) {
    size_t length = strlen(a) + strlen(b);
    char *text = rq_take_text(worker, length);
    (void)snprintf(text, length + 1, "%s%s", a, b);
    return text;
}

// Makes the pattern for printf and returns its conversion, if that is one of `conversions`.
static char read_format(rq_worker *worker, const char *format, const char *conversions,
                        int32_t site, char pattern[NUMBER_LENGTH]) {
    const char *end = format + strspn(format, "-+ #0");
    size_t width = strspn(end, "0123456789");
    end += width;
    size_t precision = *end == '.' ? strspn(++end, "0123456789") : 0;
    end += precision;
    int length = (int)(end - format);
    if (!*end || end[1] || !strchr(conversions, *end) || width > 4 || precision > 3 ||
        length > NUMBER_LENGTH - 5) {
        rq_throw(worker, RQ_MODEL_FAILED, site, "String cannot use the format \"%s\"", format);
    }
    (void)snprintf(pattern, NUMBER_LENGTH, "%%%.*s%s%c", length, format,
                   strchr("diouxX", *end) ? "ll" : "", *end);
    return *end;
}

static char *printed(rq_worker *worker, const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    int length = vsnprintf(NULL, 0, pattern, arguments);
    va_end(arguments);
    size_t size = length > 0 ? (size_t)length : 0;
    char *text = rq_take_text(worker, size);
    va_start(arguments, pattern);
    (void)vsnprintf(text, size + 1, pattern, arguments);
    va_end(arguments);
    return text;
}

const char *rq_format_number(rq_worker *worker, double value, const char *format, int32_t site) {
    char pattern[NUMBER_LENGTH];
    char conversion = read_format(worker, format, "eEfFgGdiouxXc", site, pattern);
    if (conversion == 'c') {
        return printed(worker, pattern, (int)rq_whole(value));
    }
    if (strchr("diouxX", conversion)) {
        return printed(worker, pattern, (long long)rq_whole(value));
    }
    return with_point(printed(worker, pattern, value));
}

const char *rq_format_text(rq_worker *worker, const char *text, const char *format, int32_t site) {
    char pattern[NUMBER_LENGTH];
    (void)read_format(worker, format, "s", site, pattern);
    return printed(worker, pattern, text);
}

void *rq_take(rq_worker *worker, int64_t count, size_t size) {
    bool is_sane = count >= 0 && count <= INT32_MAX;
    void *memory = is_sane ? rq_arena_take(&worker->arena, (size_t)count * size) : NULL;
    if (!memory) {
        rq_throw(worker, RQ_NO_MEMORY, RQ_NO_SITE, "cannot make an array of %" PRId64 " elements",
                 count);
    }
    return memset(memory, 0, (size_t)count * size);
}

static const char *subject_of(const rq_worker *worker, int32_t site) {
    return worker->simulation->model->sites[site].subject;
}

void rq_throw_size(rq_worker *worker, int32_t site, int64_t given, int64_t wanted) {
    rq_throw(worker, RQ_MODEL_FAILED, site,
             "%s has the size %" PRId64 ", but is given an array of size %" PRId64,
             subject_of(worker, site), wanted, given);
}

void rq_descend(rq_worker *worker, int32_t site) {
    if (++worker->depth > DEEPEST_RECURSION) {
        rq_throw(worker, RQ_MODEL_FAILED, site, "more than %d nested calls of %s",
                 DEEPEST_RECURSION, subject_of(worker, site));
    }
    if (++worker->ticks % 1024 == 0) {
        rq_poll(worker);
    }
}

void rq_terminate(rq_worker *worker, const char *message) {
    rq_clock *clock = &worker->simulation->clock;
    if (!clock->is_terminated) {
        clock->is_terminated = true;
        (void)snprintf(clock->terminate_message, sizeof clock->terminate_message, "%s", message);
    }
}

void rq_throw_assertion(rq_worker *worker, int32_t site, const char *message) {
    rq_throw(worker, RQ_MODEL_FAILED, site, "assertion failed: %s", message);
}

void rq_throw_nan(rq_worker *worker, int32_t site) {
    rq_throw(worker, RQ_MODEL_FAILED, site, "%s is not a number (NaN)", subject_of(worker, site));
}

void rq_throw_undefined(rq_worker *worker, int32_t site) {
    rq_throw(worker, RQ_MODEL_FAILED, site,
             "an element of %s is read that lies outside the array, or that no equation defines",
             subject_of(worker, site));
}
