/* From a draft to paths and points: closes rings, reprojects, and cuts at ±180°. */
#ifndef ST_READ_SHAPE_H
#define ST_READ_SHAPE_H

#include "read/batch.h"

/* Appends a copy of the feature in hand for each kind of part that it has. */
bool st_shape_add(st_batch *batch, st_error *error);

#endif
