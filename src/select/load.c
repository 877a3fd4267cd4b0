#include "select/load.h"

#include "base/parallel.h"
#include "base/tables/align.h"
#include "select/costs.h"
#include "select/replay/replay.h"
#include "select/weigh.h"

/* A wide feature counts once in each block that it has arcs in, so those must not be too small. */
enum { BLOCK_ARCS = 1 << 11, BLOCK_FACES = 1 << 9, STEP = 1 << 14 };

typedef struct {
    st_thinning *thinning;
    bool everything;
    uint32_t pool;
    st_weigh_fn *weigh;
    st_block_kind kind;
    st_tile_loads traced; /* what the blocks added to this estimate in the last build */
    bool is_traced;
} estimator;

bool st_combine_loads(st_tile_loads *loads) {
    enum { POOL_BITS = 16, ROW_BITS = ST_MAX_ZOOM + 1 };
    st_pairs order = {0};
    st_tile_loads combined = {0};
    bool ok = st_vec_resize(&order, loads->count);
    for (size_t i = 0; ok && i < loads->count; i++) {
        uint64_t tile = loads->at[i].tile, row = st_low(tile) & ((1U << ROW_BITS) - 1);
        order.at[i] =
            (st_pair){((uint64_t)st_high(tile) << ROW_BITS | row) << POOL_BITS | loads->at[i].pool, i};
    }
    ok = ok && st_sort(&order, NULL);
    for (size_t i = 0; ok && i < order.count; i++) {
        if (i && order.at[i].key == order.at[i - 1].key)
            st_load_add(&st_vec_last(&combined).load, loads->at[order.at[i].value].load);
        else
            ok = st_vec_push(&combined, loads->at[order.at[i].value]);
    }
    st_vec_free(&order);
    st_vec_free(loads);
    *loads = combined;
    return ok;
}

size_t st_find_load(const st_tile_loads *loads, uint64_t tile) {
    size_t low = 0, high = loads->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (loads->at[middle].tile < tile)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool ends_block(st_box box, uint32_t usual) {
    uint64_t low = st_point_key((st_point){box.min_x, box.min_y}),
             high = st_point_key((st_point){box.max_x, box.max_y});
    return st_hash_both(low, high) % usual == 0;
}

static bool list_arc_ends(void *context, size_t first, size_t end, void *ends) {
    const st_thinning *t = context;
    for (size_t arc = first; arc < end; arc++)
        if (ends_block(t->layer->runs.at[t->first_runs.at[arc]].box, BLOCK_ARCS) ||
            arc + 1 == t->layer->arcs.count)
            ST_TRY(st_vec_push((st_u32s *)ends, (uint32_t)arc + 1));
    return true;
}

static bool list_face_ends(void *context, size_t first, size_t end, void *ends) {
    const st_thinning *t = context;
    for (size_t face = first; face < end; face++)
        if (ends_block(t->faces.at[face].box, BLOCK_FACES) || face + 1 == t->faces.count)
            ST_TRY(st_vec_push((st_u32s *)ends, (uint32_t)face + 1));
    return true;
}

bool st_divide_into_blocks(st_thinning *t) {
    return st_parallel_collect(&t->block_ends[ST_ARC_BLOCKS], t->layer->arcs.count, STEP, list_arc_ends, t) &&
           st_parallel_collect(&t->block_ends[ST_FACE_BLOCKS], t->faces.count, STEP, list_face_ends, t);
}

static size_t count_items(const st_thinning *t, st_block_kind kind, uint32_t pool) {
    return kind == ST_ARC_BLOCKS ? t->arcs.count : t->pools.at[pool].faces.count;
}

/* Where a block starts among the live arcs, or a pool's faces. */
static size_t start_of(const st_thinning *t, st_block_kind kind, uint32_t pool, size_t block) {
    size_t low = 0, high = block ? count_items(t, kind, pool) : 0;
    while (low < high) {
        size_t middle = (low + high) / 2;
        uint32_t number =
            kind == ST_ARC_BLOCKS ? t->arcs.at[middle].number : t->pools.at[pool].faces.at[middle];
        if (number < t->block_ends[kind].at[block - 1])
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t st_arc_block_start(const st_thinning *t, size_t block) {
    return start_of(t, ST_ARC_BLOCKS, 0, block);
}

static bool copy_traced(const estimator *e, uint32_t place, uint32_t block, st_tile_loads *loads) {
    size_t low = 0, high = e->traced.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (e->traced.at[middle].block < place)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < e->traced.count && e->traced.at[low].block == place; low++) {
        ST_TRY(e->traced.at[low].pool >= e->thinning->pools.count ||
               st_vec_push(loads, (st_tile_load){e->traced.at[low].tile, e->traced.at[low].pool, block,
                                                 e->traced.at[low].load}));
    }
    return true;
}

static bool estimate_block(const estimator *e, st_weigher *weigher, uint32_t block, st_tile_loads *loads) {
    st_thinning *t = e->thinning;
    uint32_t place = e->is_traced ? t->replay->block_places[e->kind].at[block] : ST_NONE;
    if (place < ST_MOVED)
        return copy_traced(e, place, block, loads);
    size_t first = start_of(t, e->kind, e->pool, block), end = start_of(t, e->kind, e->pool, block + 1);
    if (e->kind == ST_ARC_BLOCKS && st_is_replaying(t) && (t->arcs_stale || !e->is_traced))
        st_sum_up_arcs(t, first, end);
    return first == end || (e->weigh(weigher, first, end) && st_weigher_flush(weigher, block, loads));
}

/* Of blocks; or, for points and specks, of items. */
static bool estimate_range(void *context, size_t first, size_t end, void *loads) {
    const estimator *e = context;
    st_weigher weigher = {e->thinning, e->everything, e->pool,
                          .cells_a_unit = 1 / (float)st_thinning_grid(e->thinning)};
    bool has_blocks = e->kind != ST_BLOCK_KINDS;
    bool ok = has_blocks || (e->weigh(&weigher, first, end) && st_weigher_flush(&weigher, 0, loads));
    for (size_t block = first; ok && has_blocks && block < end; block++)
        ok = estimate_block(e, &weigher, (uint32_t)block, loads);
    st_vec_free(&weigher.loads);
    return ok;
}

/* A hash of all that an estimate reads, but for the arcs and faces themselves. */
static uint64_t key_of(const estimator *e) {
    const st_thinning *t = e->thinning;
    st_filter filter = st_zoom_filter(&t->zoom, t->layer);
    const uint64_t facts[] = {e->kind,
                              e->pool,
                              e->everything,
                              t->zoom.z,
                              (uint64_t)t->zoom.extent,
                              (uint64_t)t->zoom.buffer,
                              (uint64_t)st_thinning_grid(t),
                              filter.tag,
                              filter.detail,
                              st_thinning_keeps_sums(t),
                              t->layer->minzoom,
                              t->layer->maxzoom};
    uint64_t key = st_hash_seeded(facts, sizeof facts, t->replay->history);
    for (const st_thinning_pool *pool = t->pools.at; pool < t->pools.at + t->pools.count; pool++)
        key = st_hash_both(key + pool->emptied,
                           st_pack(pool->kind, (uint32_t)pool->minzoom << 8 | pool->maxzoom));
    return key;
}

static void find_traced(estimator *e, uint64_t key) {
    const st_trace *trace = &e->thinning->replay->before;
    for (size_t i = 0, first = 0; !e->is_traced && i < trace->estimates.count;
         first = trace->estimates.at[i++].value) {
        size_t count = trace->estimates.at[i].value - first;
        e->is_traced = trace->estimates.at[i].key == key;
        e->traced = (st_tile_loads){count ? trace->loads.at + first : NULL, .count = count};
    }
}

/* Only what is estimated anew must be up to date, so a replay may leave the needless arcs in the list. */
static bool estimate_blocks(estimator e, st_block_kind kind, st_weigh_fn *weigh, st_tile_loads *loads) {
    st_thinning *t = e.thinning;
    e.kind = kind;
    e.weigh = weigh;
    uint64_t key = t->replay ? key_of(&e) : 0;
    if (st_is_replaying(t))
        find_traced(&e, key);
    ST_TRY(e.is_traced || st_drop_needless_arcs(t));
    size_t first = loads->count, blocks = t->block_ends[kind].count;
    size_t step =
        e.is_traced ? blocks / 8
                    : blocks * (kind == ST_ARC_BLOCKS ? STEP / 4 : STEP) / (count_items(t, kind, e.pool) + 1);
    ST_TRY(st_parallel_collect(loads, blocks, step + 1, estimate_range, &e));
    if (!t->replay)
        return true;
    st_trace *trace = &t->replay->now;
    return (loads->count == first || st_vec_append(&trace->loads, loads->at + first, loads->count - first)) &&
           st_vec_push(&trace->estimates, (st_pair){key, trace->loads.count});
}

static bool estimate_items(estimator e, st_weigh_fn *weigh, size_t count, st_tile_loads *loads) {
    e.kind = ST_BLOCK_KINDS;
    e.weigh = weigh;
    return st_parallel_collect(loads, count, STEP, estimate_range, &e);
}

bool st_estimate_loads(st_thinning *t, bool everything, st_tile_loads *loads) {
    estimator e = {t, .everything = everything};
    loads->count = 0;
    if (!everything && !st_zoom_shows(&t->zoom, t->layer->minzoom, t->layer->maxzoom))
        return true;
    ST_TRY(st_weigh_attributes(t, everything ? ST_MAX_ZOOM : t->zoom.z) &&
           estimate_blocks(e, ST_ARC_BLOCKS, st_weigh_arcs, loads));
    for (; e.pool < t->pools.count; e.pool++) {
        const st_thinning_pool *pool = &t->pools.at[e.pool];
        ST_TRY(!(everything || st_thinning_shows(t, pool)) ||
               (estimate_items(e, st_weigh_points, pool->points.count, loads) &&
                (!pool->faces.count || estimate_blocks(e, ST_FACE_BLOCKS, st_weigh_faces, loads)) &&
                estimate_items(e, st_weigh_specks, pool->specks.count, loads)));
    }
    return st_combine_loads(loads);
}
