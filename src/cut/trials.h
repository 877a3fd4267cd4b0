/* The store of tiles that were cut on trial. */
#ifndef ST_CUT_TRIALS_H
#define ST_CUT_TRIALS_H

#include "cut/stripe.h"

typedef struct {
    st_slice bytes;
    const uint32_t *features;
    size_t feature_count;
} st_kept_tile;

/* Copies a tile, unless the store is full. */
bool st_trials_keep(st_trials *trials, unsigned z, uint64_t key, st_kept_tile tile);

/* Working memory for each thread, which stays from one trial to the next, since new pages are slow to get. */
st_cutter *st_trials_cutters(const st_trials *trials);

/* Forgets zoom `z` and those below it, whose selection follows from its own. */
void st_trials_forget(st_trials *trials, unsigned z);

/* `trials` may be NULL. Threads may search at the same time. */
bool st_trials_find(const st_trials *trials, unsigned z, uint64_t key, st_kept_tile *tile);

#endif
