/* Tells the order of the input, which settles what gives way, in a layer that may have been reordered. */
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
