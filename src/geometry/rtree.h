/* A static R-tree: boxes packed along the Z-order curve. A zeroed one is empty. */
#ifndef ST_GEOMETRY_RTREE_H
#define ST_GEOMETRY_RTREE_H

#include "base/sort.h"
#include "geometry/point.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { ST_RTREE_FANOUT = 8, ST_RTREE_LEVELS = 12 };

/* The boxes of one node's children, laid out for vector instructions. */
typedef struct {
    int32_t min_x[ST_RTREE_FANOUT], min_y[ST_RTREE_FANOUT], max_x[ST_RTREE_FANOUT], max_y[ST_RTREE_FANOUT];
} st_rtree_node;

typedef struct {
    ST_VEC(st_rtree_node) nodes;   /* level by level, from the leaves up */
    size_t first[ST_RTREE_LEVELS]; /* each level's first node */
    unsigned levels;
    st_u32s items; /* in the order of the leaves */
    st_pairs order, spare;
} st_rtree;

/* Indexes boxes that lie `stride` bytes apart, reusing the tree's memory. */
bool st_rtree_build_strided(st_rtree *tree, const st_box *boxes, size_t stride, size_t count);

static inline bool st_rtree_build(st_rtree *tree, const st_box *boxes, size_t count) {
    return st_rtree_build_strided(tree, boxes, sizeof *boxes, count);
}

/* Indexes the items of the ST_VEC `v` by their member `box`. */
#define st_rtree_build_items(tree, v)                                                                        \
    st_rtree_build_strided(tree, (v)->count ? &(v)->at->box : NULL, sizeof *(v)->at, (v)->count)

/* Appends to `found` the number of each box that meets `box`, in an order that depends only on the boxes. */
bool st_rtree_search(const st_rtree *tree, st_box box, st_u32s *found);

/* The same, but stops once `found` holds `most`. */
bool st_rtree_search_some(const st_rtree *tree, st_box box, size_t most, st_u32s *found);

/* A bit for each child of `node` that meets `box`. */
static inline unsigned st_rtree_node_meets(const st_rtree_node *node, st_box box) {
    unsigned apart = 0;
#ifdef __SSE2__
    for (int i = 0; i < ST_RTREE_FANOUT; i += 4) {
        __m128i x = _mm_or_si128(
            _mm_cmpgt_epi32(_mm_loadu_si128((const void *)(node->min_x + i)), _mm_set1_epi32(box.max_x)),
            _mm_cmplt_epi32(_mm_loadu_si128((const void *)(node->max_x + i)), _mm_set1_epi32(box.min_x)));
        __m128i y = _mm_or_si128(
            _mm_cmpgt_epi32(_mm_loadu_si128((const void *)(node->min_y + i)), _mm_set1_epi32(box.max_y)),
            _mm_cmplt_epi32(_mm_loadu_si128((const void *)(node->max_y + i)), _mm_set1_epi32(box.min_y)));
        apart |= (unsigned)_mm_movemask_ps(_mm_castsi128_ps(_mm_or_si128(x, y))) << i;
    }
#else
    for (int i = 0; i < ST_RTREE_FANOUT; i++)
        apart |= (unsigned)!st_box_meets(
                     (st_box){node->min_x[i], node->min_y[i], node->max_x[i], node->max_y[i]}, box)
                 << i;
#endif
    return apart ^ ((1U << ST_RTREE_FANOUT) - 1);
}

/* Box number `child` of an array of nodes. */
static inline st_box st_rtree_child(const st_rtree_node *level, size_t child) {
    const st_rtree_node *node = &level[child / ST_RTREE_FANOUT];
    size_t i = child % ST_RTREE_FANOUT;
    return (st_box){node->min_x[i], node->min_y[i], node->max_x[i], node->max_y[i]};
}

/* Sets box number `child` of an array of nodes. */
static inline void st_rtree_set_child(st_rtree_node *level, size_t child, st_box box) {
    st_rtree_node *node = &level[child / ST_RTREE_FANOUT];
    size_t i = child % ST_RTREE_FANOUT;
    node->min_x[i] = box.min_x;
    node->min_y[i] = box.min_y;
    node->max_x[i] = box.max_x;
    node->max_y[i] = box.max_y;
}

void st_rtree_free(st_rtree *tree);

#endif
