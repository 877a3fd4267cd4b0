#include "cut/tile_layer.h"

static uint32_t layer_of_piece(const st_gathered *gathered, st_span pieces) {
    return pieces.count ? gathered->pieces.at[pieces.at->value].layer : ST_NONE;
}

static uint32_t layer_of_point(const st_gathered *gathered, st_span points) {
    return points.count ? gathered->points.at[points.at->value].layer : ST_NONE;
}

static uint32_t layer_of_fill(st_span fills) {
    return fills.count ? (uint32_t)(fills.at->key >> 32) : ST_NONE;
}

static st_pair take(st_span *span) {
    span->count--;
    return *span->at++;
}

uint32_t st_tile_layer_next_layer(const st_gathered *gathered, const st_tile_source *source) {
    uint32_t piece = layer_of_piece(gathered, source->pieces),
             point = layer_of_point(gathered, source->points);
    uint32_t fill = layer_of_fill(source->fills), first = ST_MIN(piece, point);
    return ST_MIN(first, fill);
}

static bool add_path(st_tile_layer *layer, size_t number) {
    const st_layer *model = layer->model;
    const st_clipped_path *clipped_path = &layer->clipped.paths.at[number];
    const st_arc *arc = &model->arcs.at[clipped_path->arc];
    for (uint32_t use = 0; use < arc->use_count; use++) {
        uint32_t link = model->uses.at[arc->first_use + use], user = st_link_feature(model, link);
        const st_feature *feature = &model->features.at[user];
        if (feature->kind != ST_POINT &&
            st_zoom_shows(layer->clipped.zoom, feature->minzoom, feature->maxzoom))
            ST_TRY(
                st_vec_push(&layer->parts, (st_pair){st_part_key(user, clipped_path->wrap, link), number}));
    }
    return true;
}

static bool add_point(st_tile_layer *layer, st_gathered_point point) {
    const st_clipped *frame = &layer->clipped;
    const st_point_feature *source_point = &layer->model->point_features.at[point.number];
    st_place place = st_zoom_place_of(frame->zoom, source_point->at, point.wrap);
    st_point unit = {(int32_t)((place.x - frame->corner.x) >> frame->zoom->shift),
                     (int32_t)((place.y - frame->corner.y) >> frame->zoom->shift)};
    uint64_t key = st_part_key(source_point->feature, point.wrap, source_point->order & INT32_MAX);
    return st_vec_push(&layer->parts, (st_pair){key, layer->points.count}) &&
           st_vec_push(&layer->points, unit);
}

bool st_tile_layer_set(st_tile_layer *layer, const st_cut_options *options, const st_zoom *zoom,
                       st_gathered *gathered, st_tile_source *source) {
    uint32_t number = st_tile_layer_next_layer(gathered, source);
    layer->model = &options->layers[number];
    layer->budget = options->max_tile_bytes;
    layer->is_snapped = false;
    layer->points.count = layer->prominence.count = layer->parts.count = 0;
    st_clip_start(&layer->clipped, zoom, gathered, source->key);
    while (layer_of_piece(gathered, source->pieces) == number)
        ST_TRY(st_clip_piece(&layer->clipped, &gathered->pieces.at[take(&source->pieces).value]));
    for (size_t i = 0; i < layer->clipped.paths.count; i++)
        ST_TRY(add_path(layer, i));
    while (layer_of_point(gathered, source->points) == number)
        ST_TRY(add_point(layer, gathered->points.at[take(&source->points).value]));
    while (layer_of_fill(source->fills) == number) {
        st_pair fill = take(&source->fills);
        ST_TRY(st_vec_push(&layer->parts,
                           (st_pair){st_part_key((uint32_t)fill.key, 0, ST_PART_FILL), fill.value}));
    }
    return st_sort(&layer->parts, &gathered->spare);
}

void st_tile_layer_free(st_tile_layer *layer) {
    st_clipped_free(&layer->clipped);
    st_snapped_free(&layer->snapped);
    st_vec_free(&layer->points);
    st_vec_free(&layer->prominence);
    st_vec_free(&layer->parts);
}
