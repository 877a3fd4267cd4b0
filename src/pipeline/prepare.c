/* From the inputs to the model's arcs. Each stage's input is freed before the next starts. */
#include "base/suggest.h"
#include "model/reorder.h"
#include "pipeline/config.h"
#include "pipeline/layers/finishing.h"
#include "pipeline/layers/near_misses.h"
#include "pipeline/state.h"
#include "pipeline/summary.h"
#include "pipeline/update/update.h"

typedef ST_VEC(const char *) name_list;

static bool fail_seam_on(const st_features *features, const char *name, st_error *error) {
    char nearest[ST_SUGGESTION_BYTES];
    st_suggest_entry(name, &features->attributes.keys, nearest);
    if (!*nearest)
        return st_fail(error, ST_ERROR_INPUT, "seam-on \"%s\": layer %s keeps no attributes", name,
                       features->name);
    return st_fail(error, ST_ERROR_INPUT,
                   "seam-on \"%s\": layer %s keeps no such attribute; the nearest is \"%s\"", name,
                   features->name, nearest);
}

/* A misspelt name would make all pieces match, so at least one layer that uses this value must have it. */
static bool check_seam_on(const st_build *build, const st_features *features, st_error *error) {
    const st_plan *plan = &build->plan;
    const st_reading *reading = &build->reading;
    const st_option_value *on = st_plan_value(plan, st_plan_layer(plan, features->name), ST_OPTION_SEAM_ON);
    for (size_t n = 0; n < on->texts.count; n++) {
        bool found = false;
        for (size_t i = 0; !found && i < reading->layers.count; i++) {
            const st_layer_plan *entry = st_plan_layer(plan, reading->layers.at[i].name);
            found = st_plan_value(plan, entry, ST_OPTION_SEAM_ON) == on &&
                    st_routing_kept_name(&build->routing, &reading->layers.at[i], on->texts.at[n]);
        }
        if (!found)
            return fail_seam_on(features, on->texts.at[n], error);
    }
    return true;
}

/* Replaces a list of attributes by the names, held in `names`, of those that this layer has. */
static bool narrow_names(const st_routing *routing, const st_features *features, const char *const **list,
                         size_t *count, name_list *names) {
    for (size_t i = 0; i < *count; i++) {
        const char *name =
            strcmp((*list)[i], ST_SEAM_ID) ? st_routing_kept_name(routing, features, (*list)[i]) : ST_SEAM_ID;
        ST_TRY(!name || st_vec_push(names, name));
    }
    *list = names->at;
    *count = names->count;
    return true;
}

static bool seam(st_build *build, st_features *features, st_recipe recipe, st_seam_report *report,
                 st_error *error) {
    if (recipe.no_seam) {
        st_vec_free(&features->source);
        return true;
    }
    name_list on = {0}, ignore = {0};
    recipe.seam.memo = st_update_memo(build);
    bool writes_misses = build->near_miss_file != NULL;
    bool ok =
        narrow_names(&build->routing, features, &recipe.seam.on, &recipe.seam.on_count, &on) &&
        narrow_names(&build->routing, features, &recipe.seam.ignore, &recipe.seam.ignore_count, &ignore) &&
        st_seam(features, &recipe.seam, &build->job, report, error) &&
        st_summarise_seaming(build, features->name, &recipe.seam, report) &&
        (!writes_misses || st_near_misses_write(&build->near_misses, &build->reading, features, report));
    build->reused.settled += report->spared;
    st_vec_free(&on);
    st_vec_free(&ignore);
    return ok;
}

bool st_build_seam(st_build *build, st_features *features, st_recipe recipe, st_seam_report *report,
                   st_error *error) {
    st_build_enter(build, ST_STAGE_SEAM);
    return st_summarise_features(features, &build->report->summary) &&
           seam(build, features, recipe, report, error);
}

bool st_build_repair(st_build *build, st_features *features, st_error *error) {
    st_repair_report report = {0};
    st_build_enter(build, ST_STAGE_REPAIR);
    return st_repair(features, &build->job, &report, error) &&
           st_summarise_repairs(&report, &build->report->summary);
}

static st_recipe recipe_of(const st_build *build, const st_features *features) {
    return st_plan_recipe(&build->plan, st_plan_layer(&build->plan, features->name));
}

/* A large layer that is scattered is first put in spatial order. */
static bool reorder_and_seam(st_build *build, st_features *features, st_error *error) {
    st_seam_report report = {0};
    bool scattered = false;
    st_build_enter(build, ST_STAGE_SEAM);
    ST_TRY(!st_features_are_many(features) || st_features_test_scatter(features, &scattered));
    bool ok = st_summarise_features(features, &build->report->summary) &&
              (!scattered || st_features_reorder(features, &build->job, error)) &&
              seam(build, features, recipe_of(build, features), &report, error);
    st_seam_report_free(&report);
    return ok;
}

/* Seams and repairs each layer, and removes those of which nothing is left. */
static bool clean_layers(st_build *build, st_error *error) {
    for (size_t i = 0; i < build->reading.layers.count;) {
        st_features *features = &build->reading.layers.at[i];
        ST_TRY(reorder_and_seam(build, features, error) && st_build_repair(build, features, error));
        if (features->paths.count) {
            i++;
            continue;
        }
        st_features_free(features);
        memmove(features, features + 1, (--build->reading.layers.count - i) * sizeof *features);
        ST_TRY(
            st_bytes_format(&build->report->summary, "  warning: nothing is left of this layer to draw\n"));
    }
    return st_summarise_tolerances(build);
}

static const st_topology_options tile_topology = {.pin_world_edge = true};

/* Makes the topology of a layer, or of all layers in the group that it is the first of. */
static bool connect_layer(st_build *build, const uint32_t *groups, size_t number, st_error *error) {
    st_features *features = build->reading.layers.at;
    st_layer *layers = build->model.layers.at;
    size_t count = build->reading.layers.count;
    if (!groups[number])
        return st_topology(&features[number], &tile_topology, &build->job, &layers[number], error);
    return st_vec_push(&build->groups, (st_group){.number = groups[number]}) &&
           st_group_topology(&st_vec_last(&build->groups), features, groups, layers, count, &tile_topology,
                             &build->job, error) &&
           st_summarise_group(layers, count, groups[number], &build->report->summary);
}

/* Warns if `layer` is ranked in another way than the first layer of its group. */
static bool warn_of_other_method(st_build *build, const uint32_t *families, const uint32_t *groups,
                                 size_t layer, bool *mixed) {
    const st_features *layers = build->reading.layers.at;
    size_t first = 0;
    while (groups[first] != groups[layer])
        first++;
    if (!groups[layer] || families[first] == families[layer])
        return true;
    *mixed = true;
    return st_bytes_format(
        &build->report->summary,
        "warning: layers %s and %s have shared borders, which may part, since their method or "
        "favour differs\n",
        layers[first].name, layers[layer].name);
}

/* Layers are first grouped by their borders alone, to see whether their families keep any apart. */
static bool group_layers(st_build *build, const uint32_t *families, uint32_t *groups, st_error *error) {
    const st_features *layers = build->reading.layers.at;
    size_t count = build->reading.layers.count;
    bool mixed = false;
    ST_TRY(st_find_groups(layers, NULL, count, &build->job, groups, error));
    for (size_t i = 0; i < count; i++)
        ST_TRY(warn_of_other_method(build, families, groups, i, &mixed));
    return !mixed || st_find_groups(layers, families, count, &build->job, groups, error);
}

static bool connect_layers(st_build *build, st_error *error) {
    size_t count = build->reading.layers.count;
    uint32_t *families = calloc(2 * count, sizeof *families);
    ST_TRY(families);
    uint32_t *groups = families + count;
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        st_recipe recipe = recipe_of(build, &build->reading.layers.at[i]);
        families[i] = recipe.method * (ST_FAVOUR_RIGHT + 1) + recipe.favour;
        ok = st_vec_push(&build->model.layers, (st_layer){0});
    }
    st_build_enter(build, ST_STAGE_TOPOLOGY);
    ok = ok && group_layers(build, families, groups, error);
    for (size_t i = 0; ok && i < count; i++)
        ok = build->model.layers.at[i].name || connect_layer(build, groups, i, error);
    free(families);
    return ok;
}

bool st_build_parse(st_build *build, st_read_mode mode, st_error *error) {
    st_read_options options = st_plan_reading(&build->plan);
    options.mode = build->mode = mode;
    options.cache = build->read_cache;
    const char *outputs[] = {st_plan_text(&build->plan, NULL, ST_OPTION_OUTPUT),
                             st_plan_text(&build->plan, NULL, ST_OPTION_CHANGED_TILES),
                             st_plan_text(&build->plan, NULL, ST_OPTION_NEAR_MISSES)};
    options.outputs = (st_names){outputs, ST_COUNT(outputs)};
    ST_TRY(st_config_check_reading(&build->plan, error));
    return st_routing_plan(&build->routing, &build->plan, &options, error) &&
           st_read(&options, &build->job, &build->reading, error);
}

bool st_build_read(st_build *build, st_read_mode mode, st_error *error) {
    st_reading *reading = &build->reading;
    ST_TRY(st_build_parse(build, mode, error));
    ST_TRY(!reading->notes.count ||
           st_bytes_format(&build->report->summary, "%.*s", (int)reading->notes.count, reading->notes.at));
    ST_TRY(
        st_routing_run(&build->routing, &build->plan, reading, &build->job, &build->report->summary, error));
    for (size_t i = 0; i < reading->layers.count; i++)
        ST_TRY(check_seam_on(build, &reading->layers.at[i], error));
    return true;
}

static bool fail_empty(const st_build *build, st_error *error) {
    const st_bytes *summary = &build->report->summary;
    return st_fail(error, ST_ERROR_INPUT, "%s%s: nothing to draw%s%.*s", build->plan.inputs.at[0].path,
                   build->plan.inputs.count > 1 ? " and the other inputs" : "", summary->count ? "\n" : "",
                   summary->count ? (int)summary->count - 1 : 0,
                   summary->count ? (const char *)summary->at : "");
}

static bool open_near_misses(st_build *build, st_error *error) {
    const char *path = st_plan_text(&build->plan, NULL, ST_OPTION_NEAR_MISSES);
    if (!path)
        return true;
    ST_TRY(build->near_miss_file = st_outfile_open(path, st_build_is_forced(build), error));
    build->near_miss_printer = st_printer_to_file(build->near_miss_file, error);
    build->near_misses = (st_geojson){.out = &build->near_miss_printer, .decimals = 8};
    st_geojson_begin(&build->near_misses);
    return true;
}

bool st_build_finish_near_misses(st_build *build, st_error *error) {
    return !build->near_miss_file ||
           (st_geojson_end(&build->near_misses) && st_outfile_commit(build->near_miss_file, error));
}

bool st_build_join(st_build *build, st_error *error) {
    return open_near_misses(build, error) && st_build_read(build, ST_READ_MERCATOR, error) &&
           clean_layers(build, error) && st_build_finish_layers(build, error) &&
           (build->reading.layers.count || fail_empty(build, error)) && connect_layers(build, error) &&
           st_build_check_layer_names(build, error) && st_build_pass_on_zooms(build);
}
