// The named arrays of a legacy VTK file.
#include <string.h>

#include "io/arrays.h"
#include "io/encoding.h"
#include "io/file_limits.h"
#include "io/vtk/vtk.h"

enum { NAME_SIZE = 1024 };

typedef struct {
    char name[NAME_SIZE];
    int64_t components, rows;
    rq_vtk_type type;
} array_heading;

static int hexadecimal(char digit) {
    const char *digits = "0123456789abcdef";
    const char *found = digit > ' ' ? strchr(digits, digit | 0x20) : NULL;
    return found ? (int)(found - digits) : -1;
}

// VTK writes spaces, percent signs and other than ASCII as % and two digits.
static void decode_name(rq_span word, char name[NAME_SIZE]) {
    char bytes[NAME_SIZE];
    size_t length = 0;
    for (size_t i = 0; i < word.length && length < NAME_SIZE; i++) {
        bool may_be_code = word.start[i] == '%' && i + 2 < word.length;
        int high = may_be_code ? hexadecimal(word.start[i + 1]) : -1;
        int low = may_be_code ? hexadecimal(word.start[i + 2]) : -1;
        bool is_code = high >= 0 && low >= 0 && high + low > 0;
        bytes[length++] = (char)(is_code ? 16 * high + low : word.start[i]);
        i += is_code ? 2 : 0;
    }
    rq_copy_as_utf8(bytes, length, name, NAME_SIZE);
}

// A name on its keyword's line may begin as a comment does.
static bool read_name(rq_text *text, char name[NAME_SIZE]) {
    rq_text ahead = *text;
    ahead.at += strspn(ahead.at, " \t");
    rq_span word = {ahead.at, strcspn(ahead.at, " \t\r\n")};
    if (word.length) {
        text->at = word.start + word.length;
    } else {
        word = rq_text_word(text);
    }
    decode_name(word, name);
    return word.length || rq_text_expected(text, "the name of an array");
}

static bool read_components(rq_text *text, int64_t *components) {
    return rq_text_count(text, "components", RQ_MAX_FILE_COMPONENTS, components) &&
           (*components > 0 || rq_text_fail(text, "an array needs at least one component"));
}

// Sets `*out` to where an array's values go, or to NULL if it is left out.
static bool place_array(const rq_vtk_attributes *attributes, const array_heading *heading,
                        double **out) {
    rq_arrays *arrays = attributes->arrays;
    bool is_text = heading->type.family >= RQ_VTK_STRING;
    *out = NULL;
    if (!arrays) {
        return true;
    }
    if (is_text || heading->rows != attributes->rows) {
        rq_remark(attributes->warnings, "the array '%s' is left out: %s",
                  rq_excerpt_of(rq_span_of(heading->name)).text,
                  is_text ? "it holds text" : "it does not have one row for each cell or point");
        return true;
    }
    if (arrays->count == RQ_MAX_FILE_ARRAYS) {
        return rq_text_fail(attributes->text, "this array is past the limit of %d arrays",
                            RQ_MAX_FILE_ARRAYS);
    }
    *out = rq_arrays_add(arrays, heading->name, (int32_t)heading->components, heading->rows,
                         attributes->text->error);
    return *out != NULL;
}

static bool read_values(const rq_vtk_attributes *attributes, const array_heading *heading,
                        bool are_colours) {
    rq_text *text = attributes->text;
    rq_vtk_values values;
    double *out;
    if (!rq_vtk_begin(text, heading->type, heading->rows * heading->components,
                      rq_excerpt_of(rq_span_of(heading->name)).text, &values) ||
        !place_array(attributes, heading, &out) || !rq_vtk_read_all(&values, out)) {
        return false;
    }
    // Colours run from 0 to 1 as text, and to 255 as bytes.
    for (int64_t i = 0; out && are_colours && text->is_binary && i < values.count; i++) {
        out[i] /= 255;
    }
    rq_vtk_skip_metadata(text, heading->components);
    return true;
}

// Moves past comments, but not past the heading of an array whose name begins as they do.
static void skip_to_heading(rq_text *text) {
    for (;; rq_text_line(text)) {
        while (rq_is_space(*text->at)) {
            text->at++;
        }
        rq_text ahead = *text;
        ahead.at += strcspn(ahead.at, " \t\r\n");
        ahead.error = &(rq_error){0};
        int64_t count;
        if (!rq_is_comment(text->at) ||
            (rq_text_line_has_more(&ahead) && rq_text_integer(&ahead, "", &count) &&
             rq_text_integer(&ahead, "", &count) && rq_vtk_read_type(&ahead, &(rq_vtk_type){0}))) {
            return;
        }
    }
}

static bool read_field(const rq_vtk_attributes *attributes) {
    rq_text *text = attributes->text;
    int64_t count;
    if (!rq_text_count(text, "arrays", RQ_MAX_FILE_ARRAYS, &count)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        array_heading heading;
        skip_to_heading(text);
        if (!rq_is_comment(text->at) && rq_text_accept(text, "NULL_ARRAY")) {
            continue;
        }
        if (!read_name(text, heading.name) || !read_components(text, &heading.components) ||
            !rq_text_count(text, "rows", RQ_MAX_FILE_NODES, &heading.rows) ||
            !rq_vtk_read_type(text, &heading.type) || !read_values(attributes, &heading, false)) {
            return false;
        }
    }
    return true;
}

// SCALARS may give a number of components, and name a table of colours.
static bool read_scalar_options(rq_text *text, int64_t *components) {
    rq_text ahead = *text;
    bool has_table = rq_text_accept(&ahead, "LOOKUP_TABLE");
    if (!has_table && rq_text_line_has_more(text) && !read_components(text, components)) {
        return false;
    }
    char table[NAME_SIZE];
    return !rq_text_accept(text, "LOOKUP_TABLE") || read_name(text, table);
}

// The components of the kinds of array whose heading is only a name and a type; else 0.
static int fixed_components(rq_span keyword) {
    static const struct {
        const char *keyword;
        int components;
    } kinds[] = {{"SCALARS", 1},  {"VECTORS", 3},    {"NORMALS", 3},      {"TENSORS", 9},
                 {"TENSORS6", 6}, {"GLOBAL_IDS", 1}, {"PEDIGREE_IDS", 1}, {"EDGE_FLAGS", 1}};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        if (rq_span_is(keyword, kinds[i].keyword)) {
            return kinds[i].components;
        }
    }
    return 0;
}

bool rq_vtk_is_array(rq_span keyword) {
    return fixed_components(keyword) || rq_span_is(keyword, "FIELD") ||
           rq_span_is(keyword, "COLOR_SCALARS") || rq_span_is(keyword, "LOOKUP_TABLE") ||
           rq_span_is(keyword, "TEXTURE_COORDINATES");
}

bool rq_vtk_read_array(const rq_vtk_attributes *attributes, rq_span keyword) {
    rq_text *text = attributes->text;
    array_heading heading = {"", fixed_components(keyword), attributes->rows, {RQ_VTK_UNSIGNED, 1}};
    if (!read_name(text, heading.name)) {
        return false;
    }
    if (rq_span_is(keyword, "FIELD")) {
        return read_field(attributes);
    }
    if (rq_span_is(keyword, "LOOKUP_TABLE")) {
        heading.components = 4;
        return rq_text_count(text, "colours", RQ_MAX_FILE_NODES, &heading.rows) &&
               read_values(&(rq_vtk_attributes){.text = text}, &heading, true);
    }
    bool are_colours = rq_span_is(keyword, "COLOR_SCALARS");
    return (heading.components || read_components(text, &heading.components)) &&
           (are_colours || rq_vtk_read_type(text, &heading.type)) &&
           (!rq_span_is(keyword, "SCALARS") || read_scalar_options(text, &heading.components)) &&
           read_values(attributes, &heading, are_colours);
}
