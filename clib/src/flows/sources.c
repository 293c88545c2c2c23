// Where a source puts a particle, and how it sends it off.
#include "flows/source_tables.h"
#include "queries/queries.h"
#include "walls/laws.h"
#include "world/random.h"

// Each round leaves well under half of the difference from the flux, in a flow that is as the
// table found it.
enum { ROUNDS = 12, MOST_TRIES = 10000 };

typedef struct {
    double point[3];
    double normal[3];
    double weight; // the flux there, over the density with which it was drawn
} spot;

// Returns a spare number in [0, 1).
static double draw_spot(rq_context *context, const char *query, int32_t stream,
                        const rq_source_table *table, spot *drawn) {
    const rq_mesh *mesh = context->world->mesh;
    double numbers[4];
    rq_random_draw(context, query, stream, numbers);
    const rq_source_item *triangle = rq_source_pick(table, numbers[0]);
    const double *first = rq_mesh_vertex(mesh, triangle->corners[0]);
    bool is_folded = numbers[1] + numbers[2] > 1;
    rq_copy3(drawn->point, first);
    for (int k = 1; k < 3; k++) {
        double side[3];
        rq_subtract3(side, rq_mesh_vertex(mesh, triangle->corners[k]), first);
        rq_add_scaled3(drawn->point, drawn->point, is_folded ? 1 - numbers[k] : numbers[k], side);
    }
    rq_source_normal(mesh, triangle, drawn->normal);

    // An inner face sends particles downstream, or else to either side.
    double flux = table->is_by_flux ? rq_source_flux(context, table->flow, triangle->id,
                                                     drawn->point, drawn->normal)
                                    : numbers[3] - 0.5;
    if (flux < 0 && !rq_mesh_face_is_on_surface(mesh, triangle->id)) {
        rq_scale3(drawn->normal, drawn->normal, -1);
    }
    drawn->weight = fabs(flux) / triangle->density;
    return numbers[3];
}

// The table's weights are rough, and Metropolis's rule makes them those of the present flux.
static void follow_flux(rq_context *context, const char *query, int32_t stream,
                        const rq_source_table *table, spot *chosen) {
    for (int tries = 0, rounds = 0; rounds < ROUNDS && tries < MOST_TRIES; tries++) {
        spot other;
        if (draw_spot(context, query, stream, table, &other) * chosen->weight < other.weight) {
            *chosen = other;
        }
        rounds += chosen->weight > 0;
    }
}

static void draw_on_faces(rq_context *context, const char *query, int32_t stream, rq_key key,
                          rq_key flow, double point[3], double normal[3]) {
    const rq_source_table *table = rq_source_table_of(context, query, RQ_OF_FACE, key, flow);
    spot chosen = {0};
    if (table) {
        draw_spot(context, query, stream, table, &chosen);
        if (table->is_by_flux) {
            follow_flux(context, query, stream, table, &chosen);
        }
        // Just off the face, the side does not depend on the velocity.
        rq_add_scaled3(chosen.point, chosen.point, 4 * context->world->mesh->tolerance,
                       chosen.normal);
    }
    rq_copy3(point, chosen.point);
    rq_copy3(normal, chosen.normal);
}

void rq_query_geometry_randomPointOn(rq_context *context, int32_t stream, rq_key key,
                                     double point[3], double normal[3]) {
    draw_on_faces(context, RQ_QUERY, stream, key, 0, point, normal);
}

void rq_query_geometry_randomPointByFlux(rq_context *context, int32_t stream, rq_key key,
                                         rq_key field, double point[3], double normal[3]) {
    draw_on_faces(context, RQ_QUERY, stream, key, field, point, normal);
}

void rq_query_geometry_randomPointWithin(rq_context *context, int32_t stream, rq_key key,
                                         double point[3]) {
    const rq_source_table *table = rq_source_table_of(context, RQ_QUERY, RQ_OF_VOLUME, key, 0);
    double numbers[4];
    rq_set3(point, 0, 0, 0);
    if (table && rq_random_draw(context, RQ_QUERY, stream, numbers)) {
        rq_query_volume_randomPoint(context, stream, rq_source_pick(table, numbers[0])->id, point);
    }
}

void rq_query_random_emission(rq_context *context, int32_t stream, const double normal[3],
                              double speed, double temperature, double mass, double velocity[3]) {
    rq_set3(velocity, 0, 0, 0);
    if (!(speed >= 0 && temperature >= 0 && mass > 0 && isfinite(speed + temperature / mass))) {
        RQ_QUERY_FAIL(context,
                      "%s: the speed (%g) and the temperature (%g) must be finite and not "
                      "negative, and the mass (%g) above 0",
                      RQ_QUERY, speed, temperature, mass);
        return;
    }
    rq_emit(context, stream, normal, speed, sqrt(RQ_BOLTZMANN * temperature / mass), velocity);
}
