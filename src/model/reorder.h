/* Puts the features of a large layer in spatial order, so that later stages find near things near each other
 * in memory. Each feature keeps its place in the order of drawing. */
#ifndef ST_MODEL_REORDER_H
#define ST_MODEL_REORDER_H

#include "base/job.h"
#include "model/features.h"

/* With fewer features, any order is quick enough. */
enum { ST_MANY_FEATURES = 1 << 18 };

/* Sets `scattered` if features that are stored near each other often lie far apart: in random order, or in
 * long rows. */
bool st_features_test_scatter(const st_features *layer, bool *scattered);

/* Sorts the features along the Z-order curve by their first points, perhaps sheet by sheet, and gives them
 * places. Sets and values are renumbered to follow, and those that no feature has are removed. After a
 * failure the layer can only be freed. */
bool st_features_reorder(st_features *layer, bool by_sheet, const st_job *job, st_error *error);

#endif
