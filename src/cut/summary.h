/* What a model file keeps for the plan, so that a shard need not go through the layers to find its own part.
 *
 *   each layer's st_count_zoom_ranges | each layer's groups of runs | each zoom's weights, as floats
 *
 * It holds for one tiling and selection, and for the zooms that the overview leaves. No number in it is used
 * as an index, so a forged one can only make a shard draw the wrong things. */
#ifndef ST_CUT_SUMMARY_H
#define ST_CUT_SUMMARY_H

#include "cut/columns.h"
#include "cut/plan.h"

enum { ST_GROUP_RUNS = 128 };

/* Where the segments lie that start in ST_GROUP_RUNS runs in a row, at any zoom that draws them. */
typedef struct {
    int32_t west, east;
    uint64_t slices; /* a bit for each 64th of that range that they reach, as they may lie far apart */
    uint32_t zooms;  /* a bit for each zoom that draws any */
    uint32_t unused;
} st_run_group;

/* Whether any of them may reach a band, or its copy on the other side of the world. */
bool st_run_group_meets(const st_run_group *group, st_band band);

/* 0 if the options' summary is too short to say. */
static inline uint64_t st_summary_zoom_ranges(const st_cut_options *options, size_t layer) {
    const uint64_t *counts = (const void *)options->summary.at;
    return layer < options->summary.size / sizeof *counts ? counts[layer] : 0;
}

/* Gives each layer's `groups`, and weighs the columns that have been found, by the options' summary. */
bool st_summary_read(const st_cut_options *options, const st_run_group **groups, st_columns *zooms,
                     st_error *error);

#endif
