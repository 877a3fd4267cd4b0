/* Tries an update's deferred tiles early, on the threads that selection leaves idle at the lowest zooms. Of a
 * map of coverages alone it is quick to tell which have changed, and those would have to be cut anyway. */
#ifndef ST_PIPELINE_EARLY_H
#define ST_PIPELINE_EARLY_H

#include "cut/cut.h"

/* Starts zeroed. */
typedef struct {
    st_layer
        *layers[ST_MAX_ZOOM + 1]; /* for each zoom that waits, the layers with a copy of their selections */
    st_coverage *coverages;       /* those that follow the copies */
} st_early_trials;

/* Once zoom `z` is selected: copies what its deferred `tiles` need, if they suit. */
bool st_early_copy(st_early_trials *early, const st_cut_options *cut, unsigned z, const st_u64s *tiles);

/* Tries them. Those that fit go to the options' trials. */
bool st_early_try(st_early_trials *early, const st_cut_options *cut, unsigned z, const st_u64s *tiles,
                  const st_job *job, st_error *error);

void st_early_free(st_early_trials *early, size_t layer_count);

#endif
