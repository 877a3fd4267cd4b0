#include "model/layer.h"

void st_layer_free(st_layer *layer) {
    free(layer->name);
    st_attributes_free(&layer->attributes);
    free(layer->features.at);
    free(layer->chains.at);
    free(layer->links.at);
    free(layer->arcs.at);
    free(layer->uses.at);
    free(layer->runs.at);
    free(layer->dots.at);
    free(layer->points.at);
    free(layer->tags.at);
    free(layer->details.at);
    *layer = (st_layer){0};
}
