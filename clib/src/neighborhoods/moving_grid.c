#include "neighborhoods/moving_grid.h"

#include "walls/shifted_path.h"

enum { LOOKS_PER_FIT = 256, MOST_REFITS = 8, CROWDED = 8, PARTICLES_PER_BOX = 1 };

void rq_moving_grid_release(rq_moving_grid *grid) {
    free(grid->firsts);
    free(grid->filings);
    free(grid->heap);
    free(grid->in_heap);
    rq_moved_release(&grid->moved);
    *grid = (rq_moving_grid){0};
}

static void put(rq_moving_grid *grid, int64_t place, rq_expiry expiry) {
    grid->heap[place] = expiry;
    grid->in_heap[expiry.particle] = (int32_t)place;
}

static void sink(rq_moving_grid *grid, int64_t place, int64_t count, rq_expiry expiry) {
    for (int64_t child = 2 * place; child <= count; place = child, child *= 2) {
        child += child < count && grid->heap[child + 1].time < grid->heap[child].time;
        if (!(grid->heap[child].time < expiry.time)) {
            break;
        }
        put(grid, place, grid->heap[child]);
    }
    put(grid, place, expiry);
}

static void reschedule(rq_moving_grid *grid, int32_t count, rq_expiry expiry) {
    int64_t place = grid->in_heap[expiry.particle];
    for (; place > 1 && expiry.time < grid->heap[place / 2].time; place /= 2) {
        put(grid, place, grid->heap[place / 2]);
    }
    sink(grid, place, count, expiry);
}

static void file(rq_moving_grid *grid, int32_t particle) {
    rq_filing *filing = &grid->filings[particle];
    int32_t bin = rq_lattice_bin(&grid->lattice, filing->anchor);
    filing->next = grid->firsts[bin];
    filing->previous = -1 - bin;
    grid->filings[filing->next].previous = particle;
    grid->firsts[bin] = particle;
}

static void unfile(rq_moving_grid *grid, int32_t particle) {
    rq_filing *filing = &grid->filings[particle];
    if (filing->previous) {
        int32_t *link = filing->previous < 0 ? &grid->firsts[-1 - filing->previous]
                                             : &grid->filings[filing->previous].next;
        *link = filing->next;
        grid->filings[filing->next].previous = filing->previous;
        filing->previous = 0;
    }
}

// The particle's path, in powers of the time from now.
static rq_path path_from_now(const rq_context *context, int32_t particle) {
    rq_path path;
    rq_particle_path(context, particle, &path);
    rq_path_rebase(&path, context->time);
    return path;
}

// Finds how long, before and after now, a path stays within the margin.
static double expiry_of(rq_moving_grid *grid, const rq_path *path) {
    double share = grid->margin / path->degree;
    double window = INFINITY;
    for (int k = 1; k <= path->degree; k++) {
        double power = share / rq_norm3(path->coefficients[k]);
        window = rq_min(k == 1 ? power : k == 2 ? sqrt(power) : cbrt(power), window);
    }
    grid->earliest = rq_max(grid->earliest, path->time - window);
    return path->time + window;
}

static void refile(rq_moving_grid *grid, const rq_context *context, int32_t particle) {
    rq_expiry expiry = {INFINITY, particle};
    unfile(grid, particle);
    if (context->world->alive[particle]) {
        rq_path path = path_from_now(context, particle);
        rq_copy3(grid->filings[particle].anchor, path.coefficients[0]);
        file(grid, particle);
        expiry.time = expiry_of(grid, &path);
    }
    reschedule(grid, context->world->particle_count, expiry);
}

// How many particles share a bin with the average one.
static double crowding(const rq_moving_grid *grid) {
    double particles = 0;
    double pairs = 0;
    for (int32_t bin = 0; bin < grid->lattice.bin_count; bin++) {
        double count = 0;
        for (int32_t each = grid->firsts[bin]; each; each = grid->filings[each].next) {
            count++;
        }
        particles += count;
        pairs += count * count;
    }
    return pairs / rq_max(1, particles);
}

// Wide boxes spare filing, so they narrow towards the radius only where particles cluster.
static bool fit(rq_moving_grid *grid, const rq_world *world, const rq_periods *periods,
                double radius) {
    rq_cloud cloud = {grid->filings->anchor, sizeof(rq_filing) / sizeof(double), world->alive,
                      world->particle_count};
    double widest = INFINITY;
    for (int attempt = 0; attempt < MOST_REFITS; attempt++) {
        rq_lattice_fit(&grid->lattice, periods, &cloud, PARTICLES_PER_BOX, widest);
        free(grid->firsts);
        grid->firsts = calloc((size_t)grid->lattice.bin_count, sizeof *grid->firsts);
        if (!grid->firsts) {
            return false;
        }
        for (int32_t particle = 1; particle <= cloud.count; particle++) {
            grid->filings[particle].previous = 0;
            if (cloud.alive[particle]) {
                file(grid, particle);
            }
        }
        double sharing = grid->lattice.size > radius ? crowding(grid) : 0;
        if (sharing < CROWDED) {
            break;
        }
        widest = rq_max(radius, grid->lattice.size / cbrt(sharing / 2));
    }
    return true;
}

static bool build(rq_moving_grid *grid, const rq_context *context, const rq_periods *periods,
                  double radius) {
    int32_t count = context->world->particle_count;
    if (!grid->filings) {
        grid->filings = rq_allocate_scattered((size_t)count + 1, sizeof *grid->filings);
        grid->heap = calloc((size_t)count + 1, sizeof *grid->heap);
        grid->in_heap = calloc((size_t)count + 1, sizeof *grid->in_heap);
    }
    if (!grid->filings || !grid->heap || !grid->in_heap) {
        return false;
    }
    for (int32_t particle = 1; particle <= count; particle++) {
        rq_path path = path_from_now(context, particle);
        rq_copy3(grid->filings[particle].anchor, path.coefficients[0]);
    }
    if (!fit(grid, context->world, periods, radius)) {
        return false;
    }
    grid->margin = rq_max(grid->lattice.size, rq_min(radius, 1e300) / 2) / 4;
    grid->earliest = -INFINITY;
    grid->budget = (int64_t)LOOKS_PER_FIT * count;
    for (int32_t particle = count; particle > 0; particle--) {
        rq_path path = path_from_now(context, particle);
        double time = context->world->alive[particle] ? expiry_of(grid, &path) : INFINITY;
        sink(grid, particle, count, (rq_expiry){time, particle});
    }
    return true;
}

static bool catch_up(rq_moving_grid *grid, const rq_context *context, const rq_periods *periods,
                     double radius) {
    if (grid->moved.is_listed && context->time >= grid->earliest && grid->budget > 0) {
        for (size_t i = 0; i < grid->moved.ids.count; i++) {
            refile(grid, context, grid->moved.ids.items[i]);
        }
        while (grid->heap[1].time < context->time) {
            refile(grid, context, grid->heap[1].particle);
        }
    } else if (!build(grid, context, periods, radius)) {
        rq_moving_grid_release(grid);
        return false;
    }
    rq_moved_clear(&grid->moved, context->world->particle_count);
    return true;
}

// Starts from the first particle of each bin, and queues the next of each that it looks at. Chains
// are so walked side by side, and their cache misses overlap.
RQ_CLONED static bool walk(rq_moving_grid *grid, const double point[4], double reach, int32_t self,
                           rq_id_buffer *found, size_t first) {
    const rq_periods *periods = &grid->lattice.periods;
    size_t kept = first;
    for (size_t i = first; i < found->count; i++) {
        if (!rq_buffer_reserve(found, 1)) {
            return false;
        }
        int32_t each = found->items[i];
        const rq_filing *filing = &grid->filings[each];
        found->items[found->count] = filing->next;
        found->count += filing->next != 0;
        __builtin_prefetch(&grid->filings[filing->next]);
        double offset[4];
        double squared = rq_shortest(periods, periods->is_turned, point, filing->anchor, offset);
        found->items[kept] = each;
        kept += (squared <= reach * reach) & (each != self);
    }
    grid->budget -= (int64_t)(found->count - first);
    found->count = kept;
    return true;
}

bool rq_moving_grid_find(rq_moving_grid *grid, const rq_context *context, const rq_periods *periods,
                         const double point[4], double radius, int32_t self, rq_id_buffer *found) {
    if (!catch_up(grid, context, periods, radius)) {
        return false;
    }
    const rq_lattice *lattice = &grid->lattice;
    double reach = radius + 1.001 * grid->margin;
    double place[3];
    rq_lattice_place(lattice, point, place);
    rq_boxes spans[3];
    for (int k = 0; k < 3; k++) {
        spans[k] = rq_lattice_span(lattice, k, place[k], reach * lattice->scales[k]);
    }
    size_t first = found->count;
    for (int32_t k = spans[2].begin; k < spans[2].end; k++) {
        for (int32_t j = spans[1].begin; j < spans[1].end; j++) {
            const int32_t *row = grid->firsts + rq_lattice_row(lattice, j, k);
            if (!rq_buffer_reserve(found, (size_t)(spans[0].end - spans[0].begin))) {
                return false;
            }
            for (int32_t i = spans[0].begin; i < spans[0].end; i++) {
                int32_t head = row[rq_lattice_wrap(lattice, 0, i)];
                __builtin_prefetch(&grid->filings[head]);
                found->items[found->count] = head;
                found->count += head != 0;
            }
        }
    }
    return walk(grid, point, reach, self, found, first) && rq_buffer_sort(found, first);
}
