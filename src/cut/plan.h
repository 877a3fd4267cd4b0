/* Divides the work into stripes: at one zoom, a range of columns from pole to pole.
 *
 * A stripe needs nothing from outside itself, not even to know which polygons it is inside, because every
 * edge south of a tile is in the tile's own stripe. The plan reads only the runs, never the points, and
 * with a summary only those near the shard. */
#ifndef ST_CUT_PLAN_H
#define ST_CUT_PLAN_H

#include "cut/cut.h"
#include "cut/reuse/mask.h"
#include "model/coverage.h"

/* A run whose segments may reach a stripe. The buffers at ±180° show the other side of the world, for which
 * the run is moved by `wrap` worlds: -1, 0 or 1. */
typedef struct {
    uint32_t run;
    int32_t wrap : 2;
    uint32_t layer : 30;
} st_visit;

typedef ST_VEC(st_visit) st_visits;

/* The runs of all layers are planned in this many parts, side by side. */
enum { ST_PLAN_PARTS = 6 };

/* How many runs a part has. They count on through all layers. */
size_t st_plan_part_size(const st_cut_options *options);

/* The runs `first` to `end` - 1. */
typedef struct {
    size_t first, end;
} st_plan_part;

/* Gives the layer's share of a part, and leaves the rest counted from the next layer's first run. */
static inline st_plan_part st_plan_part_take(st_plan_part *rest, const st_layer *layer) {
    st_plan_part own = {ST_MIN(rest->first, layer->runs.count), ST_MIN(rest->end, layer->runs.count)};
    *rest = (st_plan_part){rest->first - own.first, rest->end - own.end};
    return own;
}

typedef struct {
    st_zoom zoom;
    int64_t first, last;  /* columns */
    int64_t north, south; /* rows: all of them, unless only some tiles are cut */
    double weight;        /* the work expected, in vertices */
    unsigned shard;
    bool is_kept; /* all of its tiles are among those kept from trials, so it has no visits */
    st_visits visits[ST_PLAN_PARTS]; /* by layer, then run */
} st_stripe;

typedef ST_VEC(st_stripe) st_stripes;

/* A range of x in world units, which may jut out of the world. */
typedef struct {
    int64_t west, east;
} st_band;

/* It holds the frames of the columns `first` to `last`, with under ST_BAND_SPARE units to spare. */
enum { ST_BAND_SPARE = 3 };
static inline st_band st_band_of(const st_zoom *zoom, int64_t first, int64_t last) {
    int64_t unit = st_zoom_unit_width(zoom), width = zoom->extent * unit, margin = (zoom->buffer + 2) * unit;
    return (st_band){first * width - margin - ST_WORLD_EDGE, (last + 1) * width + margin - ST_WORLD_EDGE};
}

/* Lists this shard's stripes, by zoom and then column. The caller frees `plan`, even after a failure. */
bool st_plan_stripes(const st_cut_options *options, const st_job *job, st_stripes *plan, st_error *error);

/* Lists a stripe for each range. Those of a trial lack the visits of the coverages that `reuse` has.
 */
bool st_plan_ranges(const st_cut_options *options, const st_tile_ranges *ranges, bool on_trial,
                    st_stripes *plan);

/* Appends a coverage's visits to a stripe of one tile. With a `mask`, they serve only to draw the features
 * that were added to it.
 */
bool st_plan_coverage(st_stripe *stripe, uint32_t number, const st_coverage *coverage, const st_mask *mask);

/* Moves all of a stripe's visits into its first part. */
bool st_stripe_join_visits(st_stripe *stripe);

void st_stripe_free_visits(st_stripe *stripe);
void st_stripes_free(st_stripes *plan);

#endif
