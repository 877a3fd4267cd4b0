#include "model/layer.h"

size_t st_layer_arc_at(const st_layer *layer, size_t point) {
    assert(point < layer->points.count);
    size_t low = 0, high = layer->arcs.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(layer->arcs.at[middle].first <= point ? &low : &high) = middle;
    }
    return low;
}

void st_layer_free(st_layer *layer) {
    free(layer->name);
    st_attributes_free(&layer->attributes);
    free(layer->features.at);
    free(layer->chains.at);
    free(layer->links.at);
    free(layer->arcs.at);
    free(layer->uses.at);
    free(layer->runs.at);
    free(layer->point_features.at);
    free(layer->points.at);
    free(layer->tags.at);
    free(layer->details.at);
    free(layer->key_zooms.at);
    st_selection_free(&layer->selection);
    *layer = (st_layer){0};
}
