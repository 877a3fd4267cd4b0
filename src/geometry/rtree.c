#include "geometry/rtree.h"

#include "base/parallel.h"

enum { STEP = 1 << 13, KEPT_PAIRS = 1 << 15 };

/* The place of a box's centre along the Z-order curve. */
static uint64_t curve_key(st_box box) {
    uint32_t x = (uint32_t)(((int64_t)box.min_x + box.max_x) / 2 - INT32_MIN);
    uint32_t y = (uint32_t)(((int64_t)box.min_y + box.max_y) / 2 - INT32_MIN);
    return st_z_order(x, y);
}

static st_box box_of_node(const st_rtree_node *node) {
    st_box box = ST_BOX_EMPTY;
    for (size_t i = 0; i < ST_RTREE_FANOUT; i++)
        box = st_box_union(box, st_rtree_child(node, i));
    return box;
}

/* Fills a level's last node with empty boxes, and returns the number of its nodes. */
static size_t close_level(st_rtree *tree, size_t children) {
    assert(tree->levels < ST_RTREE_LEVELS);
    for (; children % ST_RTREE_FANOUT; children++)
        st_rtree_set_child(tree->nodes.at + tree->nodes.count, children, ST_BOX_EMPTY);
    tree->first[tree->levels++] = tree->nodes.count;
    tree->nodes.count += children / ST_RTREE_FANOUT;
    return children / ST_RTREE_FANOUT;
}

typedef struct {
    st_rtree *tree;
    const st_box *boxes;
    size_t stride;
} builder;

static st_box box_at(const builder *b, size_t item) {
    return *(const st_box *)((const char *)b->boxes + item * b->stride);
}

static bool find_keys(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const builder *b = context;
    for (size_t i = first; i < end; i++)
        b->tree->order.at[i] = (st_pair){curve_key(box_at(b, i)), i};
    return true;
}

static bool fill_leaves(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const builder *b = context;
    for (size_t i = first; i < end; i++) {
        b->tree->items.at[i] = (uint32_t)b->tree->order.at[i].value;
        st_rtree_set_child(b->tree->nodes.at, i, box_at(b, b->tree->items.at[i]));
    }
    return true;
}

static bool fill_next_level(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_rtree *tree = context;
    const st_rtree_node *below = tree->nodes.at + tree->first[tree->levels - 1];
    for (size_t i = first; i < end; i++)
        st_rtree_set_child(tree->nodes.at + tree->nodes.count, i, box_of_node(below + i));
    return true;
}

bool st_rtree_build_strided(st_rtree *tree, const st_box *boxes, size_t stride, size_t count) {
    tree->levels = 0;
    tree->nodes.count = 0;
    ST_TRY(st_vec_resize(&tree->items, count) && st_vec_resize(&tree->order, count));
    if (!count)
        return true;
    builder b = {tree, boxes, stride};
    ST_TRY(st_parallel_for(count, STEP, find_keys, &b) &&
           st_sort(&tree->order, count > KEPT_PAIRS ? NULL : &tree->spare));
    ST_TRY(st_vec_reserve(&tree->nodes, count / (ST_RTREE_FANOUT - 1) + ST_RTREE_LEVELS) &&
           st_parallel_for(count, STEP, fill_leaves, &b));
    if (count > KEPT_PAIRS)
        st_vec_free(&tree->order);
    for (size_t nodes = close_level(tree, count); nodes > 1; nodes = close_level(tree, nodes))
        st_parallel_for(nodes, STEP, fill_next_level, tree);
    return true;
}

typedef struct {
    const st_rtree *tree;
    st_box box;
    size_t most;
    st_u32s *found;
} search;

static bool search_node(const search *s, unsigned level, size_t node) {
    unsigned children = st_rtree_node_meets(&s->tree->nodes.at[s->tree->first[level] + node], s->box);
    for (; children && s->found->count < s->most; children &= children - 1) {
        size_t child = node * ST_RTREE_FANOUT + (size_t)__builtin_ctz(children);
        ST_TRY(level ? search_node(s, level - 1, child) : st_vec_push(s->found, s->tree->items.at[child]));
    }
    return true;
}

bool st_rtree_search_some(const st_rtree *tree, st_box box, size_t most, st_u32s *found) {
    box.max_x = ST_MIN(box.max_x, INT32_MAX - 1); /* so that no box meets the padding */
    return !tree->levels || search_node(&(search){tree, box, most, found}, tree->levels - 1, 0);
}

bool st_rtree_search(const st_rtree *tree, st_box box, st_u32s *found) {
    return st_rtree_search_some(tree, box, SIZE_MAX, found);
}

void st_rtree_free(st_rtree *tree) {
    st_vec_free(&tree->nodes);
    st_vec_free(&tree->items);
    st_vec_free(&tree->order);
    st_vec_free(&tree->spare);
    tree->levels = 0;
}
