// Works out a volume's list under each rule. It keeps its working space from one list to the next.
#ifndef RETQSS_NEIGHBORHOODS_LIST_MAKER_H
#define RETQSS_NEIGHBORHOODS_LIST_MAKER_H

#include "mesh/mesh.h"
#include "neighborhoods/rules.h"

// The nearest image of a cell that a radial search has met.
typedef struct {
    double distance;
    double shift[3];
    double jumped_distance; // likewise, for the nearest image but the cell itself
    double jumped_shift[3];
    int32_t volume;
    int32_t improvements;
} rq_image;

// What lies opposite a face of the surface.
typedef struct {
    double distance;
    int32_t volume; // 0 if not yet known, and -1 for nothing
} rq_jump;

struct rq_list_maker {
    const rq_mesh *mesh;
    rq_id_buffer ids;    // the list being made
    rq_id_buffer beyond; // the volumes beyond a face
    int32_t *places;     // by volume: 1 + its place among the IDs or images; 0 between lists

    int32_t *vertex_starts; // of the cells round each vertex
    int32_t *vertex_cells;

    rq_image *images; // those of the list first, in its order
    size_t image_count;
    size_t image_capacity;
    rq_jump *jumps;  // by face
    bool has_shifts; // whether lists must keep them
};

// All of these return NULL or false without memory.
rq_list_maker *rq_list_maker_create(const rq_mesh *mesh);
void rq_list_maker_destroy(rq_list_maker *maker);

// A block for `free`.
rq_volume_list *rq_list_maker_make(rq_list_maker *maker, const rq_rule *rule, int32_t volume);

// Fills `beyond`.
bool rq_list_maker_look_beyond(rq_list_maker *maker, int32_t volume, int32_t face);
// Fills `ids` and `images`.
bool rq_list_radially(rq_list_maker *maker, int32_t volume, double radius, bool is_periodic);

#endif
