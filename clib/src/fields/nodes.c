// A field's values at vertices, and at the centres of cells and faces.
#include "fields/boundary.h"
#include "mesh/polygon.h"

__attribute__((cold)) static void fail_value(const rq_field_view *view, rq_owner owner, int32_t id,
                                             bool is_there) {
    rq_context *context = view->context;
    double place[3];
    if (owner == RQ_OF_VERTEX) {
        rq_copy3(place, rq_mesh_vertex(view->mesh, id));
    } else {
        (owner == RQ_OF_FACE ? rq_mesh_face_centroid : rq_mesh_volume_centroid)(view->mesh, id,
                                                                                place);
    }
    context->lacks_property |= !is_there && context->error.status == RQ_OK;
    RQ_QUERY_FAIL(context,
                  "%s: the field \"%s\" is %s at %s %d, which is at (%.9g, %.9g, %.9g). Did its "
                  "solver diverge, or is it only on a part of the mesh?",
                  view->query, context->world->properties.names[view->key],
                  is_there ? "NaN or infinite" : "missing or NaN", rq_owner_name(owner), id,
                  place[0], place[1], place[2]);
}

// One number stands for three. After two, a cell field has 0, and a vertex field what getters give.
void rq_field_read(const rq_field_view *view, rq_owner owner, int32_t id, double value[3]) {
    const rq_column *column = &view->columns->of[owner];
    bool is_there = rq_column_has(column, id);
    if (is_there) {
        const double *rest = rq_column_rest(column, id);
        double first = column->first[id];
        int length = column->lengths[id];
        double third = length == 2 && rq_is_cell_field(view->columns) ? 0 : first;
        rq_set3(value, first, length > 1 ? rest[0] : first, length > 2 ? rest[1] : third);
    }
    if (RQ_UNLIKELY(!is_there ||
                    !(isfinite(value[0]) && isfinite(value[1]) && isfinite(value[2])))) {
        fail_value(view, owner, id, is_there);
        rq_set3(value, 0, 0, 0);
    }
}

// It is on a wall if all the vertices are.
static void take_mean(const rq_field_view *view, rq_ids vertices, rq_field_node *node) {
    node->place[3] = 1;
    for (int32_t i = 0; i < vertices.count; i++) {
        rq_field_node spare;
        const rq_field_node *each = rq_field_node_of(view, RQ_OF_VERTEX, vertices.items[i], &spare);
        rq_add_scaled3(node->value, node->value, 1.0 / vertices.count, each->value);
        node->place[3] *= each->place[3];
    }
}

// Moves the mean of the vertices to the centre of mass, where finite volumes have their values.
static void move_to_centre_of_mass(const rq_mesh *mesh, int32_t volume, double centre[3]) {
    double moment[3] = {0};
    double capacity = 0;
    rq_ids faces = rq_mesh_volume_faces(mesh, volume);
    for (const int32_t *face = faces.items; face < faces.items + faces.count; face++) {
        double sign = rq_mesh_face_primary(mesh, *face) == volume ? 1 : -1;
        rq_range facets = rq_mesh_face_facets(mesh, *face);
        for (int32_t facet = facets.first; facet < facets.end; facet++) {
            rq_ids ring = rq_mesh_facet_vertices(mesh, facet);
            for (int32_t i = 2; i < ring.count; i++) {
                double edges[3][3];
                double span[3];
                for (int k = 0; k < 3; k++) {
                    rq_subtract3(edges[k], rq_corner(mesh, ring, k ? i + k - 2 : 0), centre);
                }
                rq_cross3(span, edges[1], edges[2]);
                double cone = sign * rq_dot3(edges[0], span);
                capacity += cone;
                for (int k = 0; k < 3; k++) {
                    moment[k] += cone * (edges[0][k] + edges[1][k] + edges[2][k]);
                }
            }
        }
    }
    if (capacity > 5 * mesh->capacities[volume] && mesh->capacities[volume] > 0) {
        rq_add_scaled3(centre, centre, 0.25 / capacity, moment);
    }
}

const rq_field_node *rq_field_make_node(const rq_field_view *view, rq_owner owner, int32_t id,
                                        rq_field_node *spare) {
    const rq_mesh *mesh = view->mesh;
    bool is_on_cells = view->field->is_on_cells;
    *spare = (rq_field_node){.stamp = view->stamp};
    if (owner == RQ_OF_VERTEX) {
        rq_copy3(spare->place, rq_mesh_vertex(mesh, id));
        if (is_on_cells) {
            rq_field_find_vertex_value(view, id, spare);
        } else {
            rq_field_read(view, owner, id, spare->value);
        }
    } else if (is_on_cells) {
        double across[3];
        rq_mesh_volume_centroid(mesh, id, spare->place);
        move_to_centre_of_mass(mesh, id, spare->place);
        spare->place[3] = rq_flat_face_of(view, id, across);
        rq_field_read(view, owner, id, spare->value);
    } else {
        rq_mesh_volume_centroid(mesh, id, spare->place);
        take_mean(view, rq_mesh_volume_vertices(mesh, id), spare);
    }
    rq_cache_store(view, &view->field->nodes[owner][id], spare, sizeof *spare);
    if (owner == RQ_OF_VERTEX) {
        rq_cache_note_miss(view);
    }
    return spare;
}

const rq_field_node *rq_field_make_centre(const rq_field_view *view, int32_t face, int32_t centre,
                                          rq_field_node *spare) {
    *spare = (rq_field_node){.stamp = view->stamp};
    rq_copy3(spare->place, rq_mesh_vertex(view->mesh, centre));
    rq_ids ring = rq_mesh_face_vertices(view->mesh, face);
    take_mean(view, ring, spare);
    if (spare->place[3] > 0 && !rq_is_without_slip(view, face)) {
        spare->place[3] = !rq_field_between_walls(view, ring.items[0], ring.items[2], spare->value);
    }
    rq_cache_store(view, &view->field->nodes[RQ_OF_VERTEX][centre], spare, sizeof *spare);
    return spare;
}
