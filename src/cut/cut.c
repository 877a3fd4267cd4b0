/* plan -> for each stripe: gather -> for each tile: clip -> snap -> shape -> encode -> budget -> sink */
#include "cut/cut.h"

#include "base/parallel.h"
#include "cut/stripe.h"

enum { STRIPES_AHEAD = 6 /* for each thread */, RUNS_A_TASK = 1 << 14, HEAVY_STRIPE = 250000 };

typedef struct {
    const st_cut_options *options;
    st_stripes plan;
    double *heaviest_left; /* for each stripe, the greatest weight from there on */
    _Atomic size_t started;
    st_cutter *cutters;        /* one for each thread */
    st_stripe_result *results; /* a ring */
    size_t window;
    st_tile_sink *sink;
    void *context;
    st_cut_report *report;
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
    ST_TRY(st_stripe_join_visits(stripe) &&
           st_stripe_cut(cutter, m->options, stripe, &m->results[item % m->window], error));
    st_stripe_free_visits(stripe);
    trim_cutter(cutter, m->heaviest_left[m->started]);
    return true;
}

static bool deliver_stripe(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    tiler *m = context;
    const st_stripe_result *result = &m->results[item % m->window];
    st_zoom_report_add(&m->report->zooms[m->plan.at[item].zoom.z], &result->report, 1);
    return m->sink(m->context, result->runs.at, result->runs.count, error);
}

static bool weigh_remainders(tiler *m) {
    m->heaviest_left = calloc(m->plan.count + 1, sizeof *m->heaviest_left);
    ST_TRY(m->heaviest_left);
    for (size_t i = m->plan.count; i--;)
        m->heaviest_left[i] = ST_MAX(m->heaviest_left[i + 1], m->plan.at[i].weight);
    return true;
}

typedef struct {
    const st_layer *layer;
    const st_zoom *top;
} ring_search;

/* The features that are one ring so small that even the maximum zoom's filter drops it, and no tile sees. */
static uint64_t count_tiny_rings(void *context, size_t first, size_t end) {
    const st_layer *layer = ((ring_search *)context)->layer;
    const st_zoom *top = ((ring_search *)context)->top;
    st_filter filter = st_zoom_filter(top, layer);
    uint64_t count = 0;
    for (size_t i = first; i < end && st_zoom_shows(top, layer->minzoom, layer->maxzoom); i++) {
        const st_run *run = &layer->runs.at[i];
        const st_arc *arc = &layer->arcs.at[run->arc];
        if (run->first != arc->first || st_filter_keeps(filter, run->tag, run->detail))
            continue;
        for (uint32_t use = 0; use < arc->use_count; use++) {
            const st_feature *feature =
                &layer->features.at[st_link_feature(layer, layer->uses.at[arc->first_use + use])];
            count += feature->chain_count == 1 && st_zoom_shows(top, feature->minzoom, feature->maxzoom);
        }
    }
    return count;
}

static bool report_tiny_rings(const st_cut_options *options, st_cut_report *report) {
    st_zoom top = st_zoom_at(options->maxzoom, options->maxzoom);
    st_u64s counts = {0};
    bool ok = true;
    for (const st_layer *layer = options->layers; ok && layer < options->layers + options->layer_count;
         layer++) {
        ok = st_parallel_prefix_sum(layer->runs.count, RUNS_A_TASK, count_tiny_rings,
                                    &(ring_search){layer, &top}, &counts);
        report->zooms[top.z].too_small += ok ? st_vec_last(&counts) : 0;
    }
    st_vec_free(&counts);
    return ok;
}

static bool clear_up(void *context, size_t thread, size_t end, unsigned worker) {
    (void)worker;
    const tiler *m = context;
    st_cutter_free(&m->cutters[thread]);
    for (size_t i = thread * STRIPES_AHEAD; i < end * STRIPES_AHEAD; i++)
        st_stripe_result_free(&m->results[i]);
    return true;
}

bool st_cut(const st_cut_options *options, const st_job *job, st_tile_sink *sink, void *context,
            st_cut_report *report, st_error *error) {
    static const st_step steps[] = {{cut_stripe, false}, {deliver_stripe, true}};
    tiler m = {.options = options,
               .window = (size_t)job->threads * STRIPES_AHEAD,
               .sink = sink,
               .context = context,
               .report = report};
    *report = (st_cut_report){0};
    m.cutters = calloc(job->threads, sizeof *m.cutters);
    m.results = calloc(m.window, sizeof *m.results);
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool && m.cutters && m.results && st_plan_stripes(options, job, &m.plan, error) &&
              weigh_remainders(&m) &&
              st_job_steps(job, m.plan.count, m.window, steps, ST_COUNT(steps), &m, error) &&
              (options->shard || report_tiny_rings(options, report));
    st_parallel_for(m.cutters && m.results ? job->threads : 0, 1, clear_up, &m);
    st_pool_stop(pool);
    free(m.heaviest_left);
    free(m.cutters);
    free(m.results);
    st_stripes_free(&m.plan);
    return ok;
}
