/* Plans some tiles only: those on trial, or those that an update cuts again. */
#include "cut/plan.h"

#include "base/parallel.h"
#include "cut/trials.h"

enum { SCREENED = 512 }; /* runs at a time */

_Static_assert((int)ST_BLOCK_RUNS <= (int)SCREENED, "a block is screened at once");

typedef struct {
    const st_cut_options *options;
    st_stripes *plan;
    bool on_trial;
    size_t firsts[ST_MAX_ZOOM + 2]; /* each zoom's first stripe */
    uint32_t zooms;                 /* a bit for each that has a stripe which is not kept */
    size_t part_size;               /* in runs */
} planner;

/* The stripes of one zoom, and which part of their visits is being listed. */
typedef struct {
    st_stripe *stripes;
    size_t count, part;
    st_box reach;        /* see find_reach */
    const st_mask *mask; /* may be NULL; else there is one stripe */
} listing;

/* A tile needs the runs that reach it, and the polygon edges south of it, which tell what it is inside. */
static bool visit_stripes(listing l, st_visit visit, st_box box, bool of_polygon) {
    st_stripe *stripes = l.stripes;
    size_t count = l.count;
    const st_zoom *zoom = &stripes->zoom;
    int64_t first = st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_x)) + visit.wrap * zoom->tiles;
    int64_t last = st_zoom_last_tile(zoom, st_zoom_unit(zoom, box.max_x)) + visit.wrap * zoom->tiles;
    if (last < stripes->first || first > stripes[count - 1].first)
        return true;
    int64_t north = st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_y));
    int64_t south = st_zoom_last_tile(zoom, st_zoom_unit(zoom, box.max_y));
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (stripes[middle].first < first)
            low = middle + 1;
        else
            high = middle;
    }
    for (st_stripe *stripe = stripes + low; stripe < stripes + count && stripe->first <= last; stripe++)
        if (!stripe->is_kept && stripe->north <= south &&
            (stripe->south >= north || (of_polygon && first < stripe->first)))
            ST_TRY(st_vec_push(&stripe->visits[l.part], visit));
    return true;
}

/* A box round all that visit_stripes may take. */
static st_box find_reach(const st_stripe *stripes, size_t count) {
    const st_zoom *zoom = &stripes->zoom;
    int64_t north = stripes->north, last = stripes[count - 1].first;
    for (size_t i = 1; i < count; i++)
        north = ST_MIN(north, stripes[i].north);
    st_band columns = st_band_of(zoom, stripes->first, last);
    bool wraps = !stripes->first || last + 1 == zoom->tiles;
    /* Rows are as wide as columns. */
    return (st_box){wraps ? INT32_MIN : (int32_t)columns.west,
                    north ? (int32_t)st_band_of(zoom, north, north).west : INT32_MIN,
                    wraps ? INT32_MAX : (int32_t)columns.east, INT32_MAX};
}

/* Lists the runs that the zoom keeps and whose segments may meet `reach`, and returns their number. It has no
 * branch that depends on a run, since the processor would often guess wrong. */
static size_t screen_runs(const st_layer *layer, const st_zoom *zoom, st_box reach, st_plan_part runs,
                          uint32_t *found) {
    st_filter filter = st_zoom_filter(zoom, layer);
    const st_run *last = &st_vec_last(&layer->runs);
    size_t needed = 0, count = 0;
    for (size_t i = runs.first; i < runs.end; i++) {
        found[needed] = (uint32_t)i;
        needed += st_selected(&layer->selection.arc_zooms, layer->runs.at[i].arc, zoom->z);
    }
    for (size_t i = 0; i < needed; i++) {
        const st_run *run = &layer->runs.at[found[i]];
        bool goes_on = run[run < last].arc == run->arc;
        found[count] = found[i];
        count += st_filter_keeps_run(filter, run) & (goes_on | st_box_meets(run->box, reach));
    }
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&layer->arcs.at[layer->runs.at[found[i]].arc]);
    return count;
}

/* Whatever reaches the tile's west side is needed, since it tells which polygons the tile's corner is in. */
static bool is_masked_out(listing l, st_box box) {
    const st_zoom *zoom = &l.stripes->zoom;
    return l.mask && st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_x)) >= l.stripes->first &&
           !st_mask_meets(l.mask, box);
}

/* Takes up to SCREENED runs. */
static bool visit_runs(listing l, const st_layer *layer, uint32_t number, st_plan_part runs) {
    const st_zoom *zoom = &l.stripes->zoom;
    st_filter filter = st_zoom_filter(zoom, layer);
    int wraps = l.reach.max_x == INT32_MAX; /* a stripe lies at ±180° */
    uint32_t found[SCREENED] = {0};
    size_t count = screen_runs(layer, zoom, l.reach, runs, found);
    for (const uint32_t *i = found; i < found + count; i++) {
        const st_run *run = &layer->runs.at[*i];
        st_box box = st_filter_run_box(filter, layer, run);
        if (!st_box_meets(box, l.reach) || is_masked_out(l, box) ||
            !st_zoom_draws_run(zoom, layer, filter, run))
            continue;
        for (int wrap = -wraps; wrap <= wraps; wrap++)
            ST_TRY(visit_stripes(l, (st_visit){*i, wrap < 0 ? -1 : wrap > 0, number & 0x3fffffff}, box,
                                 layer->arcs.at[run->arc].flags & ST_ARC_POLYGONS));
    }
    return true;
}

static bool visit_coverage(listing l, const st_coverage *coverage, uint32_t number, st_plan_part runs) {
    for (size_t end; runs.first < runs.end; runs.first = end) {
        size_t block = runs.first / ST_BLOCK_RUNS;
        st_box box = coverage->run_blocks.at[block];
        end = ST_MIN((block + 1) * ST_BLOCK_RUNS, runs.end);
        ST_TRY(!st_box_meets(box, l.reach) || is_masked_out(l, box) ||
               visit_runs(l, coverage->layer, number, (st_plan_part){runs.first, end}));
    }
    return true;
}

bool st_plan_coverage(st_stripe *stripe, uint32_t number, const st_coverage *coverage, const st_mask *mask) {
    return visit_coverage((listing){stripe, 1, 0, find_reach(stripe, 1), mask}, coverage, number,
                          (st_plan_part){0, coverage->layer->runs.count});
}

/* All zooms take a few runs in turn, while those are in the cache. */
static bool plan_layer(const planner *p, listing *listings, uint32_t number, st_plan_part runs) {
    const st_layer *layer = &p->options->layers[number];
    const st_coverage *coverage = st_reused_coverage(p->options->reuse, number);
    for (; runs.first < runs.end && !(coverage && p->on_trial); runs.first += SCREENED) {
        st_plan_part few = {runs.first, ST_MIN(runs.first + SCREENED, runs.end)};
        for (unsigned z = layer->minzoom; z <= ST_MIN(layer->maxzoom, ST_MAX_ZOOM); z++)
            if (p->zooms >> z & 1)
                ST_TRY(coverage ? visit_coverage(listings[z], coverage, number, few)
                                : visit_runs(listings[z], layer, number, few));
    }
    return true;
}

static bool plan_part(void *context, size_t part, size_t end, unsigned worker) {
    (void)end, (void)worker;
    const planner *p = context;
    listing listings[ST_MAX_ZOOM + 1] = {0};
    for (size_t z = 0; z <= ST_MAX_ZOOM; z++) {
        size_t count = p->firsts[z + 1] - p->firsts[z];
        if (p->zooms >> z & 1)
            listings[z] = (listing){p->plan->at + p->firsts[z], count, part,
                                    find_reach(p->plan->at + p->firsts[z], count), NULL};
    }
    st_plan_part rest = {part * p->part_size, (part + 1) * p->part_size};
    for (uint32_t i = 0; rest.end && i < p->options->layer_count; i++)
        ST_TRY(plan_layer(p, listings, i, st_plan_part_take(&rest, &p->options->layers[i])));
    return true;
}

/* A whole column is gathered all the same, so that the overview's report has its vertices. */
static bool is_kept(const st_trials *kept, st_tile_range range) {
    st_kept_tile tile;
    ST_TRY(range.north || range.south < (1U << range.z) - 1);
    for (uint32_t y = range.north; y <= range.south; y++)
        ST_TRY(st_trials_find(kept, range.z, st_tile_key(range.x, y), &tile));
    return true;
}

bool st_plan_ranges(const st_cut_options *options, const st_tile_ranges *ranges, bool on_trial,
                    st_stripes *plan) {
    planner p = {options, plan, on_trial, .part_size = st_plan_part_size(options)};
    for (size_t i = 0; i < ranges->count; i++) {
        st_tile_range range = ranges->at[i];
        assert(!i || st_pack(ranges->at[i - 1].z, ranges->at[i - 1].x) <= st_pack(range.z, range.x));
        if (range.z < options->tiling.minzoom || range.z > options->tiling.maxzoom)
            continue;
        ST_TRY(st_vec_push(plan, (st_stripe){st_zoom_at(&options->tiling, range.z), range.x, range.x,
                                             range.north, .south = range.south,
                                             .is_kept = !on_trial && is_kept(options->trials, range)}));
        p.zooms |= (uint32_t)!st_vec_last(plan).is_kept << range.z;
        p.firsts[range.z + 1]++;
    }
    for (size_t z = 1; z < ST_COUNT(p.firsts); z++)
        p.firsts[z] += p.firsts[z - 1];
    return st_parallel_for(p.zooms ? ST_PLAN_PARTS : 0, 1, plan_part, &p);
}
