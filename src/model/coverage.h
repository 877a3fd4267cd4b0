/* A hash and a box for each face that a coverage draws at a zoom, by which an update tells what has changed.
 *
 * Where faces have merged, each is drawn from hundreds of arcs. It is much quicker to add up their hashes
 * once, as they merge, than to look at those arcs for every zoom. */
#ifndef ST_MODEL_COVERAGE_H
#define ST_MODEL_COVERAGE_H

#include "base/hash.h"
#include "model/layer.h"

/* Chains and runs are taken in blocks, each with a box, so that a tile can pass over most. */
enum { ST_BLOCK_CHAINS = 128, ST_BLOCK_RUNS = 128 };

typedef struct {
    uint64_t hash;
    st_box box;
} st_ring_digest;

/* Starts zeroed, and stays so for a layer that is no coverage. */
typedef struct {
    const st_layer *layer;
    uint32_t widest;            /* the greatest span of a chain */
    ST_VEC(st_ring_digest) own; /* for each chain: all that the cutter reads of it, but for the selection */
    ST_VEC(st_box) run_blocks;  /* round the segments that start in their runs, at any zoom */

    /* At the zoom that it has followed the selection to: */
    unsigned z;
    ST_VEC(st_ring_digest) sums; /* for each chain that is drawn, with those that have merged into it */
    st_bytes drawn;              /* for each chain */
    ST_VEC(st_box) chain_blocks; /* round those sums */
} st_coverage;

/* Fills `coverage` only if most of the layer is small faces with neighbours, in some spatial order, and it
 * has no lines and no group. */
bool st_coverage_start(st_coverage *coverage, const st_layer *layer);

/* Lets `copy`, which starts zeroed, follow the selection of `layer`, a copy of the coverage's. It borrows
 * what never changes, and is freed by st_coverage_free_sums. */
void st_coverage_lend(const st_coverage *coverage, const st_layer *layer, st_coverage *copy);

/* Brings it up to the layer's selection at a zoom. This is quickest from the highest zoom down. */
bool st_coverage_follow(st_coverage *coverage, unsigned z);

/* Call it when the selection is to be made anew. */
static inline void st_coverage_rewind(st_coverage *coverage) {
    coverage->drawn.count = 0;
}

/* Lists a block's chains that are drawn, and returns their number. */
size_t st_coverage_list(const st_coverage *coverage, size_t block, uint32_t chains[ST_BLOCK_CHAINS]);

/* Of a chain that is drawn. How it is drawn does not depend on the order of those that have merged into it.
 */
static inline uint64_t st_coverage_hash(const st_coverage *coverage, size_t chain) {
    return st_hash_both(coverage->own.at[chain].hash, coverage->sums.at[chain].hash);
}

void st_coverage_free_sums(st_coverage *coverage);
void st_coverage_free(st_coverage *coverage);

#endif
