#include "model/layer.h"

size_t st_layer_arc_at(const st_layer *layer, size_t point) {
    assert(point < layer->points.count);
    size_t low = 0, high = layer->arcs.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(st_arc_first(&layer->arcs.at[middle]) <= point ? &low : &high) = middle;
    }
    return low;
}

void st_layer_free(st_layer *layer) {
    free(layer->name);
    st_attributes_free(&layer->attributes);
    st_array_free(layer->features.at);
    st_array_free(layer->chains.at);
    st_array_free(layer->links.at);
    st_array_free(layer->arcs.at);
    st_array_free(layer->uses.at);
    st_array_free(layer->runs.at);
    st_array_free(layer->point_features.at);
    st_array_free(layer->points.at);
    st_array_free(layer->tags.at);
    st_array_free(layer->details.at);
    st_array_free(layer->key_zooms.at);
    st_selection_free(&layer->selection);
    *layer = (st_layer){0};
}
