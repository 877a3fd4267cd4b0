#include "select/select.h"

#include "base/parallel.h"
#include "select/fit.h"
#include "select/replay/replay.h"
#include "select/thin.h"

enum { ZOOMS_AHEAD = 4 }; /* of those that are being followed */

/* An heir that left at the same zoom is passed over, so that each heir outlasts its chain. */
static void shorten_heirs(st_selection *selection) {
    uint32_t *heirs = selection->heirs.at;
    const uint8_t *zooms = selection->chain_zooms.at;
    for (size_t chain = 0; chain < selection->heirs.count; chain++)
        while (heirs[chain] != ST_NONE && zooms[heirs[chain]] >= zooms[chain])
            heirs[chain] = heirs[heirs[chain]];
}

typedef struct {
    st_thinning *thinning;
    const st_reuse *reuse;
    size_t layer;
    st_replay *replay;
} starter;

static bool start_part(void *context, size_t item, size_t end, unsigned worker) {
    (void)end, (void)worker;
    starter *s = context;
    return item == 0 ? st_thinning_start(s->thinning)
                     : st_replay_load(s->thinning, s->reuse, s->layer, &s->replay);
}

static bool start_layer(st_thinning *t, const st_reuse *reuse, size_t layer) {
    starter s = {t, reuse, layer, NULL};
    bool ok = st_parallel_for(2, 1, start_part, &s);
    t->replay = s.replay;
    return ok && st_replay_start(t, layer);
}

typedef struct {
    st_fitting *fitting;
    const st_job *job;
    unsigned safe;
    size_t count; /* of zooms */
} descent;

static bool select_zoom(void *context, size_t item, unsigned worker, st_error *error) {
    const descent *d = context;
    st_fitting *f = d->fitting;
    const st_select_options *options = f->options;
    unsigned z = options->tiling.maxzoom - (unsigned)item;
    ST_TRY(worker || st_job_progress(d->job, (double)item / (double)d->count, error));
    f->zoom = st_zoom_at(&options->tiling, z);
    for (st_fitted_layer *layer = f->layers; layer < f->layers + options->layer_count; layer++) {
        ST_TRY(st_thin_enter(&layer->thinning, z));
        layer->loads_stale = true;
    }
    return (z >= d->safe || st_fit_zoom(f, error)) && st_fit_draw(f) &&
           (!options->copy_zoom || options->copy_zoom(options->context, z, error));
}

static bool follow_zoom(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const st_select_options *options = ((const descent *)context)->fitting->options;
    return options->follow_zoom(options->context, options->tiling.maxzoom - (unsigned)item, error);
}

static bool select_zooms(st_fitting *f, unsigned last, const st_job *job, st_error *error) {
    const st_select_options *options = f->options;
    for (size_t i = 0; i < options->layer_count; i++) {
        f->layers[i].thinning = (st_thinning){&options->layers[i], &options->steering[i], &options->tiling,
                                              .zoom = st_zoom_at(&options->tiling, options->tiling.minzoom)};
        ST_TRY(start_layer(&f->layers[i].thinning, options->reuse, i));
    }
    static const st_step steps[] = {{select_zoom, true}, {follow_zoom, true}};
    descent d = {f, job, .count = options->tiling.maxzoom + 1 - last};
    ST_TRY(st_fit_find_safe_zoom(f, &d.safe) &&
           st_job_steps(job, d.count, ZOOMS_AHEAD, steps, options->follow_zoom ? 2 : 1, &d, error));
    for (size_t i = 0; i < options->layer_count; i++) {
        ST_TRY(st_replay_finish(&f->layers[i].thinning));
        shorten_heirs(&options->layers[i].selection);
        assert(!st_layer_validate(&options->layers[i]));
    }
    return true;
}

static bool run(st_fitting *f, unsigned last, const st_job *job, st_error *error) {
    st_pool *pool = st_pool_start(job->threads);
    f->layers = calloc(f->options->layer_count + 1, sizeof *f->layers);
    bool ok = pool && f->layers && select_zooms(f, last, job, error);
    for (size_t i = 0; f->layers && i < f->options->layer_count; i++) {
        st_thinning_free(&f->layers[i].thinning);
        st_vec_free(&f->layers[i].loads);
    }
    free(f->layers);
    st_vec_free(&f->totals);
    st_pool_stop(pool);
    return ok;
}

bool st_select(const st_select_options *options, const st_job *job, st_select_report *reports,
               st_error *error) {
    return run(&(st_fitting){options, .reports = reports}, options->tiling.minzoom, job, error);
}

bool st_select_fits(const st_select_options *options, const st_job *job, bool *fits, st_error *error) {
    st_fitting f = {.options = options};
    bool ok = run(&f, options->tiling.maxzoom, job, error);
    *fits = !f.overflowed;
    for (size_t i = 0; i < options->layer_count; i++)
        st_selection_free(&options->layers[i].selection);
    return ok;
}
