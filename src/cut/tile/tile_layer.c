#include "cut/tile/tile_layer.h"

#include "base/parallel.h"

enum { LOOKUPS = 128 };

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

uint32_t st_tile_source_next_layer(const st_gathered *gathered, const st_tile_source *source) {
    uint32_t piece = layer_of_piece(gathered, source->pieces),
             point = layer_of_point(gathered, source->points);
    uint32_t fill = layer_of_fill(source->fills), first = ST_MIN(piece, point);
    first = ST_MIN(first, fill);
    return source->drawing_count ? ST_MIN(first, source->drawings->layer) : first;
}

/* Turns parts that hold only their links into those of the features that draw them, and returns how many are
 * drawn. Each look-up may miss the cache. In a loop of its own, the processor can wait for many at once. */
static size_t find_features(const st_tile_layer *layer, st_pair *parts, size_t count) {
    const st_layer *model = layer->model;
    const st_zoom *zoom = layer->clipped.zoom;
    uint32_t chains[LOOKUPS], features[LOOKUPS];
    for (size_t i = 0; i < count; i++) {
        const st_link *link = &model->links.at[st_part_link(&parts[i])];
        chains[i] = link->chain;
        parts[i].value |= link->reversed ? ST_PART_REVERSED : 0;
    }
    for (size_t i = 0; model->selection.heirs.count && i < count; i++)
        __builtin_prefetch(&model->selection.heirs.at[chains[i]]);
    for (size_t i = 0; model->selection.chain_zooms.count && i < count; i++) {
        uint32_t owner = st_selection_owner(&model->selection, chains[i], zoom->z);
        parts[i].value |= owner != chains[i] ? ST_PART_MERGED : 0;
        chains[i] = owner;
    }
    for (size_t i = 0; i < count; i++)
        features[i] = chains[i] == ST_NONE ? ST_NONE : model->chains.at[chains[i]].feature;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (features[i] == ST_NONE)
            continue;
        const st_feature *feature = &model->features.at[features[i]];
        parts[kept] = (st_pair){parts[i].key | st_part_key(features[i], 0, 0), parts[i].value};
        kept += st_zoom_shows(zoom, feature->minzoom, feature->maxzoom);
    }
    return kept;
}

static bool add_paths(void *context, size_t first, size_t end, void *list) {
    enum { AHEAD = 8 };
    const st_tile_layer *layer = context;
    const st_arc *arcs = layer->model->arcs.at;
    const uint32_t *uses = layer->model->uses.at;
    const st_clipped_path *paths = layer->clipped.paths.at;
    st_pairs *parts = list;
    st_pair waiting[LOOKUPS];
    size_t count = 0;
    for (size_t i = first; i < end; i++) {
        __builtin_prefetch(&arcs[paths[ST_MIN(i + 2 * AHEAD, end - 1)].arc]);
        __builtin_prefetch(&uses[arcs[paths[ST_MIN(i + AHEAD, end - 1)].arc].first_use]);
        const st_arc *arc = &arcs[paths[i].arc];
        for (uint32_t use = 0; use < arc->use_count; use++) {
            if (count == LOOKUPS) {
                count = find_features(layer, waiting, count);
                ST_TRY(st_vec_append(parts, waiting, count));
                count = 0;
            }
            waiting[count++] = (st_pair){st_part_key(0, paths[i].wrap, uses[arc->first_use + use]), i};
        }
    }
    count = find_features(layer, waiting, count);
    return st_vec_append(parts, waiting, count);
}

/* The unit of the frame that is nearest to a point. */
static st_point unit_of(const st_clipped *frame, st_point at, int wrap) {
    st_place place = st_zoom_place_of(frame->zoom, at, wrap);
    int64_t x = (place.x - frame->corner.x) >> frame->zoom->shift;
    int64_t y = (place.y - frame->corner.y) >> frame->zoom->shift;
    return (st_point){(int32_t)ST_MAX(ST_MIN(x, frame->last), 0), (int32_t)ST_MAX(ST_MIN(y, frame->last), 0)};
}

static bool add_point(st_tile_layer *layer, st_gathered_point point) {
    st_point low, high;
    uint64_t key;
    if (point.is_square) {
        const st_square *square = &layer->model->selection.squares.at[point.number];
        low = unit_of(&layer->clipped, (st_point){square->box.min_x, square->box.min_y}, point.wrap);
        high = unit_of(&layer->clipped, (st_point){square->box.max_x, square->box.max_y}, point.wrap);
        key = st_part_key(square->feature, point.wrap, ST_PART_SQUARE);
    } else {
        const st_point_feature *source = &layer->model->point_features.at[point.number];
        low = high = unit_of(&layer->clipped, source->at, point.wrap);
        key = st_part_key(source->feature, point.wrap, source->order & INT32_MAX);
    }
    return st_vec_push(&layer->parts, (st_pair){key, layer->boxes.count}) &&
           st_vec_push(&layer->boxes, (st_box){low.x, low.y, high.x, high.y});
}

static bool take_drawing(st_tile_layer *layer, st_tile_source *source) {
    layer->drawing = NULL;
    if (!source->drawing_count || source->drawings->layer != layer->number)
        return true;
    const st_drawing *drawing = layer->drawing = source->drawings++;
    source->drawing_count--;
    for (size_t i = 0; drawing->kept && i < drawing->features.count; i++)
        ST_TRY(
            drawing->sources.at[i] == ST_NONE ||
            st_vec_push(&layer->parts, (st_pair){st_part_key(drawing->features.at[i], -1, ST_PART_KEPT), i}));
    return true;
}

bool st_tile_layer_list_places(st_tile_layer *layer, st_pairs *spare) {
    const st_feature *features = layer->model->features.at;
    st_pairs *places = &layer->places, *parts = &layer->parts;
    places->count = 0;
    for (size_t first = 0, count; first < parts->count; first += count) {
        count = st_tile_layer_feature(layer, first).count;
        ST_TRY(st_vec_push(places, (st_pair){st_feature_place(features, st_part_feature(&parts->at[first])),
                                             st_pack((uint32_t)first, (uint32_t)count)}));
    }
    return st_sort(places, spare);
}

bool st_tile_layer_order(st_tile_layer *layer, st_pairs *spare) {
    if (!st_features_are_placed(layer->model->features.at, layer->model->features.count))
        return true;
    st_pairs *places = &layer->places, *parts = &layer->parts;
    ST_TRY(st_tile_layer_list_places(layer, spare) && st_vec_reserve(spare, parts->count));
    st_vec_copy(spare->at, 0, parts->at, parts->count, sizeof *parts->at);
    st_pair *next = parts->at;
    for (size_t i = 0; i < places->count; i++)
        for (uint32_t k = 0; k < st_low(places->at[i].value); k++)
            *next++ = spare->at[st_high(places->at[i].value) + k];
    return true;
}

bool st_tile_layer_set(st_tile_layer *layer, const st_cut_options *options, const st_zoom *zoom,
                       st_gathered *gathered, st_tile_source *source) {
    uint32_t number = st_tile_source_next_layer(gathered, source);
    layer->model = &options->layers[number];
    layer->number = number;
    layer->boxes.count = layer->parts.count = 0;
    st_clip_start(&layer->clipped, zoom, gathered, source->key);
    while (layer_of_piece(gathered, source->pieces) == number)
        ST_TRY(st_clip_piece(&layer->clipped, &gathered->pieces.at[take(&source->pieces).value]));
    ST_TRY(st_parallel_collect(&layer->parts, layer->clipped.paths.count, ST_PARTS_A_TASK, add_paths, layer));
    while (layer_of_point(gathered, source->points) == number)
        ST_TRY(add_point(layer, gathered->points.at[take(&source->points).value]));
    while (layer_of_fill(source->fills) == number) {
        st_pair fill = take(&source->fills);
        ST_TRY(st_vec_push(&layer->parts,
                           (st_pair){st_part_key((uint32_t)fill.key, 0, ST_PART_FILL), fill.value}));
    }
    return take_drawing(layer, source) && st_sort(&layer->parts, &gathered->spare);
}

bool st_parts_are_merged(st_span parts) {
    for (const st_pair *part = parts.at; part < parts.at + parts.count; part++)
        if (st_part_is_path(part) && part->value & ST_PART_MERGED)
            return true;
    return false;
}

void st_tile_layer_free(st_tile_layer *layer) {
    st_clipped_free(&layer->clipped);
    st_snapped_free(&layer->snapped);
    st_vec_free(&layer->boxes);
    st_vec_free(&layer->parts);
    st_vec_free(&layer->places);
}
