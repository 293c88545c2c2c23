#include "io/tables/neighbor_file.h"

#include <string.h>

#include "io/numbers.h"
#include "io/storage.h"
#include "io/tables/table.h"

// IDs have no decimal commas, so every sign that may part them can become a space. One that
// begins a line stays, since it shows that the line's own volume is missing.
static void unify_separators(rq_text *table) {
    for (char *at = table->bytes + (table->at - table->bytes) + 1; at < table->end; at++) {
        if ((*at == ',' || *at == ';' || *at == ':') && at[-1] != '\n' && at[-1] != '\r') {
            *at = ' ';
        }
    }
}

static bool is_title(rq_row row) {
    rq_row rest = row;
    rq_span first;
    double value;
    if (!rq_row_is_words(row) || !rq_row_next_field(&rest, &first) || *first.start == '#') {
        return false;
    }
    const char *end = rq_parse_real(first.start, &value);
    return !end || !(end == first.start + first.length || strchr(" ,;:", *end));
}

typedef enum { UNKNOWN, OWNER, NEIGHBOR, COUNT, INDEX } role;

// The role of each column. Any further ones hold neighbors.
typedef struct {
    int count;
    role roles[RQ_MAX_COLUMNS];
} layout;

static role role_of(rq_title title) {
    size_t letters = strcspn(title.text, "0123456789");
    bool is_numbered = title.text[letters];
    title.text[letters] = '\0';
    if (rq_is_among(title.text, "neighbor neighbors neighbour neighbours neighborid neighborids "
                                "neighbourid neighbourids to target") ||
        (is_numbered && rq_is_among(title.text, "n nb"))) {
        return NEIGHBOR;
    }
    if (rq_is_among(title.text, "n count number size degree nneighbors nneighbours numneighbors "
                                "numneighbours neighborcount neighbourcount")) {
        return COUNT;
    }
    if (!is_numbered &&
        rq_is_among(title.text, "volume volumeid vol cell cellid id owner from source")) {
        return OWNER;
    }
    return !is_numbered && (!letters || rq_is_among(title.text, "index row")) ? INDEX : UNKNOWN;
}

// Words that only spaces part may be a sentence, so they count only if all are known.
static bool read_header(const rq_text *table, rq_row row, layout *columns) {
    rq_title titles[RQ_MAX_COLUMNS];
    layout found = {rq_row_titles(table, &row, titles), {UNKNOWN}};
    int counts[INDEX + 1] = {0};
    for (int i = 0; i < found.count; i++) {
        counts[found.roles[i] = role_of(titles[i])]++;
    }
    if (counts[OWNER] == 2 && strcmp(titles[0].text, "id") == 0 && counts[NEIGHBOR]) {
        found.roles[0] = INDEX;
        counts[OWNER]--;
    }
    if (!counts[OWNER] && counts[NEIGHBOR] && found.roles[0] == INDEX) {
        found.roles[0] = OWNER;
        counts[OWNER]++;
    }
    if (counts[OWNER] == 1 && !counts[UNKNOWN] && found.count > 1) {
        *columns = found;
        return true;
    }
    bool is_usual = !counts[COUNT] && !counts[INDEX] && found.roles[0] != NEIGHBOR &&
                    !(found.roles[0] == UNKNOWN && counts[OWNER]) &&
                    !(counts[NEIGHBOR] && found.roles[found.count - 1] == UNKNOWN);
    bool is_header = row.separator != ' ' && found.count > 1 && !row.is_comment;
    return is_usual || !is_header ||
           rq_text_fail(table,
                        "the header '%s' does not say which column is the volume's, and which are "
                        "its neighbours'; call them 'volume' and 'neighbour', and remove others",
                        rq_excerpt_of(row.rest).text);
}

static bool has_number(rq_row row) {
    double value;
    for (rq_span field; rq_row_next_field(&row, &field);) {
        if (rq_field_number(field, &value)) {
            return true;
        }
    }
    return false;
}

// Moves to the first list. Under a header, only a row without numbers, as of units, is no list.
static bool read_titles(rq_text *table, layout *columns) {
    rq_text ahead = *table;
    for (rq_row row; rq_table_next_row(&ahead, &row); *table = ahead) {
        bool has_header = columns->count > 1;
        if (!row.is_comment && (!is_title(row) || (has_header && has_number(row)))) {
            break;
        }
        if (!has_header && !read_header(&ahead, row, columns)) {
            return false;
        }
    }
    return true;
}

static bool read_id(const rq_text *table, rq_span field, int32_t volume_count, int32_t *id) {
    double value;
    if (!rq_field_number(field, &value) || value != floor(value)) {
        return rq_text_fail(table, "'%s' is not a volume ID", rq_excerpt_of(field).text);
    }
    if (value < 0 || value > volume_count) {
        return rq_text_fail(table, "there is no volume %s: the mesh has %d",
                            rq_excerpt_of(field).text, volume_count);
    }
    *id = (int32_t)value;
    return true;
}

static role role_at(const layout *columns, int column) {
    return column < columns->count ? columns->roles[column] : NEIGHBOR;
}

// Finds a row's own volume, and checks its count of neighbors if it has one.
static bool read_owner(const rq_text *table, rq_row row, const layout *columns,
                       int32_t volume_count, int32_t *owner) {
    double announced = -1;
    int column = 0, listed = 0;
    *owner = -1;
    for (rq_span field; rq_row_next_field(&row, &field); column++) {
        role own = role_at(columns, column);
        if (own == OWNER && !read_id(table, field, volume_count, owner)) {
            return false;
        }
        if (own == COUNT && !rq_field_number(field, &announced)) {
            return rq_text_fail(table, "'%s' is not a count", rq_excerpt_of(field).text);
        }
        listed += own == NEIGHBOR;
    }
    if (*owner < 0) {
        return rq_text_fail(table, "this line ends before the column of its volume");
    }
    return announced < 0 || announced == listed ||
           rq_text_fail(table, "the count on this line is not that of its %d neighbours", listed);
}

// Steps each volume's cursor on for each of its neighbours, which go there if there are `ids`.
static bool read_lists(rq_text table, const layout *columns, int32_t volume_count, int64_t *cursors,
                       int32_t *ids) {
    bool has_lists = false;
    for (rq_row row; rq_table_next_row(&table, &row);) {
        int32_t owner, id = 0, column = 0;
        if (row.is_comment) {
            continue;
        }
        has_lists = true;
        if (!read_owner(&table, row, columns, volume_count, &owner)) {
            return false;
        }
        for (rq_span field; rq_row_next_field(&row, &field); column++) {
            if (role_at(columns, column) != NEIGHBOR) {
                continue;
            }
            if (!read_id(&table, field, volume_count, &id)) {
                return false;
            }
            if (ids) {
                ids[cursors[owner]] = id;
            }
            cursors[owner]++;
        }
    }
    return has_lists || rq_text_fail(&table, "the file holds no neighbourhood: each line should "
                                             "have a volume's ID, then those of its neighbours");
}

static bool read_table(rq_text *table, int32_t volume_count, rq_neighbor_file *lists) {
    layout columns = {1, {OWNER}};
    if (!read_titles(table, &columns)) {
        return false;
    }
    unify_separators(table);

    // Count two places on, so that the sums, one place on, are cursors that end as the offsets.
    int64_t size = (int64_t)volume_count + 3;
    lists->offsets = rq_io_allocate(size, sizeof *lists->offsets, table->error);
    if (!lists->offsets || !read_lists(*table, &columns, volume_count, lists->offsets + 2, NULL)) {
        return false;
    }
    int64_t total = 0;
    for (int64_t i = 0; i < size; i++) {
        total += lists->offsets[i];
        lists->offsets[i] = total;
    }
    lists->ids = rq_io_allocate(total, sizeof *lists->ids, table->error);
    return lists->ids && read_lists(*table, &columns, volume_count, lists->offsets + 1, lists->ids);
}

rq_status rq_neighbor_file_read(const char *path, int32_t volume_count, rq_neighbor_file *lists,
                                rq_error *error) {
    *lists = (rq_neighbor_file){0};
    rq_text table;
    if (!rq_table_load(&table, path, error)) {
        return error->status;
    }
    bool is_read = read_table(&table, volume_count, lists);
    rq_text_release(&table);
    if (!is_read) {
        rq_neighbor_file_release(lists);
    }
    return is_read ? RQ_OK : error->status;
}

void rq_neighbor_file_release(rq_neighbor_file *lists) {
    free(lists->offsets);
    free(lists->ids);
    *lists = (rq_neighbor_file){0};
}
