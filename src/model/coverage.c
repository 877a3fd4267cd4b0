#include "model/coverage.h"

#include "base/parallel.h"
#include "base/sort.h"

/* A feature is drawn again whole if any of it has changed, so long rings would gain nothing. */
enum { LONGEST_MEAN_RING = 64, BLOCKS_A_TASK = 32 };

static bool is_suitable(const st_layer *layer) {
    size_t faces = 0;
    ST_TRY(!layer->group && layer->points.count <= LONGEST_MEAN_RING * layer->chains.count);
    for (const st_feature *f = layer->features.at; f < layer->features.at + layer->features.count; f++) {
        ST_TRY(f->kind != ST_LINE);
        faces += (f->flags & ST_FEATURE_COVERAGE) != 0;
    }
    return 2 * faces > layer->features.count;
}

static void add_link(const st_layer *layer, const st_link *link, st_ring_digest *digest) {
    const st_arc *arc = &layer->arcs.at[link->arc];
    const uint8_t facts[] = {(uint8_t)link->reversed, arc->flags & (ST_ARC_RING | ST_ARC_NO_LINES),
                             arc->minzoom, arc->maxzoom};
    uint32_t word;
    memcpy(&word, facts, sizeof word);
    uint64_t hash = st_hash_both(arc->use_count, st_pack(arc->count, word));
    for (size_t v = st_arc_first(arc); v < st_arc_end(arc); v++) {
        hash = st_hash_both(hash + st_pack(layer->details.at[v], layer->tags.at[v]),
                            st_point_key(layer->points.at[v]));
        digest->box = st_box_add(digest->box, layer->points.at[v]);
    }
    digest->hash = st_hash_both(digest->hash, hash);
}

static st_ring_digest digest_of(const st_layer *layer, uint32_t number) {
    const st_chain *chain = &layer->chains.at[number];
    const st_feature *feature = &layer->features.at[chain->feature];
    uint32_t facts = chain->hole << 16 | (uint32_t)feature->minzoom << 8 | feature->maxzoom;
    st_ring_digest digest = {st_pack(number - feature->first_chain, facts), ST_BOX_EMPTY};
    for (uint32_t i = 0; i < chain->link_count; i++)
        add_link(layer, &layer->links.at[chain->first_link + i], &digest);
    return digest;
}

static bool digest_chains(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    st_coverage *c = context;
    uint32_t widest = 0, known = 0;
    for (size_t i = first; i < end; i++) {
        c->own.at[i] = digest_of(c->layer, (uint32_t)i);
        widest = ST_MAX(widest, st_box_span(c->own.at[i].box));
    }
    while (widest > known &&
           !__atomic_compare_exchange_n(&c->widest, &known, widest, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
    return true;
}

/* If a block's last arc goes on, a segment may end anywhere in the layer. */
static bool box_runs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_coverage *c = context;
    const st_run *runs = c->layer->runs.at;
    for (size_t block = first; block < end; block++) {
        size_t stop = ST_MIN((block + 1) * ST_BLOCK_RUNS, c->layer->runs.count);
        bool goes_on = stop < c->layer->runs.count && runs[stop].arc == runs[stop - 1].arc;
        st_box box = goes_on ? c->layer->box : ST_BOX_EMPTY;
        for (size_t i = block * ST_BLOCK_RUNS; i < stop; i++)
            box = st_box_union(box, runs[i].box);
        c->run_blocks.at[block] = box;
    }
    return true;
}

/* If the faces come in no spatial order, every tile would have to look at all blocks. */
static bool is_scattered(const st_coverage *c) {
    enum { FEW_BLOCKS = 64 };
    double area = 0;
    for (size_t i = 0; i < c->run_blocks.count; i++)
        area += st_box_area(c->run_blocks.at[i]);
    return c->run_blocks.count > FEW_BLOCKS &&
           2 * area > (double)c->run_blocks.count * st_box_area(c->layer->box);
}

bool st_coverage_start(st_coverage *c, const st_layer *layer) {
    if (!is_suitable(layer))
        return true;
    c->layer = layer;
    ST_TRY(st_vec_resize(&c->run_blocks, (layer->runs.count + ST_BLOCK_RUNS - 1) / ST_BLOCK_RUNS) &&
           st_parallel_for(c->run_blocks.count, BLOCKS_A_TASK, box_runs, c));
    if (is_scattered(c)) {
        st_coverage_free(c);
        c->layer = NULL;
        return true;
    }
    return st_vec_resize(&c->own, layer->chains.count) &&
           st_parallel_for(c->own.count, (size_t)BLOCKS_A_TASK * ST_BLOCK_CHAINS, digest_chains, c);
}

static bool start_sums(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_coverage *c = context;
    for (size_t block = first; block < end; block++) {
        st_box box = ST_BOX_EMPTY;
        for (size_t i = block * ST_BLOCK_CHAINS; i < ST_MIN((block + 1) * ST_BLOCK_CHAINS, c->own.count);
             i++) {
            c->sums.at[i] = c->own.at[i];
            c->drawn.at[i] = true;
            box = st_box_union(box, c->own.at[i].box);
        }
        c->chain_blocks.at[block] = box;
    }
    return true;
}

static void add_to_owner(const st_coverage *c, uint32_t chain, uint32_t owner) {
    st_ring_digest part = c->sums.at[chain], *sum = &c->sums.at[owner];
    st_box *all = &c->chain_blocks.at[owner / ST_BLOCK_CHAINS];
    *sum = (st_ring_digest){sum->hash + part.hash, st_box_union(sum->box, part.box)};
    *all = st_box_union(*all, part.box);
}

/* Adds the chains that have left since the last time to their owners. If an owner lies in another thread's
 * blocks, it lists the two instead. */
static bool merge_blocks(void *context, size_t first, size_t end, void *others) {
    const st_coverage *c = context;
    const st_selection *selection = &c->layer->selection;
    for (size_t block = first; block < end; block++) {
        uint32_t gone[ST_BLOCK_CHAINS] = {0}, owners[ST_BLOCK_CHAINS];
        size_t count = 0;
        for (size_t i = block * ST_BLOCK_CHAINS; i < ST_MIN((block + 1) * ST_BLOCK_CHAINS, c->own.count);
             i++) {
            gone[count] = (uint32_t)i;
            count += c->drawn.at[i] & (selection->chain_zooms.at[i] > c->z);
        }
        for (size_t i = 0; i < count; i++) {
            __builtin_prefetch(&c->sums.at[gone[i]]);
            owners[i] = st_selection_owner(selection, gone[i], c->z);
        }
        for (size_t i = 0; i < count; i++) {
            c->drawn.at[gone[i]] = false;
            if (owners[i] / ST_BLOCK_CHAINS - first < end - first)
                add_to_owner(c, gone[i], owners[i]);
            else if (owners[i] != ST_NONE)
                ST_TRY(st_vec_push((st_u64s *)others, st_pack(gone[i], owners[i])));
        }
    }
    return true;
}

bool st_coverage_follow(st_coverage *c, unsigned z) {
    size_t count = c->own.count, blocks = (count + ST_BLOCK_CHAINS - 1) / ST_BLOCK_CHAINS;
    if (!c->drawn.count || z > c->z)
        ST_TRY(st_vec_resize(&c->sums, count) && st_vec_resize(&c->chain_blocks, blocks) &&
               st_vec_resize(&c->drawn, count) &&
               st_parallel_for(blocks, 4 * (size_t)BLOCKS_A_TASK, start_sums, c));
    c->z = z;
    st_u64s others = {0};
    bool ok = !c->layer->selection.chain_zooms.count ||
              st_parallel_collect(&others, blocks, 8 * (size_t)BLOCKS_A_TASK, merge_blocks, c);
    for (size_t i = 0; ok && i < others.count; i++)
        add_to_owner(c, st_high(others.at[i]), st_low(others.at[i]));
    st_vec_free(&others);
    return ok;
}

/* At a low zoom they are few and far apart, so it asks for their memory. */
size_t st_coverage_list(const st_coverage *c, size_t block, uint32_t chains[ST_BLOCK_CHAINS]) {
    size_t count = 0;
    for (size_t i = block * ST_BLOCK_CHAINS; i < ST_MIN((block + 1) * ST_BLOCK_CHAINS, c->drawn.count); i++) {
        chains[count] = (uint32_t)i;
        count += c->drawn.at[i];
    }
    for (size_t i = 0; count < ST_BLOCK_CHAINS / 2 && i < count; i++) {
        __builtin_prefetch(&c->sums.at[chains[i]]);
        __builtin_prefetch(&c->own.at[chains[i]]);
        __builtin_prefetch(&c->layer->chains.at[chains[i]]);
    }
    return count;
}

void st_coverage_lend(const st_coverage *c, const st_layer *layer, st_coverage *copy) {
    copy->layer = c->layer ? layer : NULL;
    copy->widest = c->widest;
    copy->own = c->own;
    copy->run_blocks = c->run_blocks;
}

void st_coverage_free_sums(st_coverage *c) {
    st_vec_free(&c->sums);
    st_vec_free(&c->drawn);
    st_vec_free(&c->chain_blocks);
}

void st_coverage_free(st_coverage *c) {
    st_vec_free(&c->own);
    st_vec_free(&c->run_blocks);
    st_coverage_free_sums(c);
}
