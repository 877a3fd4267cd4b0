#include "cut/prominence.h"

#include "base/hash.h"

/* From 0 up to 1. */
static double jitter(uint64_t seed) {
    return (double)(st_hash_word(seed + 1) >> 40) / (1 << 24);
}

/* 1 for most features, less for one whose attributes take much of the budget, and 0 if they may take all. */
static double affordability(const st_scene *scene, uint32_t number) {
    const st_attributes *attributes = &scene->layer->attributes;
    st_attribute_set set = st_attributes_set(attributes, scene->layer->features.at[number].attributes);
    size_t bytes = 0;
    for (size_t i = 0; i < set.count; i++)
        bytes += st_dictionary_get(&attributes->keys, set.at[i].key).size +
                 st_dictionary_get(&attributes->values, set.at[i].value).size;
    double sixteenths = 16.0 * (double)bytes / (double)scene->budget;
    return sixteenths <= 1 ? 1 : sixteenths < 16 ? 1 / (sixteenths * sixteenths) : 0;
}

uint32_t st_prominence_of_feature(const st_scene *scene, uint32_t number) {
    const st_feature *feature = &scene->layer->features.at[number];
    const st_zoom *zoom = scene->clipped.zoom;
    double pixels =
        (feature->size + 1.0) * 2 / (double)((int64_t)1 << zoom->shift) * (1 + jitter(number) / 16);
    bool spared = feature->flags & ST_FEATURE_COVERAGE || pixels > zoom->extent;
    return st_prominence((spared ? pixels * 0x1p48 : pixels) * affordability(scene, number));
}

bool st_prominence_of_marks(st_scene *scene, st_pairs *order, st_pairs *spare) {
    const st_zoom *zoom = scene->clipped.zoom;
    int32_t shift = zoom->extent - zoom->buffer; /* lines the squares up with the tiles */
    ST_TRY(st_vec_resize(&scene->prominence, scene->marks.count));
    order->count = 0;
    for (size_t i = 0; i < scene->parts.count; i++) {
        const st_pair *part = &scene->parts.at[i];
        if (scene->layer->features.at[st_part_feature(part)].kind != ST_POINT)
            continue;
        st_point pixel = scene->marks.at[part->value];
        uint64_t square = st_z_order((uint32_t)(pixel.x + shift), (uint32_t)(pixel.y + shift));
        ST_TRY(st_vec_push(order, (st_pair){square, i}));
    }
    ST_TRY(st_sort(order, spare));
    for (size_t i = 0; i < order->count; i++) {
        uint64_t apart = i ? order->at[i].key ^ order->at[i - 1].key : UINT32_MAX;
        int level = apart ? (63 - __builtin_clzll(apart)) / 2 : -1;
        const st_pair *part = &scene->parts.at[order->at[i].value];
        double pixels = ldexp(1 + jitter(st_part_link(part)), ST_MIN(level, zoom->extent_bits));
        scene->prominence.at[part->value] =
            st_prominence(pixels * affordability(scene, st_part_feature(part)));
    }
    return true;
}
