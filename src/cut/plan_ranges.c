/* Plans some tiles only: those on trial, or those that an update cuts again. */
#include "cut/plan.h"

#include "base/parallel.h"

typedef struct {
    const st_cut_options *options;
    st_stripes *plan;
    size_t firsts[ST_MAX_ZOOM + 2]; /* each zoom's first stripe */
} planner;

/* A tile needs the runs that reach it, and the polygon edges south of it, which tell what it is inside. */
static bool visit_stripes(st_stripe *stripes, size_t count, st_visit visit, st_box box, bool of_polygon) {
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
        if (stripe->north <= south && (stripe->south >= north || (of_polygon && first < stripe->first)))
            ST_TRY(st_vec_push(stripe->visits, visit));
    return true;
}

/* A box round all that visit_stripes may take. */
static st_box find_reach(const st_stripe *stripes, size_t count) {
    const st_zoom *zoom = &stripes->zoom;
    int64_t north = stripes->north, west = stripes->first, east = stripes[count - 1].first + 1;
    for (size_t i = 1; i < count; i++)
        north = ST_MIN(north, stripes[i].north);
    int64_t tile = zoom->extent * st_zoom_unit_width(zoom),
            margin = (zoom->buffer + 2) * st_zoom_unit_width(zoom);
    bool wraps = !west || east == zoom->tiles;
    return (st_box){wraps ? INT32_MIN : (int32_t)(west * tile - margin - ST_WORLD_EDGE),
                    north ? (int32_t)(north * tile - margin - ST_WORLD_EDGE) : INT32_MIN,
                    wraps ? INT32_MAX : (int32_t)(east * tile + margin - ST_WORLD_EDGE), INT32_MAX};
}

static bool visit_layer(st_stripe *stripes, size_t count, const st_layer *layer, uint32_t number) {
    const st_zoom *zoom = &stripes->zoom;
    st_filter filter = st_zoom_filter(zoom, layer);
    st_box reach = find_reach(stripes, count);
    int wraps = reach.max_x == INT32_MAX; /* a stripe lies at ±180° */
    for (uint32_t i = 0; i < layer->runs.count; i++) {
        const st_run *run = &layer->runs.at[i];
        if (!st_filter_keeps_run(filter, run) || !st_selected(&layer->selection.arc_zooms, run->arc, zoom->z))
            continue;
        st_box box = st_filter_run_box(filter, layer, run);
        if (!st_box_meets(box, reach) || !st_zoom_needs_arc(zoom, layer, run->arc))
            continue;
        for (int wrap = -wraps; wrap <= wraps; wrap++)
            ST_TRY(visit_stripes(stripes, count, (st_visit){i, wrap < 0 ? -1 : wrap > 0, number & 0x3fffffff},
                                 box, layer->arcs.at[run->arc].flags & ST_ARC_POLYGONS));
    }
    return true;
}

static bool plan_zoom(void *context, size_t z, size_t end, unsigned worker) {
    (void)worker;
    const planner *p = context;
    size_t count = p->firsts[end] - p->firsts[z];
    for (uint32_t i = 0; count && i < p->options->layer_count; i++) {
        const st_layer *layer = &p->options->layers[i];
        ST_TRY(z < layer->minzoom || z > layer->maxzoom ||
               visit_layer(p->plan->at + p->firsts[z], count, layer, i));
    }
    return true;
}

bool st_plan_ranges(const st_cut_options *options, const st_tile_ranges *ranges, st_stripes *plan) {
    planner p = {options, plan, {0}};
    for (size_t i = 0; i < ranges->count; i++) {
        st_tile_range range = ranges->at[i];
        assert(!i || st_pack(ranges->at[i - 1].z, ranges->at[i - 1].x) <= st_pack(range.z, range.x));
        if (range.z < options->tiling.minzoom || range.z > options->tiling.maxzoom)
            continue;
        ST_TRY(st_vec_push(plan, (st_stripe){st_zoom_at(&options->tiling, range.z), range.x, range.x,
                                             range.north, .south = range.south}));
        p.firsts[range.z + 1]++;
    }
    for (size_t z = 1; z < ST_COUNT(p.firsts); z++)
        p.firsts[z] += p.firsts[z - 1];
    return st_parallel_for(ST_MAX_ZOOM + 1, 1, plan_zoom, &p);
}
