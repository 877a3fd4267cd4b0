/* A static R-tree: boxes packed along the Z-order curve. A zeroed one is empty. */
#ifndef ST_GEOMETRY_RTREE_H
#define ST_GEOMETRY_RTREE_H

#include "base/sort.h"
#include "geometry/point.h"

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

/* Indexes `boxes`, reusing the tree's memory. With a NULL `job` it works on the calling thread. */
bool st_rtree_build(st_rtree *tree, const st_box *boxes, size_t count, const st_job *job, st_error *error);

/* Appends to `found` the number of each box that meets `box`, in an order that depends only on the boxes. */
bool st_rtree_search(const st_rtree *tree, st_box box, st_u32s *found);

/* A bit for each child of `node` that meets `box`. */
unsigned st_rtree_node_meets(const st_rtree_node *node, st_box box);

void st_rtree_free(st_rtree *tree);

#endif
