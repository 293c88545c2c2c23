#include "io/tables/start_header.h"

#include <string.h>

enum { POSITION = 0, VELOCITY = 3, NEITHER = -1 };

// How plainly a title names its role. Beside "vy", a column "v" is more likely a speed.
typedef enum { UNNAMED, INITIAL, LETTER, NUMBERED, SPELLED_OUT, USUAL } claim;

static int quantity_of(const char *stem) {
    if (rq_is_among(stem, "x r pos position point points coord coords coordinate coordinates")) {
        return POSITION;
    }
    return rq_is_among(stem, "v u vel velocity") ? VELOCITY : NEITHER;
}

// The role of "v_x", "position.x" or "x-velocity".
static int role_by_axis(rq_title title) {
    size_t length = strlen(title.text);
    for (int end = 0; end < 2 && length; end++) {
        rq_title stem = title;
        int axis = title.text[end ? 0 : length - 1] - 'x';
        stem.text[length - !end] = '\0';
        int quantity = length == 1 ? POSITION : quantity_of(stem.text + end);
        if (axis >= 0 && axis < 3 && quantity != NEITHER && strcmp(stem.text + end, "x") != 0) {
            return quantity + axis;
        }
    }
    return NEITHER;
}

// Takes the digit off a title such as "U:0". Returns it, or -1.
static int take_digit(rq_title *title) {
    char *last = title->text + strlen(title->text) - (*title->text != '\0');
    int digit = *last >= '0' && *last <= '9' ? *last - '0' : -1;
    *last = digit < 0 ? *last : '\0';
    return digit;
}

// Components count from 0 or from 1, so the first is that which the next two, and no more, follow.
static int role_by_number(const rq_title *titles, int count, int column) {
    rq_title own = titles[column];
    int digit = take_digit(&own), quantity = quantity_of(own.text);
    unsigned digits = 0;
    for (int i = 0; i < count && digit >= 0 && quantity != NEITHER; i++) {
        rq_title other = titles[i];
        int its = take_digit(&other);
        digits |= its >= 0 && strcmp(other.text, own.text) == 0 ? 1U << its : 0;
    }
    return digits == 0x7 || digits == 0xE ? quantity + digit - (digits == 0xE) : NEITHER;
}

static claim claim_of(const rq_title *titles, int count, int column, int *role) {
    rq_title title = titles[column];
    *role = role_by_axis(title);
    if (*role != NEITHER) {
        return rq_is_among(title.text, "x y z vx vy vz") ? USUAL : SPELLED_OUT;
    }
    *role = role_by_number(titles, count, column);
    if (*role != NEITHER) {
        return NUMBERED;
    }
    if (rq_is_among(title.text, "u v w")) {
        *role = VELOCITY + (*title.text > 'u') + (*title.text > 'v');
        return LETTER;
    }
    if (strncmp(title.text, "vol", 3) == 0 || strncmp(title.text, "cell", 4) == 0) {
        *role = RQ_START_VOLUME;
        return strstr(title.text, "type") ? UNNAMED : USUAL;
    }
    *role = take_digit(&title) == 0 ? role_by_axis(title) : NEITHER;
    return *role != NEITHER ? INITIAL : UNNAMED;
}

rq_start_header rq_start_header_of(const rq_text *table, rq_row row) {
    rq_title titles[RQ_MAX_COLUMNS];
    rq_start_header header = {.columns = {-1, -1, -1, -1, -1, -1, -1}};
    header.count = rq_row_titles(table, &row, titles);
    header.row = row;
    claim best[RQ_START_ROLES] = {UNNAMED}, tied[RQ_START_ROLES] = {UNNAMED};
    for (int column = 0; column < header.count; column++) {
        int role;
        claim own = claim_of(titles, header.count, column, &role);
        if (own && own > best[role]) {
            best[role] = own;
            header.columns[role] = column;
        } else if (own && own == best[role]) {
            tied[role] = own;
        }
    }
    for (int role = 0; role < RQ_START_COORDINATES; role++) {
        header.named += best[role] != UNNAMED;
        header.names_twice |= best[role] && tied[role] == best[role];
    }
    return header;
}
