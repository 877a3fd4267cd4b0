#include "cut/columns.h"

/* Weights, in the time that one vertex takes. */
enum { TILE_WEIGHT = 150, FILL_WEIGHT = 4, RUN_WEIGHT = 3, POINT_WEIGHT = 4 };
enum { BUCKET_BITS = 16, WEIGHED_RUNS = 30000 };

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
    st_columns *zooms;
} weigher;

/* While a zoom is weighed, each weight is less the one before, so that a range is added to in two steps. */
static void add_weight(st_columns *s, st_box box, double weight) {
    for (int wrap = -1; wrap <= 1; wrap++) {
        st_buckets b;
        if (!st_find_buckets(s, box, wrap, &b))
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

static void weigh_runs(st_columns *s, const st_layer *layer, const layer_sample *sample) {
    st_filter filter = st_zoom_filter(&s->zoom, layer);
    for (size_t i = 0; i < sample->runs.count; i++) {
        const sampled_run *r = &sample->runs.at[i];
        if (!st_filter_keeps_run(filter, &r->run) ||
            !st_zoom_shows(&s->zoom, ST_MAX(r->first_zoom, r->arc.minzoom), r->arc.maxzoom) ||
            st_zoom_collapses(&s->zoom, layer, &r->arc, &r->run))
            continue;
        double tiles = (double)r->span * (double)s->zoom.tiles / (2.0 * ST_WORLD_EDGE);
        double vertices = ST_MIN(r->run.count, 1 + tiles * (1 << ST_EXTENT_BITS) / 4);
        double weight = (RUN_WEIGHT + vertices) * r->arc.use_count + tiles * TILE_WEIGHT;
        add_weight(s, r->run.box, weight * (double)sample->stride);
    }
}

static void weigh_features(st_columns *s, const st_layer *layer, const layer_sample *sample) {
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

static void find_columns(st_columns *s, const st_cut_options *options) {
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

bool st_columns_find(const st_cut_options *options, st_columns *zooms) {
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++) {
        st_columns *s = &zooms[z];
        s->zoom = st_zoom_at(&options->tiling, z);
        find_columns(s, options);
        ST_TRY(s->weights = st_array_new(s->count + 1, sizeof *s->weights));
    }
    return true;
}

static bool weigh_zoom(void *context, size_t item, size_t end, unsigned worker) {
    (void)end, (void)worker;
    const weigher *w = context;
    const st_cut_options *options = w->options;
    st_columns *s = &w->zooms[options->tiling.maxzoom - item];
    for (uint32_t i = 0; i < options->layer_count; i++) {
        if (!st_columns_show(s, &options->layers[i]))
            continue;
        weigh_runs(s, &options->layers[i], &w->samples[i]);
        weigh_features(s, &options->layers[i], &w->samples[i]);
    }
    for (size_t i = 0; i < s->count; i++) {
        s->weights[i + 1] += s->weights[i];
        s->weights[i] = ST_MAX(s->weights[i], 0);
    }
    return true;
}

bool st_columns_weigh(const st_cut_options *options, const st_job *job, st_columns *zooms, st_error *error) {
    weigher w = {options, calloc(options->layer_count + 1, sizeof *w.samples), zooms};
    bool ok = w.samples != NULL;
    for (size_t i = 0; ok && i < options->layer_count; i++)
        ok = take_sample(&options->layers[i], &w.samples[i]);
    ok = ok &&
         st_job_ranges(job, options->tiling.maxzoom - options->tiling.minzoom + 1, 1, weigh_zoom, &w, error);
    for (size_t i = 0; w.samples && i < options->layer_count; i++) {
        st_vec_free(&w.samples[i].runs);
        st_vec_free(&w.samples[i].polygon_sizes);
    }
    free(w.samples);
    return ok;
}

void st_columns_free(st_columns *zooms) {
    for (size_t z = 0; z <= ST_MAX_ZOOM; z++)
        st_array_free(zooms[z].weights);
}
