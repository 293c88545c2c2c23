#include "io/starts.h"

#include <string.h>

#include "io/table.h"

enum { COORDINATES = 6, VOLUME = COORDINATES, ROLES, MAX_COLUMNS = 64 };

typedef struct {
    rq_text table;
    int columns[ROLES]; // where x y z vx vy vz and the volume are; -1 for nowhere
    int named_columns;  // how many the header has, if it names the coordinates; else 0
    char separator;     // that of such a header, unless it is a comment; else 0
    int previous_count; // of fields, in the row before
    bool has_points;    // whether any number so far had a decimal point
    bool has_commas;    // or a decimal comma
} start_reader;

// What a column such as "Vx" or "x [mm]" holds, or -1.
static int role_of(rq_span title) {
    static const char *const names[] = {"x", "y", "z", "vx", "vy", "vz"};
    size_t length = 0;
    while (length < title.length && !strchr(" ([/", title.start[length])) {
        length++;
    }
    title.length = length;
    for (int role = 0; role < COORDINATES; role++) {
        if (rq_span_is(title, names[role])) {
            return role;
        }
    }
    return rq_span_starts(title, "vol") || rq_span_starts(title, "cell") ? VOLUME : -1;
}

// A header that names all six coordinates says where they are; any other line says nothing.
static void read_header(start_reader *reader, rq_row row) {
    int columns[ROLES] = {-1, -1, -1, -1, -1, -1, -1};
    if (row.separator == ' ' && !row.is_comment && memchr(row.rest.start, '\t', row.rest.length) &&
        !memchr(row.rest.start, ' ', row.rest.length)) {
        row.separator = '\t';
    }
    // A column of row numbers has no title, which leaves only a tab before the first.
    int count =
        row.separator == '\t' && row.rest.start > reader->table.bytes && row.rest.start[-1] == '\t';
    for (rq_span title; count < MAX_COLUMNS && rq_row_next_field(&row, &title);) {
        int role = role_of(title);
        if (role >= 0 && columns[role] < 0) {
            columns[role] = count;
        }
        bool is_unit = row.separator == ' ' && (*title.start == '[' || *title.start == '(');
        count += !is_unit;
    }
    bool is_as_usual = true;
    for (int role = 0; role < COORDINATES; role++) {
        if (columns[role] < 0) {
            return;
        }
        is_as_usual &= columns[role] == role;
    }
    if (!is_as_usual || count > COORDINATES + (columns[VOLUME] == VOLUME)) {
        memcpy(reader->columns, columns, sizeof columns);
        reader->named_columns = count;
        reader->separator = row.is_comment ? 0 : row.separator;
    }
}

// Columns of text may hold other separators, so the header's is the one, if the row has it.
static bool follows_header(const start_reader *reader, rq_row row) {
    return reader->separator && reader->separator != ' ' &&
           memchr(row.rest.start, reader->separator, row.rest.length);
}

// Under a header, a row of units is the only title.
static bool has_coordinate(const start_reader *reader, rq_row row) {
    rq_span field = {0};
    double value;
    for (int column = 0; column <= reader->columns[0]; column++) {
        if (!rq_row_next_field(&row, &field)) {
            return false;
        }
    }
    return rq_field_number(field, &value);
}

// A title may also be a lone whole number: the count of the rows.
static bool is_title(rq_row row) {
    return row.is_comment || rq_row_is_words(row) ||
           strspn(row.rest.start, "0123456789") >= row.rest.length;
}

static bool check_count(start_reader *reader, rq_row row, int count) {
    bool is_usual = count == COORDINATES || count == ROLES;
    if (reader->named_columns && count != reader->named_columns && is_usual &&
        !reader->previous_count) {
        // The "header" was a sentence that mentions the coordinates.
        reader->named_columns = 0;
        memcpy(reader->columns, (int[]){0, 1, 2, 3, 4, 5, VOLUME}, sizeof reader->columns);
    }
    if (reader->named_columns) {
        reader->previous_count = count;
        return count == reader->named_columns ||
               rq_text_fail(&reader->table, "this line has %d values, but the header names %d",
                            count, reader->named_columns);
    }
    bool has_changed = reader->previous_count && count != reader->previous_count;
    reader->previous_count = count;
    if (row.separator == ',' && !reader->has_points &&
        !memchr(row.rest.start, '.', row.rest.length) &&
        (count > ROLES || (has_changed && is_usual))) {
        return rq_text_fail(&reader->table,
                            "this line is ambiguous: commas part it into %d values, so some may be "
                            "decimal commas. Use decimal points, or semicolons between the values",
                            count);
    }
    return is_usual || rq_text_fail(&reader->table,
                                    "this line has %d values; a particle needs x y z vx vy vz, "
                                    "and may have a volume ID after them",
                                    count);
}

static bool read_number(start_reader *reader, rq_span field, double *value) {
    reader->has_points |= memchr(field.start, '.', field.length) != NULL;
    reader->has_commas |= memchr(field.start, ',', field.length) != NULL;
    if (reader->has_points && reader->has_commas) {
        return rq_text_fail(&reader->table,
                            "'%s' is ambiguous: the numbers hold both points and commas, and "
                            "either may group thousands. Use one decimal mark, and no grouping",
                            rq_excerpt_of(field).text);
    }
    return (rq_field_number(field, value) && isfinite(*value)) ||
           rq_text_fail(&reader->table, "'%s' is not a finite number", rq_excerpt_of(field).text);
}

static bool read_particle(start_reader *reader, rq_row row, double *start, int32_t *volume) {
    rq_span fields[MAX_COLUMNS];
    int count = 0;
    for (rq_row rest = row; count < MAX_COLUMNS && rq_row_next_field(&rest, &fields[count]);) {
        count++;
    }
    if (!check_count(reader, row, count)) {
        return false;
    }
    for (int role = 0; role < COORDINATES; role++) {
        if (!read_number(reader, fields[reader->columns[role]], &start[role])) {
            return false;
        }
    }
    double id = 0;
    int column = reader->columns[VOLUME];
    if (column >= 0 && column < count && !read_number(reader, fields[column], &id)) {
        return false;
    }
    if (id < 0 || id > INT32_MAX || id != floor(id)) {
        return rq_text_fail(&reader->table, "the volume ID '%s' is not a whole number from 0 up",
                            rq_excerpt_of(fields[column]).text);
    }
    *volume = (int32_t)id;
    return true;
}

static bool read_particles(start_reader *reader, int32_t count, double *starts, int32_t *volumes) {
    int32_t done = 0;
    for (rq_row row; done < count && rq_table_next_row(&reader->table, &row);) {
        int32_t volume = 0;
        if (follows_header(reader, row)) {
            row.separator = reader->separator;
        }
        if (done == 0 && is_title(row) && !(reader->separator && has_coordinate(reader, row))) {
            read_header(reader, row);
        } else if (!row.is_comment) {
            if (!read_particle(reader, row, starts + COORDINATES * (int64_t)done, &volume)) {
                return false;
            }
            if (volumes) {
                volumes[done] = volume;
            }
            done++;
        }
    }
    return done >= count ||
           rq_text_fail(&reader->table,
                        "the file ends after %d particles, but %d are needed, each on a line of "
                        "x y z vx vy vz",
                        done, count);
}

rq_status rq_starts_read(const char *path, int32_t count, double *starts, int32_t *volumes,
                         rq_error *error) {
    start_reader reader = {.columns = {0, 1, 2, 3, 4, 5, VOLUME}};
    bool is_read = rq_table_load(&reader.table, path, error) &&
                   read_particles(&reader, count, starts, volumes);
    rq_text_release(&reader.table);
    return is_read ? RQ_OK : error->status;
}
