#include "mesh/tree.h"

#include <stdlib.h>

#include "base/memory.h"

// Below this depth nodes are halved by count, so that no tree is deeper than RQ_TREE_DEPTH.
#define DEEPEST_SPATIAL_SPLIT 60

// The centre of a box, within the unit cube; the fourth lane is unused.
typedef float position __attribute__((vector_size(16)));

typedef struct {
    float centre[3];
    int32_t index;
} entry;

typedef struct {
    rq_forest *forest;
    const rq_box *boxes;
    entry *entries;
    int32_t leaf_size;
} grower;

static bool make_room(rq_forest *forest, int64_t node_count, int64_t item_count) {
    rq_node *nodes = rq_reserve(forest->nodes, &forest->node_room, node_count, sizeof *nodes);
    forest->nodes = nodes ? nodes : forest->nodes;
    int32_t *items = rq_reserve(forest->items, &forest->item_room, item_count, sizeof *items);
    forest->items = items ? items : forest->items;
    return nodes && items;
}

// The longest axis of the centres' bounds, and its middle.
static int choose_cut(const entry *entries, int32_t count, float *cut) {
    position low = {entries->centre[0], entries->centre[1], entries->centre[2]}, high = low;
    // A sample does for a large node.
    for (int32_t i = 0, stride = 1 + count / 64; i < count; i += stride)
        for (int axis = 0; axis < 3; axis++) {
            float value = entries[i].centre[axis];
            low[axis] = value < low[axis] ? value : low[axis];
            high[axis] = value > high[axis] ? value : high[axis];
        }
    position size = high - low;
    int longest = size[1] > size[0];
    longest = size[2] > size[longest] ? 2 : longest;
    *cut = low[longest] + 0.5F * size[longest];
    return longest;
}

// Returns how many entries went to the front.
static int32_t partition(entry *entries, int32_t count) {
    float cut;
    int axis = choose_cut(entries, count, &cut);
    int32_t front = 0;
    // Swapping always is faster than a branch that cannot be predicted.
    for (int32_t i = 0; i < count; i++) {
        bool is_before = entries[i].centre[axis] < cut;
        entry moved = entries[i];
        entries[i] = entries[front];
        entries[front] = moved;
        front += is_before;
    }
    return front;
}

static void grow(const grower *tree, int32_t index, int32_t first, int32_t count, int depth) {
    rq_forest *forest = tree->forest;
    entry *entries = tree->entries + first;
    rq_node node = {RQ_EMPTY_BOX, forest->item_count + first, count};
    if (count < 2 || count <= tree->leaf_size) {
        for (int32_t i = 0; i < count; i++)
            rq_box_join(&node.box, &tree->boxes[entries[i].index]);
        forest->nodes[index] = node;
        return;
    }
    if (count <= 8 * tree->leaf_size)
        for (int32_t i = 0; i < count; i++)
            __builtin_prefetch(&tree->boxes[entries[i].index]);
    int32_t front = depth < DEEPEST_SPATIAL_SPLIT ? partition(entries, count) : 0;
    if (front <= 0 || front >= count)
        front = count / 2;
    node.first = forest->node_count;
    node.count = 0;
    forest->node_count += 2;
    grow(tree, node.first, first, front, depth + 1);
    grow(tree, node.first + 1, first + front, count - front, depth + 1);
    rq_box_join(&node.box, &forest->nodes[node.first].box);
    rq_box_join(&node.box, &forest->nodes[node.first + 1].box);
    forest->nodes[index] = node;
}

static void list_centres(entry *entries, const rq_box *boxes, int32_t count) {
    rq_box whole = RQ_EMPTY_BOX;
    for (int32_t i = 0; i < count; i++)
        rq_box_join(&whole, &boxes[i]);
    double size[3];
    rq_subtract3(size, whole.high, whole.low);
    double scale = 1 / rq_max(rq_norm3(size), 1e-300);
    for (int32_t i = 0; i < count; i++) {
        entries[i].index = i;
        for (int axis = 0; axis < 3; axis++) {
            double centre = 0.5 * (boxes[i].low[axis] + boxes[i].high[axis]);
            entries[i].centre[axis] = (float)((centre - whole.low[axis]) * scale);
        }
    }
}

int32_t rq_tree_build(rq_forest *forest, const rq_box *boxes, const int32_t *ids, int32_t count,
                      int32_t leaf_size) {
    // Node 0 is never used, so that 0 can mean "no tree".
    int32_t root = forest->node_count ? forest->node_count : 1;
    if (!make_room(forest, root + 2 * (int64_t)count, forest->item_count + (int64_t)count))
        return 0;
    size_t bytes = (size_t)count * sizeof(entry);
    grower tree = {forest, boxes, rq_prefer_huge_pages(calloc(bytes, 1), bytes), leaf_size};
    if (!tree.entries)
        return 0;
    list_centres(tree.entries, boxes, count);
    forest->node_count = root + 1;
    grow(&tree, root, 0, count, 0);
    for (int32_t i = 0; i < count; i++)
        forest->items[forest->item_count++] =
            ids ? ids[tree.entries[i].index] : tree.entries[i].index;
    free(tree.entries);
    return root;
}
