/* Tags a layer's arcs for cutting into tiles. */
#ifndef ST_TAG_TAG_H
#define ST_TAG_TAG_H

#include "base/job.h"
#include "model/layer.h"
#include "tag/rank.h"

/* Ranks every arc, raises tags so that no filter makes a crossing, and fills the layer's tags, details and
 * runs. A debug build validates the layer before and after. */
bool st_tag(st_layer *layer, st_method method, st_favour favour, const st_job *job, st_error *error);

#endif
