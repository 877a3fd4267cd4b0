/* What each point, face, speck and arc adds to the tiles that it reaches. */
#include "select/weigh.h"

#include "base/hash.h"
#include "select/polygons/faces.h"

/* Bytes of the encoding. */
enum {
    FEATURE_BYTES = 10,
    PART_BYTES = 4,
    MOST_FEATURE_BYTES = 28,
    VERTEX_BYTES = 2,
    MOST_VERTEX_BYTES = 5,
    SUMS_BYTES = 16
};

/* A feature wider than 1/2^WIDE_BITS of a tile is followed from tile to tile, and another counts where it is.
 */
enum { WIDE_BITS = 3, FEW_LOADS = 1 << 15, AHEAD = 16 };

typedef struct {
    int64_t west, east, north, south;
} tile_range;

/* Long lines pass too many tiles for the cache, so the list is added up whenever it has grown much. */
static bool evict(st_weigher *a, const st_tile_load *slot) {
    ST_TRY(st_vec_push(&a->loads, *slot));
    if (a->loads.count < 4 * a->combined + FEW_LOADS)
        return true;
    ST_TRY(st_combine_loads(&a->loads));
    a->combined = a->loads.count;
    return true;
}

static inline st_tile_load *slot_of(st_weigher *a, int64_t x, int64_t y, uint32_t pool) {
    return &a->cache[((uint64_t)x * 45 + (uint64_t)y + (uint64_t)pool * 683) % ST_COUNT(a->cache)];
}

static inline bool add_to_tile(st_weigher *a, int64_t x, int64_t y, uint32_t pool, st_load load) {
    uint64_t tile = st_tile_key(x & (a->thinning->zoom.tiles - 1), y);
    st_tile_load *slot = slot_of(a, x, y, pool);
    if (slot->tile != tile || slot->pool != pool) {
        if (slot->tile)
            ST_TRY(evict(a, slot));
        else
            a->used[a->used_count++] = (uint16_t)(slot - a->cache);
        a->latest = NULL;
        *slot = (st_tile_load){.tile = tile, .pool = pool};
    }
    st_load_add(&slot->load, load);
    return true;
}

static inline tile_range tiles_of(const st_zoom *zoom, st_box box) {
    return (tile_range){st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_x)),
                        st_zoom_last_tile(zoom, st_zoom_unit(zoom, box.max_x)),
                        ST_MAX(st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_y)), 0),
                        ST_MIN(st_zoom_last_tile(zoom, st_zoom_unit(zoom, box.max_y)), zoom->tiles - 1)};
}

/* If a load has just gone to one tile alone, remembers that tile for the quick case. */
static void note_latest(st_weigher *a, tile_range tiles, uint32_t pool) {
    if (tiles.west != tiles.east || tiles.north != tiles.south)
        return;
    a->latest = slot_of(a, tiles.west, tiles.north, pool);
    a->latest_key = st_tile_key(tiles.west, tiles.north);
    a->inside = st_zoom_inner_box(&a->thinning->zoom, tiles.west, tiles.north);
}

static bool add_to_tiles(st_weigher *a, tile_range tiles, uint32_t pool, st_load load) {
    for (int64_t x = tiles.west; x <= tiles.east; x++)
        for (int64_t y = tiles.north; y <= tiles.south; y++)
            ST_TRY(add_to_tile(a, x, y, pool, load));
    note_latest(a, tiles, pool);
    return true;
}

/* The quick case: an item that lies well inside the same tile as the one before. */
static inline bool is_in_latest(const st_weigher *a, st_box box, uint32_t pool) {
    return a->latest && a->latest->pool == pool && st_box_covers(a->inside, box);
}

static inline bool add_to_box(st_weigher *a, st_box box, uint32_t pool, st_load load) {
    if (!is_in_latest(a, box, pool))
        return add_to_tiles(a, tiles_of(&a->thinning->zoom, box), pool, load);
    st_load_add(&a->latest->load, load);
    return true;
}

/* A feature without its geometry, where it is drawn with this chance. */
static inline st_load load_of(const st_thinning *t, uint32_t set, float chance) {
    st_cost cost = t->costs.at[set];
    float sums = st_thinning_keeps_sums(t) ? SUMS_BYTES : 0;
    return (st_load){chance * (MOST_FEATURE_BYTES + 4 * sums + cost.most),
                     chance * (PART_BYTES + cost.share * FEATURE_BYTES + sums + cost.likely),
                     0,
                     chance * cost.likely,
                     chance,
                     cost.most};
}

static bool is_wide(const st_thinning *t, uint32_t size) {
    return size > 1U << (ST_WORLD_BITS - WIDE_BITS - t->zoom.z);
}

bool st_weigh_points(st_weigher *a, size_t first, size_t end) {
    const st_live_point *points = a->thinning->pools.at[a->pool].points.at;
    for (const st_live_point *point = points + first; point < points + end; point++)
        ST_TRY(add_to_box(a, st_box_of(&point->at, 1), a->pool, load_of(a->thinning, point->set, 1)));
    return true;
}

bool st_weigh_faces(st_weigher *a, size_t first, size_t end) {
    const st_thinning *t = a->thinning;
    const uint32_t *faces = t->pools.at[a->pool].faces.at;
    for (const uint32_t *face = faces + first; face < faces + end; face++)
        ST_TRY(is_wide(t, st_box_span(t->faces.at[*face].box)) ||
               add_to_box(a, t->faces.at[*face].box, a->pool, load_of(t, t->faces.at[*face].set, 1)));
    return true;
}

bool st_weigh_specks(st_weigher *a, size_t first, size_t end) {
    const st_thinning *t = a->thinning;
    const st_speck *specks = t->pools.at[a->pool].specks.at;
    for (const st_speck *speck = specks + first; speck < specks + end; speck++) {
        st_load load = load_of(t, speck->set, 1);
        st_load_add(&load, (st_load){.most = 4 * MOST_VERTEX_BYTES, .likely = 4 * VERTEX_BYTES});
        ST_TRY(speck->hidden || add_to_box(a, st_box_of(&speck->at, 1), a->pool, load));
    }
    return true;
}

/* One feature's share in an arc. */
typedef struct {
    uint32_t pool;
    uint32_t number; /* of a line; for a face a hash, which no edit elsewhere changes */
    float times;     /* how many such features there are */
    st_load own;     /* what it adds once to each tile, unless that is counted elsewhere */
} user;

/* Adds the user's own load to that of its vertices, unless the tile has had it lately. */
static inline st_load with_user(st_weigher *a, uint64_t tile, const user *u, st_load vertices) {
    if (u->own.features <= 0)
        return vertices;
    uint64_t mark = st_hash_word(tile * 0x9e3779b1 + u->number),
             *seen = &a->seen[mark >> (64 - ST_SEEN_BITS)];
    if (*seen != mark) {
        *seen = mark;
        a->has_seen = true;
        st_load_add(&vertices, u->own);
    }
    return vertices;
}

static inline void add_to_latest(st_weigher *a, const user *u, st_load vertices) {
    st_load_add(&a->latest->load, with_user(a, a->latest_key, u, vertices));
}

static bool add_user(st_weigher *a, tile_range tiles, const user *u, st_load vertices) {
    for (int64_t x = tiles.west; x <= tiles.east; x++)
        for (int64_t y = tiles.north; y <= tiles.south; y++)
            ST_TRY(add_to_tile(a, x, y, u->pool, with_user(a, st_tile_key(x, y), u, vertices)));
    note_latest(a, tiles, u->pool);
    return true;
}

static inline st_load load_of_vertices(const user *u, float count, float droppable) {
    count *= u->times;
    droppable *= u->times;
    return (st_load){
        MOST_VERTEX_BYTES * count, VERTEX_BYTES * count, VERTEX_BYTES * ST_MIN(count, droppable), 0, 0, 0};
}

/* Visits the tiles along a segment, in steps of half a tile. */
static bool follow_segment(st_weigher *a, const user *u, st_point from, st_point to) {
    const st_zoom *zoom = &a->thinning->zoom;
    int64_t steps = (int64_t)(st_box_span(st_box_of_segment(from, to)) >> (ST_WORLD_BITS - 1 - zoom->z)) + 1;
    for (int64_t i = 1; i <= steps; i++) {
        st_point p = {(int32_t)(from.x + ((int64_t)to.x - from.x) * i / steps),
                      (int32_t)(from.y + ((int64_t)to.y - from.y) * i / steps)};
        ST_TRY(add_user(a, tiles_of(zoom, st_box_of(&p, 1)), u, load_of_vertices(u, 1, steps == 1)));
    }
    return true;
}

static bool follow_run(st_weigher *a, const user *u, const st_run *run, st_filter filter) {
    const st_layer *layer = a->thinning->layer;
    const st_arc *arc = &layer->arcs.at[run->arc];
    size_t from = ST_NO_POINT;
    for (size_t v = st_run_first(run); v < st_arc_end(arc) && (from == ST_NO_POINT || from < st_run_end(run));
         v++) {
        if (!st_filter_keeps(filter, layer->tags.at[v], layer->details.at[v]))
            continue;
        ST_TRY(from == ST_NO_POINT || follow_segment(a, u, layer->points.at[from], layer->points.at[v]));
        from = v;
    }
    return true;
}

/* Most filters ignore the details, and a loop over the tags alone is several times as fast. */
static inline uint32_t count_kept(const st_layer *layer, const st_run *run, st_filter filter) {
    const uint32_t *tags = layer->tags.at + st_run_first(run);
    const uint8_t *details = layer->details.at + st_run_first(run);
    uint32_t kept = 0;
    if (filter.detail == ST_DETAIL_IGNORED) {
        for (size_t i = 0; i < run->count; i++)
            kept += tags[i] >= filter.tag;
    } else {
        for (size_t i = 0; i < run->count; i++)
            kept += st_filter_keeps(filter, tags[i], details[i]);
    }
    return kept;
}

/* The vertices of a run whose segments lie in `box`. It may be the first of its arc, and the last. */
static inline st_load load_of_run(const st_weigher *a, const user *u, const st_run *run, st_filter filter,
                                  st_box box, bool opens, bool closes) {
    uint32_t kept = filter.tag && run->count > 2 ? count_kept(a->thinning->layer, run, filter) : run->count;
    float segments = (float)(kept - opens), droppable = segments - (float)closes;
    /* Vertices that round to the same cell are written once. A higher zoom may tell them all apart. */
    float cells = (float)((int64_t)box.max_x - box.min_x + box.max_y - box.min_y) * a->cells_a_unit;
    float distinct = a->everything ? segments : cells * sqrtf(segments);
    return load_of_vertices(u, ST_MIN(segments, distinct), ST_MAX(droppable, 0));
}

static bool add_run(st_weigher *a, const user *u, const st_run *run, st_filter filter, bool opens,
                    bool closes) {
    const st_thinning *t = a->thinning;
    st_box box = closes ? run->box : st_filter_run_box(filter, t->layer, run);
    st_load load = load_of_run(a, u, run, filter, box, opens, closes);
    if (is_in_latest(a, box, u->pool)) {
        add_to_latest(a, u, load);
        return true;
    }
    tile_range tiles = tiles_of(&t->zoom, box);
    return tiles.east - tiles.west > 1 || tiles.south - tiles.north > 1 ? follow_run(a, u, run, filter)
                                                                        : add_user(a, tiles, u, load);
}

/* A line counts where its first arc is, or, if it is wide, wherever it goes. */
static inline st_load load_of_line(const st_weigher *a, uint32_t set, uint32_t size, bool is_first_arc) {
    const st_thinning *t = a->thinning;
    return is_first_arc || is_wide(t, size) ? load_of(t, set, a->everything ? 1 : st_line_chance(t, size))
                                            : (st_load){0};
}

/* False if the link is not drawn. */
static bool find_user(const st_weigher *a, uint32_t link, user *u) {
    const st_thinning *t = a->thinning;
    const st_layer *layer = t->layer;
    uint32_t chain = st_selection_owner(&layer->selection, layer->links.at[link].chain, t->zoom.z);
    ST_TRY(chain != ST_NONE);
    const st_feature *feature = st_chain_feature(layer, chain);
    *u = (user){.pool = st_pool_number(t, feature), .number = layer->chains.at[chain].feature, .times = 1};
    const st_box *box = feature->kind == ST_POLYGON ? &t->faces.at[t->chain_faces.at[chain]].box : NULL;
    if (box && is_wide(t, st_box_span(*box))) {
        u->own = load_of(t, feature->attributes, 1);
        u->number = (uint32_t)st_hash_bytes(box, sizeof *box) +
                    st_tag_from_area(t->faces.at[t->chain_faces.at[chain]].area);
    }
    if (feature->kind == ST_LINE)
        u->own =
            load_of_line(a, feature->attributes, feature->size, link == layer->chains.at[chain].first_link);
    return a->everything || st_zoom_shows(&t->zoom, feature->minzoom, feature->maxzoom);
}

static bool add_arc(st_weigher *a, const user *u, uint32_t arc, st_filter filter) {
    const st_thinning *t = a->thinning;
    const st_run *first = t->layer->runs.at + t->first_runs.at[arc],
                 *end = t->layer->runs.at + t->first_runs.at[arc + 1];
    for (const st_run *run = first; run < end; run++)
        ST_TRY(!st_filter_keeps_run(filter, run) || add_run(a, u, run, filter, run == first, run + 1 == end));
    return true;
}

bool st_weigh_arcs(st_weigher *a, size_t first, size_t end) {
    const st_thinning *t = a->thinning;
    const st_layer *layer = t->layer;
    st_filter filter = a->everything ? (st_filter){0, 0} : st_zoom_filter(&t->zoom, layer);
    for (const st_live_arc *live = t->arcs.at + first; live < t->arcs.at + end; live++) {
        const st_live_arc *later = &t->arcs.at[ST_MIN((size_t)(live - t->arcs.at) + AHEAD, end - 1)];
        __builtin_prefetch(&layer->runs.at[t->first_runs.at[later->number]]);
        const uint32_t *runs = t->first_runs.at + live->number;
        const st_run *run = &layer->runs.at[runs[0]];
        if (!live->users || !st_filter_keeps_run(filter, run))
            continue; /* no vertex outlasts the first of its arc */
        user u = {live->pool, .times = live->users};
        if (live->is_line) {
            u.number = live->feature;
            u.own = load_of_line(a, live->set, live->widest, live->opens_line);
        }
        if (live->is_line || !is_wide(t, live->widest)) {
            /* Only a pool that shows can be the latest one's. */
            if (runs[0] + 1 == runs[1] && is_in_latest(a, run->box, u.pool))
                add_to_latest(a, &u, load_of_run(a, &u, run, filter, run->box, true, true));
            else if (a->everything || st_thinning_shows(t, &t->pools.at[live->pool]))
                ST_TRY(add_arc(a, &u, live->number, filter));
            continue;
        }
        const st_arc *arc = &layer->arcs.at[live->number];
        for (uint32_t use = 0; use < arc->use_count; use++)
            ST_TRY(!find_user(a, layer->uses.at[arc->first_use + use], &u) ||
                   add_arc(a, &u, live->number, filter));
    }
    return true;
}

bool st_weigher_flush(st_weigher *a, uint32_t block, st_tile_loads *loads) {
    for (size_t i = 0; i < a->used_count; i++) {
        ST_TRY(evict(a, &a->cache[a->used[i]]));
        a->cache[a->used[i]].tile = 0;
    }
    for (size_t i = 0; i < a->loads.count; i++)
        a->loads.at[i].block = block;
    ST_TRY(st_vec_append(loads, a->loads.at, a->loads.count));
    if (a->has_seen)
        memset(a->seen, 0, sizeof a->seen);
    a->loads.count = a->combined = a->used_count = 0;
    a->latest = NULL;
    a->has_seen = false;
    return true;
}

st_load st_rough_load(const st_layer *layer) {
    size_t parts = layer->chains.count + layer->point_features.count;
    size_t segments = layer->points.count - st_layer_first_point(layer) - layer->arcs.count;
    return (st_load){.most = (float)(MOST_FEATURE_BYTES * parts + MOST_VERTEX_BYTES * segments),
                     .features = (float)parts};
}
