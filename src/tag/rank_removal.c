/* Visvalingam's loop: remove the least vertex, measure its two neighbours again, and repeat.
 *
 * The least is found by a tournament over the vertices in their own order:
 *
 *   node 1                 2c
 *   nodes 2, 3        5a        2c          each node is the lesser of its two children
 *   leaves          5a  7b    2c  gone      a key is the value's bits, with the vertex's place in the lowest
 *
 * Unlike a heap's, its paths are known before any key is compared, so an update has no unpredictable branch,
 * and neighbours share most of their path. Doubles that are not negative sort as their bits do, so one
 * integer comparison settles both value and tie. The place overwrites the value's last bits: on a path of a
 * million points, values that agree to 33 bits are equal. Tags keep every bit. */
#include "base/error.h"
#include "tag/rank_methods.h"

#include <string.h>

#define GONE UINT64_MAX
#define INLINE static inline __attribute__((always_inline))

enum { CACHED_LEAVES = 1 << 15, PARTS = 32 };

typedef struct {
    st_rank_path path;
    st_rank_options options;
    st_rank_weights weights;
    uint32_t first, size; /* the places that take part; in a ring they may wrap */
    bool pinned;          /* the first and last of them stay */
    uint64_t place_bits;  /* the mask of the place in a key */
    uint64_t limit;       /* the key at which to stop */
    uint64_t *tree;
    size_t leaves; /* a power of two; also the number of the first leaf */
    double *tags;  /* a vertex's present value until it leaves */
    uint32_t *left, *right, *order;
} tournament;

INLINE double measure(const tournament *c, uint32_t before, uint32_t vertex, uint32_t after) {
    st_xy a = c->path.points[before], b = c->path.points[vertex], d = c->path.points[after];
    if (c->options.method == ST_METHOD_HEIGHT) {
        st_chord chord = st_chord_of(a, d, &c->weights, &c->options);
        return sqrt(st_chord_offset(&chord, b));
    }
    if (c->options.degrees) {
        st_xy scale = st_ground_scale((a.y + d.y + b.y) / 3);
        a = st_rank_scale((st_xy){a.x - b.x, a.y - b.y}, scale);
        d = st_rank_scale((st_xy){d.x - b.x, d.y - b.y}, scale);
        b = (st_xy){0, 0};
    }
    double turn = st_rank_turn(a, b, d, c->options.tolerance), area = fabs(turn) / 2;
    if (c->options.favour != ST_FAVOUR_NONE)
        area *= turn > 0 ? c->weights.right_turn : c->weights.left_turn;
    if (c->options.method == ST_METHOD_AREA)
        return area;
    double lengths = sqrt(st_rank_square(a, b)) * sqrt(st_rank_square(d, b));
    return lengths > 0 ? area * (1 - 0.7 * st_rank_dot(b, a, d) / lengths) : 0;
}

INLINE uint64_t key_of(const tournament *c, double value, size_t place) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (bits << 1 & ~c->place_bits) | place;
}

INLINE size_t leaf_of(const tournament *c, uint32_t place) {
    return c->leaves + (place - c->first + (place < c->first ? c->path.count : 0));
}

INLINE uint32_t vertex_of(const tournament *c, uint64_t key) {
    return st_rank_vertex(&c->path, (uint32_t)(key & c->place_bits));
}

/* Measures a vertex, sets its leaf and returns the number of that. A pinned end gets the key GONE. */
INLINE size_t set_leaf(const tournament *c, uint32_t before, uint32_t vertex, uint32_t after) {
    uint32_t place = st_rank_place(&c->path, vertex);
    size_t leaf = leaf_of(c, place);
    bool stays = c->pinned & (leaf - c->leaves - 1 >= c->size - 2);
    c->tags[vertex] = measure(c, before, vertex, after);
    c->tree[leaf] = key_of(c, c->tags[vertex], place) | -(uint64_t)stays;
    return leaf;
}

INLINE void update_node(uint64_t *tree, size_t node) {
    tree[node] = ST_MIN(tree[2 * node], tree[2 * node + 1]);
}

/* Touches only the nodes above the leaves in use, so the rest of the tree takes no memory. */
INLINE void start(const tournament *c) {
    uint32_t count = c->path.count;
    for (uint32_t place = c->first; place < c->first + c->size; place++) {
        uint32_t i = st_rank_vertex(&c->path, place < count ? place : place - count);
        c->left[i] = i ? i - 1 : count - 1;
        c->right[i] = i + 1 < count ? i + 1 : 0;
        set_leaf(c, c->left[i], i, c->right[i]);
    }
    for (size_t first = c->leaves, used = c->size; first > 1; first /= 2) {
        if (used % 2)
            c->tree[first + used] = GONE;
        used = (used + 1) / 2;
        for (size_t i = 0; i < used; i++)
            update_node(c->tree, first / 2 + i);
    }
}

/* Updates every node above three changed leaves, of which b lies between a and c round the ring. */
INLINE void update_above(uint64_t *tree, size_t a, size_t b, size_t c) {
    do {
        update_node(tree, a /= 2);
        update_node(tree, b /= 2);
        update_node(tree, c /= 2);
    } while ((a ^ b) | (b ^ c));
    for (uint64_t key = tree[a]; a > 1; tree[a /= 2] = key)
        key = ST_MIN(key, tree[a ^ 1]);
}

/* A long path is visited at random, and would wait on memory at every step. So the tree is seen as PARTS
 * subtrees: the least vertex of the one just changed is about PARTS steps from removal, and is prefetched
 * now.
 */
INLINE void prefetch_next(const tournament *c, size_t leaf) {
    uint64_t key = c->tree[leaf >> __builtin_ctzll(c->leaves / PARTS)];
    if (key == GONE)
        return;
    size_t vertex = vertex_of(c, key);
    leaf = leaf_of(c, (uint32_t)(key & c->place_bits));
    vertex = ST_MIN(ST_MAX(vertex, 8), c->path.count - 9);
    for (size_t near = vertex - 8; near <= vertex + 8; near += 4)
        __builtin_prefetch(c->path.points + near);
    for (size_t near = vertex - 4; near <= vertex + 4; near += 8) {
        __builtin_prefetch(c->left + near);
        __builtin_prefetch(c->right + near);
        __builtin_prefetch(c->tags + near);
    }
    __builtin_prefetch(c->tree + leaf - 4);
    for (unsigned level = 0; level < 8; level++)
        __builtin_prefetch(c->tree + (leaf >> level));
}

/* The first of the vertices that tie for least. */
INLINE uint32_t winner(const tournament *c) {
    uint32_t least = vertex_of(c, c->tree[1]);
    if (c->options.tolerance <= 0)
        return least;
    uint64_t limit = key_of(c, c->tags[least] * (1 + c->options.tolerance), c->place_bits);
    limit = ST_MIN(ST_MAX(limit, c->tree[1]), GONE - 1);
    size_t node = 1;
    while (node < c->leaves)
        node = 2 * node + (c->tree[2 * node] > limit);
    return vertex_of(c, c->tree[node]);
}

INLINE double raise_tag(const tournament *c, double tag, uint32_t vertex) {
    double limit = c->options.tolerance > 0 ? tag * (1 + c->options.tolerance) : tag;
    return c->tags[vertex] > limit ? c->tags[vertex] : tag;
}

/* The last three vertices of a ring leave together. */
INLINE void finish_ring(const tournament *c, double tag) {
    uint32_t vertex = winner(c);
    tag = raise_tag(c, tag, vertex);
    for (uint32_t rank = c->path.count - 3; rank < c->path.count; rank++) {
        c->order[rank] = vertex;
        c->tags[vertex] = tag;
        vertex = c->path.backward ? c->left[vertex] : c->right[vertex];
    }
}

/* Returns the number of vertices removed. */
INLINE uint32_t run(const tournament *c) {
    start(c);
    double tag = 0;
    uint32_t rank = 0;
    for (uint32_t end = c->size - (c->pinned ? 2 : 3); rank < end && c->tree[1] < c->limit; rank++) {
        uint32_t vertex = winner(c), before = c->left[vertex], after = c->right[vertex];
        c->order[rank] = vertex;
        c->tags[vertex] = tag = raise_tag(c, tag, vertex);
        c->right[before] = after;
        c->left[after] = before;
        size_t leaf = leaf_of(c, st_rank_place(&c->path, vertex));
        c->tree[leaf] = GONE;
        size_t one = set_leaf(c, c->left[before], before, after);
        update_above(c->tree, one, leaf, set_leaf(c, before, after, c->right[after]));
        if (c->leaves > CACHED_LEAVES)
            prefetch_next(c, leaf);
    }
    if (!c->pinned)
        finish_ring(c, tag);
    return rank;
}

static size_t power_above(uint32_t count) {
    return (size_t)2 << (31 - __builtin_clz(count - 1));
}

bool st_rank_window(const st_rank_path *path, const st_rank_options *options, st_path_window *window,
                    st_ranking *ranking) {
    assert(window->size >= 3 && window->size <= path->count);
    size_t leaves = power_above(window->size);
    ST_TRY(st_vec_reserve(&ranking->work, 2 * leaves * sizeof(uint64_t)));
    tournament c = {.path = *path,
                    .options = *options,
                    .weights = st_rank_weights_of(options->method, options->favour),
                    .first = window->first,
                    .size = window->size,
                    .pinned = !path->ring || window->size < path->count,
                    .place_bits = power_above(path->count) - 1,
                    .tree = (void *)ranking->work.at,
                    .leaves = leaves,
                    .tags = ranking->tags.at,
                    .left = ranking->left.at,
                    .right = ranking->right.at,
                    .order = window->order};
    c.limit = isinf(window->limit) ? GONE : key_of(&c, window->limit, 0);
    if (options->method != ST_METHOD_AREA || options->favour != ST_FAVOUR_NONE || options->tolerance > 0 ||
        options->degrees) {
        window->removed = run(&c);
        return true;
    }
    /* A second copy of the loop, compiled for the default options. */
    c.options = (st_rank_options){.method = ST_METHOD_AREA};
    window->removed = run(&c);
    return true;
}
