#include "cut/scene.h"

static uint32_t layer_of_piece(const st_gathered *gathered, st_span pieces) {
    return pieces.count ? gathered->pieces.at[pieces.at->value].layer : ST_NONE;
}

static uint32_t layer_of_spot(const st_gathered *gathered, st_span spots) {
    return spots.count ? gathered->spots.at[spots.at->value].layer : ST_NONE;
}

static uint32_t layer_of_fill(st_span fills) {
    return fills.count ? (uint32_t)(fills.at->key >> 32) : ST_NONE;
}

static st_pair take(st_span *span) {
    span->count--;
    return *span->at++;
}

uint32_t st_scene_next_layer(const st_gathered *gathered, const st_tile_source *source) {
    uint32_t piece = layer_of_piece(gathered, source->pieces), spot = layer_of_spot(gathered, source->spots);
    uint32_t fill = layer_of_fill(source->fills), first = ST_MIN(piece, spot);
    return ST_MIN(first, fill);
}

static bool add_trail(st_scene *scene, size_t number) {
    const st_layer *layer = scene->layer;
    const st_trail *trail = &scene->clipped.trails.at[number];
    const st_arc *arc = &layer->arcs.at[trail->arc];
    for (uint32_t use = 0; use < arc->use_count; use++) {
        uint32_t link = layer->uses.at[arc->first_use + use], user = st_link_feature(layer, link);
        const st_feature *feature = &layer->features.at[user];
        if (feature->kind != ST_POINT &&
            st_zoom_shows(scene->clipped.zoom, feature->minzoom, feature->maxzoom))
            ST_TRY(st_vec_push(&scene->parts, (st_pair){st_part_key(user, trail->wrap, link), number}));
    }
    return true;
}

static bool add_spot(st_scene *scene, st_spot spot) {
    const st_clipped *frame = &scene->clipped;
    const st_point_feature *dot = &scene->layer->point_features.at[spot.dot];
    st_place place = st_zoom_place_of(frame->zoom, dot->at, spot.wrap);
    st_point pixel = {(int32_t)((place.x - frame->corner.x) >> frame->zoom->shift),
                      (int32_t)((place.y - frame->corner.y) >> frame->zoom->shift)};
    uint64_t key = st_part_key(dot->feature, spot.wrap, dot->order & INT32_MAX);
    return st_vec_push(&scene->parts, (st_pair){key, scene->marks.count}) &&
           st_vec_push(&scene->marks, pixel);
}

bool st_scene_set(st_scene *scene, const st_cut_options *options, const st_zoom *zoom, st_gathered *gathered,
                  st_tile_source *source) {
    uint32_t layer = st_scene_next_layer(gathered, source);
    scene->layer = &options->layers[layer];
    scene->budget = options->max_tile_bytes;
    scene->is_snapped = false;
    scene->marks.count = scene->prominence.count = scene->parts.count = 0;
    st_clip_start(&scene->clipped, zoom, gathered, source->key);
    while (layer_of_piece(gathered, source->pieces) == layer)
        ST_TRY(st_clip_piece(&scene->clipped, &gathered->pieces.at[take(&source->pieces).value]));
    for (size_t i = 0; i < scene->clipped.trails.count; i++)
        ST_TRY(add_trail(scene, i));
    while (layer_of_spot(gathered, source->spots) == layer)
        ST_TRY(add_spot(scene, gathered->spots.at[take(&source->spots).value]));
    while (layer_of_fill(source->fills) == layer) {
        st_pair fill = take(&source->fills);
        ST_TRY(st_vec_push(&scene->parts,
                           (st_pair){st_part_key((uint32_t)fill.key, 0, ST_PART_FILL), fill.value}));
    }
    return st_sort(&scene->parts, &gathered->spare);
}

void st_scene_free(st_scene *scene) {
    st_clipped_free(&scene->clipped);
    st_snapped_free(&scene->snapped);
    st_vec_free(&scene->marks);
    st_vec_free(&scene->prominence);
    st_vec_free(&scene->parts);
}
