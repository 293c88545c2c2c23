// Runs of values in a legacy VTK file: as text, or binary with the high byte first.
#include <stdio.h>
#include <string.h>

#include "io/storage.h"
#include "io/vtk/vtk.h"

bool rq_vtk_read_type(rq_text *text, rq_vtk_type *type) {
    // VTK writes its IDs in 32 bits, and a long as the 64 bits that it has on Unix.
    static const struct {
        const char *name;
        rq_vtk_type type;
    } types[] = {
        {"float", {RQ_VTK_REAL, 4}},
        {"double", {RQ_VTK_REAL, 8}},
        {"vtktypefloat32", {RQ_VTK_REAL, 4}},
        {"vtktypefloat64", {RQ_VTK_REAL, 8}},
        {"char", {RQ_VTK_SIGNED, 1}},
        {"signed_char", {RQ_VTK_SIGNED, 1}},
        {"short", {RQ_VTK_SIGNED, 2}},
        {"int", {RQ_VTK_SIGNED, 4}},
        {"integer", {RQ_VTK_SIGNED, 4}},
        {"long", {RQ_VTK_SIGNED, 8}},
        {"vtkIdType", {RQ_VTK_SIGNED, 4}},
        {"vtktypeint8", {RQ_VTK_SIGNED, 1}},
        {"vtktypeint16", {RQ_VTK_SIGNED, 2}},
        {"vtktypeint32", {RQ_VTK_SIGNED, 4}},
        {"vtktypeint64", {RQ_VTK_SIGNED, 8}},
        {"unsigned_char", {RQ_VTK_UNSIGNED, 1}},
        {"unsigned_short", {RQ_VTK_UNSIGNED, 2}},
        {"unsigned_int", {RQ_VTK_UNSIGNED, 4}},
        {"unsigned_long", {RQ_VTK_UNSIGNED, 8}},
        {"vtktypeuint8", {RQ_VTK_UNSIGNED, 1}},
        {"vtktypeuint16", {RQ_VTK_UNSIGNED, 2}},
        {"vtktypeuint32", {RQ_VTK_UNSIGNED, 4}},
        {"vtktypeuint64", {RQ_VTK_UNSIGNED, 8}},
        {"bit", {RQ_VTK_BIT, 0}},
        {"string", {RQ_VTK_STRING, 0}},
        {"utf8_string", {RQ_VTK_STRING, 0}},
        {"variant", {RQ_VTK_VARIANT, 0}},
    };
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        if (rq_text_accept(text, types[i].name)) {
            *type = types[i].type;
            return true;
        }
    }
    return rq_text_expected(text, "a data type, such as int, float or double");
}

bool rq_vtk_begin(rq_text *text, rq_vtk_type type, int64_t count, const char *heading,
                  rq_vtk_values *values) {
    *values = (rq_vtk_values){text, type, count, ""};
    (void)snprintf(values->what, sizeof values->what, "values of %s", heading);
    if (text->is_binary || type.family == RQ_VTK_STRING) {
        rq_text_line(text);
    }
    int64_t size = type.family == RQ_VTK_STRING ? count : 2 * count;
    if (text->is_binary) {
        size = type.size ? type.size * count : (count + 7) / 8;
    }
    if (!rq_text_holds(text, size, count, values->what)) {
        return false;
    }
    (void)snprintf(values->what, sizeof values->what, "one of the %lld values of %s",
                   (long long)count, heading);
    return true;
}

static uint64_t take_bytes(rq_text *text, int size) {
    uint64_t bits = 0;
    for (int i = 0; i < size; i++) {
        bits = bits << 8 | (unsigned char)text->at[i];
    }
    text->at += size;
    return bits;
}

static int64_t take_signed(rq_text *text, int size) {
    uint64_t sign = (uint64_t)1 << (8 * size - 1);
    return (int64_t)((take_bytes(text, size) ^ sign) - sign);
}

static double take_real(rq_text *text, rq_vtk_type type) {
    if (type.family == RQ_VTK_SIGNED) {
        return (double)take_signed(text, type.size);
    }
    union {
        uint64_t bits;
        double real;
    } wide = {take_bytes(text, type.size)};
    union {
        uint32_t bits;
        float real;
    } narrow = {(uint32_t)wide.bits};
    if (type.family == RQ_VTK_UNSIGNED) {
        return (double)wide.bits;
    }
    return type.size == 4 ? narrow.real : wide.real;
}

bool rq_vtk_real(rq_vtk_values *values, double *value) {
    if (!values->text->is_binary) {
        return rq_text_real(values->text, values->what, value);
    }
    *value = take_real(values->text, values->type);
    return true;
}

bool rq_vtk_integer(rq_vtk_values *values, int64_t *value) {
    rq_text *text = values->text;
    if (!text->is_binary) {
        return rq_text_integer(text, values->what, value);
    }
    int size = values->type.size;
    *value = values->type.family == RQ_VTK_SIGNED ? take_signed(text, size)
                                                  : (int64_t)take_bytes(text, size);
    return true;
}

// The top two bits of a binary string's first byte say how many bytes hold its length.
static bool skip_binary_string(rq_vtk_values *values) {
    rq_text *text = values->text;
    int size = 8 >> ((unsigned char)*text->at >> 6);
    if (!rq_text_holds(text, size, values->count, "strings")) {
        return false;
    }
    int64_t length = (int64_t)(take_bytes(text, size) & (((uint64_t)1 << (8 * size - 2)) - 1));
    if (!rq_text_holds(text, length, length, "characters")) {
        return false;
    }
    text->at += length;
    return true;
}

static bool read_one(rq_vtk_values *values, int64_t i, double *value) {
    rq_text *text = values->text;
    rq_vtk_family family = values->type.family;
    if (family == RQ_VTK_STRING && text->is_binary) {
        return skip_binary_string(values);
    }
    if (family == RQ_VTK_STRING || family == RQ_VTK_VARIANT) {
        bool has_more = family == RQ_VTK_STRING ? text->at < text->end : rq_text_skip(text);
        rq_text_line(text);
        return has_more || rq_text_expected(text, values->what);
    }
    if (family == RQ_VTK_BIT && text->is_binary) {
        *value = (unsigned char)*text->at >> (7 - i % 8) & 1;
        text->at += i % 8 == 7 || i + 1 == values->count;
        return true;
    }
    return rq_vtk_real(values, value);
}

bool rq_vtk_read_all(rq_vtk_values *values, double *out) {
    double unwanted;
    for (int64_t i = 0; i < values->count; i++) {
        if (!read_one(values, i, out ? out + i : &unwanted)) {
            return false;
        }
    }
    return true;
}

// The block ends at a blank line, but a component without a name is a blank line too.
void rq_vtk_skip_metadata(rq_text *text, int64_t components) {
    if (!rq_text_accept(text, "METADATA")) {
        return;
    }
    rq_text_line(text);
    for (rq_span line; (line = rq_text_line(text)).length;) {
        for (int64_t i = 0; i < components && rq_span_is(line, "COMPONENT_NAMES"); i++) {
            rq_text_line(text);
        }
    }
}

double *rq_vtk_read_coordinates(rq_text *text, int64_t count, int components, const char *heading) {
    rq_vtk_type type = {0};
    rq_vtk_values values;
    if (!rq_vtk_read_type(text, &type) ||
        !(type.size || rq_text_fail(text, "%s must be numbers", heading)) ||
        !rq_vtk_begin(text, type, count * components, heading, &values)) {
        return NULL;
    }
    double *coordinates = rq_io_allocate(values.count, sizeof *coordinates, text->error);
    for (int64_t i = 0; coordinates && i < values.count; i++) {
        if (!rq_vtk_real(&values, &coordinates[i]) ||
            !rq_text_check_coordinate(text, coordinates[i])) {
            free(coordinates);
            return NULL;
        }
    }
    rq_vtk_skip_metadata(text, components);
    return coordinates;
}
