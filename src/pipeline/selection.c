/* Settles the maximum zoom, and runs the stage `select`, unless the model file holds the very selection that
 * the options ask for. */
#include "archive/json.h"
#include "base/hash.h"
#include "pipeline/state.h"
#include "pipeline/zooms.h"
#include "select/maxzoom.h"

/* How far the size limit may raise a maximum zoom that was not given, and one that was. */
enum { DEEPEST_FOR_FIT = 16, MOST_EXTENSION = 6 };

/* One small feature does not raise the maximum zoom if that would make more tiles than this. */
#define MOST_TILES_FOR_SMALLEST 250000

static double number_of(const st_build *build, st_option option) {
    return st_plan_number(&build->plan, NULL, option);
}

static bool is_guessed(const st_build *build) {
    return number_of(build, ST_OPTION_MAXZOOM) == ST_ZOOM_GUESS;
}

static st_tiling tiling_of(const st_build *build) {
    return (st_tiling){.minzoom = (unsigned)number_of(build, ST_OPTION_MINZOOM),
                       .maxzoom = is_guessed(build) ? 0 : (unsigned)number_of(build, ST_OPTION_MAXZOOM),
                       .buffer = (unsigned)number_of(build, ST_OPTION_BUFFER),
                       .full_detail = (int)number_of(build, ST_OPTION_FULL_DETAIL),
                       .low_detail = (int)number_of(build, ST_OPTION_LOW_DETAIL),
                       .simplification = number_of(build, ST_OPTION_NO_SIMPLIFICATION) != 0
                                             ? 0
                                             : number_of(build, ST_OPTION_SIMPLIFICATION),
                       .unsimplified_maxzoom = number_of(build, ST_OPTION_SIMPLIFY_ONLY_LOW) != 0,
                       .max_bytes = (size_t)number_of(build, ST_OPTION_MAX_TILE_BYTES),
                       .max_features = (size_t)number_of(build, ST_OPTION_MAX_TILE_FEATURES)};
}

/* A hash of all that the selection depends on, besides the model's geometry and attributes. */
static bool find_key(const st_build *build, uint64_t *key) {
    const st_tiling *t = &build->cut.tiling;
    st_bytes text = {0};
    json_t *steering = st_steerings_to_json(&build->steerings, &build->plan, &build->model);
    bool ok = steering && st_json_dump(steering, JSON_COMPACT, &text);
    json_decref(steering);
    double numbers[] = {t->minzoom,
                        number_of(build, ST_OPTION_MAXZOOM),
                        number_of(build, ST_OPTION_EXTEND_ZOOMS),
                        number_of(build, ST_OPTION_LEAST_GUESS),
                        t->buffer,
                        t->full_detail,
                        t->low_detail,
                        t->simplification,
                        t->unsimplified_maxzoom,
                        (double)t->max_bytes,
                        (double)t->max_features,
                        build->cut.uncompressed};
    ok = ok && st_vec_append(&text, numbers, sizeof numbers) &&
         st_vec_append(&text, SEAMTILE_VERSION, sizeof SEAMTILE_VERSION);
    for (size_t i = 0; ok && i < build->model.layers.count; i++) {
        const st_layer *layer = &build->model.layers.at[i];
        double own[] = {layer->minzoom, layer->maxzoom, layer->threshold};
        ok = st_vec_append(&text, own, sizeof own);
    }
    *key = ok ? st_hash_bytes(text.at, text.count) : 0;
    st_vec_free(&text);
    return ok;
}

static double estimate_tiles(const st_build *build, unsigned maxzoom) {
    st_cut_options options = build->cut;
    options.tiling.maxzoom = maxzoom;
    return st_cut_estimate_tiles(&options);
}

/* Raises the maximum zoom, and replaces the reason for it. `layer` may be NULL. */
static bool raise_maxzoom(st_build *build, unsigned zoom, const char *reason, const st_layer *layer) {
    st_bytes *why = &build->selected.reason;
    if (why->count && zoom <= build->cut.tiling.maxzoom)
        return true;
    build->cut.tiling.maxzoom = zoom;
    why->count = 0;
    return st_bytes_format(why, "%s%s%s", reason, layer ? " layer " : "", layer ? layer->name : "");
}

/* The lowest zoom that loses nothing real of any layer. */
static bool guess_maxzoom(st_build *build) {
    const st_layer *smallest = NULL;
    unsigned smallest_zoom = 0;
    st_box box = ST_BOX_EMPTY;
    ST_TRY(raise_maxzoom(build, build->cut.tiling.minzoom, "to reach the minimum zoom", NULL) &&
           raise_maxzoom(build, (unsigned)number_of(build, ST_OPTION_LEAST_GUESS),
                         "as the smallest guess allowed", NULL));
    for (const st_layer *layer = build->cut.layers; layer < build->cut.layers + build->cut.layer_count;
         layer++) {
        if (layer->maxzoom < ST_MAX_ZOOM) {
            ST_TRY(raise_maxzoom(build, layer->maxzoom, "as it is set for", layer));
            continue;
        }
        st_needed_zooms needed = st_zooms_needed(layer);
        unsigned start = st_layer_showing(layer, (st_zooms){0, ST_DEEPEST_CHOICE}).last_start;
        box = st_box_union(box, layer->box);
        ST_TRY(raise_maxzoom(build, needed.segments, "for the short segments of", layer) &&
               raise_maxzoom(build, needed.points, "to place the points of", layer) &&
               raise_maxzoom(build, ST_MAX(start, layer->minzoom), "to reach the minimum zooms in", layer));
        smallest = needed.smallest > smallest_zoom ? layer : smallest;
        smallest_zoom = ST_MAX(smallest_zoom, needed.smallest);
    }
    ST_TRY(raise_maxzoom(build, st_zoom_to_fill(box), "so that the map fills a screen", NULL));
    while (smallest_zoom > build->cut.tiling.maxzoom &&
           estimate_tiles(build, smallest_zoom) > MOST_TILES_FOR_SMALLEST)
        smallest_zoom--;
    return raise_maxzoom(build, smallest_zoom, "for the smallest features of", smallest);
}

static bool try_tiles(void *context, unsigned z, bool changed, st_tile_size *tiles, size_t count,
                      st_error *error) {
    st_build *build = context;
    return st_cut_trial(&build->cut, z, changed, tiles, count, &(st_job){.threads = build->job.threads},
                        error);
}

static st_select_options options_of(st_build *build) {
    return (st_select_options){build->model.layers.at, build->steerings.layers.at, build->model.layers.count,
                               build->cut.tiling,      .trial = try_tiles,         .context = build};
}

/* For a selection that is to start afresh. */
static void rewind_coverages(const st_build *build) {
    for (size_t i = 0; build->reuse && i < build->model.layers.count; i++)
        st_coverage_rewind(&build->reuse->coverages[i]);
}

/* Goes on to the first zoom at which everything fits. If none does, the maximum zoom stays as it was. */
static bool extend_maxzoom(st_build *build, unsigned deepest, st_error *error) {
    unsigned *maxzoom = &build->cut.tiling.maxzoom, first = *maxzoom;
    double most_tiles = number_of(build, ST_OPTION_MAX_TILES);
    bool fits = false, can_extend = false;
    for (size_t i = 0; i < build->cut.layer_count; i++)
        can_extend |= build->cut.layers[i].maxzoom > first;
    for (; can_extend && first < deepest && *maxzoom <= deepest; ++*maxzoom) {
        st_select_options options = options_of(build);
        if (most_tiles > 0 && ldexp(4.0 / 3, 2 * (int)*maxzoom) > most_tiles &&
            estimate_tiles(build, *maxzoom) > most_tiles)
            break;
        rewind_coverages(build);
        ST_TRY(st_select_fits(&options, &build->job, &fits, error));
        if (fits)
            break;
    }
    unsigned found = fits ? *maxzoom : first;
    *maxzoom = first;
    return found == first ||
           raise_maxzoom(build, found, "so that everything fits within the size limit", NULL);
}

/* What keep-order does not list leaves first, so a slip of the pen would turn the order round. */
static bool note_absent_values(const st_layer *layer, const st_steering *steering, st_bytes *summary) {
    size_t count = steering->priority_value_count, absent = 0;
    if (!steering->has_priority || !count)
        return true;
    bool *found = calloc(count, sizeof *found), ok = true;
    ST_TRY(found);
    st_find_listed_values(layer, steering, found);
    for (size_t i = 0; ok && i < count; i++)
        ok = found[i] || st_bytes_format(summary, "%s\"%s\"", absent++ ? ", " : "note: keep-order lists ",
                                         steering->priority_values[i]);
    free(found);
    return ok &&
           (!absent || st_bytes_format(summary, ", which no feature of layer %s has; check the spelling\n",
                                       layer->name));
}

static bool copy_zoom(void *context, unsigned z, st_error *error) {
    (void)error;
    st_build *build = context;
    return st_early_copy(&build->early, &build->cut, z, &build->deferral.untried[z]);
}

static bool try_early(void *context, unsigned z, st_error *error) {
    st_build *build = context;
    return st_early_try(&build->early, &build->cut, z, &build->deferral.untried[z],
                        &(st_job){.threads = build->job.threads}, error);
}

/* The layers have no selection yet. */
static bool run_select(st_build *build, st_error *error) {
    st_selected_state *selected = &build->selected;
    selected->reports.count = 0;
    for (size_t i = 0; i < build->model.layers.count; i++)
        ST_TRY(st_vec_push(&selected->reports, (st_select_report){0}));
    rewind_coverages(build);
    st_trials_free(build->cut.trials);
    build->cut.trials = NULL;
    /* Few of the tiles that are tried are a shard's own. */
    if (build->cut.shard_count == 1)
        ST_TRY(build->cut.trials = st_trials_new(build->job.threads));
    st_select_options options = options_of(build);
    options.deferral = &build->deferral;
    options.reuse = build->reuse;
    if (build->reuse && build->deferral.before && build->job.threads > 1) {
        options.copy_zoom = copy_zoom;
        options.follow_zoom = try_early;
    }
    bool ok = st_select(&options, &build->job, selected->reports.at, error);
    st_early_free(&build->early, build->model.layers.count);
    return ok;
}

bool st_build_confirm_selection(st_build *build, const st_tile_ranges *ranges, bool *held, st_error *error) {
    st_select_options options = options_of(build);
    options.deferral = &build->deferral;
    ST_TRY(st_select_confirm(&options, ranges, held, error));
    for (unsigned z = 0; *held && z <= ST_MAX_ZOOM; z++)
        ST_TRY(st_reuse_spare(&build->cut, z, &build->deferral.untried[z]));
    if (*held)
        return true;
    st_deferral_free(&build->deferral);
    st_build_enter(build, ST_STAGE_SELECT);
    st_model_drop_selections(&build->model);
    return run_select(build, error);
}

static bool select_anew(st_build *build, st_error *error) {
    st_selected_state *selected = &build->selected;
    st_tiling *tiling = &build->cut.tiling;
    selected->reason.count = 0;
    st_model_drop_selections(&build->model);
    ST_TRY(st_model_file_check_all(&build->model, &build->job, error) &&
           (!is_guessed(build) || guess_maxzoom(build)));
    selected->base_zoom = tiling->maxzoom;
    ST_TRY(st_steerings_make(&build->steerings, &build->plan, &build->model, selected->base_zoom, error) &&
           st_steerings_check_sums(&build->steerings, &build->model, error));
    if (is_guessed(build) || number_of(build, ST_OPTION_EXTEND_ZOOMS) != 0) {
        unsigned deepest =
            is_guessed(build) ? DEEPEST_FOR_FIT : ST_MIN(tiling->maxzoom + MOST_EXTENSION, ST_MAX_ZOOM);
        ST_TRY(extend_maxzoom(build, deepest, error));
    }
    ST_TRY(st_build_check_zooms(build, error));
    for (size_t i = 0; i < build->model.layers.count; i++)
        ST_TRY(note_absent_values(&build->model.layers.at[i], &build->steerings.layers.at[i],
                                  &build->report->summary));
    return run_select(build, error);
}

bool st_build_select(st_build *build, st_error *error) {
    const st_option_value *shard = st_plan_value(&build->plan, NULL, ST_OPTION_SHARD);
    st_selected_state *selected = &build->selected;
    st_build_enter(build, ST_STAGE_SELECT);
    build->cut = (st_cut_options){.layers = build->model.layers.at,
                                  .layer_count = build->model.layers.count,
                                  .tiling = tiling_of(build),
                                  .uncompressed = number_of(build, ST_OPTION_NO_COMPRESSION) != 0,
                                  .shard = (unsigned)shard->number,
                                  .shard_count = ST_MAX(shard->out_of, 1),
                                  .reuse = build->reuse};
    st_tiling *tiling = &build->cut.tiling;
    if (!is_guessed(build) && tiling->minzoom > tiling->maxzoom)
        return st_fail(error, ST_ERROR_USAGE,
                       "zooms %u to %u, in part from the model file, are no range; give both -Z and -z",
                       tiling->minzoom, tiling->maxzoom);
    uint64_t key;
    ST_TRY(find_key(build, &key));
    if (selected->reports.count && selected->key == key && selected->maxzoom >= tiling->minzoom) {
        tiling->maxzoom = selected->maxzoom;
        build->cut.summary = (st_slice){build->model.summary.at, build->model.summary.count};
        build->cut.overview = (st_slice){build->model.overview.at, build->model.overview.count};
        ST_TRY(
            st_steerings_make(&build->steerings, &build->plan, &build->model, selected->base_zoom, error) &&
            st_build_check_zooms(build, error));
    } else {
        ST_TRY(select_anew(build, error));
    }
    selected->key = key;
    selected->maxzoom = tiling->maxzoom;
    return !selected->reason.count ||
           st_bytes_format(&build->report->summary, "chose maximum zoom %u %s%s\n", tiling->maxzoom,
                           (const char *)selected->reason.at, is_guessed(build) ? "; -z sets another" : "");
}
