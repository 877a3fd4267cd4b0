/* What a model file keeps for the plan, so that a shard need not go through the layers to find its own part.
 *
 *   each layer's groups of runs | each zoom's weights, as floats
 *
 * It holds for one tiling and selection. No number in it is used as an index, so a forged one can only make a
 * shard leave things out. */
#ifndef ST_CUT_SUMMARY_H
#define ST_CUT_SUMMARY_H

#include "cut/columns.h"

enum { ST_GROUP_RUNS = 128 };

/* What any zoom draws of ST_GROUP_RUNS runs in a row. */
typedef struct {
    int32_t west, east; /* the least and greatest x of the segments that start in them */
    uint32_t zooms;     /* a bit for each zoom that draws any */
} st_run_group;

/* Gives each layer's `groups`, and weighs the columns that have been found, by the options' summary. */
bool st_summary_read(const st_cut_options *options, const st_run_group **groups, st_columns *zooms,
                     st_error *error);

#endif
