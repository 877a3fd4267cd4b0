/* What a layer's attributes hold, for the metadata. */
#ifndef ST_PIPELINE_STATISTICS_H
#define ST_PIPELINE_STATISTICS_H

#include "model/layer.h"

#include <jansson.h>

/* A new object with the layer's `fields`, as in TileJSON's vector_layers, and its entry of `tilestats`. NULL
 * for lack of memory. */
json_t *st_describe_layer(const st_layer *layer);

#endif
