#include "pipeline/plan.h"

#include "base/utf8.h"
#include "pipeline/config.h"
#include "pipeline/layers/json.h"
#include "read/sheets.h"

#include <string.h>

const st_layer_plan *st_plan_layer(const st_plan *plan, const char *name) {
    for (size_t i = 0; i < plan->layers.count; i++)
        if (!strcmp(plan->layers.at[i].name, name))
            return &plan->layers.at[i];
    return NULL;
}

const st_option_value *st_plan_value(const st_plan *plan, const st_layer_plan *layer, st_option option) {
    if (plan->flags->values[option].given)
        return &plan->flags->values[option];
    if (layer && layer->options.values[option].given)
        return &layer->options.values[option];
    return plan->general.values[option].given ? &plan->general.values[option] : &plan->stored.values[option];
}

double st_plan_number(const st_plan *plan, const st_layer_plan *layer, st_option option) {
    const st_option_value *value = st_plan_value(plan, layer, option);
    return value->given ? value->number : st_option_rules[option].preset;
}

const char *st_plan_text(const st_plan *plan, const st_layer_plan *layer, st_option option) {
    const st_option_value *value = st_plan_value(plan, layer, option);
    return value->texts.count ? value->texts.at[0] : NULL;
}

static st_names names_of(const st_option_value *value) {
    return (st_names){(const char *const *)value->texts.at, value->texts.count};
}

st_recipe st_plan_recipe(const st_plan *plan, const st_layer_plan *layer) {
    st_names on = names_of(st_plan_value(plan, layer, ST_OPTION_SEAM_ON));
    st_names ignore = names_of(st_plan_value(plan, layer, ST_OPTION_SEAM_IGNORE));
    return (st_recipe){.no_seam = st_plan_number(plan, layer, ST_OPTION_NO_SEAM) != 0,
                       .seam = {.tolerance = st_plan_number(plan, layer, ST_OPTION_SEAM_TOLERANCE),
                                .sheet_grid = st_plan_number(plan, layer, ST_OPTION_SHEET_GRID),
                                .on = on.at,
                                .on_count = on.count,
                                .ignore = ignore.at,
                                .ignore_count = ignore.count,
                                .reverse = (st_reversal)st_plan_number(plan, layer, ST_OPTION_SEAM_REVERSE)},
                       .method = (st_method)st_plan_number(plan, layer, ST_OPTION_METHOD),
                       .favour = (st_favour)st_plan_number(plan, layer, ST_OPTION_FAVOUR)};
}

st_read_options st_plan_reading(const st_plan *plan) {
    bool grid = st_plan_number(plan, NULL, ST_OPTION_SHEET_GRID) > 0;
    for (size_t i = 0; i < plan->layers.count; i++)
        grid |= st_plan_number(plan, &plan->layers.at[i], ST_OPTION_SHEET_GRID) > 0;
    return (st_read_options){
        .inputs = plan->inputs.at, .input_count = plan->inputs.count, .keep_source = grid};
}

/* The entry of the layer `name` or, if that is NULL, of the layer named after `path`. */
static st_layer_plan *entry_for(st_plan *plan, const char *name, const char *path) {
    for (size_t i = 0; i < plan->layers.count; i++) {
        st_layer_plan *layer = &plan->layers.at[i];
        if (name ? !strcmp(layer->name, name) : st_sheets_is_named(path, layer->name))
            return layer;
    }
    return NULL;
}

static bool add_input(st_plan *plan, const char *name, const char *path) {
    const char *only_layer = st_plan_text(plan, NULL, ST_OPTION_LAYER);
    name = only_layer ? only_layer : name;
    st_layer_plan *layer = entry_for(plan, name, path);
    const st_option_value *keep = st_plan_value(plan, layer, ST_OPTION_INCLUDE);
    st_input input = {.path = path,
                      .layer = name,
                      .crs = st_plan_text(plan, layer, ST_OPTION_PROJECTION),
                      .encoding = st_plan_text(plan, layer, ST_OPTION_ENCODING),
                      .id_attribute = st_plan_text(plan, layer, ST_OPTION_ID_ATTRIBUTE),
                      .keep = names_of(keep),
                      .drop = names_of(st_plan_value(plan, layer, ST_OPTION_EXCLUDE)),
                      .drop_all = keep->given || st_plan_number(plan, layer, ST_OPTION_EXCLUDE_ALL) != 0,
                      .geometry_column = st_plan_text(plan, layer, ST_OPTION_GEOMETRY_COLUMN),
                      .layer_per_theme = st_plan_number(plan, NULL, ST_OPTION_LAYER_PER_THEME) != 0,
                      .long_edges = (st_long_edges)st_plan_number(plan, layer, ST_OPTION_LONG_EDGES)};
    if (layer)
        layer->has_input = true;
    return st_vec_push(&plan->inputs, input);
}

static bool add_inputs(st_plan *plan, const char *name, const st_options *options) {
    st_names paths = names_of(&options->values[ST_OPTION_INPUTS]);
    for (size_t i = 0; i < paths.count; i++)
        ST_TRY(add_input(plan, name, paths.at[i]));
    return true;
}

static const char *keep_text(st_plan *plan, const char *text, size_t length) {
    char *copy = st_vec_room(&plan->names, 1) ? strndup(text, length) : NULL;
    if (copy)
        plan->names.at[plan->names.count++] = copy;
    return copy;
}

/* tippecanoe's form. An empty "file" is standard input, and "format" is not needed, since the first bytes
 * tell. */
static bool add_json_input(st_plan *plan, json_t *json, st_error *error) {
    const char *file = NULL, *layer = "", *description = NULL, *format = NULL;
    json_error_t fault = {0};
    if (json_unpack_ex(json, &fault, JSON_STRICT, "{ss s?s s?s s?s}", "file", &file, "layer", &layer,
                       "description", &description, "format", &format))
        return json_error_code(&fault) != json_error_out_of_memory &&
               st_fail(error, ST_ERROR_USAGE,
                       "it takes the texts \"file\", \"layer\", \"description\" and \"format\": %s",
                       fault.text);
    file = *file ? keep_text(plan, file, strlen(file)) : "-";
    layer = keep_text(plan, layer, strlen(layer));
    st_layer_description described = {plan->inputs.count,
                                      description ? keep_text(plan, description, strlen(description)) : NULL};
    return file && layer &&
           (!description || (described.text && st_vec_push(&plan->descriptions, described))) &&
           add_input(plan, *layer ? layer : NULL, file);
}

static bool add_named_input(st_plan *plan, const char *text, st_error *error) {
    if (*text == '{') {
        json_t *json = st_config_parse_json(text, error);
        bool ok = json && add_json_input(plan, json, error);
        json_decref(json);
        if (!ok && error->kind != ST_ERROR_MEMORY)
            st_error_prefix(error, "--named-layer");
        return ok;
    }
    size_t length = strcspn(text, ":");
    if (!text[length] || !text[length + 1] || !st_utf8_valid((const uint8_t *)text, length))
        return st_fail(error, ST_ERROR_USAGE, "--named-layer takes LAYER:PATH, not \"%s\"", text);
    const char *name = keep_text(plan, text, length);
    return name && add_input(plan, length ? name : NULL, text + length + 1);
}

static bool list_inputs(st_plan *plan, st_error *error) {
    for (size_t i = 0; i < plan->layers.count; i++)
        ST_TRY(add_inputs(plan, plan->layers.at[i].name, &plan->layers.at[i].options));
    if (plan->inputs.count && st_plan_text(plan, NULL, ST_OPTION_LAYER))
        return st_fail(error, ST_ERROR_USAGE,
                       "--layer would merge the layers of %s; leave out one of the two",
                       plan->settings.root->file);
    ST_TRY(add_inputs(plan, NULL, &plan->general));
    st_names named = names_of(&plan->flags->values[ST_OPTION_NAMED_LAYER]);
    for (size_t i = 0; i < named.count; i++)
        ST_TRY(add_named_input(plan, named.at[i], error));
    ST_TRY(add_inputs(plan, NULL, plan->flags));
    return plan->inputs.count ||
           st_fail(error, ST_ERROR_USAGE,
                   "no input; name a file, a directory of sheets, or - for standard input");
}

bool st_plan_make(const st_options *flags, st_plan *plan, st_error *error) {
    plan->flags = flags;
    const char *config = st_plan_text(plan, NULL, ST_OPTION_CONFIG);
    return (!config || st_config_read(config, plan, error)) && list_inputs(plan, error);
}

void st_plan_free(st_plan *plan) {
    for (size_t i = 0; i < plan->layers.count; i++)
        st_options_free(&plan->layers.at[i].options);
    for (size_t i = 0; i < plan->names.count; i++)
        free(plan->names.at[i]);
    st_vec_free(&plan->layers);
    st_vec_free(&plan->inputs);
    st_vec_free(&plan->names);
    st_vec_free(&plan->descriptions);
    json_decref(plan->filter_file);
    st_options_free(&plan->general);
    st_options_free(&plan->stored);
    st_settings_free(&plan->settings);
}
