#include "io/neighbor_file.h"

#include "io/storage.h"
#include "io/table.h"

// IDs have no decimal commas, so every sign that may part them can become a space. One that
// begins a line stays, since it shows that the line's own volume is missing.
static void unify_separators(rq_text *table) {
    for (char *at = table->bytes + 1; at < table->end; at++) {
        if ((*at == ',' || *at == ';' || *at == ':') && at[-1] != '\n' && at[-1] != '\r') {
            *at = ' ';
        }
    }
}

static bool is_title(rq_row row) {
    rq_row rest = row;
    rq_span first;
    double value;
    return rq_row_is_words(row) && rq_row_next_field(&rest, &first) &&
           !rq_field_number(first, &value);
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

// Steps each volume's cursor on for each of its neighbours, which go there if there are `ids`.
static bool read_lists(rq_text table, int32_t volume_count, int64_t *cursors, int32_t *ids) {
    bool has_lists = false;
    for (rq_row row; rq_table_next_row(&table, &row);) {
        if (row.is_comment || (!has_lists && is_title(row))) {
            continue;
        }
        has_lists = true;
        int32_t owner = -1;
        for (rq_span field; rq_row_next_field(&row, &field);) {
            int32_t id = 0;
            if (!read_id(&table, field, volume_count, &id)) {
                return false;
            }
            if (owner < 0) {
                owner = id;
            } else if (ids) {
                ids[cursors[owner]++] = id;
            } else {
                cursors[owner]++;
            }
        }
    }
    return has_lists || rq_text_fail(&table, "the file holds no neighbourhood: each line should "
                                             "have a volume's ID, then those of its neighbours");
}

static bool read_table(rq_text *table, int32_t volume_count, rq_neighbor_file *lists) {
    // Count two places on, so that the sums, one place on, are cursors that end as the offsets.
    int64_t size = (int64_t)volume_count + 3;
    lists->offsets = rq_io_allocate(size, sizeof *lists->offsets, table->error);
    if (!lists->offsets || !read_lists(*table, volume_count, lists->offsets + 2, NULL)) {
        return false;
    }
    int64_t total = 0;
    for (int64_t i = 0; i < size; i++) {
        total += lists->offsets[i];
        lists->offsets[i] = total;
    }
    lists->ids = rq_io_allocate(total, sizeof *lists->ids, table->error);
    return lists->ids && read_lists(*table, volume_count, lists->offsets + 1, lists->ids);
}

rq_status rq_neighbor_file_read(const char *path, int32_t volume_count, rq_neighbor_file *lists,
                                rq_error *error) {
    *lists = (rq_neighbor_file){0};
    rq_text table;
    if (!rq_table_load(&table, path, error)) {
        return error->status;
    }
    unify_separators(&table);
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
