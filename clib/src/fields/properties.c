// What the inlined property queries do on their rare paths.
#include "fields/properties.h"

#include <stdio.h>

enum { MOST_NAMES_LISTED = 12 };

// The properties that an owner does have, for a message.
static void list_names(const rq_properties *properties, rq_owner owner, int32_t id, char *text,
                       size_t size) {
    size_t used = 0;
    int listed = 0;
    for (rq_key key = 1; key < properties->count && used < size; key++) {
        if (!rq_column_has(&properties->columns[key].of[owner], id)) {
            continue;
        }
        if (listed++ == MOST_NAMES_LISTED) {
            (void)snprintf(text + used, size - used, " and more");
            break;
        }
        used += (size_t)snprintf(text + used, size - used, "%s\"%s\"", used ? ", " : "",
                                 properties->names[key]);
    }
}

void rq_fail_property(rq_context *context, const char *query, rq_owner owner, int32_t id,
                      rq_key key) {
    if (!rq_check_id(context, query, owner, id)) {
        return;
    }
    const rq_properties *properties = &context->world->properties;
    const char *name = key ? properties->names[key] : context->unknown_name;
    char others[500] = "none";
    list_names(properties, owner, id, others, sizeof others);
    context->lacks_property |= context->error.status == RQ_OK;
    RQ_QUERY_FAIL(context,
                  "%s: %s %d has no property \"%s\" (it has %s). Set it first, or ask hasProperty.",
                  query, rq_owner_name(owner), id, name ? name : "", others);
}

void rq_fail_field(rq_context *context, const char *query, rq_key key, const char *fault) {
    const rq_properties *properties = &context->world->properties;
    char fields[400] = "none";
    size_t used = 0;
    for (rq_key each = 1; each < properties->count && used < sizeof fields; each++) {
        const rq_columns *columns = &properties->columns[each];
        int32_t width = rq_column_longest(&columns->of[RQ_OF_VERTEX]);
        width = width ? width : rq_column_longest(&columns->of[RQ_OF_VOLUME]);
        if (width || columns->source) {
            const char *kind = columns->source ? "" : width == 1 ? " (scalar)" : " (vector)";
            used += (size_t)snprintf(fields + used, sizeof fields - used, "%s\"%s\"%s",
                                     used ? ", " : "", properties->names[each], kind);
        }
    }
    const char *name = key ? properties->names[key] : context->unknown_name;
    context->lacks_property |= context->error.status == RQ_OK;
    RQ_QUERY_FAIL(context, "%s: the field \"%s\" %s. The fields are: %s.", query, name ? name : "",
                  fault, fields);
}
