/* Has the tiles that might not fit cut on trial. */
#ifndef ST_SELECT_TRIALS_H
#define ST_SELECT_TRIALS_H

#include "base/sort.h"
#include "select/select.h"

/* A zeroed one stands for an empty tile. */
typedef struct {
    st_tile_size heaviest; /* the first suspect */
    st_tile_size worst;    /* the same if it fails; otherwise of those that were tried */
} st_trial_round;

static inline double st_size_excess(const st_tiling *tiling, st_tile_size size) {
    return st_tiling_excess(tiling, (double)size.bytes, (double)size.features);
}

/* Runs one round at zoom `z`, whose selection has changed since the last. The values of `suspects` are tiles,
 * one or more, from the heaviest. It may stop once some fail. `expects_failure` only saves work, where it
 * proves right of the heaviest. */
bool st_try_suspects(const st_select_options *options, unsigned z, const st_pairs *suspects,
                     bool expects_failure, st_trial_round *round, st_error *error);

#endif
