/* Cuts tiles from tagged layers. A tile depends only on the layers, the maximum zoom, the budget and its
 * address.
 */
#ifndef ST_CUT_CUT_H
#define ST_CUT_CUT_H

#include "base/job.h"
#include "model/layer.h"
#include "mvt/run.h"

typedef struct {
    const st_layer *layers;
    size_t layer_count;
    unsigned minzoom, maxzoom;
    size_t max_tile_bytes;       /* gzipped; 0 for no limit */
    unsigned shard, shard_count; /* 0 and 1 for the whole */
} st_cut_options;

/* A point counts once, in the tile that holds it. A dropped line or polygon counts in each tile that lost it.
 */
typedef struct {
    uint64_t tiles, bytes, largest;
    uint64_t vertices; /* of the layers' points and points, those that the filter keeps */
    uint64_t thinned_tiles, coarsened_tiles;
    uint64_t dropped_points, dropped_lines, dropped_polygons; /* for the budget */
    uint64_t too_small; /* at the maximum zoom: lines and polygons that round to nothing */
} st_zoom_report;

typedef struct {
    st_zoom_report zooms[ST_MAX_ZOOM + 1];
} st_cut_report;

/* Receives gzipped tiles, one call at a time and on any thread: by zoom, then x, then y falling (rows
 * rising). */
typedef bool st_tile_sink(void *context, const st_tile_run *runs, size_t count, st_error *error);

bool st_cut(const st_cut_options *options, const st_job *job, st_tile_sink *sink, void *context,
            st_cut_report *report, st_error *error);

/* About how many tiles the whole of st_cut would write. Quick at any zoom. */
double st_cut_estimate_tiles(const st_cut_options *options);

/* The maximum zoom that the layers' detail calls for, 14 at most. */
unsigned st_cut_choose_maxzoom(const st_layer *layers, size_t count);

#endif
