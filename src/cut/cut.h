/* Cuts tiles from tagged and selected layers. A tile depends only on the layers, the tiling and its address.
 */
#ifndef ST_CUT_CUT_H
#define ST_CUT_CUT_H

#include "base/job.h"
#include "base/sort.h"
#include "model/reuse.h"
#include "model/zoom.h"
#include "mvt/run.h"

/* Tiles that were cut on trial, and are kept so that they need not be cut again. */
typedef struct st_trials st_trials;

typedef struct {
    const st_layer *layers;
    size_t layer_count;
    st_tiling tiling;
    bool uncompressed;
    unsigned shard, shard_count; /* 0 and 1 for the whole */
    const st_tile_ranges *only;  /* NULL for all tiles */
    st_trials *trials;           /* may be NULL */
    const st_reuse *reuse;       /* may be NULL */
    /* Empty, or st_cut_summarise's for these layers and this tiling, from their file. */
    st_slice summary, overview;
} st_cut_options;

typedef struct {
    uint64_t tiles, bytes, largest;
    uint64_t vertices;   /* of the layers' lines, rings and points, those that are drawn */
    uint64_t overflowed; /* tiles that passed a limit in spite of the selection, and lost features for it */
} st_zoom_report;

typedef struct {
    uint64_t features[ST_MAX_ZOOM + 1]; /* that are in some tile of each zoom */
} st_layer_report;

typedef struct {
    st_zoom_report zooms[ST_MAX_ZOOM + 1];
    ST_VEC(st_layer_report) layers;
} st_cut_report;

/* Of all zooms together. */
st_zoom_report st_cut_report_total(const st_cut_report *report);

/* Receives tiles, one call at a time and on any thread: by zoom, then x, then y falling (rows rising). */
typedef bool st_tile_sink(void *context, const st_tile_run *runs, size_t count, st_error *error);

/* The caller frees `report->layers`, even after a failure. */
bool st_cut(const st_cut_options *options, const st_job *job, st_tile_sink *sink, void *context,
            st_cut_report *report, st_error *error);

/* For jobs with so many threads. */
st_trials *st_trials_new(unsigned threads);
void st_trials_free(st_trials *trials);

/* Keeps for the next build what the memo has of some tiles, though they were not tried. */
bool st_reuse_spare(const st_cut_options *options, unsigned z, const st_u64s *tiles);

/* Cuts the tiles of zoom `z` that `tiles` names, in order of their keys, whatever their size, and fills in
 * their sizes, roughly for a huge one that is over the limits. The options' trials keep some of them.
 * `changed` says that the selection of this zoom is not that of the last trial. Two threads may try different
 * zooms at once, unless the higher has `changed`. */
bool st_cut_trial(const st_cut_options *options, unsigned z, bool changed, st_tile_size *tiles, size_t count,
                  const st_job *job, st_error *error);

/* Fills two empty arrays with what lets a shard read only its own part of the layers: the tiles of the lowest
 * zooms (overview.h), and a summary from which to plan the others (summary.h). */
bool st_cut_summarise(const st_cut_options *options, const st_job *job, st_bytes *summary, st_bytes *overview,
                      st_error *error);

/* About how many tiles the whole of st_cut would write. Quick at any zoom. */
double st_cut_estimate_tiles(const st_cut_options *options);

#endif
