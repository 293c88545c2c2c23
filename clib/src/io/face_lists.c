#include "io/face_lists.h"

#include <string.h>

#include "io/arrays.h"
#include "io/numbers.h"
#include "io/storage.h"

static bool is_blank(char character) {
    return character == ' ' || (character >= '\t' && character <= '\r');
}

static const char *after_comment(const char *text) {
    if (text[1] == '/') {
        return text + strcspn(text, "\r\n");
    }
    const char *end = text[1] == '*' ? strstr(text + 2, "*/") : NULL;
    return end ? end + 2 : NULL;
}

static int digit_of(char character) {
    unsigned digit = (unsigned char)(character - '0');
    unsigned letter = (unsigned char)((character | 0x20) - 'a');
    return digit < 10 ? (int)digit : letter < 6 ? (int)letter + 10 : RQ_LIST_HEXADECIMAL;
}

static const char *parse_label(const char *text, int base, int32_t *value) {
    const char *first = text + (*text == '-'), *at = first;
    int64_t size = 0;
    for (; digit_of(*at) < base && size <= INT32_MAX; at++) {
        size = size * base + digit_of(*at);
    }
    *value = (int32_t)(*text == '-' ? -size : size);
    return at > first && size <= INT32_MAX ? at : NULL;
}

int64_t rq_list_scan(const char *text, int64_t *at, rq_list_kind kind, void *values,
                     int64_t capacity) {
    const char *next = text + *at + 1;
    int64_t count = 0;
    for (int64_t depth = 1; depth;) {
        const char *end = next + 1;
        if (*next == '(' || *next == ')') {
            depth += *next == '(' ? 1 : -1;
        } else if (*next == '/') {
            end = after_comment(next);
        } else if (!is_blank(*next)) {
            double real = 0;
            int32_t label = 0;
            end = kind ? parse_label(next, (int)kind, &label) : rq_parse_real(next, &real);
            end = end && (!*end || is_blank(*end) || strchr("()/", *end)) ? end : NULL;
            if (count < capacity && kind) {
                ((int32_t *)values)[count] = label;
            } else if (count < capacity) {
                ((double *)values)[count] = real;
            }
            count++;
        }
        if (!end) {
            count = -1;
            break;
        }
        next = end;
    }
    *at = next - text;
    return count;
}

bool rq_list_split(const int32_t *stream, int64_t length, int32_t extra, int64_t count,
                   int64_t *starts) {
    starts[0] = 0;
    for (int64_t i = 0; i < count; i++) {
        if (starts[i] >= length || stream[starts[i]] < 0) {
            return false;
        }
        starts[i + 1] = starts[i] + 1 + stream[starts[i]] + extra;
    }
    return starts[count] == length;
}

// The faces of one cell. One that the cell does not own is there as ~face.
typedef struct {
    const rq_polygons *faces;
    const int32_t *sides;
    int64_t count;
} cell_faces;

static int32_t face_of(const cell_faces *cell, int64_t side) {
    return cell->sides[side] < 0 ? ~cell->sides[side] : cell->sides[side];
}

static int32_t size_of(const cell_faces *cell, int64_t side) {
    const int64_t *offsets = cell->faces->offsets + face_of(cell, side);
    return (int32_t)(offsets[1] - offsets[0]);
}

static void copy_loop(const cell_faces *cell, int64_t side, bool is_outward, int32_t *nodes) {
    const int32_t *loop = cell->faces->nodes + cell->faces->offsets[face_of(cell, side)];
    int32_t size = size_of(cell, side);
    bool is_reversed = is_outward == (cell->sides[side] < 0);
    for (int32_t i = 0; i < size; i++) {
        nodes[i] = loop[is_reversed ? size - 1 - i : i];
    }
}

// The kind that the sizes of the faces suggest, and the size of its base.
static rq_cell_kind likely_kind(const cell_faces *cell, int32_t *base_size) {
    int64_t triangles = 0, quads = 0;
    for (int64_t side = 0; side < cell->count; side++) {
        triangles += size_of(cell, side) == 3;
        quads += size_of(cell, side) == 4;
    }
    rq_cell_kind kind = triangles + quads != cell->count ? RQ_POLYHEDRON
                        : triangles == 0 && quads == 6   ? RQ_HEXAHEDRON
                        : triangles == 2 && quads == 3   ? RQ_WEDGE
                        : triangles == 4 && quads == 1   ? RQ_PYRAMID
                        : triangles == 4 && quads == 0   ? RQ_TETRAHEDRON
                                                         : RQ_POLYHEDRON;
    *base_size = kind == RQ_HEXAHEDRON || kind == RQ_PYRAMID ? 4 : 3;
    return kind;
}

static int32_t place_of(int32_t node, const int32_t *nodes, int32_t count) {
    int32_t place = 0;
    while (place < count && nodes[place] != node) {
        place++;
    }
    return place;
}

// Writes the base, and then where the edges that leave it lead: to as many points, or to one apex.
// Returns the number of nodes, or 0 if the faces do not fit that.
static int32_t list_corners(const cell_faces *cell, int32_t size, bool has_apex, int32_t *nodes) {
    int64_t base = 0;
    while (size_of(cell, base) != size) {
        base++;
    }
    copy_loop(cell, base, false, nodes);
    int32_t count = size + (has_apex ? 1 : size), rising_edges = 0;
    memset(nodes + size, -1, (size_t)(count - size) * sizeof *nodes);
    for (int64_t side = 0; side < cell->count; side++) {
        int32_t loop[4] = {0}, places[4], length = side == base ? 0 : size_of(cell, side);
        copy_loop(cell, side, true, loop);
        for (int32_t i = 0; i < length; i++) {
            places[i] = place_of(loop[i], nodes, size);
        }
        for (int32_t i = 0, j = length - 1; i < length; j = i++) {
            if ((places[i] < size) == (places[j] < size)) {
                continue;
            }
            int32_t low = places[i] < size ? i : j, top = loop[i + j - low];
            int32_t *above = nodes + size + (has_apex ? 0 : places[low]);
            if (*above >= 0 && *above != top) {
                return 0;
            }
            *above = top;
            rising_edges++;
        }
    }
    for (int32_t i = 0; i < count; i++) {
        if (nodes[i] < 0 || place_of(nodes[i], nodes, i) < i) {
            return 0;
        }
    }
    return rising_edges == 2 * size ? count : 0;
}

// Writes a cell's record, unless `nodes` is NULL, and returns its length.
static int64_t list_cell(const cell_faces *cell, uint8_t *kind, int32_t *nodes) {
    if (*kind != RQ_POLYHEDRON) {
        int32_t base_size, corners[8];
        *kind = likely_kind(cell, &base_size);
        bool has_apex = *kind == RQ_TETRAHEDRON || *kind == RQ_PYRAMID;
        int32_t count =
            *kind == RQ_POLYHEDRON ? 0 : list_corners(cell, base_size, has_apex, corners);
        if (count && nodes) {
            memcpy(nodes, corners, (size_t)count * sizeof *nodes);
        }
        if (count) {
            return count;
        }
        *kind = RQ_POLYHEDRON;
    }
    int64_t length = 1;
    for (int64_t side = 0; side < cell->count; length += 1 + size_of(cell, side++)) {
        if (nodes) {
            nodes[length] = size_of(cell, side);
            copy_loop(cell, side, true, nodes + length + 1);
        }
    }
    if (nodes) {
        nodes[0] = (int32_t)cell->count;
    }
    return length;
}

// A counting sort. Afterwards cell c has sides[starts[c]] up to sides[starts[c + 1]].
static void sort_by_cell(int32_t face_count, const int32_t *owners, const int32_t *neighbors,
                         int32_t cell_count, int64_t *starts, int32_t *sides) {
    for (int32_t face = 0; face < face_count; face++) {
        starts[owners[face] < 0 ? cell_count + 1 : owners[face]]++;
        starts[neighbors[face] < 0 ? cell_count + 1 : neighbors[face]]++;
    }
    for (int32_t cell = 0; cell < cell_count; cell++) {
        starts[cell + 1] += starts[cell];
    }
    for (int32_t face = face_count - 1; face >= 0; face--) {
        if (owners[face] >= 0) {
            sides[--starts[owners[face]]] = face;
        }
        if (neighbors[face] >= 0) {
            sides[--starts[neighbors[face]]] = ~face;
        }
    }
}

// The first pass finds the kinds and offsets, and the second writes the nodes.
static bool list_cells(const rq_polygons *faces, const int64_t *starts, const int32_t *sides,
                       rq_cells *cells, rq_error *error) {
    for (int pass = 0; pass < 2 && cells->nodes; pass++) {
        for (int32_t c = 0; c < cells->cell_count; c++) {
            cell_faces cell = {faces, sides + starts[c], starts[c + 1] - starts[c]};
            int32_t *nodes = pass ? cells->nodes + cells->offsets[c] : NULL;
            cells->offsets[c + 1] = cells->offsets[c] + list_cell(&cell, cells->kinds + c, nodes);
        }
        cells->nodes = rq_io_resize(cells->nodes, cells->offsets[cells->cell_count],
                                    sizeof *cells->nodes, error);
    }
    return cells->nodes;
}

rq_dataset *rq_cells_from_faces(const rq_polygons *faces, const int32_t *owners,
                                const int32_t *neighbors, int32_t cell_count, rq_error *error) {
    rq_dataset *dataset = rq_io_allocate(0, sizeof *dataset, error);
    int64_t *starts = rq_io_allocate(cell_count + (int64_t)1, sizeof *starts, error);
    int32_t *sides = rq_io_allocate(2 * (int64_t)faces->count, sizeof *sides, error);
    bool is_made =
        dataset && starts && sides && rq_cells_allocate(&dataset->cells, cell_count, 0, error);
    if (is_made) {
        sort_by_cell(faces->count, owners, neighbors, cell_count, starts, sides);
        is_made = list_cells(faces, starts, sides, &dataset->cells, error);
    }
    free(starts);
    free(sides);
    if (!is_made) {
        rq_dataset_destroy(dataset);
    }
    return is_made ? dataset : NULL;
}
