/* What the trials of one build need to know of a coverage, to tell which of its features are as they were. */
#ifndef ST_CUT_REUSE_INDEX_H
#define ST_CUT_REUSE_INDEX_H

#include "model/layer.h"

/* Chains and runs are taken in blocks, each with a box, so that a tile can pass over most. */
enum { ST_BLOCK_CHAINS = 128, ST_BLOCK_RUNS = 128 };

typedef struct {
    uint64_t hash; /* of all that its drawing follows from at any zoom, but for the selection */
    st_box box;
} st_chain_digest;

/* Starts zeroed, and stays so for a layer that is not indexed. */
typedef struct {
    ST_VEC(st_chain_digest) chains;
    ST_VEC(st_box) chain_blocks;
    ST_VEC(st_box) run_blocks; /* round the segments that start in their runs, at any zoom */
} st_coverage_index;

/* Indexes the layer only if it is a coverage of small faces, with no lines and in no group. */
bool st_index_coverage(const st_layer *layer, st_coverage_index *index);

void st_coverage_index_free(st_coverage_index *index);

#endif
