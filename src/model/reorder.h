/* Puts the features of a large layer in spatial order, so that later stages find near things near each other
 * in memory. Each feature keeps its place in the order of drawing. */
#ifndef ST_MODEL_REORDER_H
#define ST_MODEL_REORDER_H

#include "base/job.h"
#include "model/features.h"

/* Whether the order of a layer's features matters to the time that it takes. */
enum { ST_MANY_FEATURES = 1 << 18, ST_SOME_FEATURES = 1 << 13, ST_MANY_POINTS = 1 << 22 };

static inline bool st_features_are_many(const st_features *layer) {
    return layer->features.count >=
           (layer->points.count < ST_MANY_POINTS ? ST_MANY_FEATURES : ST_SOME_FEATURES);
}

/* Sets `scattered` if features that are stored near each other often lie far apart: in random order, or in
 * long rows. */
bool st_features_test_scatter(const st_features *layer, bool *scattered);

/* Sorts the features along the Z-order curve by their first points, and gives them
 * places. Sets and values are renumbered to follow, and those that no feature has are removed. After a
 * failure the layer can only be freed. */
bool st_features_reorder(st_features *layer, const st_job *job, st_error *error);

#endif
