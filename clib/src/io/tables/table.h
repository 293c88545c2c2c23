// Tables of numbers as people type them or spreadsheets save them, a row at a time.
#ifndef RETQSS_IO_TABLE_H
#define RETQSS_IO_TABLE_H

#include "io/text.h"

typedef struct {
    rq_span rest;    // the fields not yet taken, without any comment or empty fields at the end
    char separator;  // ' ' for any run of spaces
    bool is_comment; // whether the whole line is one; then the fields are its words
} rq_row;

// Loads a table, with typographic minus signs and spaces made plain.
bool rq_table_load(rq_text *table, const char *path, rq_error *error);

// The next line that is not blank. The cursor stays on that line, for messages.
bool rq_table_next_row(rq_text *table, rq_row *row);

// Takes a row's next field, without spaces or quotes round it.
bool rq_row_next_field(rq_row *row, rq_span *field);

// Whether a row is mostly words, as a title or a header is.
bool rq_row_is_words(rq_row row);

enum { RQ_MAX_COLUMNS = 64 };

// A column's title, as its letters in lower case and its digits, without a unit after it.
typedef struct {
    char text[32];
} rq_title;

// The titles of a header, whose separator becomes a tab if it has only those. Returns how many.
int rq_row_titles(const rq_text *table, rq_row *row, rq_title titles[RQ_MAX_COLUMNS]);

// Whether a word is one of `words`, which spaces part.
bool rq_is_among(const char *word, const char *words);

// Reads a field that is one number, with a decimal point or comma.
bool rq_field_number(rq_span field, double *value);

#endif
