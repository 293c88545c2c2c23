// Queries that choose the neighbourhood rule, and read a volume's list.
#include "queries/queries.h"

bool rq_query_volumeNeighborhood_toDefault(rq_context *context) {
    rq_rule_set(context->world, RQ_FACE_SHARING, 0, NULL);
    return true;
}

bool rq_query_volumeNeighborhood_toVertexSharing(rq_context *context) {
    rq_rule_set(context->world, RQ_VERTEX_SHARING, 0, NULL);
    return true;
}

static bool to_radial(rq_context *context, const char *query, rq_rule_kind kind, double radius) {
    if (!rq_check_radius(context, query, radius)) {
        return false;
    }
    rq_rule_set(context->world, kind, radius, NULL);
    return true;
}

bool rq_query_volumeNeighborhood_toRadial(rq_context *context, double radius) {
    return to_radial(context, RQ_QUERY, RQ_RADIAL, radius);
}

bool rq_query_volumeNeighborhood_toPeriodicRadial(rq_context *context, double radius) {
    return to_radial(context, RQ_QUERY, RQ_PERIODIC_RADIAL, radius);
}

bool rq_query_volumeNeighborhood_toFile(rq_context *context, const char *file) {
    const char *path = rq_check_mesh(context, RQ_QUERY) ? rq_find_file(context, file, false) : NULL;
    int32_t volumes = (int32_t)context->world->counts[RQ_OF_VOLUME];
    rq_neighbor_file lists;
    if (!path || rq_neighbor_file_read(path, volumes, &lists, &context->error) != RQ_OK) {
        return false;
    }
    rq_rule_set(context->world, RQ_FROM_FILE, 0, &lists);
    return true;
}

bool rq_query_volumeNeighborhood_precomputeAll(rq_context *context) {
    bool is_made = rq_check_mesh(context, RQ_QUERY);
    for (uint32_t volume = 1; is_made && volume <= context->world->counts[RQ_OF_VOLUME]; volume++) {
        is_made = rq_rule_list(context, (int32_t)volume) != NULL;
    }
    return is_made;
}

static const rq_volume_list *list_of(rq_context *context, const char *query, int32_t volume) {
    return rq_check_id(context, query, RQ_OF_VOLUME, volume) ? rq_rule_list(context, volume) : NULL;
}

int32_t rq_query_volumeNeighborhood_countVolumes(rq_context *context, int32_t volume) {
    const rq_volume_list *list = list_of(context, RQ_QUERY, volume);
    return list ? list->count : 0;
}

// -1 after a failure.
static int32_t neighbor_of(rq_context *context, const char *query, int32_t volume, int32_t index) {
    const rq_volume_list *list = list_of(context, query, volume);
    if (list && (index < 1 || index > list->count)) {
        RQ_QUERY_FAIL(context, "%s: volume %d has no neighbour %d; it has %d, counted from 1",
                      query, volume, index, list->count);
        return -1;
    }
    return list ? list->ids[index - 1] : -1;
}

int32_t rq_query_volumeNeighborhood_neighborID(rq_context *context, int32_t volume, int32_t index) {
    int32_t neighbor = neighbor_of(context, RQ_QUERY, volume, index);
    return neighbor < 0 ? 0 : neighbor;
}

double rq_query_volumeNeighborhood_getNeighborProperty(rq_context *context, int32_t volume,
                                                       int32_t index, rq_key key) {
    int32_t neighbor = neighbor_of(context, RQ_QUERY, volume, index);
    return neighbor < 0 ? 0 : rq_property_get(context, RQ_QUERY, RQ_OF_VOLUME, neighbor, key);
}

double rq_query_volumeNeighborhood_setProperty(rq_context *context, int32_t volume, rq_key key,
                                               double value) {
    const rq_volume_list *list = list_of(context, RQ_QUERY, volume);
    for (int32_t i = 0; list && i < list->count; i++) {
        (void)rq_property_set(context, RQ_QUERY, RQ_OF_VOLUME, list->ids[i], key, value);
    }
    return list ? value : 0;
}
