#include "cut/plan.h"

#include "base/sort.h"

/* Weights, in the time that one vertex takes. */
enum { TILE_WEIGHT = 150, FILL_WEIGHT = 4, RUN_WEIGHT = 3, POINT_WEIGHT = 4 };
enum { LIGHTEST_STRIPE = 500, HEAVIEST_STRIPE = 60000, STRIPES_PER_SHARD = 128, BUCKET_BITS = 16 };
enum { WEIGHED_RUNS = 30000, LEAST_PART = 8192 /* runs */ };

/* The columns that hold anything, in buckets of 2^shift. */
typedef struct {
    st_zoom zoom;
    int64_t first, last;
    int shift;
    size_t count;
    double *weights;   /* each less the one before, so that a range is added to in two steps */
    uint32_t *stripes; /* for each bucket */
    double total;
    st_box window; /* no run outside it matters to this shard */
    bool in_shard; /* this shard has columns here */
} zoom_weights;

/* Some of a layer's runs and polygons, which stand for all. They are copied once for all zooms. */
typedef struct {
    st_run run; /* its box holds the next run of the arc too */
    st_arc arc;
    uint32_t span; /* of the run's own box */
    uint8_t first_zoom;
} sampled_run;

typedef struct {
    size_t stride; /* one in so many is taken */
    ST_VEC(sampled_run) runs;
    st_u32s polygon_sizes;
} layer_sample;

typedef struct {
    const st_cut_options *options;
    layer_sample *samples;
    zoom_weights zooms[ST_MAX_ZOOM + 1];
    st_stripes *plan;
    size_t part_size; /* in runs */
} planner;

typedef struct {
    size_t first, last;
} buckets;

static const st_box world = {-ST_WORLD_EDGE, -ST_WORLD_EDGE, ST_WORLD_EDGE, ST_WORLD_EDGE};

/* False if the box, moved by `wrap` worlds, reaches no column. */
static bool find_buckets(const zoom_weights *s, st_box box, int wrap, buckets *out) {
    const st_zoom *zoom = &s->zoom;
    int64_t first = st_zoom_first_tile(zoom, st_zoom_unit(zoom, box.min_x)) + wrap * zoom->tiles;
    int64_t last = st_zoom_last_tile(zoom, st_zoom_unit(zoom, box.max_x)) + wrap * zoom->tiles;
    *out = (buckets){(size_t)((ST_MAX(first, s->first) - s->first) >> s->shift),
                     (size_t)((ST_MIN(last, s->last) - s->first) >> s->shift)};
    return first <= s->last && last >= s->first;
}

static void add_weight(zoom_weights *s, st_box box, double weight) {
    for (int wrap = -1; wrap <= 1; wrap++) {
        buckets b;
        if (!find_buckets(s, box, wrap, &b))
            continue;
        double each = (wrap ? 1 : weight) / (double)(b.last - b.first + 1);
        s->weights[b.first] += each;
        s->weights[b.last + 1] -= each;
    }
}

static bool take_sample(const st_layer *layer, layer_sample *sample) {
    sample->stride = layer->runs.count / WEIGHED_RUNS + 1;
    const st_bytes *zooms = &layer->selection.arc_zooms;
    for (size_t i = 0; i < layer->runs.count; i += sample->stride) {
        st_run run = layer->runs.at[i];
        uint32_t span = st_box_span(run.box);
        run.box = st_filter_run_box((st_filter){0, 0}, layer, &layer->runs.at[i]);
        ST_TRY(st_vec_push(&sample->runs, (sampled_run){run, layer->arcs.at[run.arc], span,
                                                        zooms->count ? zooms->at[run.arc] : 0}));
    }
    for (size_t i = 0; i < layer->features.count; i += sample->stride)
        ST_TRY(layer->features.at[i].kind != ST_POLYGON ||
               st_vec_push(&sample->polygon_sizes, layer->features.at[i].size));
    return true;
}

static void weigh_runs(zoom_weights *s, const st_layer *layer, const layer_sample *sample) {
    st_filter filter = st_zoom_filter(&s->zoom, layer);
    for (size_t i = 0; i < sample->runs.count; i++) {
        const sampled_run *r = &sample->runs.at[i];
        if (!st_filter_keeps_run(filter, &r->run) ||
            !st_zoom_shows(&s->zoom, ST_MAX(r->first_zoom, r->arc.minzoom), r->arc.maxzoom))
            continue;
        double tiles = (double)r->span * (double)s->zoom.tiles / (2.0 * ST_WORLD_EDGE);
        double vertices = ST_MIN(r->run.count, 1 + tiles * (1 << ST_EXTENT_BITS) / 4);
        double weight = (RUN_WEIGHT + vertices) * r->arc.use_count + tiles * TILE_WEIGHT;
        add_weight(s, r->run.box, weight * (double)sample->stride);
    }
}

static void weigh_features(zoom_weights *s, const st_layer *layer, const layer_sample *sample) {
    enum { SAMPLE = 16 };
    for (size_t i = 0; i < layer->point_features.count; i += SAMPLE)
        if (st_selected(&layer->selection.point_zooms, i, s->zoom.z))
            add_weight(s, st_box_of(&layer->point_features.at[i].at, 1), SAMPLE * POINT_WEIGHT);
    st_cutoff cutoff = st_selection_cutoff(&layer->selection, s->zoom.z);
    for (size_t i = 0; i < cutoff.square_count; i += SAMPLE)
        add_weight(s, layer->selection.squares.at[cutoff.first_square + i].box, 2 * SAMPLE * POINT_WEIGHT);
    double tiles_per_unit = (double)s->zoom.tiles / (2.0 * ST_WORLD_EDGE), filled = 0;
    for (size_t i = 0; i < sample->polygon_sizes.count; i++) {
        double across = sample->polygon_sizes.at[i] * tiles_per_unit;
        filled += across > 2 ? across * across / 4 : 0;
    }
    if (filled > 0)
        add_weight(s, layer->box, filled * FILL_WEIGHT * (double)sample->stride);
}

static void find_columns(zoom_weights *s, const st_cut_options *options) {
    st_box box = ST_BOX_EMPTY;
    bool has_squares = false;
    for (size_t i = 0; i < options->layer_count; i++) {
        box = st_box_union(box, options->layers[i].box);
        has_squares |= options->layers[i].selection.squares.count > 0;
    }
    s->first = st_zoom_first_tile(&s->zoom, st_zoom_unit(&s->zoom, ST_MIN(box.min_x, box.max_x)));
    s->last = st_zoom_last_tile(&s->zoom, st_zoom_unit(&s->zoom, ST_MAX(box.min_x, box.max_x)));
    s->first -= has_squares; /* which may jut out of their layer's box */
    s->last += has_squares;
    if (s->first < 0 || s->last >= s->zoom.tiles) {
        s->first = 0;
        s->last = s->zoom.tiles - 1;
    }
    while ((s->last - s->first) >> s->shift >> BUCKET_BITS)
        s->shift++;
    s->count = (size_t)((s->last - s->first) >> s->shift) + 1;
}

static bool shows_layer(const zoom_weights *s, const st_layer *layer) {
    return st_zoom_shows(&s->zoom, layer->minzoom, layer->maxzoom);
}

static bool weigh_zoom(void *context, size_t item, size_t end, unsigned worker) {
    (void)end, (void)worker;
    planner *p = context;
    const st_cut_options *options = p->options;
    zoom_weights *s = &p->zooms[options->tiling.maxzoom - item];
    s->zoom = st_zoom_at(&options->tiling, options->tiling.maxzoom - (unsigned)item);
    s->window = world;
    find_columns(s, options);
    s->weights = st_array_new(s->count + 1, sizeof *s->weights);
    s->stripes = st_array_new(s->count, sizeof *s->stripes);
    ST_TRY(s->weights && s->stripes);
    for (uint32_t i = 0; i < options->layer_count; i++) {
        if (!shows_layer(s, &options->layers[i]))
            continue;
        weigh_runs(s, &options->layers[i], &p->samples[i]);
        weigh_features(s, &options->layers[i], &p->samples[i]);
    }
    for (size_t i = 0; i < s->count; i++) {
        s->total += s->weights[i];
        s->weights[i + 1] += s->weights[i];
    }
    return true;
}

/* Every bucket goes into a stripe, however light it seems. */
static bool divide_zoom(planner *p, zoom_weights *s, double target) {
    for (size_t i = 0; i < s->count; i++) {
        int64_t first = s->first + ((int64_t)i << s->shift);
        if (!i || st_vec_last(p->plan).weight + s->weights[i] / 2 > target)
            ST_TRY(st_vec_push(p->plan,
                               (st_stripe){.zoom = s->zoom, .first = first, .south = s->zoom.tiles - 1}));
        st_stripe *stripe = &st_vec_last(p->plan);
        stripe->last = ST_MIN(first + ((int64_t)1 << s->shift) - 1, s->last);
        stripe->weight += ST_MAX(s->weights[i], 0);
        s->stripes[i] = (uint32_t)p->plan->count - 1;
    }
    return true;
}

/* Shards take equal weights from west to east, so that each reads one part of the model for all its zooms.
 * The zooms with no more columns than there are shards read widely, and go together to the first shards. */
static bool assign_shards(const planner *p, double total) {
    st_stripes *plan = p->plan;
    unsigned shard_count = p->options->shard_count;
    st_pairs order = {0}, spare = {0};
    bool ok = st_vec_resize(&order, plan->count);
    for (size_t i = 0; ok && i < plan->count; i++) {
        const st_stripe *stripe = &plan->at[i];
        uint64_t middle = (uint64_t)(stripe->first + stripe->last + 1) << (ST_MAX_ZOOM - stripe->zoom.z);
        order.at[i] = (st_pair){p->zooms[stripe->zoom.z].count <= shard_count ? 0 : middle, i};
    }
    ok = ok && st_sort(&order, &spare);
    double before = 0;
    for (size_t i = 0; ok && i < plan->count; i++) {
        st_stripe *stripe = &plan->at[order.at[i].value];
        double middle = (before + stripe->weight / 2) / (total + 1) * shard_count;
        stripe->shard = (unsigned)ST_MIN(middle, shard_count - 1);
        before += stripe->weight;
    }
    st_vec_free(&order);
    st_vec_free(&spare);
    return ok;
}

/* `extent` is a box round the segments that start in the run. */
static bool add_visits(const planner *p, const zoom_weights *s, size_t part, st_visit visit, st_box extent) {
    for (int wrap = -1; wrap <= 1; wrap++) {
        buckets b;
        if (!find_buckets(s, extent, wrap, &b))
            continue;
        visit.wrap = wrap < 0 ? -1 : wrap > 0;
        for (uint32_t i = s->stripes[b.first]; i <= s->stripes[b.last]; i++)
            ST_TRY(p->plan->at[i].shard != p->options->shard ||
                   st_vec_push(&p->plan->at[i].visits[part], visit));
    }
    return true;
}

static bool visit_runs(const planner *p, const zoom_weights *s, size_t part, uint32_t number, size_t first,
                       size_t end) {
    const st_layer *layer = &p->options->layers[number];
    st_filter filter = st_zoom_filter(&s->zoom, layer);
    for (size_t i = first; i < end; i++) {
        const st_run *run = &layer->runs.at[i];
        if (!st_filter_keeps_run(filter, run) || !st_zoom_needs_arc(&s->zoom, layer, run->arc))
            continue;
        st_box extent = st_filter_run_box(filter, layer, run);
        ST_TRY(!st_box_meets(extent, s->window) ||
               add_visits(p, s, part, (st_visit){.run = (uint32_t)i, .layer = number & 0x3fffffff}, extent));
    }
    return true;
}

/* Narrows the window to this shard's columns and their buffers. False if it has none at this zoom. */
static bool find_window(const planner *p, zoom_weights *s) {
    int64_t first = INT64_MAX, last = -1, width = 2 * (int64_t)ST_WORLD_EDGE / s->zoom.tiles;
    for (uint32_t i = s->stripes[0]; i <= s->stripes[s->count - 1]; i++) {
        if (p->plan->at[i].shard == p->options->shard) {
            first = ST_MIN(first, p->plan->at[i].first);
            last = p->plan->at[i].last;
        }
    }
    if (last >= 0 && first > 0 && last < s->zoom.tiles - 1) { /* or the other side of the world matters too */
        int64_t margin = (s->zoom.buffer + 2) * st_zoom_unit_width(&s->zoom);
        s->window.min_x = (int32_t)(first * width - margin - ST_WORLD_EDGE);
        s->window.max_x = (int32_t)((last + 1) * width + margin - ST_WORLD_EDGE);
    }
    return last >= 0;
}

static bool list_visits(void *context, size_t item, size_t end, unsigned worker) {
    (void)end, (void)worker;
    planner *p = context;
    size_t zooms = p->options->tiling.maxzoom - p->options->tiling.minzoom + 1, part = item / zooms;
    zoom_weights *s = &p->zooms[p->options->tiling.maxzoom - item % zooms];
    size_t first = part * p->part_size, left = s->in_shard ? p->part_size : 0;
    for (uint32_t i = 0; left && i < p->options->layer_count; i++) {
        const st_layer *layer = &p->options->layers[i];
        size_t skipped = ST_MIN(first, layer->runs.count), taken = ST_MIN(left, layer->runs.count - skipped);
        ST_TRY(!shows_layer(s, layer) || visit_runs(p, s, part, i, skipped, skipped + taken));
        first -= skipped;
        left -= taken;
    }
    return true;
}

static bool plan_visits(planner *p, const st_job *job, st_error *error) {
    const st_cut_options *options = p->options;
    size_t runs = 0, zooms = options->tiling.maxzoom - options->tiling.minzoom + 1;
    for (size_t i = 0; i < options->layer_count; i++)
        runs += options->layers[i].runs.count;
    p->part_size = ST_MAX(runs / ST_PLAN_PARTS + 1, LEAST_PART);
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        p->zooms[z].in_shard = find_window(p, &p->zooms[z]);
    return st_job_ranges(job, (runs + p->part_size - 1) / p->part_size * zooms, 1, list_visits, p, error);
}

static bool make_plan(planner *p, const st_job *job, st_error *error) {
    const st_cut_options *options = p->options;
    size_t zooms = options->tiling.maxzoom - options->tiling.minzoom + 1;
    for (size_t i = 0; i < options->layer_count; i++)
        ST_TRY(take_sample(&options->layers[i], &p->samples[i]));
    ST_TRY(st_job_ranges(job, zooms, 1, weigh_zoom, p, error));
    double total = 0;
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        total += p->zooms[z].total;
    double target = total / STRIPES_PER_SHARD / options->shard_count;
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        ST_TRY(divide_zoom(p, &p->zooms[z], ST_MAX(ST_MIN(target, HEAVIEST_STRIPE), LIGHTEST_STRIPE)));
    ST_TRY(assign_shards(p, total));
    ST_TRY(plan_visits(p, job, error));
    size_t kept = 0;
    for (size_t i = 0; i < p->plan->count; i++)
        if (p->plan->at[i].shard == options->shard)
            p->plan->at[kept++] = p->plan->at[i];
    p->plan->count = kept;
    return true;
}

bool st_plan_stripes(const st_cut_options *options, const st_job *job, st_stripes *plan, st_error *error) {
    planner p = {options, calloc(options->layer_count + 1, sizeof *p.samples), .plan = plan};
    bool ok = p.samples && make_plan(&p, job, error);
    for (size_t i = 0; p.samples && i < options->layer_count; i++) {
        st_vec_free(&p.samples[i].runs);
        st_vec_free(&p.samples[i].polygon_sizes);
    }
    free(p.samples);
    for (size_t z = 0; z < ST_COUNT(p.zooms); z++) {
        st_array_free(p.zooms[z].weights);
        st_array_free(p.zooms[z].stripes);
    }
    return ok;
}

bool st_stripe_join_visits(st_stripe *stripe) {
    for (st_visits *part = stripe->visits + 1; part < stripe->visits + ST_PLAN_PARTS; part++) {
        ST_TRY(st_vec_append(stripe->visits, part->at, part->count));
        st_vec_free(part);
    }
    return true;
}

void st_stripe_free_visits(st_stripe *stripe) {
    for (size_t part = 0; part < ST_PLAN_PARTS; part++)
        st_vec_free(&stripe->visits[part]);
}

void st_stripes_free(st_stripes *plan) {
    for (size_t i = 0; i < plan->count; i++)
        st_stripe_free_visits(&plan->at[i]);
    st_vec_free(plan);
}
