/* The orders that settle what gives way: that of the input, and nearest first. */
#include "seam/seaming.h"

static size_t feature_at(const st_features *layer, size_t point) {
    size_t low = 0, high = layer->features.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        uint32_t path = layer->features.at[middle].first_path;
        *(path < layer->paths.count && layer->paths.at[path].first <= point ? &low : &high) = middle;
    }
    return low;
}

bool st_seam_precedes(const st_seaming *s, size_t one, size_t other) {
    const st_features *layer = s->layer;
    if (!st_features_are_placed(layer->features.at, layer->features.count))
        return one < other;
    uint32_t a = layer->features.at[feature_at(layer, one)].place,
             b = layer->features.at[feature_at(layer, other)].place;
    return a != b ? a < b : one < other;
}

bool st_seam_sort_links(st_pairs *links, size_t items, const uint32_t *fellows) {
    uint32_t *forest = st_array_new(items, sizeof *forest);
    ST_TRY(forest);
    for (uint32_t i = 0; i < items; i++)
        forest[i] = i;
    for (uint32_t i = 0; fellows && i < items; i++)
        st_seam_unite(forest, i, fellows[i]);
    for (size_t i = 0; i < links->count; i++)
        st_seam_unite(forest, st_high(links->at[i].value), st_low(links->at[i].value));
    for (uint32_t i = 0; i < items; i++)
        forest[i] = forest[forest[i]];
    bool ok = st_sort(links, NULL);
    for (st_pair *link = links->at; ok && link < links->at + links->count; link++)
        link->key = st_seam_sort_key(st_seam_rank_of(link->key), 0) | forest[st_high(link->value)];
    st_array_free(forest);
    return ok && st_sort(links, NULL);
}
