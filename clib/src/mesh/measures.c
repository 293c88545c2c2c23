// Sizes, centres and neighbours of volumes and faces.
#include "mesh/polygon.h"

void rq_mesh_volume_centroid(const rq_mesh *mesh, int32_t volume, double centroid[3]) {
    rq_vertices_centre(mesh, rq_mesh_volume_vertices(mesh, volume), centroid);
}

void rq_mesh_volume_bounds(const rq_mesh *mesh, int32_t volume, double low[3], double high[3]) {
    int32_t tree = mesh->blocks[mesh->volume_cells[volume]].tree;
    rq_box box =
        tree ? mesh->nodes[tree].box : rq_vertices_box(mesh, rq_mesh_volume_vertices(mesh, volume));
    rq_copy3(low, box.low);
    rq_copy3(high, box.high);
}

bool rq_mesh_volume_is_on_surface(const rq_mesh *mesh, int32_t volume) {
    rq_ids faces = rq_mesh_volume_faces(mesh, volume);
    for (int32_t i = 0; i < faces.count; i++)
        if (rq_mesh_face_is_on_surface(mesh, faces.items[i]))
            return true;
    return false;
}

void rq_mesh_face_centroid(const rq_mesh *mesh, int32_t face, double centroid[3]) {
    rq_vertices_centre(mesh, rq_mesh_face_vertices(mesh, face), centroid);
}

void rq_mesh_face_normal(const rq_mesh *mesh, int32_t face, double normal[3]) {
    rq_plane plane = rq_polygon_plane(mesh, rq_mesh_face_vertices(mesh, face));
    // Adding zero turns -0 into 0.
    rq_set3(normal, plane.normal[0] + 0.0, plane.normal[1] + 0.0, plane.normal[2] + 0.0);
}

double rq_mesh_face_area(const rq_mesh *mesh, int32_t face) {
    rq_range facets = rq_mesh_face_facets(mesh, face);
    double area = 0;
    for (int32_t facet = facets.first; facet < facets.end; facet++)
        area += rq_polygon_area(mesh, rq_mesh_facet_vertices(mesh, facet));
    return area;
}

static int32_t add_once(int32_t *volumes, int32_t count, int32_t capacity, int32_t volume) {
    for (int32_t i = 0; i < count && i < capacity; i++)
        if (volumes[i] == volume)
            return count;
    if (count < capacity)
        volumes[count] = volume;
    return count + 1;
}

int32_t rq_mesh_volumes_beyond(const rq_mesh *mesh, int32_t volume, int32_t face, int32_t *volumes,
                               int32_t capacity) {
    if (mesh->face_flags[face] & RQ_FACE_SHEET)
        return 0;
    if (volume == 0 || !(mesh->face_flags[face] & RQ_FACE_HANGING))
        return add_once(volumes, 0, capacity, rq_mesh_face_other(mesh, face, volume));
    int32_t count = 0;
    rq_range facets = rq_mesh_face_facets(mesh, face);
    for (int32_t i = mesh->cover_starts[facets.first]; i < mesh->cover_starts[facets.end]; i++)
        if (!mesh->covers[i].is_slight)
            count = add_once(volumes, count, capacity, mesh->covers[i].volume);
    return rq_mesh_face_is_on_surface(mesh, face) ? add_once(volumes, count, capacity, 0) : count;
}
