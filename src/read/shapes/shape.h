/* From a draft to paths and points: closes rings, reprojects, and cuts at ±180°. */
#ifndef ST_READ_SHAPE_H
#define ST_READ_SHAPE_H

#include "read/layers/batch.h"
#include "read/shapes/crs.h"
#include "read/shapes/poles.h"
#include "read/shapes/wrap.h"

/* What one thread keeps from feature to feature. A zeroed one is ready. */
struct st_shaper {
    st_projector projector;
    st_pole_split poles;
    st_wrap wrap;
    st_xys closed, degrees;
};

void st_shaper_free(st_shaper *shaper);

/* Appends a copy of the current feature for each kind of part that it has. */
bool st_shape_add(st_batch *batch, st_error *error);

/* Makes `source` as long as `count`, with NaN. */
bool st_shape_pad_source(st_features *features, size_t count);

#endif
