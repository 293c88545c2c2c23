// The radial rules: a search outwards across faces. After a periodic jump it meets images of cells,
// and keeps the nearest of each.
#include "neighborhoods/list_maker.h"

// On a round surface the jumps make ever more images, each a little nearer than the last.
enum { MOST_IMPROVEMENTS = 16 };

typedef struct {
    rq_list_maker *maker;
    double centre[3];
    double radius;
    double tolerance; // distances this close are equal, so that rounding breaks no symmetry
    bool is_periodic;
} search;

// The distance from a point to a cell; or INFINITY, if it is more than `most`.
static double distance_to(const rq_mesh *mesh, int32_t volume, const double point[3], double most) {
    double low[3];
    double high[3];
    double outside[3];
    rq_mesh_volume_bounds(mesh, volume, low, high);
    for (int k = 0; k < 3; k++) {
        outside[k] = rq_max(0, rq_max(low[k] - point[k], point[k] - high[k]));
    }
    double to_box = rq_norm3(outside);
    if (to_box > most) {
        return INFINITY;
    }
    double box = (high[0] - low[0]) * (high[1] - low[1]) * (high[2] - low[2]);
    if (mesh->volume_kinds[volume] == RQ_VOXEL && mesh->capacities[volume] >= box * (1 - 1e-13)) {
        return to_box;
    }
    if (to_box == 0 && rq_mesh_contains(mesh, volume, point, 0)) {
        return 0;
    }
    rq_hit hit;
    return rq_mesh_nearest(mesh, volume, point, most, &hit) ? hit.distance : INFINITY;
}

static rq_image *add_image(rq_list_maker *maker, int32_t volume) {
    if (maker->image_count == maker->image_capacity) {
        size_t capacity = 2 * maker->image_capacity + 64;
        rq_image *images = realloc(maker->images, capacity * sizeof *images);
        if (!images) {
            return NULL;
        }
        maker->images = images;
        maker->image_capacity = capacity;
    }
    rq_image *image = &maker->images[maker->image_count++];
    *image = (rq_image){.distance = INFINITY, .jumped_distance = INFINITY, .volume = volume};
    maker->places[volume] = (int32_t)maker->image_count;
    return image;
}

// Queues a cell if this image of it is in reach, and the nearest so far.
static bool meet(const search *from, int32_t volume, const double shift[3]) {
    rq_list_maker *maker = from->maker;
    int32_t place = maker->places[volume];
    rq_image *image = place ? &maker->images[place - 1] : add_image(maker, volume);
    if (!image) {
        return false;
    }
    double point[3];
    rq_subtract3(point, image->shift, shift);
    if (place && (rq_dot3(point, point) <= from->tolerance * from->tolerance ||
                  image->improvements == MOST_IMPROVEMENTS)) {
        return true;
    }
    rq_subtract3(point, from->centre, shift);
    double distance = distance_to(maker->mesh, volume, point, from->radius + from->tolerance);
    if (distance < image->jumped_distance && rq_norm3(shift) > from->tolerance) {
        image->jumped_distance = distance;
        rq_copy3(image->jumped_shift, shift);
    }
    bool is_nearer = distance < image->distance - from->tolerance;
    if (is_nearer || image->distance == INFINITY) {
        image->distance = distance;
        image->improvements += is_nearer;
        rq_copy3(image->shift, shift);
    }
    return !is_nearer || rq_buffer_push(&maker->ids, volume);
}

static bool jump(const search *from, int32_t face, const double shift[3]) {
    rq_list_maker *maker = from->maker;
    const rq_mesh *mesh = maker->mesh;
    if (!maker->jumps) {
        maker->jumps = calloc((size_t)mesh->face_count + 1, sizeof *maker->jumps);
    }
    if (!maker->jumps) {
        return false;
    }
    double way[3];
    rq_mesh_face_normal(mesh, face, way);
    rq_jump *across = &maker->jumps[face];
    if (!across->volume) {
        double centroid[3];
        double inward[3];
        rq_hit hit;
        rq_mesh_face_centroid(mesh, face, centroid);
        rq_scale3(inward, way, -1);
        bool is_hit = rq_mesh_cast_ray(mesh, 0, centroid, inward, RQ_RAY_ENTERS, face, &hit);
        *across = is_hit && hit.beyond ? (rq_jump){hit.distance, hit.beyond} : (rq_jump){0, -1};
    }
    rq_add_scaled3(way, shift, across->distance, way);
    return across->volume < 0 || meet(from, across->volume, way);
}

static bool spread_from(const search *from, int32_t volume) {
    rq_list_maker *maker = from->maker;
    const rq_image image = maker->images[maker->places[volume] - 1];
    rq_ids faces = rq_mesh_volume_faces(maker->mesh, volume);
    bool fits = true;
    for (int32_t i = 0; fits && i < faces.count; i++) {
        fits = rq_list_maker_look_beyond(maker, volume, faces.items[i]);
        for (size_t k = 0; fits && k < maker->beyond.count; k++) {
            int32_t next = maker->beyond.items[k];
            fits = next ? meet(from, next, image.shift)
                        : !from->is_periodic || jump(from, faces.items[i], image.shift);
        }
    }
    return fits;
}

static int by_distance_then_id(const void *a, const void *b) {
    const rq_image *first = a;
    const rq_image *second = b;
    if (first->distance != second->distance) {
        return first->distance < second->distance ? -1 : 1;
    }
    return first->volume - second->volume;
}

// Sorts twice: distances that the first sort finds to be nearly equal are made equal.
static void put_in_order(rq_image *images, size_t count, double tolerance) {
    qsort(images, count, sizeof *images, by_distance_then_id);
    for (size_t i = 1; i < count; i++) {
        if (images[i].distance <= images[i - 1].distance + tolerance) {
            images[i].distance = images[i - 1].distance;
        }
    }
    qsort(images, count, sizeof *images, by_distance_then_id);
}

bool rq_list_radially(rq_list_maker *maker, int32_t volume, double radius, bool is_periodic) {
    search from = {maker, {0}, radius, maker->mesh->tolerance, is_periodic};
    rq_mesh_volume_centroid(maker->mesh, volume, from.centre);
    maker->image_count = 0;
    rq_image *own = add_image(maker, volume);
    bool fits = own && rq_buffer_push(&maker->ids, volume);
    if (own) {
        own->distance = 0;
    }
    for (size_t next = 0; fits && next < maker->ids.count; next++) {
        fits = spread_from(&from, maker->ids.items[next]);
    }

    // The queue held each cell in reach at least once, so it has room for the list.
    size_t count = 0;
    for (size_t i = 0; i < maker->image_count; i++) {
        maker->places[maker->images[i].volume] = 0;
        maker->images[count] = maker->images[i];
        count += maker->images[i].distance < INFINITY;
    }
    if (fits) {
        put_in_order(maker->images + 1, count - 1, from.tolerance);
        for (size_t i = 0; i < count; i++) {
            maker->ids.items[i] = maker->images[i].volume;
        }
        maker->ids.count = count;
    }
    return fits;
}
