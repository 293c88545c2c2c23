#include "neighborhoods/list_maker.h"
#include "neighborhoods/state.h"

typedef _Atomic(rq_volume_list *) list_slot;

void rq_rule_release(rq_rule *rule, const rq_world *world) {
    list_slot *lists = rule->lists;
    for (uint32_t volume = 0; lists && volume <= world->counts[RQ_OF_VOLUME]; volume++) {
        free(lists[volume]);
    }
    free((void *)lists);
    rq_list_maker_destroy(rule->maker);
    rq_neighbor_file_release(&rule->file);
    memset(rule, 0, sizeof *rule);
}

void rq_rule_set(rq_world *world, rq_rule_kind kind, double radius, const rq_neighbor_file *file) {
    rq_neighborhoods *state = rq_neighborhoods_of(world);
    rq_rule *rule = &state->rule;
    if (file || kind != rule->kind || radius != rule->radius) {
        rq_rule_release(rule, world);
        rule->kind = kind;
        rule->radius = radius;
        rule->file = file ? *file : (rq_neighbor_file){0};
        state->version++;
    }
}

static bool open_cache(rq_rule *rule, const rq_world *world) {
    if (!rule->maker) {
        rule->maker = rq_list_maker_create(world->mesh);
        if (rule->maker && rule->kind == RQ_PERIODIC_RADIAL) {
            rule->maker->has_shifts = rq_periods_find(world, NULL, &rule->periods) != 0;
        }
    }
    if (rule->maker && !rule->lists) {
        rule->lists = calloc((size_t)world->counts[RQ_OF_VOLUME] + 1, sizeof(list_slot));
    }
    return rule->lists != NULL;
}

static rq_volume_list *make_list(rq_context *context, rq_rule *rule, int32_t volume) {
    rq_world *world = context->world;
    rq_volume_list *list = NULL;
    rq_mutex_lock(&world->lock);
    if (open_cache(rule, world)) {
        list = rule->lists[volume];
        list = list ? list : rq_list_maker_make(rule->maker, rule, volume);
        rule->lists[volume] = list;
    }
    rq_mutex_unlock(&world->lock);
    if (!list) {
        rq_fail_memory(context);
    }
    return list;
}

const rq_volume_list *rq_rule_list(rq_context *context, int32_t volume) {
    rq_rule *rule = &rq_neighborhoods_of(context->world)->rule;
    list_slot *lists = rule->lists;
    const rq_volume_list *list = lists ? lists[volume] : NULL;
    return list ? list : make_list(context, rule, volume);
}

// The lists of a file are saved whole, as the file may be gone when they are restored.
void rq_rule_save(const rq_world *world, rq_saver *saver) {
    const rq_rule *rule = &rq_neighborhoods_of(world)->rule;
    int32_t kind = rule->kind;
    rq_save(saver, &kind, sizeof kind);
    rq_save(saver, &rule->radius, sizeof rule->radius);
    if (kind == RQ_FROM_FILE) {
        size_t end = (size_t)world->counts[RQ_OF_VOLUME] + 1;
        rq_save(saver, rule->file.offsets, (end + 1) * sizeof *rule->file.offsets);
        rq_save(saver, rule->file.ids, (size_t)rule->file.offsets[end] * sizeof *rule->file.ids);
    }
}

static bool load_file(rq_loader *loader, uint32_t volume_count, rq_neighbor_file *file) {
    size_t end = (size_t)volume_count + 1;
    file->offsets = calloc(end + 1, sizeof *file->offsets);
    bool fits = file->offsets &&
                rq_load(loader, file->offsets, (end + 1) * sizeof *file->offsets) &&
                file->offsets[0] == 0;
    for (size_t volume = 0; fits && volume < end; volume++) {
        fits = file->offsets[volume] <= file->offsets[volume + 1];
    }
    if (!fits || (size_t)file->offsets[end] > loader->left) {
        return false;
    }
    size_t count = (size_t)file->offsets[end];
    file->ids = calloc(count + 1, sizeof *file->ids);
    fits = file->ids && rq_load(loader, file->ids, count * sizeof *file->ids);
    for (size_t i = 0; fits && i < count; i++) {
        fits = (uint32_t)file->ids[i] <= volume_count;
    }
    return fits;
}

bool rq_rule_restore(rq_world *world, rq_loader *loader) {
    int32_t kind = 0;
    double radius = 0;
    if (!rq_load(loader, &kind, sizeof kind) || !rq_load(loader, &radius, sizeof radius) ||
        kind < RQ_FACE_SHARING || kind > RQ_FROM_FILE || !(radius >= 0)) {
        return false;
    }
    rq_neighbor_file file = {0};
    if (kind == RQ_FROM_FILE && !load_file(loader, world->counts[RQ_OF_VOLUME], &file)) {
        rq_neighbor_file_release(&file);
        return false;
    }
    rq_rule_set(world, (rq_rule_kind)kind, radius, kind == RQ_FROM_FILE ? &file : NULL);
    return true;
}
