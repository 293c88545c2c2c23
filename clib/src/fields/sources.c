#include "fields/sources.h"

#include "queries/queries.h"
#include "world/loading.h"

static const double NEVER = 1e60; // Modelica.Constants.inf

// Shares of the time between two frames: how far a solver may look past them, and how far a series
// may fall short of the run before a warning says so.
static const double PROBE = 1e-2, SHORTFALL = 1e-3;

static void destroy(rq_field_source *source) {
    if (source->store && !source->has_grid) {
        source->store->mesh = NULL;
    }
    rq_world_destroy(source->store);
    rq_frames_close(&source->frames);
    free(source);
}

void rq_field_sources_destroy(rq_world *world) {
    rq_field_source **list = &rq_field_tables_of(world)->sources;
    while (*list) {
        rq_field_source *first = *list;
        *list = first->next;
        destroy(first);
    }
}

static bool hold(rq_context *context, rq_field_source *source, int64_t earlier, int64_t later) {
    for (int64_t frame = earlier; frame <= later; frame++) {
        int64_t *held = &source->held[frame % 2];
        if (*held != frame) {
            *held = -1;
            if (!rq_frames_read(context, &source->frames, frame, source->store,
                                source->keys[frame % 2])) {
                return false;
            }
            *held = frame;
        }
    }
    const rq_columns *columns = source->store->properties.columns;
    if (columns[source->keys[earlier % 2]].given != columns[source->keys[later % 2]].given) {
        rq_fail(&context->error, RQ_BAD_FILE,
                "%s: the field \"%s\" is on cells at only one of the times %.9g and %.9g",
                source->frames.file, source->frames.name,
                source->frames.times[earlier] + source->start,
                source->frames.times[later] + source->start);
        return false;
    }
    source->earlier = earlier;
    source->later = later;
    return true;
}

// The number of frames up to a time. An event may come early by rounding.
static int64_t count_up_to(const rq_frames *frames, double time) {
    time += 0x1p-40 * fabs(time);
    int64_t low = 0;
    for (int64_t high = frames->count; low < high;) {
        int64_t middle = (low + high) / 2;
        if (frames->times[middle] <= time) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool seek(rq_context *context, rq_field_source *source, double time) {
    int64_t passed = count_up_to(&source->frames, time);
    return hold(context, source, passed - (passed > 0), passed - (passed == source->frames.count));
}

// The time between a frame and the next, or before the last.
static double interval_at(const rq_frames *frames, int64_t frame) {
    frame -= frame == frames->count - 1;
    return frames->times[frame + 1] - frames->times[frame];
}

bool rq_field_source_reach(const rq_field_view *view, rq_field_source *source, const double *time) {
    rq_context *context = view->context;
    const rq_frames *frames = &source->frames;
    if (frames->count < 2) {
        return true;
    }
    const char *name = context->world->properties.names[view->key];
    if (!time || !isfinite(*time)) {
        RQ_QUERY_FAIL(context, "%s: the field \"%s\" changes with time, %s", view->query, name,
                      time ? "and the time is NaN or infinite"
                           : "so read it with interpolateAt or interpolateVectorAt");
        return false;
    }
    // Only the compiled engine has particles that run on by themselves between two frames.
    if (!context->world->motion.sample) {
        return seek(context, source, *time);
    }
    bool is_end = source->earlier == source->later;
    double from = is_end && source->earlier == 0 ? -INFINITY : frames->times[source->earlier];
    double until = is_end && source->earlier > 0 ? INFINITY : frames->times[source->later];
    double margin = PROBE * interval_at(frames, source->earlier);
    if (*time < from - margin || *time > until + margin) {
        RQ_QUERY_FAIL(context,
                      "%s: the frames of \"%s\" that are in memory serve from time %.9g to %.9g, "
                      "and not at %.9g. Pass the model's time; to shift the series, set its start.",
                      view->query, name, from, until, *time);
        return false;
    }
    return true;
}

static bool load_grid(rq_context *context, rq_field_source *source) {
    rq_context own = {.world = source->store};
    bool is_loaded = rq_world_load_mesh(&own, source->frames.file);
    context->error = own.error;
    const rq_mesh *grid = source->store->mesh;
    const rq_mesh *mesh = context->world->mesh;
    for (int k = 0; is_loaded && k < 3; k++) {
        if (grid->low[k] >= mesh->high[k] || grid->high[k] <= mesh->low[k]) {
            rq_warn(context->world,
                    "%s lies wholly outside the mesh, so its field \"%s\" is 0 there. Are both in "
                    "the same unit?",
                    source->frames.file, source->frames.name);
            break;
        }
    }
    return is_loaded;
}

// The world has the field of that name, or else it is a failure.
static bool check_field(rq_context *context, const char *place, rq_world *world, const char *name) {
    rq_key key = rq_properties_find(&world->properties, name);
    const rq_column *of = world->properties.columns[key].of;
    if (!rq_column_longest(&of[RQ_OF_VERTEX]) && !rq_column_longest(&of[RQ_OF_VOLUME])) {
        rq_context own = {.world = world, .unknown_name = name};
        rq_fail_field(&own, place, key, "does not exist");
        context->error = own.error;
    }
    return context->error.status == RQ_OK;
}

static bool open_series(rq_context *context, rq_field_source *source) {
    rq_context own = {.world = source->store};
    source->keys[0] = rq_world_key(&own, "frames\t0");
    source->keys[1] = rq_world_key(&own, "frames\t1");
    source->held[0] = source->held[1] = -1;
    context->error = own.error;
    if (own.error.status || !rq_frames_open(context, &source->frames, source->store->mesh)) {
        return false;
    }
    for (int64_t frame = 0; frame < source->frames.count; frame++) {
        source->frames.times[frame] -= source->start;
    }
    return seek(context, source, context->time);
}

static bool fill(rq_context *context, rq_field_source *source, bool is_transient) {
    rq_world *world = context->world;
    source->store = rq_world_create(0, &world->host);
    if (!source->store || !source->frames.file || !source->frames.name) {
        rq_fail_memory(context);
        return false;
    }
    if (!source->has_grid) {
        rq_world_adopt_mesh(source->store, world->mesh);
    } else if (!load_grid(context, source)) {
        return false;
    }
    if (is_transient) {
        return open_series(context, source);
    }
    source->keys[0] = rq_properties_find(&source->store->properties, source->frames.name);
    return check_field(context, source->frames.file, source->store, source->frames.name);
}

// In the place of the key's earlier one, if any.
static void attach(rq_world *world, rq_key key, rq_field_source *source) {
    rq_columns *columns = &world->properties.columns[key];
    rq_field_source **link = &rq_field_tables_of(world)->sources;
    while (*link != columns->source) {
        link = &(*link)->next;
    }
    if (*link) {
        source->next = (*link)->next;
        destroy(*link);
    }
    *link = columns->source = source;
    rq_column_note_change(columns, RQ_OF_VOLUME);
}

bool rq_query_geometry_readField(rq_context *context, rq_key key, const char *file,
                                 const char *name, bool isTransient, double start) {
    rq_world *world = context->world;
    if (!rq_check_mesh(context, RQ_QUERY) || context->error.status) {
        return false;
    }
    const char *own_file = world->has_mesh_file && world->mesh_source ? world->mesh_source : "";
    bool is_own = !*file || strcmp(file, own_file) == 0;
    file = is_own ? own_file : file;
    name = *name ? name : world->properties.names[key];
    const rq_field_source *old = world->properties.columns[key].source;
    if (old && strcmp(old->frames.file, file) == 0 && strcmp(old->frames.name, name) == 0 &&
        (old->frames.count > 0) == isTransient && old->start == start) {
        return true; // a solver may repeat its initialisation
    }
    if (is_own && !isTransient && !old && strcmp(name, world->properties.names[key]) == 0) {
        return check_field(context, RQ_QUERY, world, name);
    }
    if (!*file || !isfinite(start)) {
        RQ_QUERY_FAIL(context, "%s: the field \"%s\" needs %s", RQ_QUERY, name,
                      *file ? "a finite start" : "a file, since the world's mesh has none");
        return false;
    }
    rq_field_source *source = calloc(1, sizeof *source);
    if (!source) {
        rq_fail_memory(context);
        return false;
    }
    source->has_grid = !is_own || !isTransient;
    source->frames = (rq_frames){.file = strdup(file), .name = strdup(name)};
    source->start = start;
    if (!fill(context, source, isTransient)) {
        destroy(source);
        return false;
    }
    attach(world, key, source);
    return true;
}

static void warn_of_end(const rq_world *world, const rq_field_source *source, bool is_last) {
    double time = source->frames.times[is_last ? source->frames.count - 1 : 0];
    rq_warn(world, "%s: the series of \"%s\" %s at time %.9g of the run, so its %s frame holds %s",
            source->frames.file, source->frames.name, is_last ? "ends" : "begins", time,
            is_last ? "last" : "first", is_last ? "from then on" : "until then");
}

double rq_query_geometry_advanceField(rq_context *context, rq_key key, double instant) {
    rq_field_source *source = context->world->properties.columns[key].source;
    if (!source || source->frames.count < 2 || !seek(context, source, instant)) {
        return NEVER;
    }
    const rq_frames *frames = &source->frames;
    double next = frames->times[source->later];
    double shortfall = SHORTFALL * interval_at(frames, source->later);
    if (source->later == 0 && instant < next - shortfall) {
        warn_of_end(context->world, source, false);
    } else if (source->earlier == frames->count - 1) {
        if (instant < next + shortfall / 2) {
            return next + shortfall;
        }
        warn_of_end(context->world, source, true);
        return NEVER;
    }
    return next;
}

// A state holds only which frames are in use.
void rq_field_sources_save(const rq_world *world, rq_saver *saver) {
    for (const rq_field_source *at = rq_field_tables_of(world)->sources; at; at = at->next) {
        rq_save(saver, (const int64_t[]){at->earlier, at->later}, 2 * sizeof(int64_t));
    }
    rq_save(saver, (const int64_t[]){-1, -1}, 2 * sizeof(int64_t));
}

// The state may be from before the last sources were read, and the world may not have read them.
bool rq_field_sources_restore(rq_world *world, rq_loader *loader) {
    rq_context context = {.world = world};
    int64_t used[2];
    for (rq_field_source *at = rq_field_tables_of(world)->sources;
         rq_load(loader, used, sizeof used); at = at ? at->next : NULL) {
        if (used[0] < 0) {
            return true;
        }
        if (!at || !at->frames.count) {
            continue;
        }
        bool fits = used[1] < at->frames.count && used[0] <= used[1] && used[1] - used[0] <= 1;
        if (!fits || !hold(&context, at, used[0], used[1])) {
            rq_warn(world, "%s", fits ? context.error.message : "the time series is another one");
            return false;
        }
    }
    return false;
}
