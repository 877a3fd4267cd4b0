/* Decides which features each zoom draws, so that every tile fits its limits and pays little for what cannot
 * be seen. It fills each layer's selection (model/selection.h); docs/selection.md gives the reasons.
 *
 * Zooms are taken from the maximum down, and each starts with what the one above it kept. So a feature leaves
 * once, for the whole map, and never comes back. Each zoom leaves out, in turn:
 *
 *   1. what is too small for the zoom's units      thin.c
 *   2. what was asked for: a rate, or clusters     thin.c
 *   3. what cannot be seen, in heavy layers only   fit.c
 *   4. what does not fit: estimate, try, thin      fit.c
 */
#ifndef ST_SELECT_SELECT_H
#define ST_SELECT_SELECT_H

#include "base/job.h"
#include "model/reuse.h"
#include "model/zoom.h"

typedef enum {
    ST_ACCUMULATE_SUM,
    ST_ACCUMULATE_PRODUCT,
    ST_ACCUMULATE_MEAN,
    ST_ACCUMULATE_MAX,
    ST_ACCUMULATE_MIN,
    ST_ACCUMULATE_CONCAT,
    ST_ACCUMULATE_COMMA,
    ST_ACCUMULATE_COUNT,
} st_accumulation;

typedef struct {
    uint32_t key;
    st_accumulation operation;
} st_accumulator;

/* The attributes that a cluster gets, in this order. */
enum { ST_CLUSTER_KEYS = 4 };
extern const char *const st_cluster_keys[ST_CLUSTER_KEYS];

/* How a user steers one layer. Zeroed, it leaves all to the stage. */
typedef struct {
    bool has_priority, lowest_first;
    uint32_t priority_key;
    const char *const *priority_values; /* if there are any, their order stands in for that of size */
    size_t priority_value_count;

    double drop_rate; /* 1 or more: each zoom below `base_zoom` keeps one point in so many */
    unsigned base_zoom;
    double cluster_distance; /* in 256ths of a tile */
    unsigned cluster_maxzoom;
    bool counts_points; /* a point that stands for others is marked as a cluster */
    const st_accumulator *accumulators;
    size_t accumulator_count;
} st_steering;

/* Sets a zeroed flag for each of `priority_values` that the layer has. It is in priority.c. */
void st_find_listed_values(const st_layer *layer, const st_steering *steering, bool *found);

/* Cuts some tiles on trial; see st_cut_trial. */
typedef bool st_trial_fn(void *context, unsigned z, bool changed, st_tile_size *tiles, size_t count,
                         st_error *error);

/* Work on a zoom whose selection is final. */
typedef bool st_zoom_fn(void *context, unsigned z, st_error *error);

/* An update need not try the tiles that are as they were, but cannot yet tell which those are. So in the
 * round that passed last time the tiles are taken to fit, and only the heaviest is tried, if its size was
 * needed. If they do fit, the selection is the same as if they had been tried. Starts zeroed. */
typedef struct {
    const st_fit_history *before; /* NULL to try all */
    st_fit_history now;
    st_u64s untried[ST_MAX_ZOOM + 1]; /* the keys of those tiles, in order */
    bool lacked_size;                 /* of a tile that was not tried, so the selection may be wrong */
} st_deferral;

void st_deferral_free(st_deferral *deferral);

typedef struct {
    st_layer *layers;
    const st_steering *steering; /* one for each layer */
    size_t layer_count;
    st_tiling tiling;
    st_trial_fn *trial;
    void *context;
    st_deferral *deferral; /* may be NULL */
    /* Both or neither. The first is called for each zoom before the next is selected. The second follows it
     * in the same order, while another thread goes on selecting, so it must read only what the first has
     * copied. */
    st_zoom_fn *copy_zoom, *follow_zoom;
    const st_reuse *reuse; /* may be NULL */
} st_select_options;

enum { ST_HEAVY_KEYS = 3 };

/* What the limits did to one layer. */
typedef struct {
    uint32_t limited_zooms; /* a bit for each zoom at which they thinned it */
    /* If attributes were most of what did not fit, the heaviest, and each one's share of that tile. */
    uint32_t heavy_key_count, heavy_keys[ST_HEAVY_KEYS];
    float heavy_shares[ST_HEAVY_KEYS];
} st_select_report;

/* Fills the layers' selections, which are zeroed, and a zeroed report for each. The result is the same for
 * any number of threads. */
bool st_select(const st_select_options *options, const st_job *job, st_select_report *reports,
               st_error *error);

/* After st_select: tries those of the deferred tiles that are in `ranges`, or all if that is NULL. Unless
 * they `fit`, the selection must be made again. */
bool st_select_confirm(const st_select_options *options, const st_tile_ranges *ranges, bool *fit,
                       st_error *error);

/* Whether the maximum zoom can hold all that was asked of it within the limits. It leaves no selection. */
bool st_select_fits(const st_select_options *options, const st_job *job, bool *fits, st_error *error);

#endif
