// Joins unshared faces that lie against each other: a face inside a larger one, a quadrilateral
// against two triangles, or two layers whose faces do not line up.
//
// Faces join if they are within the mesh's tolerance. A hanging node that a file has rounded, or
// that lies on a warped face, is farther off. Such faces join only if they tile a face and share a
// vertex with it, which two sides of a real slit do not.
#include <stdlib.h>

#include "base/memory.h"
#include "mesh/builder.h"

#define ROUNDED 1e-4    // what rounding in a file may be, as a part of a face's size or area
#define WARP_SHARE 0.25 // how far a bilinear face is from its triangles, as a part of its warp
#define OPPOSED (-0.7)  // the most that the product of two partners' normals may be
#define TILED 0.9       // the part of a face that loose partners must cover

// An unshared facet.
typedef struct {
    rq_plane plane;
    int32_t facet, face, volume;
    bool is_joined, is_loose;
    double area, covered;
    double face_area;
} piece;

// Two pieces that overlap. The first belongs to the larger face.
typedef struct {
    int32_t pieces[2];
    double area, gap;
    bool is_kept;
} contact;

// Bounds on the planes of the pieces under a node. Boxes alone do not part the long faces that
// fan out from an axis.
typedef struct {
    rq_box normals;
    double least_offset, most_offset; // from the low corner of the mesh
} plane_bounds;

typedef struct {
    rq_builder *builder;
    rq_forest forest; // over the pieces
    int32_t root;
    plane_bounds *planes; // by node
    piece *pieces;
    rq_box *boxes;
    int32_t piece_count;
    contact *contacts; // those of one larger face are together
    int32_t contact_count;
    int64_t contact_room;
} joiner;

static bool list_pieces(joiner *work) {
    const rq_mesh *mesh = work->builder->mesh;
    int64_t count = 0;
    for (int32_t face = 1; face <= mesh->face_count; face++) {
        rq_range facets = rq_mesh_face_facets(mesh, face);
        count += rq_mesh_face_is_on_surface(mesh, face) ? facets.end - facets.first : 0;
    }
    work->pieces = rq_builder_allocate(work->builder, count, sizeof(piece));
    work->boxes = rq_builder_allocate(work->builder, count, sizeof(rq_box));
    if (!work->pieces || !work->boxes)
        return false;
    for (int32_t face = 1; face <= mesh->face_count; face++) {
        if (!rq_mesh_face_is_on_surface(mesh, face))
            continue;
        rq_range facets = rq_mesh_face_facets(mesh, face);
        double face_area = rq_mesh_face_area(mesh, face);
        for (int32_t facet = facets.first; facet < facets.end; facet++) {
            rq_ids polygon = rq_mesh_facet_vertices(mesh, facet);
            work->boxes[work->piece_count] = rq_vertices_box(mesh, polygon);
            work->pieces[work->piece_count++] = (piece){.plane = rq_polygon_plane(mesh, polygon),
                                                        .facet = facet,
                                                        .face = face,
                                                        .volume = rq_mesh_face_primary(mesh, face),
                                                        .area = rq_polygon_area(mesh, polygon),
                                                        .face_area = face_area};
        }
    }
    return true;
}

// Of two faces of one size, that of the later cell counts as the larger.
static bool is_larger(const piece *a, const piece *b) {
    if (fabs(a->face_area - b->face_area) <= 1e-9 * (a->face_area + b->face_area))
        return a->volume > b->volume;
    return a->face_area > b->face_area;
}

// The part of the smaller piece that is over the larger, and how far it is from it.
static contact measure_contact(const joiner *work, int32_t larger, int32_t smaller) {
    const rq_mesh *mesh = work->builder->mesh;
    const piece *base = &work->pieces[larger];
    rq_ids polygon = rq_mesh_facet_vertices(mesh, base->facet);
    rq_outline outline;
    rq_outline_start(&outline, mesh, rq_mesh_facet_vertices(mesh, work->pieces[smaller].facet));
    for (int32_t edge = 0; edge < polygon.count; edge++) {
        rq_plane plane = rq_polygon_edge_plane(mesh, polygon, base->plane.normal, edge);
        rq_outline_clip(&outline, &plane);
    }
    contact found = {{larger, smaller}, rq_outline_area(&outline), 0, true};
    for (int i = 0; i < outline.count; i++)
        found.gap = rq_max(found.gap, fabs(rq_plane_depth(&base->plane, outline.points[i])));
    return found;
}

static bool add_contact(joiner *work, contact found) {
    int64_t needed = work->contact_count + 1;
    contact *contacts = needed < INT32_MAX / 2
                            ? rq_reserve(work->contacts, &work->contact_room, needed, sizeof found)
                            : NULL;
    if (!contacts)
        return rq_builder_out_of_memory(work->builder);
    work->contacts = contacts;
    work->contacts[work->contact_count++] = found;
    return true;
}

// Children come after their parents.
static bool bound_planes(joiner *work) {
    const rq_forest *forest = &work->forest;
    work->planes = rq_builder_allocate(work->builder, forest->node_count, sizeof *work->planes);
    for (int32_t index = forest->node_count - 1; work->planes && index >= work->root; index--) {
        const rq_node *node = &forest->nodes[index];
        plane_bounds all = {RQ_EMPTY_BOX, INFINITY, -INFINITY};
        for (int32_t i = 0; i < (node->count ? node->count : 2); i++) {
            plane_bounds part;
            if (node->count) {
                const rq_plane *plane = &work->pieces[forest->items[node->first + i]].plane;
                double offset = -rq_plane_depth(plane, work->builder->mesh->low);
                part =
                    (plane_bounds){rq_box_widened(plane->normal, plane->normal, 0), offset, offset};
            } else {
                part = work->planes[node->first + i];
            }
            rq_box_join(&all.normals, &part.normals);
            all.least_offset = rq_min(all.least_offset, part.least_offset);
            all.most_offset = rq_max(all.most_offset, part.most_offset);
        }
        work->planes[index] = all;
    }
    return work->planes;
}

// The least product of a vector with any in a box.
static double least_product(const rq_box *box, const double vector[3], double sign) {
    double sum = 0;
    for (int axis = 0; axis < 3; axis++)
        sum += rq_min(box->low[axis] * sign * vector[axis], box->high[axis] * sign * vector[axis]);
    return sum;
}

typedef struct {
    joiner *work;
    int32_t index; // of the larger piece
    rq_box box;
    double reach;
    bool has_memory;
} contact_search;

static double contact_bound(void *data, const rq_box *box) {
    const contact_search *search = data;
    const joiner *work = search->work;
    const piece *own = &work->pieces[search->index];
    const plane_bounds *planes = &work->planes[(const rq_node *)box - work->forest.nodes];
    if (!rq_boxes_meet(box, &search->box) ||
        least_product(&planes->normals, own->plane.normal, 1) > OPPOSED)
        return INFINITY;
    const rq_mesh *mesh = work->builder->mesh;
    rq_ids polygon = rq_mesh_facet_vertices(mesh, own->facet);
    double least = INFINITY, most = -INFINITY, reach = 2 * search->reach;
    for (int32_t i = 0; i < polygon.count; i++) {
        double corner[3];
        rq_subtract3(corner, rq_corner(mesh, polygon, i), mesh->low);
        least = rq_min(least, least_product(&planes->normals, corner, 1));
        most = rq_max(most, -least_product(&planes->normals, corner, -1));
    }
    return least > planes->most_offset + reach || most < planes->least_offset - reach ? INFINITY
                                                                                      : 0;
}

static void contact_visit(void *data, int32_t item) {
    contact_search *search = data;
    joiner *work = search->work;
    const piece *own = &work->pieces[search->index], *other = &work->pieces[item];
    if (rq_dot3(own->plane.normal, other->plane.normal) > OPPOSED || other->volume == own->volume ||
        !is_larger(own, other) || !rq_boxes_meet(&search->box, &work->boxes[item]))
        return;
    contact found = measure_contact(work, search->index, item);
    if (found.gap <= search->reach &&
        found.area > work->builder->mesh->tolerance * sqrt(rq_min(own->area, other->area)))
        search->has_memory = search->has_memory && add_contact(work, found);
}

static bool find_contacts(joiner *work, int32_t index, double reach) {
    const rq_box *box = &work->boxes[index];
    contact_search search = {work, index, rq_box_widened(box->low, box->high, reach), reach, true};
    rq_tree_search(work->forest.nodes, work->forest.items, work->root,
                   (rq_tree_query){contact_bound, contact_visit, &search, &(double){0}});
    return search.has_memory;
}

static bool is_loose(const joiner *work, const contact *found) {
    return found->gap > 2 * work->builder->mesh->tolerance;
}

// Drops the loose ones among a face's contacts, unless they are its hanging partners.
static void sift_contacts(joiner *work, const piece *own, int32_t first) {
    const rq_mesh *mesh = work->builder->mesh;
    double covered = 0;
    bool is_anchored = false;
    for (int32_t i = first; i < work->contact_count; i++) {
        int32_t other = work->pieces[work->contacts[i].pieces[1]].face;
        covered += work->contacts[i].area;
        is_anchored = is_anchored || rq_count_shared(rq_mesh_face_vertices(mesh, own->face),
                                                     rq_mesh_face_vertices(mesh, other));
    }
    if (!is_anchored || covered < TILED * own->face_area)
        for (int32_t i = first; i < work->contact_count; i++)
            work->contacts[i].is_kept = !is_loose(work, &work->contacts[i]);
}

static bool find_all_contacts(joiner *work) {
    const rq_mesh *mesh = work->builder->mesh;
    work->root = rq_tree_build(&work->forest, work->boxes, NULL, work->piece_count, 4);
    bool is_done = work->root ? bound_planes(work) : rq_builder_out_of_memory(work->builder);
    for (int32_t index = 0; is_done && index < work->piece_count;) {
        const piece *own = &work->pieces[index];
        rq_ids polygon = rq_mesh_face_vertices(mesh, own->face);
        double warp = rq_polygon_warp(mesh, polygon, rq_polygon_plane(mesh, polygon).normal);
        double reach = 2 * mesh->tolerance + ROUNDED * sqrt(own->face_area) + WARP_SHARE * warp;
        int32_t first = work->contact_count;
        for (; is_done && index < work->piece_count && work->pieces[index].face == own->face;
             index++)
            is_done = find_contacts(work, index, reach);
        sift_contacts(work, own, first);
    }
    free(work->forest.nodes);
    free(work->forest.items);
    free(work->planes);
    return is_done;
}

// An overlap so slight that it may be rounding along an edge.
static bool is_slight(const joiner *work, const contact *found) {
    return found->area <= ROUNDED * rq_min(work->pieces[found->pieces[0]].area,
                                           work->pieces[found->pieces[1]].area);
}

// Adds up what covers each piece. A slight contact counts only between pieces that have others.
static void add_up_cover(joiner *work) {
    for (int32_t i = 0; i < work->contact_count; i++) {
        const contact *found = &work->contacts[i];
        for (int end = 0; end < 2 && found->is_kept && !is_slight(work, found); end++)
            work->pieces[found->pieces[end]].is_joined = true;
    }
    for (int32_t i = 0; i < work->contact_count; i++) {
        contact *found = &work->contacts[i];
        found->is_kept &=
            work->pieces[found->pieces[0]].is_joined && work->pieces[found->pieces[1]].is_joined;
        for (int end = 0; end < 2 && found->is_kept; end++) {
            piece *own = &work->pieces[found->pieces[end]];
            own->covered += found->area;
            own->is_loose |= found->gap > ROUNDED * sqrt(own->face_area);
            double *gap = &work->builder->mesh->gaps[own->volume];
            *gap = rq_max(*gap, found->gap);
        }
    }
}

// Areas on warped faces add up only roughly.
static bool has_gaps(const piece *own) {
    return own->covered < own->area * (own->is_loose ? 0.75 : 1 - 4 * ROUNDED);
}

static bool list_covers(joiner *work) {
    rq_builder *builder = work->builder;
    rq_mesh *mesh = builder->mesh;
    int32_t *starts = rq_builder_allocate(builder, builder->facet_count + 2, sizeof *starts);
    mesh->cover_starts = starts;
    mesh->covers = rq_builder_allocate(builder, 2 * (int64_t)work->contact_count, sizeof(rq_cover));
    if (!starts || !mesh->covers)
        return false;
    for (int32_t i = 0; i < work->contact_count; i++)
        for (int end = 0; end < 2 && work->contacts[i].is_kept; end++)
            starts[work->pieces[work->contacts[i].pieces[end]].facet]++;
    for (int32_t facet = 1; facet <= builder->facet_count + 1; facet++)
        starts[facet] += starts[facet - 1];
    for (int32_t i = work->contact_count - 1; i >= 0; i--) {
        const contact *found = &work->contacts[i];
        for (int end = 0; end < 2 && found->is_kept; end++) {
            const piece *own = &work->pieces[found->pieces[end]];
            const piece *other = &work->pieces[found->pieces[1 - end]];
            mesh->covers[--starts[own->facet]] = (rq_cover){.facet = other->facet,
                                                            .volume = other->volume,
                                                            .is_smaller = end == 0,
                                                            .is_slight = is_slight(work, found),
                                                            .leaves_gaps = has_gaps(own)};
        }
    }
    return true;
}

static void turn_face(rq_mesh *mesh, int32_t face) {
    rq_reverse_loop(mesh->face_vertices + mesh->face_vertex_starts[face],
                    rq_mesh_face_vertices(mesh, face).count);
    if (mesh->face_flags[face] & RQ_FACE_SPLIT)
        for (int64_t i = mesh->triangle_starts[face]; i < mesh->triangle_starts[face + 1]; i++)
            rq_reverse_loop(mesh->triangles + 4 * i, 3);
}

// Sets the flags and the volumes of the face that has these pieces.
static void relabel_face(rq_mesh *mesh, const piece *pieces, int32_t count) {
    int32_t face = pieces->face;
    const rq_cover *partner = NULL;
    bool is_on_surface = false;
    for (const piece *own = pieces; own < pieces + count; own++) {
        for (int32_t i = mesh->cover_starts[own->facet]; i < mesh->cover_starts[own->facet + 1];
             i++) {
            const rq_cover *cover = &mesh->covers[i];
            if (!cover->is_slight && (!partner || (partner->is_smaller && !cover->is_smaller)))
                partner = cover;
        }
        is_on_surface |= has_gaps(own);
        if (!has_gaps(own)) {
            double sliver = rq_max(own->area - own->covered, 0) / sqrt(own->area);
            mesh->gaps[own->volume] = rq_max(mesh->gaps[own->volume], own->is_loose ? 0 : sliver);
        }
    }
    if (!partner)
        return;
    mesh->report.hanging_faces++;
    mesh->face_flags[face] |= RQ_FACE_HANGING;
    if (is_on_surface)
        return;
    mesh->face_flags[face] &= ~RQ_FACE_ON_SURFACE;
    mesh->face_volumes[2 * (int64_t)face + partner->is_smaller] = partner->volume;
    mesh->face_volumes[2 * (int64_t)face + !partner->is_smaller] = pieces->volume;
    if (!partner->is_smaller)
        turn_face(mesh, face);
}

static bool record_contacts(joiner *work) {
    rq_mesh *mesh = work->builder->mesh;
    if (!mesh->gaps)
        mesh->gaps = rq_builder_allocate(work->builder, mesh->volume_count + 1, sizeof(double));
    if (!mesh->gaps)
        return false;
    add_up_cover(work);
    if (!list_covers(work))
        return false;
    for (int32_t first = 0, end = 0; first < work->piece_count; first = end) {
        while (end < work->piece_count && work->pieces[end].face == work->pieces[first].face)
            end++;
        relabel_face(mesh, work->pieces + first, end - first);
    }
    return true;
}

bool rq_join_hanging_faces(rq_builder *builder) {
    if (builder->mesh->volume_count == 1 || builder->cells->is_unwelded)
        return true;
    joiner work = {.builder = builder};
    bool is_done = list_pieces(&work) && (!work.piece_count || find_all_contacts(&work)) &&
                   (!work.contact_count || record_contacts(&work));
    free(work.pieces);
    free(work.boxes);
    free(work.contacts);
    double *gaps = builder->mesh->gaps;
    for (int32_t volume = 1; gaps && volume <= builder->mesh->volume_count; volume++)
        gaps[0] = rq_max(gaps[0], gaps[volume]);
    return is_done;
}
