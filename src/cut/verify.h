/* Checks the part of a model file that a shard is about to read, so that the cutter itself needs no checks.
 * It follows every number that the cutter may follow:
 *
 *   runs -> arcs -> uses -> links -> chains -> heirs
 *     |                                 |
 *   points      point features, squares +-> features -> sums -> sets -> values
 *
 * Whatever else the cutter comes to read must be added here. */
#ifndef ST_CUT_VERIFY_H
#define ST_CUT_VERIFY_H

#include "cut/cutting.h"
#include "cut/plan.h"

/* The items of a layer that have passed, with all that they refer to. */
typedef struct st_verified st_verified;

/* The caller frees it with st_array_free. */
st_verified *st_verified_new(const st_layer *layer);

/* For the plan. The first checks the runs `first` to `end` - 1, and their arcs. The second then checks those
 * after them that st_filter_next_run reads, if it starts from one that is kept. */
bool st_verify_runs(const st_layer *layer, size_t first, size_t end, st_error *error);
bool st_verify_runs_after(const st_layer *layer, st_filter filter, size_t first, size_t end, st_error *error);

/* Checks the rest, for a stripe whose visits are joined. Any thread may call it. */
bool st_verify_stripe(const st_cutting *cutting, const st_stripe *stripe, st_error *error);

#endif
