#include "cut/reuse/reuse.h"

/* The key only tells where a like drawing may be. Whether any of it still holds is told by its figures. */
static uint64_t key_of(const st_cut_options *options, size_t layer, unsigned z, uint64_t tile) {
    const char *name = options->layers[layer].name;
    const uint64_t facts[] = {z, tile, z == options->tiling.maxzoom, options->reuse->history->failures[z]};
    return st_hash_seeded(facts, sizeof facts, st_hash_bytes(name, strlen(name)));
}

bool st_reuse_spare(const st_cut_options *options, unsigned z, const st_u64s *tiles) {
    bool found;
    for (size_t layer = 0; layer < options->layer_count; layer++)
        for (size_t i = 0; st_reused_coverage(options->reuse, layer) && i < tiles->count; i++)
            ST_TRY(st_memo_keep(options->reuse->memo, key_of(options, layer, z, tiles->at[i]), &found));
    return true;
}

/* Adds a drawing's features to the tile's hash, in the order of drawing. */
static bool hash_drawing(st_redrawing *r, const st_drawing *drawing, const st_layer *layer,
                         const uint64_t *identities) {
    ST_TRY(st_vec_resize(&r->order, drawing->features.count));
    for (size_t i = 0; i < drawing->features.count; i++) {
        uint32_t feature = drawing->features.at[i];
        r->order.at[i] = (st_pair){st_feature_place(layer->features.at, feature),
                                   st_hash_both(drawing->now.figures.at[i].hash, identities[feature])};
    }
    ST_TRY(st_sort(&r->order, &r->spare));
    for (size_t i = 0; i < r->order.count; i++)
        r->hash = st_hash_both(r->hash, r->order.at[i].value) | 1;
    return true;
}

static bool add_drawing(st_redrawing *r, const st_cut_options *options, uint32_t layer, size_t most) {
    const st_coverage *coverage = st_reused_coverage(options->reuse, layer);
    uint64_t tile = st_tile_key(r->stripe.first, r->stripe.north);
    ST_TRY(r->count < r->drawings.count || st_vec_push(&r->drawings, (st_drawing){0}));
    st_drawing *drawing = &r->drawings.at[r->count];
    drawing->layer = layer;
    drawing->key = key_of(options, layer, r->stripe.zoom.z, tile);
    ST_TRY(st_drawing_list(drawing, coverage, &r->stripe.zoom, tile, most));
    bool is_whole = drawing->features.count < most;
    r->count += is_whole && drawing->features.count;
    if (!is_whole || coverage->layer->point_features.count || coverage->layer->selection.summed.count)
        r->hash = 0;
    return !r->hash || hash_drawing(r, drawing, coverage->layer,
                                    options->reuse->identities + options->reuse->first_features[layer]);
}

/* A tile at ±180° shows the other side of the world too, and is always drawn whole. */
bool st_redrawing_start(st_redrawing *r, const st_cut_options *options, const st_stripe *stripe,
                        size_t most) {
    st_visits visits = {r->stripe.visits->at, 0, r->stripe.visits->capacity};
    r->stripe = (st_stripe){stripe->zoom,  stripe->first, stripe->last,
                            stripe->north, stripe->south, .visits = {visits}};
    r->count = 0;
    r->hash = st_hash_both(options->tiling.max_bytes, options->uncompressed) | 1;
    bool can_draw = most && stripe->first && stripe->first + 1 < stripe->zoom.tiles;
    for (uint32_t i = 0; i < options->layer_count; i++) {
        if (!st_zoom_shows(&stripe->zoom, options->layers[i].minzoom, options->layers[i].maxzoom))
            continue;
        if (can_draw && st_reused_coverage(options->reuse, i))
            ST_TRY(add_drawing(r, options, i, most));
        else
            r->hash = 0;
    }
    return true;
}

bool st_redrawing_recall(const st_redrawing *r, const st_reuse *reuse, st_tile_size *size, bool *found) {
    *found = false;
    if (!r->hash || !reuse->keeps_output)
        return true;
    ST_TRY(st_memo_get(reuse->memo, r->hash, (st_result){&ST_ITEMS_REF(size, 1), 1}, found));
    bool is_there;
    for (size_t i = 0; *found && i < r->count; i++)
        ST_TRY(st_memo_keep(reuse->memo, r->drawings.at[i].key, &is_there));
    return true;
}

bool st_redrawing_plan(st_redrawing *r, const st_cut_options *options, const st_stripe *stripe) {
    const st_visits *others = stripe->visits;
    size_t visit = 0, drawing = 0;
    for (uint32_t i = 0; i < options->layer_count; i++) {
        for (; visit < others->count && others->at[visit].layer == i; visit++)
            ST_TRY(st_vec_push(r->stripe.visits, others->at[visit]));
        const st_coverage *coverage = st_reused_coverage(options->reuse, i);
        st_drawing *own =
            drawing < r->count && r->drawings.at[drawing].layer == i ? &r->drawings.at[drawing++] : NULL;
        ST_TRY(!own || st_drawing_compare(own, options->reuse->memo));
        if (coverage && st_zoom_shows(&stripe->zoom, coverage->layer->minzoom, coverage->layer->maxzoom))
            ST_TRY(st_plan_coverage(&r->stripe, i, coverage, own && own->kept ? &own->mask : NULL));
    }
    return true;
}

bool st_redrawing_finish(st_redrawing *r, const st_reuse *reuse, st_tile_size size) {
    for (size_t i = 0; i < r->count; i++) {
        reuse->counts->figures += r->drawings.at[i].kept;
        ST_TRY(st_drawing_store(&r->drawings.at[i], reuse->memo));
    }
    return !r->hash || st_memo_put(reuse->memo, r->hash, (st_result){&ST_ITEMS_REF(&size, 1), 1});
}

void st_redrawing_free(st_redrawing *r) {
    for (size_t i = 0; i < r->drawings.count; i++)
        st_drawing_free(&r->drawings.at[i]);
    st_vec_free(&r->drawings);
    st_stripe_free_visits(&r->stripe);
    st_vec_free(&r->order);
    st_vec_free(&r->spare);
}
