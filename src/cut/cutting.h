/* What all threads need to know of the layers while they cut. */
#ifndef ST_CUT_CUTTING_H
#define ST_CUT_CUTTING_H

#include "cut/cut.h"

typedef struct {
    uint32_t first_feature; /* the number of features in the layers before */
    bool has_zoom_ranges;   /* if not, a point can be gathered without a look at its feature */
    st_u32s key_ranks;
    struct st_verified *verified; /* NULL if the whole layer is known to be valid */
} st_cut_layer;

typedef struct {
    const st_cut_options *options;
    st_cut_layer *layers; /* and one more, for the count of all features */
    bool on_trial;        /* a tile may pass the limits */
} st_cutting;

/* Counts the features that have zooms of their own, if the layer has point features. */
bool st_count_zoom_ranges(const st_layer *layer, uint64_t *count);

/* The caller frees it, even after a failure. */
bool st_cutting_start(st_cutting *cutting, const st_cut_options *options, bool on_trial);
void st_cutting_free(st_cutting *cutting);

#endif
