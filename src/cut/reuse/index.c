#include "cut/reuse/index.h"

#include "base/hash.h"
#include "base/parallel.h"
#include "base/sort.h"

/* A feature is drawn again whole if any of it has changed, so long rings would gain nothing. */
enum { LONGEST_MEAN_RING = 64, BLOCKS_A_TASK = 32 };

typedef struct {
    const st_layer *layer;
    st_coverage_index *index;
} indexer;

static bool is_suitable(const st_layer *layer) {
    size_t faces = 0;
    ST_TRY(!layer->group && layer->points.count <= LONGEST_MEAN_RING * layer->chains.count);
    for (const st_feature *f = layer->features.at; f < layer->features.at + layer->features.count; f++) {
        ST_TRY(f->kind != ST_LINE);
        faces += (f->flags & ST_FEATURE_COVERAGE) != 0;
    }
    return 2 * faces > layer->features.count;
}

static void add_link(const st_layer *layer, const st_link *link, st_chain_digest *digest) {
    const st_arc *arc = &layer->arcs.at[link->arc];
    const uint8_t facts[] = {(uint8_t)link->reversed, arc->flags & ST_ARC_RING, arc->minzoom, arc->maxzoom};
    uint32_t word;
    memcpy(&word, facts, sizeof word);
    uint64_t hash = st_pack(arc->count, word);
    for (size_t v = st_arc_first(arc); v < st_arc_end(arc); v++) {
        hash = st_hash_both(hash + st_pack(layer->details.at[v], layer->tags.at[v]),
                            st_point_key(layer->points.at[v]));
        digest->box = st_box_add(digest->box, layer->points.at[v]);
    }
    digest->hash = st_hash_both(digest->hash, hash);
}

static st_chain_digest digest_of(const st_layer *layer, const st_chain *chain) {
    const st_feature *feature = &layer->features.at[chain->feature];
    st_chain_digest digest = {st_pack(chain->hole, (uint32_t)feature->minzoom << 8 | feature->maxzoom),
                              ST_BOX_EMPTY};
    for (uint32_t i = 0; i < chain->link_count; i++)
        add_link(layer, &layer->links.at[chain->first_link + i], &digest);
    return digest;
}

static bool index_chains(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const indexer *d = context;
    const st_layer *layer = d->layer;
    for (size_t block = first; block < end; block++) {
        st_box box = ST_BOX_EMPTY;
        for (size_t i = block * ST_BLOCK_CHAINS;
             i < ST_MIN((block + 1) * ST_BLOCK_CHAINS, layer->chains.count); i++) {
            d->index->chains.at[i] = digest_of(layer, &layer->chains.at[i]);
            box = st_box_union(box, d->index->chains.at[i].box);
        }
        d->index->chain_blocks.at[block] = box;
    }
    return true;
}

/* If a block's last arc goes on, a segment may end anywhere in the layer. */
static bool index_runs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const indexer *d = context;
    const st_run *runs = d->layer->runs.at;
    for (size_t block = first; block < end; block++) {
        size_t stop = ST_MIN((block + 1) * ST_BLOCK_RUNS, d->layer->runs.count);
        bool goes_on = stop < d->layer->runs.count && runs[stop].arc == runs[stop - 1].arc;
        st_box box = goes_on ? d->layer->box : ST_BOX_EMPTY;
        for (size_t i = block * ST_BLOCK_RUNS; i < stop; i++)
            box = st_box_union(box, runs[i].box);
        d->index->run_blocks.at[block] = box;
    }
    return true;
}

bool st_index_coverage(const st_layer *layer, st_coverage_index *index) {
    indexer d = {layer, index};
    return !is_suitable(layer) ||
           (st_vec_resize(&index->chains, layer->chains.count) &&
            st_vec_resize(&index->chain_blocks,
                          (layer->chains.count + ST_BLOCK_CHAINS - 1) / ST_BLOCK_CHAINS) &&
            st_vec_resize(&index->run_blocks, (layer->runs.count + ST_BLOCK_RUNS - 1) / ST_BLOCK_RUNS) &&
            st_parallel_for(index->chain_blocks.count, BLOCKS_A_TASK, index_chains, &d) &&
            st_parallel_for(index->run_blocks.count, BLOCKS_A_TASK, index_runs, &d));
}

void st_coverage_index_free(st_coverage_index *index) {
    st_vec_free(&index->chains);
    st_vec_free(&index->chain_blocks);
    st_vec_free(&index->run_blocks);
}
