#include "io/cell_kinds.h"

#include <string.h>

#include "mesh/builder.h"

enum { CONVEX_POINT_SET = 41, QUADRATIC_POLYGON = 36, KIND_COUNT = 82 };

typedef struct {
    const char *name;
    uint8_t linear; // the kind that its corners make; they always come first
    uint8_t size;   // the number of nodes
    bool may_be_larger;
} kind_facts;

static const kind_facts kinds[KIND_COUNT] = {
    [RQ_VTK_EMPTY] = {"empty cell", RQ_VTK_EMPTY, 0, true},
    [RQ_VTK_VERTEX] = {"vertex", RQ_VTK_VERTEX, 1, false},
    [RQ_VTK_VERTICES] = {"poly-vertex", RQ_VTK_VERTICES, 0, true},
    [RQ_VTK_LINE] = {"line", RQ_VTK_LINE, 2, false},
    [RQ_VTK_LINES] = {"poly-line", RQ_VTK_LINES, 0, true},
    [RQ_VTK_TRIANGLE] = {"triangle", RQ_VTK_TRIANGLE, 3, false},
    [RQ_VTK_STRIP] = {"triangle strip", RQ_VTK_STRIP, 3, true},
    [RQ_VTK_POLYGON] = {"polygon", RQ_VTK_POLYGON, 3, true},
    [RQ_VTK_PIXEL] = {"pixel", RQ_VTK_PIXEL, 4, false},
    [RQ_VTK_QUAD] = {"quadrilateral", RQ_VTK_QUAD, 4, false},
    [RQ_TETRAHEDRON] = {"tetrahedron", RQ_TETRAHEDRON, 4, false},
    [RQ_VOXEL] = {"voxel", RQ_VOXEL, 8, false},
    [RQ_HEXAHEDRON] = {"hexahedron", RQ_HEXAHEDRON, 8, false},
    [RQ_WEDGE] = {"wedge", RQ_WEDGE, 6, false},
    [RQ_PYRAMID] = {"pyramid", RQ_PYRAMID, 5, false},
    [RQ_PENTAGONAL_PRISM] = {"pentagonal prism", RQ_PENTAGONAL_PRISM, 10, false},
    [RQ_HEXAGONAL_PRISM] = {"hexagonal prism", RQ_HEXAGONAL_PRISM, 12, false},
    [21] = {"quadratic edge", RQ_VTK_LINE, 3, false},
    [22] = {"quadratic triangle", RQ_VTK_TRIANGLE, 6, false},
    [23] = {"quadratic quadrilateral", RQ_VTK_QUAD, 8, false},
    [24] = {"quadratic tetrahedron", RQ_TETRAHEDRON, 10, false},
    [25] = {"quadratic hexahedron", RQ_HEXAHEDRON, 20, false},
    [26] = {"quadratic wedge", RQ_WEDGE, 15, false},
    [27] = {"quadratic pyramid", RQ_PYRAMID, 13, false},
    [28] = {"biquadratic quadrilateral", RQ_VTK_QUAD, 9, false},
    [29] = {"triquadratic hexahedron", RQ_HEXAHEDRON, 27, false},
    [30] = {"quadratic-linear quadrilateral", RQ_VTK_QUAD, 6, false},
    [31] = {"quadratic-linear wedge", RQ_WEDGE, 12, false},
    [32] = {"biquadratic wedge", RQ_WEDGE, 18, false},
    [33] = {"biquadratic hexahedron", RQ_HEXAHEDRON, 24, false},
    [34] = {"biquadratic triangle", RQ_VTK_TRIANGLE, 7, false},
    [35] = {"cubic line", RQ_VTK_LINE, 4, false},
    [QUADRATIC_POLYGON] = {"quadratic polygon", RQ_VTK_POLYGON, 6, true},
    [37] = {"triquadratic pyramid", RQ_PYRAMID, 19, false},
    [CONVEX_POINT_SET] = {"convex point set", RQ_POLYHEDRON, 4, true},
    [RQ_POLYHEDRON] = {"polyhedron", RQ_POLYHEDRON, 1, true},
    [68] = {"Lagrange curve", RQ_VTK_LINE, 2, true},
    [69] = {"Lagrange triangle", RQ_VTK_TRIANGLE, 3, true},
    [70] = {"Lagrange quadrilateral", RQ_VTK_QUAD, 4, true},
    [71] = {"Lagrange tetrahedron", RQ_TETRAHEDRON, 4, true},
    [72] = {"Lagrange hexahedron", RQ_HEXAHEDRON, 8, true},
    [73] = {"Lagrange wedge", RQ_WEDGE, 6, true},
    [74] = {"Lagrange pyramid", RQ_PYRAMID, 5, true},
    [75] = {"Bezier curve", RQ_VTK_LINE, 2, true},
    [76] = {"Bezier triangle", RQ_VTK_TRIANGLE, 3, true},
    [77] = {"Bezier quadrilateral", RQ_VTK_QUAD, 4, true},
    [78] = {"Bezier tetrahedron", RQ_TETRAHEDRON, 4, true},
    [79] = {"Bezier hexahedron", RQ_HEXAHEDRON, 8, true},
    [80] = {"Bezier wedge", RQ_WEDGE, 6, true},
    [81] = {"Bezier pyramid", RQ_PYRAMID, 5, true},
};

int rq_kind_dimension(uint8_t kind) {
    return (kind >= RQ_VTK_LINE) + (kind >= RQ_VTK_TRIANGLE) + (kind >= RQ_TETRAHEDRON);
}

bool rq_kind_is_known(int64_t kind) {
    return kind >= 0 && kind < KIND_COUNT && kinds[kind].name;
}

static void check_points(const int32_t *nodes, int64_t size, int32_t point_count, rq_error *fault) {
    for (int64_t i = 0; i < size; i++) {
        if (nodes[i] < 0 || nodes[i] >= point_count) {
            rq_fail(fault, RQ_BAD_FILE, "uses point %d, but there are %d points, counted from 0",
                    nodes[i], point_count);
            return;
        }
    }
}

static void check_faces(const int32_t *nodes, int64_t size, int32_t point_count, rq_error *fault) {
    int64_t at = 1;
    int32_t face = 0;
    for (; face < nodes[0] && at < size && nodes[at] >= 3 && nodes[at] < size - at; face++) {
        check_points(nodes + at + 1, nodes[at], point_count, fault);
        at += nodes[at] + 1;
    }
    if (face != nodes[0] || face < 4 || at != size) {
        rq_fail(fault, RQ_BAD_FILE,
                "is a polyhedron, but its %lld numbers are not a count of 4 or more faces "
                "followed by each face's size and points",
                (long long)size);
    }
}

// VTK has no type for Gmsh's pyramids of second order, so Gmsh gives them that of a lesser one.
static bool is_pyramid_of_gmsh(uint8_t kind, int64_t size) {
    return kinds[kind].linear == RQ_PYRAMID && size > kinds[kind].size &&
           (size == 13 || size == 14);
}

static void check_cell(const rq_cells *cells, int32_t cell, rq_error *fault) {
    uint8_t kind = cells->kinds[cell];
    const int32_t *nodes = cells->nodes + cells->offsets[cell];
    int64_t size = cells->offsets[cell + 1] - cells->offsets[cell];
    if (!rq_kind_is_known(kind)) {
        rq_fail(fault, RQ_BAD_FILE, "has the type %d, which is not a VTK cell type", kind);
    } else if (kind == CONVEX_POINT_SET) {
        rq_fail(fault, RQ_BAD_FILE,
                "is a convex point set, which lists no faces; "
                "apply ParaView's Tetrahedralize filter and save the result");
    } else if (kinds[kind].may_be_larger
                   ? size < kinds[kind].size
                   : size != kinds[kind].size && !is_pyramid_of_gmsh(kind, size)) {
        rq_fail(fault, RQ_BAD_FILE, "has %lld points, but its type (%d, %s) needs %d",
                (long long)size, kind, kinds[kind].name, kinds[kind].size);
    } else if (kind == RQ_POLYHEDRON) {
        check_faces(nodes, size, cells->point_count, fault);
    } else {
        check_points(nodes, size, cells->point_count, fault);
    }
}

int32_t rq_cells_find_fault(const rq_cells *cells, rq_error *fault) {
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        check_cell(cells, cell, fault);
        if (fault->status != RQ_OK) {
            return cell;
        }
    }
    return -1;
}

int32_t rq_cells_keep_corners(rq_cells *cells) {
    int32_t curved = 0;
    int64_t from = 0;
    for (int32_t cell = 0; cell < cells->cell_count; cell++) {
        uint8_t kind = cells->kinds[cell];
        uint8_t linear = kinds[kind].linear;
        int64_t size = cells->offsets[cell + 1] - from;
        int64_t corners = size;
        if (linear != kind || kind == RQ_PYRAMID) {
            corners = kind == QUADRATIC_POLYGON ? size / 2 : kinds[linear].size;
        }
        int64_t to = cells->offsets[cell];
        if (to != from) {
            memmove(cells->nodes + to, cells->nodes + from, (size_t)corners * sizeof(int32_t));
        }
        cells->kinds[cell] = linear;
        cells->offsets[cell + 1] = to + corners;
        curved += corners < size;
        from += size;
    }
    return curved;
}

void rq_cell_restore_order(rq_cells *cells, int32_t cell, int changes) {
    uint8_t kind = cells->kinds[cell];
    int32_t *nodes = cells->nodes + cells->offsets[cell];
    if (changes & 1 && kind >= RQ_TETRAHEDRON && kind <= RQ_HEXAGONAL_PRISM) {
        int32_t size = kinds[kind].size;
        int32_t base = kind == RQ_TETRAHEDRON || kind == RQ_PYRAMID ? size - 1 : size / 2;
        rq_reverse_loop(nodes, base);
        rq_reverse_loop(nodes + base, size - base);
    }
    if (changes & 2 && kind == RQ_HEXAHEDRON) {
        rq_reverse_loop(nodes + 1, 3);
        rq_reverse_loop(nodes + 5, 3);
        cells->kinds[cell] = RQ_VOXEL;
    }
}
