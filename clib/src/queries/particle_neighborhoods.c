// Queries on the particles near a particle. All but `gather` leave the current list alone.
#include "contacts/sensing.h"
#include "queries/queries.h"

void rq_fail_gathered(rq_context *context, const char *query, int32_t index) {
    const rq_gathered *list = context->scratch[RQ_PART_NEIGHBORHOODS];
    RQ_QUERY_FAIL(context, "%s: there is no neighbour %d; the last gather listed %d", query, index,
                  list ? list->count : 0);
}

// `list` if the particle is valid, or else NULL.
static rq_gathered *checked(rq_context *context, const char *query, int32_t particle,
                            rq_gathered *list) {
    if (list && !rq_check_id(context, query, RQ_OF_PARTICLE, particle)) {
        list->count = 0;
        list->collected_for = 0;
        return NULL;
    }
    return list;
}

static rq_gathered *spare_list(rq_context *context, const char *query, int32_t particle) {
    return checked(context, query, particle, rq_gathered_inner(context));
}

int32_t rq_gather_checked(rq_context *context, const char *query, int32_t particle, double radius,
                          bool is_periodic) {
    rq_gathered *list = checked(context, query, particle, rq_gathered_current(context));
    return list ? rq_find_within(context, query, list, particle, radius, is_periodic) : 0;
}

int32_t rq_query_particleNeighborhood_gather(rq_context *context, int32_t particle) {
    rq_gathered *list = checked(context, RQ_QUERY, particle, rq_gathered_current(context));
    return list ? rq_gather(context, list, particle) : 0;
}

int32_t rq_query_particleNeighborhood_countParticles(rq_context *context, int32_t particle) {
    rq_gathered *list = spare_list(context, RQ_QUERY, particle);
    return list ? rq_collect(context, list, particle) : 0;
}

static const rq_averages NO_AVERAGES = {0};

static const rq_averages *averages(rq_context *context, const char *query, int32_t particle) {
    rq_gathered *list = spare_list(context, query, particle);
    return list ? rq_averages_by_rule(context, list, particle) : &NO_AVERAGES;
}

int32_t rq_query_particleNeighborhood_averagePosition(rq_context *context, int32_t particle,
                                                      double position[3]) {
    const rq_averages *found = averages(context, RQ_QUERY, particle);
    rq_copy3(position, found->position);
    return found->count;
}

int32_t rq_query_particleNeighborhood_averageVelocity(rq_context *context, int32_t particle,
                                                      double velocity[3]) {
    const rq_averages *found = averages(context, RQ_QUERY, particle);
    rq_copy3(velocity, found->velocity);
    return found->count;
}

int32_t rq_query_particleNeighborhood_repulsiveDirection(rq_context *context, int32_t particle,
                                                         double direction[3]) {
    const rq_averages *found = averages(context, RQ_QUERY, particle);
    rq_copy3(direction, found->repulsion);
    return found->count;
}

int32_t rq_query_particleNeighborhood_countWithin(rq_context *context, int32_t particle,
                                                  double radius, bool periodic) {
    rq_gathered *list = spare_list(context, RQ_QUERY, particle);
    return list ? rq_find_within(context, RQ_QUERY, list, particle, radius, periodic) : 0;
}

int32_t rq_query_particleNeighborhood_averagesWithin(rq_context *context, int32_t particle,
                                                     double radius, bool periodic, double offset[3],
                                                     double velocity[3], double direction[3]) {
    rq_gathered *list = spare_list(context, RQ_QUERY, particle);
    const rq_averages *found =
        !list ? &NO_AVERAGES
        : context->horizon
            ? rq_sense_averages(context, RQ_QUERY, list, particle, radius, periodic)
            : rq_averages_within(context, RQ_QUERY, list, particle, radius, periodic);
    rq_copy3(offset, found->offset);
    rq_copy3(velocity, found->velocity);
    rq_copy3(direction, found->repulsion);
    return found->count;
}
