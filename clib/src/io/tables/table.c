#include "io/tables/table.h"

#include <string.h>

#include "io/numbers.h"

#define ERROR_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0"

// The character that stands for the `*length` bytes at `at`.
static char plain_character(const char *at, size_t *length) {
    static const struct {
        const char *bytes;
        char plain;
    } typographic[] = {{"\xE2\x88\x92", '-'}, {"\xC2\xA0", ' '},     {"\xA0", ' '},
                       {"\xE2\x80\xAF", ' '}, {"\xEF\xBB\xBF", ' '}, {"\xE2\x80\x8B", ' '}};
    for (size_t i = 0; *at & 0x80 && i < sizeof typographic / sizeof *typographic; i++) {
        *length = strlen(typographic[i].bytes);
        if (strncmp(at, typographic[i].bytes, *length) == 0) {
            return typographic[i].plain;
        }
    }
    *length = 1;
    return *at;
}

bool rq_table_load(rq_text *table, const char *path, rq_error *error) {
    if (!rq_text_load(table, path, RQ_WHOLE_FILE, error)) {
        return false;
    }
    char *out = table->bytes;
    for (size_t length; table->at < table->end; table->at += length) {
        *out++ = plain_character(table->at, &length);
    }
    *out = '\0';
    table->at = table->bytes;
    table->end = out;
    return true;
}

// Taken for a comment, a failed formula would make its row vanish.
static bool is_spreadsheet_error(const char *at) {
    size_t length = *at == '#' ? strspn(at + 1, ERROR_LETTERS) : 0;
    return length >= 3 &&
           (at[length + 1] == '!' || at[length + 1] == '?' || strncmp(at, "#N/A", 4) == 0);
}

static bool starts_comment(const char *at) {
    return (rq_is_comment(at) && !is_spreadsheet_error(at)) || *at == '%' || *at == '!';
}

// Semicolons win. Commas part the fields unless spaces also do: then they are decimal marks.
static char separator_of(rq_span line) {
    bool is_quoted = false;
    bool has_commas = false;
    bool has_spaced_numbers = false;
    char previous = ','; // the last character that is not a space
    for (const char *at = line.start; at < line.start + line.length; at++) {
        is_quoted ^= *at == '"';
        if (is_quoted || rq_is_space(*at)) {
            continue;
        }
        if (*at == ';') {
            return ';';
        }
        has_commas |= *at == ',';
        has_spaced_numbers |=
            previous >= '0' && previous <= '9' && rq_is_space(at[-1]) && *at != ',';
        previous = *at;
    }
    return has_commas && !has_spaced_numbers ? ',' : ' ';
}

static rq_row row_of(rq_span line) {
    rq_row row = {.is_comment = line.length && starts_comment(line.start)};
    const char *start = line.start + row.is_comment;
    const char *end = start;
    while (end < line.start + line.length && !starts_comment(end)) {
        end += is_spreadsheet_error(end) ? 2 + strspn(end + 2, ERROR_LETTERS "!") : 1;
    }
    while (end > start && (rq_is_space(end[-1]) || end[-1] == ',' || end[-1] == ';')) {
        end--;
    }
    row.rest = rq_span_trimmed((rq_span){start, (size_t)(end - start)});
    row.separator = separator_of(row.rest);
    return row;
}

bool rq_table_next_row(rq_text *table, rq_row *row) {
    while (table->at < table->end) {
        rq_span line = rq_text_line(table);
        *row = row_of(line);
        if (row->rest.length) {
            while (table->at[-1] == '\n' || table->at[-1] == '\r') {
                table->at--;
            }
            return true;
        }
    }
    return false;
}

bool rq_row_next_field(rq_row *row, rq_span *field) {
    if (row->rest.length == 0) {
        return false;
    }
    const char *end = row->rest.start + row->rest.length;
    const char *at = row->rest.start;
    for (bool is_quoted = false; at < end; at++) {
        is_quoted ^= *at == '"';
        if (!is_quoted && (row->separator == ' ' ? rq_is_space(*at) : *at == row->separator)) {
            break;
        }
    }
    *field = rq_span_trimmed((rq_span){row->rest.start, (size_t)(at - row->rest.start)});
    if (field->length >= 2 && *field->start == '"' && field->start[field->length - 1] == '"') {
        *field = rq_span_trimmed((rq_span){field->start + 1, field->length - 2});
    }
    at += at < end;
    row->rest = rq_span_trimmed((rq_span){at, (size_t)(end - at)});
    return true;
}

bool rq_field_number(rq_span field, double *value) {
    char mark = memchr(field.start, ',', field.length) ? ',' : '.';
    return field.length && field.start[field.length - 1] != ',' &&
           rq_parse_real_with(field.start, mark, value) == field.start + field.length;
}

bool rq_row_is_words(rq_row row) {
    int64_t numbers = 0;
    int64_t words = 0;
    for (rq_span field; rq_row_next_field(&row, &field);) {
        double value;
        if (rq_field_number(field, &value)) {
            numbers++;
        } else {
            words += field.length > 0;
        }
    }
    return numbers <= words && (numbers < 3 || 2 * numbers < words);
}

// "x [mm]", "x (m)" and "x/m" have a unit; "x[1]" has none.
static bool begins_unit(const char *at) {
    return (*at == '[' || *at == '(' || *at == '/') &&
           !(at[1] >= '0' && at[1] <= '9' && (at[2] == ']' || at[2] == ')'));
}

static rq_title title_of(rq_span field) {
    rq_title title = {""};
    size_t length = 0;
    for (size_t i = 0; i < field.length && !begins_unit(field.start + i); i++) {
        char own = field.start[i], lower = (char)(own | 0x20);
        bool is_letter = lower >= 'a' && lower <= 'z';
        if (length + 1 < sizeof title.text &&
            (is_letter || (own >= '0' && own <= '9') || own & 0x80)) {
            title.text[length++] = (char)(is_letter ? lower : own);
        }
        // The unit of "x mm".
        if (rq_is_space(field.start[i + 1]) && rq_is_among(title.text, "x y z vx vy vz") &&
            !rq_span_ends(field, "velocity")) {
            break;
        }
    }
    return title;
}

int rq_row_titles(const rq_text *table, rq_row *row, rq_title titles[RQ_MAX_COLUMNS]) {
    rq_span line = row->rest;
    if (row->separator == ' ' && !row->is_comment && memchr(line.start, '\t', line.length) &&
        !memchr(line.start, ' ', line.length)) {
        row->separator = '\t';
    }
    // A column of row numbers has no title, which leaves only a tab before the first.
    int count = row->separator == '\t' && line.start > table->bytes && line.start[-1] == '\t';
    titles[0] = (rq_title){""};
    rq_row rest = *row;
    for (rq_span field; count < RQ_MAX_COLUMNS && rq_row_next_field(&rest, &field);) {
        titles[count] = title_of(field);
        count += !(row->separator == ' ' && (*field.start == '[' || *field.start == '('));
    }
    return count;
}

bool rq_is_among(const char *word, const char *words) {
    size_t length = strlen(word);
    for (const char *at = words; *at; at += strspn(at, " ")) {
        size_t size = strcspn(at, " ");
        if (size == length && memcmp(at, word, size) == 0) {
            return true;
        }
        at += size;
    }
    return false;
}
