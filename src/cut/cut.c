/* plan -> for each stripe: gather -> for each tile: clip -> snap -> shape -> encode -> sink */
#include "cut/cut.h"

#include "base/parallel.h"
#include "cut/overview.h"
#include "cut/stripe.h"
#include "cut/trials.h"
#include "cut/verify.h"

enum { STRIPES_AHEAD = 6 /* for each thread */, HEAVY_STRIPE = 250000 };

typedef struct {
    st_cutting cutting;
    st_stripes plan;
    double *heaviest_left; /* for each stripe, the greatest weight from there on */
    _Atomic size_t started;
    st_cutter *cutters;        /* one for each thread */
    st_stripe_result *results; /* a ring */
    size_t window;

    st_tile_sink *sink;
    void *context;
    st_cut_report *report;
    st_bytes last_zooms; /* for each feature, 1 more than the last zoom that it was counted at */

    st_tile_size *sizes; /* on trial: moves on through the caller's list, to the tile that is delivered */
} tiler;

/* The memory that a huge tile took is given back once no such tile is left to start. */
static void trim_cutter(st_cutter *cutter, double heaviest_left) {
    if (cutter->heaviest > HEAVY_STRIPE && cutter->heaviest > 4 * heaviest_left)
        st_cutter_free(cutter);
}

static bool cut_stripe(void *context, size_t item, unsigned worker, st_error *error) {
    tiler *m = context;
    st_stripe *stripe = &m->plan.at[item];
    st_cutter *cutter = &m->cutters[worker];
    m->started++;
    cutter->heaviest = ST_MAX(cutter->heaviest, stripe->weight);
    ST_TRY(st_stripe_join_visits(stripe) && st_verify_stripe(&m->cutting, stripe, error) &&
           st_stripe_cut(cutter, &m->cutting, stripe, &m->results[item % m->window]));
    st_stripe_free_visits(stripe);
    size_t started = m->started; /* in a subscript, GCC 12 would not read it atomically */
    trim_cutter(cutter, m->heaviest_left[started]);
    return true;
}

static void count_features(tiler *m, const st_u32s *features, unsigned z) {
    const st_cut_layer *layers = m->cutting.layers;
    size_t layer = 0;
    for (size_t i = 0; i < features->count; i++) {
        uint32_t feature = features->at[i];
        if (m->last_zooms.at[feature] > z)
            continue;
        m->last_zooms.at[feature] = (uint8_t)(z + 1);
        for (layer = feature < layers[layer].first_feature ? 0 : layer;
             feature >= layers[layer + 1].first_feature;)
            layer++;
        m->report->layers.at[layer].features[z]++;
    }
}

static bool deliver_stripe(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    tiler *m = context;
    const st_stripe_result *result = &m->results[item % m->window];
    unsigned z = m->plan.at[item].zoom.z;
    st_zoom_report_add(&m->report->zooms[z], &result->report, 1);
    count_features(m, &result->features, z);
    return m->sink(m->context, result->runs.at, result->runs.count, error);
}

static bool deliver_trial(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    tiler *m = context;
    const st_cut_options *options = m->cutting.options;
    const st_stripe_result *result = &m->results[item % m->window];
    while (m->sizes->key != st_tile_key(m->plan.at[item].first, m->plan.at[item].north))
        m->sizes++;
    st_tile_size *size = m->sizes;
    assert(result->runs.count <= 1);
    size->bytes = result->largest;
    size->features = result->most_features;
    bool fits = st_tiling_excess(&options->tiling, (double)size->bytes, (double)size->features) <= 1;
    return !options->trials || !result->runs.count || !fits ||
           st_trials_keep(
               options->trials, m->plan.at[item].zoom.z, size->key,
               (st_kept_tile){result->runs.at->bytes, result->features.at, result->features.count});
}

static bool weigh_remainders(tiler *m) {
    m->heaviest_left = st_array_new(m->plan.count + 1, sizeof *m->heaviest_left);
    ST_TRY(m->heaviest_left);
    for (size_t i = m->plan.count; i--;)
        m->heaviest_left[i] = ST_MAX(m->heaviest_left[i + 1], m->plan.at[i].weight);
    return true;
}

static bool clear_up(void *context, size_t thread, size_t end, unsigned worker) {
    (void)worker;
    const tiler *m = context;
    if (!m->cutting.on_trial || !m->cutting.options->trials)
        st_cutter_free(&m->cutters[thread]);
    for (size_t i = thread * STRIPES_AHEAD; i < end * STRIPES_AHEAD; i++)
        st_stripe_result_free(&m->results[i]);
    return true;
}

/* Cuts the stripes of the plan, if `planned`, and frees all. */
static bool run_plan(tiler *m, bool planned, const st_job *job, st_task_fn *deliver, st_error *error) {
    const st_step steps[] = {{cut_stripe, false}, {deliver, true}};
    m->window = (size_t)job->threads * STRIPES_AHEAD;
    st_trials *trials = planned ? m->cutting.options->trials : NULL;
    m->cutters = trials ? st_trials_cutters(trials) : calloc(job->threads, sizeof *m->cutters);
    m->results = calloc(m->window, sizeof *m->results);
    bool ok = planned && m->cutters && m->results && weigh_remainders(m) &&
              st_job_steps(job, m->plan.count, m->window, steps, ST_COUNT(steps), m, error);
    st_parallel_for(m->cutters && m->results ? job->threads : 0, 1, clear_up, m);
    st_array_free(m->heaviest_left);
    free(trials ? NULL : m->cutters);
    free(m->results);
    st_vec_free(&m->last_zooms);
    st_stripes_free(&m->plan);
    st_cutting_free(&m->cutting);
    return ok;
}

static bool start_counts(tiler *m) {
    size_t features = m->cutting.layers[m->cutting.options->layer_count].first_feature;
    m->last_zooms = (st_bytes){st_array_new(features, 1), features, features};
    for (size_t i = 0; i < m->cutting.options->layer_count; i++)
        ST_TRY(st_vec_push(&m->report->layers, (st_layer_report){0}));
    return m->last_zooms.at != NULL;
}

bool st_cut(const st_cut_options *options, const st_job *job, st_tile_sink *sink, void *context,
            st_cut_report *report, st_error *error) {
    tiler m = {.sink = sink, .context = context, .report = report};
    st_cut_options rest = *options; /* the zooms after the overview */
    *report = (st_cut_report){0};
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool && st_cutting_start(&m.cutting, options, false) && start_counts(&m) &&
              (options->only ? st_plan_ranges(options, options->only, false, &m.plan)
                             : st_overview_copy(&rest, sink, context, report, error) &&
                                   st_plan_stripes(&rest, job, &m.plan, error));
    ok = run_plan(&m, ok, job, deliver_stripe, error);
    st_pool_stop(pool);
    return ok;
}

st_zoom_report st_cut_report_total(const st_cut_report *report) {
    st_zoom_report total = {0};
    for (size_t z = 0; z <= ST_MAX_ZOOM; z++)
        st_zoom_report_add(&total, &report->zooms[z], 1);
    return total;
}

/* Lists the tiles that have not been cut since the selection changed. Gives the others their sizes. */
static bool list_untried(const st_trials *trials, unsigned z, st_tile_size *tiles, size_t count,
                         st_tile_ranges *ranges) {
    for (size_t i = 0; i < count; i++) {
        uint32_t y = (uint32_t)st_tile_key_y(tiles[i].key);
        st_kept_tile kept;
        if (st_trials_find(trials, z, tiles[i].key, &kept))
            tiles[i] = (st_tile_size){tiles[i].key, kept.bytes.size, kept.feature_count};
        else
            ST_TRY(st_vec_push(ranges, (st_tile_range){z, st_tile_key_x(tiles[i].key), y, y}));
    }
    return true;
}

bool st_cut_trial(const st_cut_options *options, unsigned z, bool changed, st_tile_size *tiles, size_t count,
                  const st_job *job, st_error *error) {
    tiler m = {.sizes = tiles};
    if (changed && options->trials)
        st_trials_forget(options->trials, z);
    st_tile_ranges ranges = {0};
    bool ok = list_untried(options->trials, z, tiles, count, &ranges);
    if (ok && !ranges.count)
        return true;
    for (size_t i = 0; ok && i < options->layer_count; i++)
        ok = !st_reused_coverage(options->reuse, i) || st_coverage_follow(&options->reuse->coverages[i], z);
    ok = ok && st_cutting_start(&m.cutting, options, true) && st_plan_ranges(options, &ranges, true, &m.plan);
    st_vec_free(&ranges);
    return run_plan(&m, ok, job, deliver_trial, error);
}
