/* An index of the triangles that a layer's vertices sweep as they leave.
 *
 * Triangles go into blocks of up to 16 that follow each other on one arc and span a similar number of its
 * points, so that a block's box is little larger than theirs. An R-tree holds the blocks. */
#ifndef ST_TAG_GUARD_TRIANGLES_H
#define ST_TAG_GUARD_TRIANGLES_H

#include "geometry/rtree.h"
#include "tag/guard/guard.h"

enum { ST_BLOCK_TRIANGLES = 16, ST_TRIANGLE_SLICE = 1 << 13 };

/* A vertex's two numbers, as in st_layer. */
typedef struct {
    uint32_t tag;
    uint8_t detail;
} st_vertex_tags;

/* A block lies within one slice of the layer's points, and its members are offsets into that slice. */
typedef struct {
    uint32_t slice;
    uint32_t least_tag; /* a lower bound on its vertices' tags */
    uint16_t first;     /* in the slice's own range of `members` */
    uint8_t least_detail, count;
} st_triangle_block;

typedef struct {
    ST_VEC(st_triangle_block) blocks;
    uint16_t *members;
    st_rtree tree;
} st_triangles;

/* Indexes the triangles whose tips have a bit in `only`, or all if that is NULL. The caller frees
 * `triangles`, which starts zeroed, even after a failure. */
bool st_triangles_index(st_triangles *triangles, const st_layer *layer, const st_lineage *lineage,
                        const uint64_t *only, const st_job *job, st_error *error);

static inline size_t st_block_vertex(const st_triangles *triangles, const st_triangle_block *block,
                                     uint32_t i) {
    size_t start = (size_t)block->slice * ST_TRIANGLE_SLICE;
    return start + triangles->members[start + block->first + i];
}

void st_triangles_free(st_triangles *triangles);

#endif
