/* From the inputs to the model. Each stage's input is freed before the next starts. */
#include "base/suggest.h"
#include "model/reorder.h"
#include "pipeline/config.h"
#include "pipeline/layers/finishing.h"
#include "pipeline/layers/near_misses.h"
#include "pipeline/state.h"
#include "pipeline/statistics.h"
#include "pipeline/summary.h"
#include "pipeline/update/update.h"
#include "topology/groups.h"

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
    bool writes_misses = build->near_miss_file != NULL;
    bool ok =
        narrow_names(&build->routing, features, &recipe.seam.on, &recipe.seam.on_count, &on) &&
        narrow_names(&build->routing, features, &recipe.seam.ignore, &recipe.seam.ignore_count, &ignore) &&
        st_seam(features, &recipe.seam, &build->job, report, error) &&
        st_summarise_seaming(build, features->name, &recipe.seam, report) &&
        (!writes_misses || st_near_misses_write(&build->near_misses, &build->reading, features, report));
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

static bool has_several_files(const st_features *features) {
    for (size_t i = 1; i < features->features.count; i++)
        if (features->features.at[i].sheet != features->features.at->sheet)
            return true;
    return false;
}

/* A large layer that is scattered is also put in spatial order. The order of its sheets settles which of two
 * gives way, so until it is seamed each file is sorted by itself, and one that a grid divides is not sorted
 * at all. */
static bool seam_and_reorder(st_build *build, st_features *features, st_error *error) {
    st_recipe recipe = recipe_of(build, features);
    st_seam_report report = {0};
    bool scattered = false;
    st_build_enter(build, ST_STAGE_SEAM);
    ST_TRY(st_summarise_features(features, &build->report->summary) &&
           (!st_features_are_many(features) || st_features_test_scatter(features, &scattered)));
    bool has_grid = recipe.seam.sheet_grid > 0 && !recipe.no_seam;
    bool has_sheets = scattered && !recipe.no_seam && (has_grid || has_several_files(features));
    bool ok = (!scattered || has_grid || st_features_reorder(features, has_sheets, &build->job, error)) &&
              seam(build, features, recipe, &report, error);
    st_seam_report_free(&report);
    return ok && (!has_sheets || st_features_reorder(features, false, &build->job, error));
}

/* Seams and repairs each layer, and removes those of which nothing is left. */
static bool clean_layers(st_build *build, st_error *error) {
    for (size_t i = 0; i < build->reading.layers.count;) {
        st_features *features = &build->reading.layers.at[i];
        ST_TRY(seam_and_reorder(build, features, error) && st_build_repair(build, features, error));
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

static bool describe_layer(const st_build *build, size_t number) {
    return !json_array_set_new(build->statistics, number, st_describe_layer(&build->model.layers.at[number]));
}

typedef struct {
    st_build *build;
    size_t number;
    st_recipe recipe;
} layer_work;

/* The attributes are described while the arcs are tagged. Tagging is item 0, so that the thread which reports
 * progress takes it. */
static bool finish_layer(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const layer_work *w = context;
    st_layer *layer = &w->build->model.layers.at[w->number];
    if (item == 0)
        return st_tag(layer, w->recipe.method, w->recipe.favour, st_update_tag_cache(w->build, layer->name),
                      &w->build->job, error);
    return describe_layer(w->build, w->number);
}

static bool prepare_layer(st_build *build, size_t number, st_error *error) {
    st_features *features = &build->reading.layers.at[number];
    layer_work work = {build, number, recipe_of(build, features)};
    st_build_enter(build, ST_STAGE_TOPOLOGY);
    ST_TRY(st_topology(features, &tile_topology, &build->job, &build->model.layers.at[number], error));
    st_build_enter(build, ST_STAGE_TAG);
    return st_job_each(&(st_job){.threads = build->job.threads}, 2, finish_layer, &work, error);
}

/* Prepares all the layers of the group whose first layer is `first`. */
static bool prepare_group(st_build *build, const uint32_t *groups, size_t first, st_error *error) {
    st_group group = {build->reading.layers.at, groups, build->reading.layers.count, .number = groups[first]};
    st_recipe recipe = recipe_of(build, &group.layers[first]);
    st_tag_cache *cache = st_update_tag_cache(build, group.layers[first].name);
    st_layer whole = {0};
    st_build_enter(build, ST_STAGE_TOPOLOGY);
    bool ok = st_group_topology(&group, &tile_topology, &build->job, &whole, error);
    st_build_enter(build, ST_STAGE_TAG);
    ok = ok && st_tag(&whole, recipe.method, recipe.favour, cache, &build->job, error) &&
         st_group_split(&group, &whole, &build->job, build->model.layers.at, error) &&
         st_summarise_group(build->model.layers.at, group.count, group.number, &build->report->summary);
    st_layer_free(&whole);
    st_group_free(&group);
    for (size_t i = first; ok && i < group.count; i++)
        ok = groups[i] != group.number || describe_layer(build, i);
    return ok;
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

static bool prepare_layers(st_build *build, st_error *error) {
    size_t count = build->reading.layers.count;
    uint32_t *families = calloc(2 * count, sizeof *families);
    ST_TRY(families);
    uint32_t *groups = families + count;
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        st_recipe recipe = recipe_of(build, &build->reading.layers.at[i]);
        families[i] = recipe.method * (ST_FAVOUR_RIGHT + 1) + recipe.favour;
        ok = st_vec_push(&build->model.layers, (st_layer){0}) &&
             !json_array_append_new(build->statistics, json_null());
    }
    st_build_enter(build, ST_STAGE_TOPOLOGY);
    ok = ok && group_layers(build, families, groups, error);
    for (size_t i = 0; ok && i < count; i++)
        if (!build->model.layers.at[i].name)
            ok = groups[i] ? prepare_group(build, groups, i, error) : prepare_layer(build, i, error);
    free(families);
    return ok;
}

bool st_build_read(st_build *build, st_read_mode mode, st_error *error) {
    st_reading *reading = &build->reading;
    st_read_options options = st_plan_reading(&build->plan);
    options.mode = build->mode = mode;
    options.cache = st_update_read_cache(build);
    const char *outputs[] = {st_plan_text(&build->plan, NULL, ST_OPTION_OUTPUT),
                             st_plan_text(&build->plan, NULL, ST_OPTION_CHANGED_TILES),
                             st_plan_text(&build->plan, NULL, ST_OPTION_NEAR_MISSES)};
    options.outputs = (st_names){outputs, ST_COUNT(outputs)};
    ST_TRY(st_config_check_reading(&build->plan, error));
    ST_TRY(st_routing_plan(&build->routing, &build->plan, &options, error) &&
           st_read(&options, &build->job, reading, error));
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

bool st_build_prepare(st_build *build, st_error *error) {
    build->statistics = json_array();
    ST_TRY(build->statistics && st_build_read(build, ST_READ_MERCATOR, error));
    return clean_layers(build, error) && st_build_finish_layers(build, error) &&
           (build->reading.layers.count || fail_empty(build, error)) && prepare_layers(build, error) &&
           st_build_annotate_layers(build);
}
