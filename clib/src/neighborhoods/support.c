#include "neighborhoods/support.h"

bool rq_buffer_grow(rq_id_buffer *ids, size_t more) {
    size_t capacity = 2 * ids->count + more + 64;
    int32_t *items = realloc(ids->items, capacity * sizeof *items);
    if (items) {
        ids->items = items;
        ids->capacity = capacity;
    }
    return items != NULL;
}

void rq_moved_clear(rq_moved *moved, int32_t particle_count) {
    if (!moved->has) {
        moved->has = calloc((size_t)particle_count + 1, 1);
        moved->ids.count = 0;
    }
    for (size_t i = 0; moved->has && i < moved->ids.count; i++) {
        moved->has[moved->ids.items[i]] = false;
    }
    moved->ids.count = 0;
    moved->is_listed = moved->has != NULL;
}

void rq_moved_add(rq_moved *moved, int32_t particle, int32_t particle_count) {
    if (!moved->is_listed || moved->has[particle]) {
        return;
    }
    // Past half of the particles, starting afresh is cheaper than following each.
    moved->is_listed = particle && moved->ids.count <= (size_t)particle_count / 2 &&
                       rq_buffer_push(&moved->ids, particle);
    moved->has[particle] = moved->is_listed;
}

void rq_moved_release(rq_moved *moved) {
    free(moved->ids.items);
    free(moved->has);
    *moved = (rq_moved){0};
}

typedef struct {
    int32_t count;
    void (*work)(void *job, int32_t begin, int32_t end);
    void *job;
} shared_job;

static void run_stretch(void *data, int64_t block) {
    const shared_job *shared = data;
    int64_t end = (block + 1) * RQ_STRETCH;
    shared->work(shared->job, (int32_t)(block * RQ_STRETCH),
                 end < shared->count ? (int32_t)end : shared->count);
}

void rq_share_out(const rq_workers *workers, int32_t count,
                  void (*work)(void *job, int32_t begin, int32_t end), void *job) {
    enum { FEWEST_WORTH_SHARING = 8 };
    shared_job shared = {count, work, job};
    int64_t blocks = ((int64_t)count + RQ_STRETCH - 1) / RQ_STRETCH;
    if (workers && blocks >= FEWEST_WORTH_SHARING) {
        workers->run(workers->data, blocks, run_stretch, &shared);
        return;
    }
    for (int64_t block = 0; block < blocks; block++) {
        run_stretch(&shared, block);
    }
}
