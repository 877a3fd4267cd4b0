/* What a layer's attributes hold, for the metadata. */
#ifndef ST_PIPELINE_STATISTICS_H
#define ST_PIPELINE_STATISTICS_H

#include "model/layer.h"

#include <jansson.h>

/* A new object with the layer's `fields`, as in TileJSON's vector_layers, and its entry of `tilestats`. NULL
 * for lack of memory, here and below. */
json_t *st_describe_layer(const st_layer *layer);

/* A new JSON value. A number that JSON cannot hold becomes the nearest that it can, or null. */
json_t *st_value_to_json(st_value value);

#endif
