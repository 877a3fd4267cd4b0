/* At the lowest zooms a map is one tile, and its trials leave all but one thread idle. So the deferred tiles
 * that an update will have to cut anyway wait for those trials, with their figures listed. */
#include "cut/trials.h"

#include <stdatomic.h>

/* Where a zoom has more tiles, the lowest zooms take so little of the time that looking is not worth it. */
enum { MOST_TILES = 64 };

typedef struct {
    const st_cut_options *options;
    st_zoom zoom;
    const uint64_t *keys;
    st_cutter *cutters;
    st_waiting *waiting;
} finder;

static bool look_at_tile(void *context, size_t item, unsigned worker, st_error *error) {
    (void)error;
    const finder *f = context;
    st_redrawing *r = &f->cutters[worker].redrawing;
    int64_t x = st_tile_key_x(f->keys[item]), y = st_tile_key_y(f->keys[item]);
    st_tile_size size;
    bool found;
    ST_TRY(st_redrawing_start(r, f->options, &(st_stripe){f->zoom, x, x, y, .south = y}, ST_HUGE_TILE) &&
           st_redrawing_recall(r, f->options->reuse, &size, &found));
    if (found || !r->hash)
        return true;
    size_t place = atomic_fetch_add(&f->waiting->count, 1);
    if (place < ST_MOST_WAITING) {
        f->waiting->tiles[place] = *r;
        *r = (st_redrawing){0};
    }
    return true;
}

static bool shows_only_coverages(const st_cut_options *options, const st_zoom *zoom) {
    for (size_t i = 0; i < options->layer_count; i++)
        ST_TRY(st_reused_coverage(options->reuse, i) ||
               !st_zoom_shows(zoom, options->layers[i].minzoom, options->layers[i].maxzoom));
    return true;
}

bool st_cut_defer(const st_cut_options *options, unsigned z, const st_u64s *keys, const st_job *job,
                  st_error *error) {
    finder f = {options, st_zoom_at(&options->tiling, z), .keys = keys->at};
    ST_TRY(!options->reuse || st_reuse_spare(options, z, keys));
    if (!options->reuse || !options->trials || job->threads == 1 || keys->count > MOST_TILES ||
        !shows_only_coverages(options, &f.zoom))
        return true;
    f.waiting = st_trials_waiting(options->trials);
    ST_TRY(f.cutters = st_trials_cutters(options->trials, job->threads));
    bool ok = st_job_each(job, keys->count, look_at_tile, &f, error);
    f.waiting->count = ST_MIN(f.waiting->count, ST_MOST_WAITING);
    return ok;
}

static size_t count_figures(const st_redrawing *tile) {
    size_t count = 0;
    for (size_t i = 0; i < tile->count; i++)
        count += tile->drawings.at[i].features.count;
    return count;
}

/* A tile that has been tried is freed, and so has no figures. */
bool st_plan_waiting(st_trials *trials, size_t most, st_stripes *plan) {
    st_waiting *waiting = st_trials_waiting(trials);
    size_t figures[ST_MOST_WAITING] = {0};
    for (size_t i = 0; i < waiting->count; i++)
        figures[i] = count_figures(&waiting->tiles[i]);
    while (plan->count < most) {
        size_t largest = 0;
        for (size_t i = 1; i < waiting->count; i++)
            largest = figures[i] > figures[largest] ? i : largest;
        if (!figures[largest])
            break;
        const st_stripe *s = &waiting->tiles[largest].stripe;
        ST_TRY(st_vec_push(plan, (st_stripe){s->zoom, s->first, s->last, s->north, s->south,
                                             .listed = &waiting->tiles[largest]}));
        figures[largest] = 0;
    }
    return true;
}
