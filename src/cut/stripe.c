/* Walks each column from south to north. Between the tiles that have something of their own lie those that
 * are only filled, by the polygons that the walk has entered and not yet left. */
#include "cut/stripe.h"

#include "cut/trials.h"

typedef struct {
    st_cutter *cutter;
    const st_cutting *cutting;
    const st_stripe *stripe;
    const st_zoom *zoom;
    st_stripe_result *result;
    size_t piece, point, crossing; /* the next of each */
} walk;

void st_zoom_report_add(st_zoom_report *sum, const st_zoom_report *part, uint64_t times) {
    sum->tiles += part->tiles * times;
    sum->bytes += part->bytes * times;
    sum->largest = ST_MAX(sum->largest, part->largest);
    sum->vertices += part->vertices * times;
    sum->overflowed += part->overflowed * times;
}

static bool store_tile(walk *w, st_kept_tile tile, bool overflowed, st_made_tile *made) {
    size_t size = tile.bytes.size;
    *made = (st_made_tile){w->result->bytes.count,
                           size,
                           st_digest_of(tile.bytes),
                           {.tiles = size > 0, .bytes = size, .largest = size, .overflowed = overflowed}};
    return st_vec_append(&w->result->bytes, tile.bytes.at, size) &&
           st_vec_append(&w->result->features, tile.features, tile.feature_count);
}

/* Takes the tile that the builder has made. */
static bool take_tile(walk *w, st_made_tile *made) {
    const st_tile_builder *builder = &w->cutter->builder;
    w->result->largest = ST_MAX(w->result->largest, builder->size);
    w->result->most_features = ST_MAX(w->result->most_features, builder->feature_count);
    st_kept_tile tile = {
        {builder->tile.at, builder->tile.count}, builder->features.at, builder->features.count};
    return store_tile(w, tile, builder->overflowed, made);
}

static bool make_tile(walk *w, st_tile_source source, st_made_tile *made) {
    st_tile_builder *builder = &w->cutter->builder;
    st_kept_tile tile;
    /* A tile that is only filled stands for many, so it is not looked up by the first one's key. */
    bool is_filled = !source.pieces.count && !source.points.count;
    if (!w->cutting->on_trial && !is_filled &&
        st_trials_find(w->cutting->options->trials, w->zoom->z, source.key, &tile))
        return store_tile(w, tile, false, made);
    return st_tile_build(builder, w->cutting, w->zoom, &w->cutter->gathered, source) && take_tile(w, made);
}

static bool add_tiles(walk *w, uint64_t key, size_t count, const st_made_tile *made) {
    st_zoom_report_add(&w->result->report, &made->report, count);
    st_tile_run run = {w->zoom->z,      st_tile_key_x(key), (uint32_t)st_tile_key_y(key),
                       (uint32_t)count, {NULL, made->size}, made->digest};
    return !made->size ||
           (st_vec_push(&w->result->runs, run) && st_vec_push(&w->result->offsets, made->offset));
}

static st_span fills_of(const st_cutter *c) {
    return (st_span){c->fills.at, c->fills.count};
}

/* Fills the tiles from `key` up to `end` in one column, encoding each list of polygons once. */
static bool fill_tiles(walk *w, uint64_t key, uint64_t end) {
    st_cutter *c = w->cutter;
    if (!c->fills.count || key >= end)
        return true;
    uint32_t number;
    ST_TRY(st_dictionary_add(&c->filled, c->fills.at, c->fills.count * sizeof *c->fills.at, &number));
    if (number == c->made.count) {
        st_made_tile made;
        ST_TRY(make_tile(w, (st_tile_source){.key = key, .fills = fills_of(c)}, &made) &&
               st_vec_push(&c->made, made));
    }
    return add_tiles(w, key, (size_t)(end - key), &c->made.at[number]);
}

static uint64_t key_at(const st_pairs *pairs, size_t next) {
    return next < pairs->count ? pairs->at[next].key : UINT64_MAX;
}

static st_span take_run(const st_pairs *pairs, size_t *next, uint64_t key) {
    if (key_at(pairs, *next) != key)
        return (st_span){0};
    size_t first = *next;
    *next = st_pairs_run_end(pairs, first);
    return (st_span){pairs->at + first, *next - first};
}

static bool cross_edges(st_cutter *c, st_span crossings) {
    if (!crossings.count)
        return true;
    st_pairs *fills = &c->fills;
    for (const st_pair *crossing = crossings.at; crossing < crossings.at + crossings.count; crossing++)
        ST_TRY(st_vec_push(fills, (st_pair){crossing->value >> 1, crossing->value & 1 ? 1 : UINT64_MAX}));
    ST_TRY(st_sort(fills, &c->gathered.spare));
    size_t kept = 0;
    for (size_t i = 0; i < fills->count;) {
        st_pair sum = {fills->at[i].key, 0};
        for (; i < fills->count && fills->at[i].key == sum.key; i++)
            sum.value += fills->at[i].value;
        if (sum.value)
            fills->at[kept++] = sum;
    }
    fills->count = kept;
    return true;
}

static uint64_t next_key(const walk *w) {
    const st_gathered *g = &w->cutter->gathered;
    uint64_t piece = key_at(&g->tile_pieces, w->piece), point = key_at(&g->tile_points, w->point);
    uint64_t crossing = key_at(&g->crossings, w->crossing), least = ST_MIN(piece, point);
    return ST_MIN(least, crossing);
}

static bool walk_column(walk *w, uint32_t x) {
    st_cutter *c = w->cutter;
    const st_gathered *g = &c->gathered;
    uint64_t done = st_tile_key(x, w->stripe->south); /* the first tile not yet made */
    uint64_t end = st_tile_key(x, w->stripe->north) + 1;
    c->fills.count = 0;
    for (uint64_t key; st_tile_key_x(key = next_key(w)) == x;) {
        ST_TRY(fill_tiles(w, done, ST_MIN(key, end)));
        done = ST_MAX(done, key);
        ST_TRY(cross_edges(c, take_run(&g->crossings, &w->crossing, key)));
        st_tile_source source = {key, take_run(&g->tile_pieces, &w->piece, key),
                                 take_run(&g->tile_points, &w->point, key), .fills = fills_of(c)};
        if (!source.pieces.count && !source.points.count)
            continue;
        st_made_tile made;
        ST_TRY(make_tile(w, source, &made) && add_tiles(w, key, 1, &made));
        done = key + 1;
    }
    return fill_tiles(w, done, end);
}

static bool walk_columns(walk *w) {
    st_cutter *c = w->cutter;
    ST_TRY(st_gather(w->cutting, w->stripe, &c->gathered));
    w->result->report.vertices = c->gathered.vertices;
    c->made.count = 0;
    st_dictionary_clear(&c->filled);
    while (next_key(w) != UINT64_MAX)
        ST_TRY(walk_column(w, st_tile_key_x(next_key(w))));
    return true;
}

/* Builds the stripe's one tile, once its drawings are listed. */
static bool redraw_tile(walk *w, uint64_t key) {
    st_cutter *c = w->cutter;
    st_redrawing *r = &c->redrawing;
    st_gathered *g = &c->gathered;
    c->fills.count = 0;
    ST_TRY(st_redrawing_plan(r, w->cutting->options, w->stripe) && st_gather(w->cutting, &r->stripe, g) &&
           cross_edges(c, (st_span){g->crossings.at, st_pairs_find(&g->crossings, key + 1)}));
    st_tile_source source = {key,
                             {g->tile_pieces.at, g->tile_pieces.count},
                             {g->tile_points.at, g->tile_points.count},
                             fills_of(c),
                             r->drawings.at,
                             r->count};
    return st_tile_build(&c->builder, w->cutting, w->zoom, g, source);
}

static bool try_with_reuse(walk *w) {
    const st_cut_options *options = w->cutting->options;
    const st_tile_builder *builder = &w->cutter->builder;
    st_redrawing *r = &w->cutter->redrawing;
    uint64_t key = st_tile_key(w->stripe->first, w->stripe->north);
    st_tile_size size;
    bool found;
    ST_TRY(st_redrawing_start(r, options, w->stripe, ST_HUGE_TILE) &&
           st_redrawing_recall(r, options->reuse, &size, &found));
    if (found) {
        w->result->largest = size.bytes;
        w->result->most_features = size.features;
        return true;
    }
    st_made_tile made;
    return redraw_tile(w, key) &&
           (!builder->gave_up || (st_redrawing_start(r, options, w->stripe, 0) && redraw_tile(w, key))) &&
           st_redrawing_finish(r, options->reuse,
                               (st_tile_size){key, builder->size, builder->feature_count}) &&
           take_tile(w, &made) && add_tiles(w, key, 1, &made);
}

static bool copy_kept(walk *w) {
    for (int64_t y = w->stripe->south; y >= w->stripe->north; y--) {
        uint64_t key = st_tile_key(w->stripe->first, y);
        st_kept_tile tile;
        st_made_tile made;
        ST_TRY(st_trials_find(w->cutting->options->trials, w->zoom->z, key, &tile) &&
               store_tile(w, tile, false, &made) && add_tiles(w, key, 1, &made));
    }
    return true;
}

bool st_stripe_cut(st_cutter *cutter, const st_cutting *cutting, const st_stripe *stripe,
                   st_stripe_result *result) {
    walk w = {
        .cutter = cutter, .cutting = cutting, .stripe = stripe, .zoom = &stripe->zoom, .result = result};
    result->runs.count = result->offsets.count = result->bytes.count = 0;
    result->features.count = result->largest = result->most_features = 0;
    result->report = (st_zoom_report){0};
    bool reuses = cutting->on_trial && cutting->options->reuse;
    ST_TRY(stripe->is_kept ? copy_kept(&w) : reuses ? try_with_reuse(&w) : walk_columns(&w));
    for (size_t i = 0; i < result->runs.count; i++)
        result->runs.at[i].bytes.at = result->bytes.at + result->offsets.at[i];
    return true;
}

void st_stripe_result_free(st_stripe_result *result) {
    st_vec_free(&result->runs);
    st_vec_free(&result->offsets);
    st_vec_free(&result->bytes);
    st_vec_free(&result->features);
}

void st_cutter_free(st_cutter *cutter) {
    st_redrawing_free(&cutter->redrawing);
    st_gathered_free(&cutter->gathered);
    st_tile_builder_free(&cutter->builder);
    st_vec_free(&cutter->fills);
    st_dictionary_free(&cutter->filled);
    st_vec_free(&cutter->made);
    *cutter = (st_cutter){0};
}
