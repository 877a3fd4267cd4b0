/* An estimate says which tiles might be too large, and those are cut on trial. While one is, the pool that
 * weighs most in it takes a step, for the whole map. So a small layer is touched only once the large ones
 * have come down to its size. */
#include "select/fit.h"

#include "select/costs.h"
#include "select/thin.h"
#include "select/trials.h"

/* A layer whose features, vertices aside, take no more than this in any tile is light. In a heavy one, a pool
 * that takes little is still left alone. Both are before compression. */
enum { LIGHT_LAYER = 256 << 10, LIGHT_POOL = 16 << 10 };

/* A tile that is expected to be so many times too large needs no trial: if the compression is known from an
 * earlier one, if it is only guessed, and if the question is only whether a maximum zoom fits. */
#define SURE_EXCESS 1.3
#define SURE_UNTRIED 16.0
#define SURE_UNFIT 8.0
#define GUESSED_COMPRESSION 0.25
/* Thinning aims at this share of the limit, since what is left compresses less well. */
#define AIM 0.94

bool st_fit_estimate(st_fitting *f, bool everything) {
    f->totals.count = 0;
    for (st_fitted_layer *layer = f->layers; layer < f->layers + f->options->layer_count; layer++) {
        ST_TRY(!layer->loads_stale || st_estimate_loads(&layer->thinning, everything, &layer->loads));
        layer->loads_stale = false;
        ST_TRY(st_vec_append(&f->totals, layer->loads.at, layer->loads.count));
    }
    for (size_t i = 0; i < f->totals.count; i++)
        f->totals.at[i].pool = 0;
    return st_combine_loads(&f->totals);
}

bool st_fit_draw(st_fitting *f) {
    st_fitted_layer *end = f->layers + f->options->layer_count;
    for (st_fitted_layer *layer = f->layers; layer < end; layer++) {
        st_thinning *t = &layer->thinning;
        for (const st_fitted_layer *other = f->layers; t->layer->group && other < end; other++)
            if (other->thinning.layer->group == t->layer->group)
                ST_TRY(st_thin_match(t, other->thinning.threshold,
                                     st_thinning_cutoff(&other->thinning)->coarseness));
        ST_TRY(st_thin_draw(t));
    }
    return true;
}

static bool drop_unseen(st_fitted_layer *layer) {
    st_thinning *t = &layer->thinning;
    const st_tile_loads *loads = &layer->loads;
    float *heaviest = calloc(t->pools.count + 1, sizeof *heaviest), in_tile = 0;
    ST_TRY(heaviest);
    for (size_t i = 0; i < loads->count; i++) {
        float bytes = loads->at[i].load.likely - loads->at[i].load.shape;
        in_tile = bytes + (i && loads->at[i].tile == loads->at[i - 1].tile ? in_tile : 0);
        t->is_heavy |= in_tile > LIGHT_LAYER;
        heaviest[loads->at[i].pool] = fmaxf(heaviest[loads->at[i].pool], bytes);
    }
    bool ok = true;
    for (size_t i = 0; ok && t->is_heavy && i < t->pools.count; i++)
        ok = heaviest[i] <= LIGHT_POOL ||
             st_thin_unseen(t, &t->pools.at[i], heaviest[i] > LIGHT_LAYER, &layer->loads_stale);
    free(heaviest);
    return ok;
}

/* A tile that is too large, and by which limit. */
typedef struct {
    uint64_t tile;
    double excess;
    bool by_count;
} overflow;

static overflow overflow_of(const st_fitting *f, uint64_t tile, double bytes, double features) {
    const st_tiling *tiling = &f->options->tiling;
    double excess = st_tiling_excess(tiling, bytes, features);
    return (overflow){tile, excess, excess > st_tiling_excess(tiling, bytes, 0)};
}

static st_load total_in(const st_fitting *f, uint64_t tile) {
    size_t i = st_find_load(&f->totals, tile);
    return i < f->totals.count && f->totals.at[i].tile == tile ? f->totals.at[i].load : (st_load){0};
}

static double weight_of(overflow o, st_load load) {
    return o.by_count ? load.features : load.likely;
}

/* The pool that weighs most in a tile. */
typedef struct {
    st_fitted_layer *layer;
    st_tile_load load;
    double weight, next_weight;
} culprit;

static culprit find_culprit(const st_fitting *f, overflow o) {
    culprit c = {0};
    for (st_fitted_layer *layer = f->layers; layer < f->layers + f->options->layer_count; layer++) {
        for (size_t i = st_find_load(&layer->loads, o.tile);
             i < layer->loads.count && layer->loads.at[i].tile == o.tile; i++) {
            double weight = weight_of(o, layer->loads.at[i].load);
            if (weight > c.weight)
                c = (culprit){layer, layer->loads.at[i], weight, c.weight};
            else
                c.next_weight = fmax(c.next_weight, weight);
        }
    }
    return c;
}

/* Whether one feature is so large that it should go before any other: it cannot fit even alone, or it takes a
 * good part of the tile and far more than the others do. */
static bool has_giant(const st_fitting *f, st_load load, double stored_per_likely) {
    double stored = load.heaviest * stored_per_likely, limit = (double)f->options->tiling.max_bytes;
    double others = (load.most - load.heaviest) / fmax(load.features - 1, 1);
    return stored > limit || (stored > limit / 16 && load.features > 1 && load.heaviest > 16 * others);
}

static bool note_loss(const st_fitting *f, const culprit *c, overflow o) {
    st_select_report *report = &f->reports[c->layer - f->layers];
    double share = c->load.load.attributes / total_in(f, o.tile).likely;
    report->limited_zooms |= 1U << f->zoom.z;
    return o.by_count || share <= 0.5 || report->heavy_key_count ||
           st_name_heavy_keys(&c->layer->thinning, share, report);
}

/* Takes steps until the estimate of the tile has fallen by as much as the tile must. */
static bool shrink(st_fitting *f, overflow o) {
    double start = weight_of(o, total_in(f, o.tile)), aim = start / o.excess * AIM;
    double stored_per_likely = o.excess * (double)f->options->tiling.max_bytes / start;
    for (double weight = start; weight > aim;) {
        culprit c = find_culprit(f, o);
        if (!c.layer) /* the weight is a sum over the pools, so one has some */
            break;
        st_thinning *t = &c.layer->thinning;
        double share = fmax(1 - (weight - aim) / c.weight, 0.7 * c.next_weight / c.weight);
        ST_TRY(note_loss(f, &c, o));
        if (!o.by_count && has_giant(f, c.load.load, stored_per_likely)) {
            ST_TRY(st_thin_heavy_features(t, 0.75 * c.load.load.heaviest));
        } else {
            t->is_heavy = true;
            ST_TRY(st_thin_step(t, &t->pools.at[c.load.pool], &c.load, fmin(fmax(share, 1.0 / 64), 0.95)));
        }
        c.layer->loads_stale = true;
        ST_TRY(st_fit_estimate(f, false));
        weight = weight_of(o, total_in(f, o.tile));
    }
    return true;
}

/* Lists the tiles that might not fit, the heaviest first. */
static bool list_suspects(const st_fitting *f, st_pairs *suspects) {
    suspects->count = 0;
    for (size_t i = 0; i < f->totals.count; i++) {
        const st_tile_load *total = &f->totals.at[i];
        double expected = st_tiling_excess(&f->options->tiling, total->load.likely / 2, total->load.features);
        ST_TRY(st_load_excess(&f->options->tiling, total->load) <= 1 ||
               st_vec_push(suspects, (st_pair){~st_tag_from_area(expected), total->tile}));
    }
    return st_sort(suspects, NULL);
}

/* After a round that passed. Its heaviest tile may be empty, so the bound also covers what held before. If
 * nothing did, the guess may still hold, which takes other margins, and so there is no useful bound. */
static double bound_compression(const st_fitting *f, double likely) {
    double earlier = f->bound.compression > 0 ? f->bound.compression : f->compression;
    return earlier > 0 ? fmax((double)f->options->tiling.max_bytes / likely, earlier) : INFINITY;
}

/* Gives the worst of the suspects. The compression is that of the worst if it fails, and else that of the
 * heaviest. An empty tile tells nothing, and leaves it as it was. */
static bool try_tiles(st_fitting *f, const st_pairs *suspects, overflow *worst, st_error *error) {
    st_trial_round round = {0};
    uint64_t tile = suspects->at->value;
    double likely = fmax(total_in(f, tile).likely, 1);
    overflow expected = overflow_of(f, tile, likely * f->compression, 0);
    ST_TRY(st_try_suspects(f->options, f->zoom.z, suspects, expected.excess > 1, &round, error));
    *worst = overflow_of(f, round.worst.key, (double)round.worst.bytes, (double)round.worst.features);
    st_tile_size sample = worst->excess > 1 ? round.worst : round.heaviest;
    f->bound.compression = worst->excess > 1 ? 0 : bound_compression(f, likely);
    f->bound.z = f->zoom.z;
    f->bound.is_untried = !sample.key || (f->bound.is_untried && !sample.bytes);
    if (sample.bytes)
        f->compression = (double)sample.bytes / fmax(total_in(f, sample.key).likely, 1);
    return true;
}

/* The maximum zoom loses nothing on a guess, though a guess may pass it over for a higher one. Every build
 * notes where the bound was not enough, so that the next update knows which tiles to try. */
static bool is_surely_over(st_fitting *f, uint64_t tile, overflow *o) {
    double likely = total_in(f, tile).likely;
    st_deferral *deferral = f->options->deferral;
    if (f->bound.compression > 0) {
        if (overflow_of(f, tile, likely * f->bound.compression, 0).excess <= SURE_EXCESS)
            return false;
        if (deferral)
            deferral->now.needs_size[f->bound.z] = true;
        f->bound.compression = 0;
    }
    if (deferral && f->bound.is_untried)
        deferral->lacked_size = true;
    bool known = f->compression > 0;
    *o = overflow_of(f, tile, likely * (known ? f->compression : GUESSED_COMPRESSION), 0);
    if (f->zoom.is_maximum)
        return !f->reports && o->excess > SURE_UNFIT;
    return o->excess > (known ? SURE_EXCESS : SURE_UNTRIED);
}

static bool fit_tiles(st_fitting *f, st_pairs *suspects, st_error *error) {
    for (bool tried = false;;) {
        overflow worst = {0};
        ST_TRY(list_suspects(f, suspects));
        if (!tried && suspects->count && is_surely_over(f, suspects->at->value, &worst)) {
            f->overflowed = !f->reports;
            if (f->overflowed)
                return true;
            ST_TRY(shrink(f, worst));
            continue;
        }
        if (!suspects->count) /* a trial of nothing still tells that earlier ones are void */
            return !tried || f->options->trial(f->options->context, f->zoom.z, true, NULL, 0, error);
        tried = true;
        ST_TRY(st_fit_draw(f) && try_tiles(f, suspects, &worst, error));
        f->overflowed = worst.excess > 1 && !f->reports;
        if (worst.excess <= 1 || f->overflowed || weight_of(worst, total_in(f, worst.tile)) <= 0)
            return true;
        ST_TRY(shrink(f, worst));
    }
}

bool st_fit_zoom(st_fitting *f, st_error *error) {
    ST_TRY(st_fit_estimate(f, false));
    for (size_t i = 0; f->options->tiling.max_bytes && !f->zoom.is_maximum && i < f->options->layer_count;
         i++)
        ST_TRY(drop_unseen(&f->layers[i]));
    st_pairs suspects = {0};
    bool ok = st_fit_estimate(f, false) && fit_tiles(f, &suspects, error);
    st_vec_free(&suspects);
    return ok;
}

/* How many zooms to go on from one that is so many times too heavy. A tile has four below it, but few maps
 * split evenly among them, so the very next zoom is tried only after a narrow miss. */
static unsigned zooms_to_skip(double excess) {
    if (excess < 1.5)
        return excess > 1;
    return (unsigned)ST_MAX(ceil(log2(excess) / 1.5), 2);
}

bool st_fit_find_safe_zoom(st_fitting *f, unsigned *safe) {
    const st_tiling *tiling = &f->options->tiling;
    st_load all = {0};
    for (size_t i = 0; i < f->options->layer_count; i++)
        st_load_add(&all, st_rough_load(&f->options->layers[i]));
    *safe = ST_MAX(zooms_to_skip(st_load_excess(tiling, all)), tiling->minzoom);
    while (*safe <= tiling->maxzoom && (tiling->max_bytes || tiling->max_features)) {
        for (st_fitted_layer *layer = f->layers; layer < f->layers + f->options->layer_count; layer++) {
            layer->thinning.zoom = st_zoom_at(tiling, *safe);
            layer->loads_stale = true;
        }
        ST_TRY(st_fit_estimate(f, true));
        double excess = 0;
        for (size_t i = 0; i < f->totals.count; i++) {
            const st_tile_load *total = &f->totals.at[i];
            excess = fmax(excess, st_load_excess(tiling, total->load));
            excess =
                fmax(excess, tiling->max_bytes ? (total->load.likely - total->load.shape) / LIGHT_LAYER : 0);
        }
        if (excess <= 1)
            break;
        *safe += zooms_to_skip(excess);
    }
    return true;
}
