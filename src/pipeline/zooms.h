/* The zooms at which things show. */
#ifndef ST_PIPELINE_ZOOMS_H
#define ST_PIPELINE_ZOOMS_H

#include "model/layer.h"

/* Empty where `low` is above `high`. */
typedef struct {
    unsigned low, high;
} st_zooms;

typedef struct {
    st_zooms zooms;      /* from the first to the last at which any feature shows */
    unsigned last_start; /* the zoom at which the last feature or attribute appears */
    uint64_t hidden;     /* features that show at none */
} st_showing;

/* Looks within `range`, by the zooms of the layer and of each of its features. */
st_showing st_layer_showing(const st_layer *layer, st_zooms range);

static inline bool st_feature_has_geometry(const st_feature *feature) {
    return feature->kind == ST_POINT || feature->chain_count;
}

#endif
