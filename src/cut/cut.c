/* plan -> for each stripe: gather -> for each tile: clip -> snap -> shape -> encode -> budget -> sink */
#include "cut/cut.h"

#include "cut/stripe.h"

enum { STRIPES_AHEAD = 6 }; /* for each thread */

typedef struct {
    const st_cut_options *options;
    st_stripes plan;
    st_cutter *cutters;   /* one for each thread */
    st_harvest *harvests; /* a ring */
    size_t window;
    st_tile_sink *sink;
    void *context;
    st_cut_report *report;
} mill;

static bool cut_stripe(void *context, size_t item, unsigned worker, st_error *error) {
    mill *m = context;
    st_stripe *stripe = &m->plan.at[item];
    ST_TRY(st_stripe_cut(&m->cutters[worker], m->options, stripe, &m->harvests[item % m->window], error));
    st_vec_free(&stripe->visits);
    return true;
}

static bool deliver_stripe(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    mill *m = context;
    const st_harvest *harvest = &m->harvests[item % m->window];
    unsigned z = m->plan.at[item].zoom.z;
    st_zoom_report_add(&m->report->zooms[z], &harvest->report, 1);
    for (size_t i = 0; i < harvest->runs.count; i++) {
        st_tile_run run = harvest->runs.at[i];
        st_slice tile = {harvest->bytes.at + run.offset, run.size};
        for (uint64_t key = run.key; key < run.key + run.count; key++)
            ST_TRY(m->sink(m->context, z, st_tile_key_x(key), (uint32_t)st_tile_key_y(key), tile, error));
    }
    return true;
}

/* The features that are one ring so small that even the top zoom's filter drops it, and no tile sees. */
static uint64_t count_specks(const st_layer *layer, const st_zoom *top) {
    st_filter filter = st_zoom_filter(top, layer);
    uint64_t count = 0;
    for (size_t i = 0; i < layer->runs.count && st_zoom_shows(top, layer->minzoom, layer->maxzoom); i++) {
        const st_run *run = &layer->runs.at[i];
        const st_arc *arc = &layer->arcs.at[run->arc];
        if (run->first != arc->first || st_filter_keeps(filter, run->tag, run->detail))
            continue;
        for (uint32_t use = 0; use < arc->use_count; use++) {
            const st_feature *feature =
                &layer->features.at[st_link_feature(layer, layer->uses.at[arc->first_use + use])];
            count += feature->path_count == 1 && st_zoom_shows(top, feature->minzoom, feature->maxzoom);
        }
    }
    return count;
}

bool st_cut(const st_cut_options *options, const st_job *job, st_tile_sink *sink, void *context,
            st_cut_report *report, st_error *error) {
    static const st_step steps[] = {{cut_stripe, false}, {deliver_stripe, true}};
    mill m = {.options = options,
              .window = (size_t)job->threads * STRIPES_AHEAD,
              .sink = sink,
              .context = context,
              .report = report};
    *report = (st_cut_report){0};
    m.cutters = calloc(job->threads, sizeof *m.cutters);
    m.harvests = calloc(m.window, sizeof *m.harvests);
    bool ok = m.cutters && m.harvests && st_plan_stripes(options, job, &m.plan, error) &&
              st_job_steps(job, m.plan.count, m.window, steps, ST_COUNT(steps), &m, error);
    st_zoom top = st_zoom_at(options->maxzoom, options->maxzoom);
    for (size_t i = 0; !options->shard && i < options->layer_count; i++)
        report->zooms[top.z].too_small += count_specks(&options->layers[i], &top);
    for (unsigned i = 0; m.cutters && i < job->threads; i++)
        st_cutter_free(&m.cutters[i]);
    for (size_t i = 0; m.harvests && i < m.window; i++) {
        st_vec_free(&m.harvests[i].runs);
        st_vec_free(&m.harvests[i].bytes);
    }
    free(m.cutters);
    free(m.harvests);
    st_stripes_free(&m.plan);
    return ok;
}
