// Queries that call a model's own C function for the neighbours of a particle.
#include "contacts/sensing.h"
#include "queries/queries.h"

// While a kernel runs, its own queries get the lists further in.
static rq_gathered *enter(rq_context *context, const char *query, int32_t particle,
                          rq_kernel kernel) {
    if (!kernel) {
        RQ_QUERY_FAIL(context, "%s: the kernel is a null pointer", query);
        return NULL;
    }
    rq_gathered *list = rq_gathered_inner(context);
    if (!list || !rq_check_id(context, query, RQ_OF_PARTICLE, particle)) {
        return NULL;
    }
    context->scratch[RQ_PART_NEIGHBORHOODS] = list;
    if (!rq_query_particleNeighborhood_suspend(context)) {
        context->scratch[RQ_PART_NEIGHBORHOODS] = list->outer;
        return NULL;
    }
    return list;
}

static void leave(rq_context *context, const rq_gathered *list) {
    context->scratch[RQ_PART_NEIGHBORHOODS] = list->outer;
}

static rq_bundle bundle_for(rq_context *context, int32_t particle, double a, double b) {
    rq_bundle bundle = {.context = context, .source = {.id = particle}, .a = a, .b = b};
    rq_state state;
    rq_particles_sample(context, particle, 1, &state);
    bundle.source.volume = rq_particle_volume(context->world, particle);
    rq_copy3(bundle.source.position, state.position);
    rq_copy3(bundle.source.velocity, state.velocity);
    return bundle;
}

RQ_INLINE void describe(const rq_bundle *bundle, const rq_gathered *list, int32_t index,
                        rq_neighbor *neighbor) {
    neighbor->id = list->ids[index];
    neighbor->volume = rq_particle_volume(bundle->context->world, neighbor->id);
    const rq_state *state = &list->states[neighbor->id];
    rq_copy3(neighbor->position, state->position);
    rq_copy3(neighbor->velocity, state->velocity);
    rq_subtract3(neighbor->euclidean, state->position, bundle->source.position);
    rq_copy3(neighbor->shortest, list->offsets[index]);
}

static int32_t add_up(rq_bundle bundle, const rq_gathered *list, rq_kernel kernel,
                      double total[3]) {
    rq_neighbor neighbor;
    bundle.neighbor = &neighbor;
    bundle.count = 1;
    int32_t counted = 0;
    for (int32_t i = 0; i < list->count && !bundle.context->error.status; i++) {
        describe(&bundle, list, i, &neighbor);
        double result[3] = {0};
        if (kernel(&bundle, result)) {
            rq_add_scaled3(total, total, 1, result);
            counted++;
        }
    }
    leave(bundle.context, list);
    return counted;
}

static int32_t for_each(rq_context *context, const char *query, int32_t particle, rq_kernel kernel,
                        double a, double b, double total[3]) {
    rq_set3(total, 0, 0, 0);
    rq_gathered *list = enter(context, query, particle, kernel);
    if (!list) {
        return 0;
    }
    (void)rq_gather(context, list, particle);
    return add_up(bundle_for(context, particle, a, b), list, kernel, total);
}

int32_t rq_query_particleNeighborhood_forEachParticle(rq_context *context, int32_t particle,
                                                      rq_kernel kernel, double total[3]) {
    return for_each(context, RQ_QUERY, particle, kernel, 0, 0, total);
}

int32_t rq_query_particleNeighborhood_forEachParticle_1(rq_context *context, int32_t particle,
                                                        rq_kernel kernel, double a,
                                                        double total[3]) {
    return for_each(context, RQ_QUERY, particle, kernel, a, 0, total);
}

int32_t rq_query_particleNeighborhood_forEachParticle_2(rq_context *context, int32_t particle,
                                                        rq_kernel kernel, double a, double b,
                                                        double total[3]) {
    return for_each(context, RQ_QUERY, particle, kernel, a, b, total);
}

int32_t rq_query_particleNeighborhood_forEachWithin(rq_context *context, int32_t particle,
                                                    double radius, bool periodic, rq_kernel kernel,
                                                    double a, double b, double total[3]) {
    rq_set3(total, 0, 0, 0);
    rq_gathered *list = enter(context, RQ_QUERY, particle, kernel);
    if (!list) {
        return 0;
    }
    (void)rq_find_within(context, RQ_QUERY, list, particle, radius, periodic);
    return add_up(bundle_for(context, particle, a, b), list, kernel, total);
}

void rq_query_particleNeighborhood_evaluate_1(rq_context *context, int32_t particle,
                                              rq_kernel kernel, double a, double result[3]) {
    rq_set3(result, 0, 0, 0);
    rq_gathered *list = enter(context, RQ_QUERY, particle, kernel);
    if (!list) {
        return;
    }
    rq_bundle bundle = bundle_for(context, particle, a, 0);
    bundle.count = rq_gather(context, list, particle);
    // The list owns the room, since a failure in the kernel need not return here.
    rq_neighbor *all = realloc(list->described, ((size_t)bundle.count + 1) * sizeof *all);
    if (all) {
        list->described = all;
        for (int32_t i = 0; i < bundle.count; i++) {
            describe(&bundle, list, i, &all[i]);
        }
        bundle.neighbor = all;
        (void)kernel(&bundle, result);
    } else {
        rq_fail_memory(context);
    }
    leave(context, list);
}
