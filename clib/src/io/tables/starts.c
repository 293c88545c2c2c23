#include "io/tables/starts.h"

#include <string.h>

#include "io/tables/start_header.h"

enum { COORDINATES = RQ_START_COORDINATES, VOLUME = RQ_START_VOLUME, ROLES = RQ_START_ROLES };

typedef struct {
    rq_text table;
    rq_error *warning;
    rq_start_header header; // the line above the rows that names most
    int columns[ROLES];     // where each role is; -1 for nowhere
    int named_columns;      // how many each row must have; 0 if they are in the usual order
    int previous_count;     // of fields, in the row before
    bool has_points;        // whether any number so far had a decimal point
    bool has_commas;        // or a decimal comma
    bool reads_all;         // to the end of the file, whose rows may all lack the velocity
} start_reader;

static bool is_as_usual(const rq_start_header *header, int first) {
    bool is_usual = true;
    for (int role = 0; role < COORDINATES; role++) {
        is_usual &= header->columns[role] < 0 || header->columns[role] == first + role;
    }
    return is_usual;
}

// Whether a header says more than that the columns are the usual ones.
static bool sets_columns(const rq_start_header *header) {
    return header->named == COORDINATES &&
           (!is_as_usual(header, 0) ||
            header->count > COORDINATES + (header->columns[VOLUME] == VOLUME));
}

static void read_title(start_reader *reader, rq_row row) {
    rq_start_header header = rq_start_header_of(&reader->table, row);
    bool is_wide = header.count >= COORDINATES;
    if (header.named > reader->header.named || (header.named == reader->header.named && is_wide)) {
        reader->header = header;
    }
}

static bool remark_on_header(const start_reader *reader, rq_error *to, const char *what) {
    rq_text place = reader->table;
    place.at = reader->header.row.rest.start;
    place.error = to;
    return rq_text_fail(&place, "the header '%s' %s", rq_excerpt_of(reader->header.row.rest).text,
                        what);
}

static bool is_whole(rq_span field) {
    double value;
    return rq_field_number(field, &value) && value == floor(value);
}

// R writes the name of each row first, and gives that column no title.
static bool has_row_name(const start_reader *reader, const rq_span *fields, int count) {
    double value;
    bool is_quoted =
        fields[0].start[fields[0].length] == '"' && fields[1].start[fields[1].length] != '"';
    return is_quoted || !rq_field_number(fields[0], &value) ||
           (sets_columns(&reader->header) ? is_whole(fields[0]) : !is_whole(fields[count - 1]));
}

static void use_columns(start_reader *reader, int shift, int count) {
    for (int role = 0; role < ROLES; role++) {
        int column = reader->header.columns[role];
        reader->columns[role] = column < 0 ? -1 : column + shift;
    }
    reader->named_columns = count;
}

// A sentence may list the coordinates in a row: "columns are vx vy vz x y z".
static bool use_sentence(start_reader *reader) {
    const int *columns = reader->header.columns;
    int first = RQ_MAX_COLUMNS, last = 0;
    for (int role = 0; role < COORDINATES; role++) {
        first = columns[role] < first ? columns[role] : first;
        last = columns[role] > last ? columns[role] : last;
    }
    if (last - first >= COORDINATES) {
        return false;
    }
    use_columns(reader, -first, 0);
    reader->columns[VOLUME] = VOLUME;
    return true;
}

// Whether the first row, with its header if it has one, gives a position and no velocity.
static bool choose_position(start_reader *reader, int count) {
    const int *columns = reader->header.columns;
    bool is_named = reader->header.named == 3 && count == reader->header.count && columns[0] >= 0 &&
                    columns[1] >= 0 && columns[2] >= 0 && count < COORDINATES;
    if (!reader->reads_all || !(is_named || count == 3)) {
        return false;
    }
    for (int role = 0; role < ROLES; role++) {
        reader->columns[role] = role >= 3 ? -1 : is_named ? columns[role] : role;
    }
    reader->named_columns = count;
    return true;
}

// The first row shows whether the line above it is its header.
static bool choose_columns(start_reader *reader, const rq_span *fields, int count) {
    const rq_start_header *header = &reader->header;
    bool is_usual = count == COORDINATES || count == ROLES, is_clear = false;
    bool fits =
        header->count >= COORDINATES && (count == header->count || count == header->count + 1);
    // A table that tabs indent has lost its empty first column by now.
    bool is_in_columns = header->count && !header->row.is_comment && header->row.separator != ' ' &&
                         !(count && fields[0].start[-1] == '\t');
    if (header->named < COORDINATES) {
        if (fits && header->named >= 3 && !(is_usual && is_as_usual(header, 0))) {
            return remark_on_header(reader, reader->table.error,
                                    "does not name all of x y z vx vy vz; give the columns "
                                    "those names");
        }
        is_clear = !fits || (header->row.is_comment && !header->named);
    } else if (fits && count > header->count && has_row_name(reader, fields, count)) {
        use_columns(reader, 1, count);
        is_clear = true;
    } else if (!sets_columns(header)) {
        is_clear =
            count <= header->count || !(rq_span_is(fields[0], "0") || rq_span_is(fields[0], "1"));
    } else if (count == header->count || !is_usual || (is_in_columns && !is_as_usual(header, 0))) {
        use_columns(reader, 0, header->count);
        is_clear = true;
    } else {
        is_clear = use_sentence(reader);
    }
    if (!is_clear) {
        remark_on_header(reader, reader->warning,
                         "does not say what each column holds, so they are taken as x y z vx vy "
                         "vz, and then a volume ID; give each column its name");
    } else if (header->names_twice && header->named == COORDINATES) {
        remark_on_header(reader, reader->warning, "names a coordinate twice; the first counts");
    }
    return true;
}

// pandas heads columns that have no names with their numbers. It writes reals with a point, and
// gives its index no title.
static bool is_numbering(start_reader *reader, rq_row row, int32_t wanted) {
    rq_title titles[RQ_MAX_COLUMNS];
    int count = rq_row_titles(&reader->table, &row, titles), first = !*titles[0].text;
    bool is_header = !reader->header.named && row.separator != ' ' &&
                     (count == first + COORDINATES || count == first + ROLES) &&
                     !memchr(row.rest.start, '.', row.rest.length) &&
                     !memchr(row.rest.start, '-', row.rest.length);
    for (int column = first; is_header && column < count; column++) {
        is_header = titles[column].text[0] == '0' + column - first && !titles[column].text[1];
    }
    rq_text ahead = reader->table;
    rq_row next = row;
    for (int32_t done = 0; is_header && done < wanted; done += !next.is_comment) {
        is_header = rq_table_next_row(&ahead, &next);
    }
    if (!is_header) {
        return false;
    }
    is_header = first || memchr(next.rest.start, '.', next.rest.length);
    reader->header =
        (rq_start_header){.row = row, .count = count, .named = is_header * COORDINATES};
    for (int role = 0; role < ROLES; role++) {
        reader->header.columns[role] = is_header && first + role < count ? first + role : -1;
    }
    remark_on_header(reader, reader->warning,
                     is_header ? "only numbers the columns, so they are taken as x y z vx vy vz; "
                                 "give them those names"
                               : "is taken for the first particle; if it is none, remove it");
    return is_header;
}

// Columns of text may hold other separators, so the header's is the one, if the row has it.
static bool follows_header(const start_reader *reader, rq_row row) {
    rq_row header = reader->header.row;
    return sets_columns(&reader->header) && !header.is_comment && header.separator != ' ' &&
           memchr(row.rest.start, header.separator, row.rest.length);
}

// Under a header, a row of units is the only title.
static bool has_coordinate(const start_reader *reader, rq_row row) {
    rq_span field = {0};
    double value;
    if (!sets_columns(&reader->header) || reader->header.row.is_comment) {
        return false;
    }
    for (int column = 0; column <= reader->header.columns[0]; column++) {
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
    if (reader->named_columns) {
        reader->previous_count = count;
        return count == reader->named_columns ||
               rq_text_fail(&reader->table, "this line has %d values, but %s %d", count,
                            reader->header.named ? "the header names" : "the first has",
                            reader->named_columns);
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
    rq_span fields[RQ_MAX_COLUMNS];
    int count = 0;
    for (rq_row rest = row; count < RQ_MAX_COLUMNS && rq_row_next_field(&rest, &fields[count]);) {
        count++;
    }
    if ((!reader->previous_count && !choose_position(reader, count) &&
         !choose_columns(reader, fields, count)) ||
        !check_count(reader, row, count)) {
        return false;
    }
    for (int role = 0; role < COORDINATES; role++) {
        int place = reader->columns[role];
        start[role] = NAN;
        if (place >= 0 && !read_number(reader, fields[place], &start[role])) {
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

// Returns how many it has read, or -1. Any past `count` are checked, and not kept.
static int32_t read_particles(start_reader *reader, int32_t count, double *starts,
                              int32_t *volumes) {
    int32_t done = 0;
    double spare[COORDINATES];
    for (rq_row row; done < (reader->reads_all ? INT32_MAX : count) &&
                     rq_table_next_row(&reader->table, &row);) {
        int32_t volume = 0;
        if (follows_header(reader, row)) {
            row.separator = reader->header.row.separator;
        }
        if (done == 0 && is_title(row) && !has_coordinate(reader, row)) {
            read_title(reader, row);
        } else if (!row.is_comment &&
                   (done || !is_numbering(reader, row, reader->reads_all ? 1 : count))) {
            double *start = done < count ? starts + COORDINATES * (int64_t)done : spare;
            if (!read_particle(reader, row, start, &volume)) {
                return -1;
            }
            if (volumes) {
                volumes[done] = volume;
            }
            done++;
        }
    }
    if (done < count) {
        rq_text_fail(&reader->table,
                     "the file ends after %d particles, but %d are needed, each on a line of "
                     "x y z vx vy vz",
                     done, count);
    }
    return done < count ? -1 : done;
}

int32_t rq_starts_read_all(const char *path, int32_t count, double *starts, rq_error *warning,
                           rq_error *error) {
    start_reader reader = {
        .warning = warning, .columns = {0, 1, 2, 3, 4, 5, VOLUME}, .reads_all = true};
    int32_t found = rq_table_load(&reader.table, path, error)
                        ? read_particles(&reader, count, starts, NULL)
                        : -1;
    rq_text_release(&reader.table);
    return found;
}

rq_status rq_starts_read(const char *path, int32_t count, double *starts, int32_t *volumes,
                         rq_error *warning, rq_error *error) {
    start_reader reader = {.warning = warning, .columns = {0, 1, 2, 3, 4, 5, VOLUME}};
    bool is_read = rq_table_load(&reader.table, path, error) &&
                   read_particles(&reader, count, starts, volumes) >= 0;
    rq_text_release(&reader.table);
    return is_read ? RQ_OK : error->status;
}
