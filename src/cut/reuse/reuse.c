#include "cut/reuse/reuse.h"

#include "base/hash.h"

st_reuse *st_reuse_new(st_reuse_options options) {
    st_reuse *reuse = calloc(1, sizeof *reuse);
    if (reuse)
        reuse->options = options;
    return reuse;
}

bool st_reuse_prepare(const st_cut_options *options) {
    st_reuse *reuse = options->reuse;
    while (reuse && reuse->layers.count < options->layer_count) {
        const st_layer *layer = &options->layers[reuse->layers.count];
        ST_TRY(st_vec_push(&reuse->layers, (st_coverage_index){0}) &&
               st_index_coverage(layer, &st_vec_last(&reuse->layers)));
        reuse->any |= st_vec_last(&reuse->layers).chains.count > 0;
    }
    return true;
}

/* The key only tells where a like drawing may be. Whether any of it still holds is told by its figures. */
static uint64_t key_of(const st_cut_options *options, size_t layer, unsigned z, uint64_t tile) {
    const char *name = options->layers[layer].name;
    const uint64_t facts[] = {z, tile, z == options->tiling.maxzoom,
                              options->reuse->options.history->failures[z]};
    return st_hash_seeded(facts, sizeof facts, st_hash_bytes(name, strlen(name)));
}

bool st_reuse_spare(const st_cut_options *options, unsigned z, const st_u64s *tiles) {
    const st_reuse *reuse = options->reuse;
    bool found;
    for (size_t layer = 0; layer < reuse->layers.count; layer++)
        for (size_t i = 0; st_reuse_index(reuse, layer) && i < tiles->count; i++)
            ST_TRY(st_memo_keep(reuse->options.memo, key_of(options, layer, z, tiles->at[i]), &found));
    return true;
}

void st_reuse_free(st_reuse *reuse) {
    if (!reuse)
        return;
    for (size_t i = 0; i < reuse->layers.count; i++)
        st_coverage_index_free(&reuse->layers.at[i]);
    st_vec_free(&reuse->layers);
    free(reuse);
}

/* A tile at ±180° shows the other side of the world too, and is always drawn whole. */
static bool add_coverage(st_redrawing *r, const st_cut_options *options, uint32_t number, size_t most) {
    const st_layer *layer = &options->layers[number];
    const st_coverage_index *index = st_reuse_index(options->reuse, number);
    const st_zoom *zoom = &r->stripe.zoom;
    const st_mask *mask = NULL;
    if (most && r->stripe.first && r->stripe.first + 1 < zoom->tiles) {
        uint64_t tile = st_tile_key(r->stripe.first, r->stripe.north);
        ST_TRY(r->count < r->drawings.count || st_vec_push(&r->drawings, (st_drawing){0}));
        st_drawing *drawing = &r->drawings.at[r->count];
        drawing->layer = number;
        drawing->key = key_of(options, number, zoom->z, tile);
        ST_TRY(st_drawing_list(drawing, layer, index, zoom, tile, most));
        if (drawing->features.count && drawing->features.count < most) {
            r->count++;
            ST_TRY(st_drawing_compare(drawing, options->reuse->options.memo));
            mask = drawing->keeps_any ? &drawing->mask : NULL;
        }
    }
    return st_plan_coverage(&r->stripe, layer, number, index, mask);
}

bool st_redrawing_start(st_redrawing *r, const st_cut_options *options, const st_stripe *stripe,
                        size_t most) {
    st_visits visits = *r->stripe.visits;
    const st_visits *others = stripe->visits;
    visits.count = r->count = 0;
    r->stripe = (st_stripe){stripe->zoom,  stripe->first, stripe->last,
                            stripe->north, stripe->south, .visits = {visits}};
    size_t next = 0;
    for (uint32_t i = 0; i < options->layer_count; i++) {
        for (; next < others->count && others->at[next].layer == i; next++)
            ST_TRY(st_vec_push(r->stripe.visits, others->at[next]));
        ST_TRY(!st_reuse_index(options->reuse, i) ||
               !st_zoom_shows(&stripe->zoom, options->layers[i].minzoom, options->layers[i].maxzoom) ||
               add_coverage(r, options, i, most));
    }
    return true;
}

void st_redrawing_free(st_redrawing *r) {
    for (size_t i = 0; i < r->drawings.count; i++)
        st_drawing_free(&r->drawings.at[i]);
    st_vec_free(&r->drawings);
    st_stripe_free_visits(&r->stripe);
}
