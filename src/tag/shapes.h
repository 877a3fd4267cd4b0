/* Keeps small rings in shape as they near the threshold. */
#ifndef ST_TAG_SHAPES_H
#define ST_TAG_SHAPES_H

#include "model/layer.h"
#include "tag/lineage.h"

/* Raises tags so that a polygon's main corners last as long as it does, and a rectangle never becomes a
 * triangle; and so that a closed line lasts by its extent, however little area it encloses. It runs before
 * the guard. */
bool st_keep_shapes(st_layer *layer, const st_lineage *lineage);

#endif
