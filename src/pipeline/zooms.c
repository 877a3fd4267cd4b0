#include "pipeline/zooms.h"

#include "base/parallel.h"
#include "base/suggest.h"
#include "pipeline/state.h"
#include "read/files/text.h"

#include <inttypes.h>
#include <math.h>

enum { PARTS = 64, LEAST_PART = 1 << 14 /* features */ };

static st_zooms overlap(st_zooms range, unsigned low, unsigned high) {
    return (st_zooms){ST_MAX(range.low, low), ST_MIN(range.high, high)};
}

typedef struct {
    const st_layer *layer;
    st_zooms range;
    size_t step;
    st_showing parts[PARTS];
} zoom_scan;

static const st_showing nothing = {.zooms = {ST_MAX_ZOOM + 1, 0}};

static void add_showing(st_showing *sum, st_showing part) {
    sum->zooms = (st_zooms){ST_MIN(sum->zooms.low, part.zooms.low), ST_MAX(sum->zooms.high, part.zooms.high)};
    sum->last_start = ST_MAX(sum->last_start, part.last_start);
    sum->hidden += part.hidden;
}

static bool scan_features(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    zoom_scan *c = context;
    st_showing showing = nothing;
    for (const st_feature *feature = c->layer->features.at + first; feature < c->layer->features.at + end;
         feature++) {
        st_zooms own = overlap(c->range, feature->minzoom, feature->maxzoom);
        if (!st_feature_has_geometry(feature))
            continue;
        if (own.low > own.high)
            showing.hidden++;
        else
            add_showing(&showing, (st_showing){.zooms = own, .last_start = own.low});
    }
    c->parts[first / c->step] = showing;
    return true;
}

st_showing st_layer_showing(const st_layer *layer, st_zooms range) {
    zoom_scan c = {layer, overlap(range, layer->minzoom, layer->maxzoom),
                   .step = ST_MAX(layer->features.count / PARTS + 1, LEAST_PART)};
    st_parallel_for(layer->features.count, c.step, scan_features, &c);
    st_showing showing = nothing;
    for (size_t part = 0; part * c.step < layer->features.count; part++)
        add_showing(&showing, c.parts[part]);
    for (size_t key = 0; key < layer->key_zooms.count; key++)
        if (layer->key_zooms.at[key] <= showing.zooms.high)
            showing.last_start = ST_MAX(showing.last_start, layer->key_zooms.at[key]);
    return showing;
}

/* -Z and -z are the range of the whole tileset, so a layer's own zooms come only from the configuration. */
static bool settle_layer(const st_plan *plan, st_layer *layer, st_error *error) {
    const st_layer_plan *entry = st_plan_layer(plan, layer->name);
    if (st_plan_value(plan, entry, ST_OPTION_THRESHOLD)->given)
        layer->threshold = st_plan_number(plan, entry, ST_OPTION_THRESHOLD);
    if (!entry)
        return true;
    const st_option_value *low = &entry->options.values[ST_OPTION_MINZOOM];
    const st_option_value *high = &entry->options.values[ST_OPTION_MAXZOOM];
    if (low->given)
        layer->minzoom = (uint8_t)low->number;
    if (high->given)
        layer->maxzoom = high->number == ST_ZOOM_GUESS ? ST_MAX_ZOOM : (uint8_t)high->number;
    return layer->minzoom <= layer->maxzoom ||
           st_setting_fail(entry->setting->key, error,
                           "with the model's own zooms, this layer would start at %u and end at %u",
                           layer->minzoom, layer->maxzoom);
}

/* An entry that has neither inputs nor a layer is likely misspelt. */
static bool check_entry(const st_model *model, const st_layer_plan *entry, st_error *error) {
    if (entry->routed || entry->options.values[ST_OPTION_INPUTS].texts.count)
        return true;
    const char **names = malloc(model->layers.count * sizeof *names);
    ST_TRY(names);
    bool found = false;
    for (size_t i = 0; i < model->layers.count; i++) {
        names[i] = model->layers.at[i].name;
        found |= !strcmp(names[i], entry->name);
    }
    const char *nearest = found ? NULL : st_suggest(entry->name, names, model->layers.count);
    free(names);
    return found ||
           st_setting_fail(entry->setting->key, error,
                           "layer \"%s\" has no \"inputs\", and no other input gives it; the nearest is "
                           "\"%s\". If it has files of its own, list them under \"inputs\"",
                           entry->name, nearest);
}

/* `last` is the highest zoom at which the layer shows. */
static bool warn_of_late_attributes(const st_layer *layer, unsigned last, st_bytes *text) {
    for (uint32_t key = 0; key < layer->key_zooms.count; key++) {
        st_slice name = st_dictionary_get(&layer->attributes.keys, key);
        ST_TRY(layer->key_zooms.at[key] <= last ||
               st_bytes_format(text,
                               "warning: layer %s ends at zoom %u, so no tile has \"%.*s\", which is set to "
                               "start at %u\n",
                               layer->name, last, ST_QUOTE(name), layer->key_zooms.at[key]));
    }
    return true;
}

static bool check_showing(st_build *build, st_error *error) {
    st_zooms range = {build->cut.tiling.minzoom, build->cut.tiling.maxzoom};
    bool any = false;
    for (size_t i = 0; i < build->model.layers.count; i++) {
        const st_layer *layer = &build->model.layers.at[i];
        st_showing showing = build->selected.showings.at[i];
        any |= showing.zooms.low <= showing.zooms.high;
        ST_TRY(!showing.hidden || st_bytes_format(&build->report->summary,
                                                  "warning: layer %s has %" PRIu64
                                                  " feature%s set to show only outside zooms %u to %u\n",
                                                  layer->name, showing.hidden, showing.hidden == 1 ? "" : "s",
                                                  range.low, range.high));
        ST_TRY(showing.zooms.low > showing.zooms.high ||
               warn_of_late_attributes(layer, showing.zooms.high, &build->report->summary));
    }
    return any ||
           st_fail(
               error, ST_ERROR_INPUT,
               "nothing to draw: every feature is set to show only outside zooms %u to %u; change -Z or -z",
               range.low, range.high);
}

static bool check_tile_count(const st_build *build, st_error *error) {
    const st_cut_options *cut = &build->cut;
    double most = st_plan_number(&build->plan, NULL, ST_OPTION_MAX_TILES);
    double world = ldexp(4.0 / 3, 2 * (int)cut->tiling.maxzoom);
    if (most <= 0 || world <= most)
        return true;
    double estimate = st_build_keeps_selection(build) ? build->selected.tiles : st_cut_estimate_tiles(cut);
    if (estimate <= most)
        return true;
    double step = pow(10, fmax(0, floor(log10(estimate)) - 1));
    return st_fail(
        error, ST_ERROR_INPUT,
        "zooms %u to %u would take about %.0f tiles, over the limit of %.0f; lower -z (clients draw "
        "deeper zooms from the maximum), or go ahead with --max-tiles 0",
        cut->tiling.minzoom, cut->tiling.maxzoom, ceil(estimate / step) * step, most);
}

bool st_build_check_layer_names(const st_build *build, st_error *error) {
    for (size_t i = 0; i < build->plan.layers.count; i++)
        ST_TRY(check_entry(&build->model, &build->plan.layers.at[i], error));
    return true;
}

bool st_build_settle_layers(st_build *build, st_error *error) {
    const st_plan *plan = &build->plan;
    for (size_t i = 0; i < build->model.layers.count; i++)
        ST_TRY(settle_layer(plan, &build->model.layers.at[i], error));
    return true;
}

bool st_build_check_zooms(st_build *build, st_error *error) {
    st_zooms range = {build->cut.tiling.minzoom, build->cut.tiling.maxzoom};
    ST_TRY(st_vec_resize(&build->selected.showings, build->model.layers.count));
    for (size_t i = 0; !st_build_keeps_selection(build) && i < build->model.layers.count; i++)
        build->selected.showings.at[i] = st_layer_showing(&build->model.layers.at[i], range);
    return check_showing(build, error) && check_tile_count(build, error);
}
