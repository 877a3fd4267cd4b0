#include "cut/prominence.h"

#include "base/hash.h"

/* From 0 up to 1. */
static double jitter(uint64_t seed) {
    return (double)(st_hash_word(seed + 1) >> 40) / (1 << 24);
}

/* 1 for most features, less for one whose attributes take much of the budget, and 0 if they may take all. */
static double affordability(const st_tile_layer *layer, uint32_t number) {
    const st_attributes *attributes = &layer->model->attributes;
    st_attribute_set set = st_attributes_set(attributes, layer->model->features.at[number].attributes);
    size_t bytes = 0;
    for (size_t i = 0; i < set.count; i++)
        bytes += st_dictionary_get(&attributes->keys, set.at[i].key).size +
                 st_dictionary_get(&attributes->values, set.at[i].value).size;
    double sixteenths = 16.0 * (double)bytes / (double)layer->budget;
    return sixteenths <= 1 ? 1 : sixteenths < 16 ? 1 / (sixteenths * sixteenths) : 0;
}

uint32_t st_prominence_of_feature(const st_tile_layer *layer, uint32_t number) {
    const st_feature *feature = &layer->model->features.at[number];
    const st_zoom *zoom = layer->clipped.zoom;
    double units =
        (feature->size + 1.0) * 2 / (double)((int64_t)1 << zoom->shift) * (1 + jitter(number) / 16);
    bool spared = feature->flags & ST_FEATURE_COVERAGE || units > zoom->extent;
    return st_prominence((spared ? units * 0x1p48 : units) * affordability(layer, number));
}

bool st_prominence_of_points(st_tile_layer *layer, st_pairs *order, st_pairs *spare) {
    const st_zoom *zoom = layer->clipped.zoom;
    int32_t shift = zoom->extent - zoom->buffer; /* lines the squares up with the tiles */
    ST_TRY(st_vec_resize(&layer->prominence, layer->points.count));
    order->count = 0;
    for (size_t i = 0; i < layer->parts.count; i++) {
        const st_pair *part = &layer->parts.at[i];
        if (layer->model->features.at[st_part_feature(part)].kind != ST_POINT)
            continue;
        st_point unit = layer->points.at[part->value];
        uint64_t square = st_z_order((uint32_t)(unit.x + shift), (uint32_t)(unit.y + shift));
        ST_TRY(st_vec_push(order, (st_pair){square, i}));
    }
    ST_TRY(st_sort(order, spare));
    for (size_t i = 0; i < order->count; i++) {
        uint64_t apart = i ? order->at[i].key ^ order->at[i - 1].key : UINT32_MAX;
        int level = apart ? (63 - __builtin_clzll(apart)) / 2 : -1;
        const st_pair *part = &layer->parts.at[order->at[i].value];
        double units = ldexp(1 + jitter(st_part_link(part)), ST_MIN(level, zoom->extent_bits));
        layer->prominence.at[part->value] =
            st_prominence(units * affordability(layer, st_part_feature(part)));
    }
    return true;
}
