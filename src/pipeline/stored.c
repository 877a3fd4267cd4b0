/* What a model file holds beside its layers: a JSON description, so that no later build has to look through
 * all the attributes or points. */
#include "archive/json.h"
#include "pipeline/state.h"

static json_t *inherited_options(const st_plan *plan) {
    json_t *options = json_object();
    for (st_option option = 0; options && option < ST_OPTION_COUNT; option++) {
        const st_option_rule *rule = &st_option_rules[option];
        const char *text = st_plan_text(plan, NULL, option);
        if (text && rule->traits & ST_IN_MODEL &&
            json_object_set_new(options, rule->name, json_string(text))) {
            json_decref(options);
            return NULL;
        }
    }
    return options;
}

bool st_build_store(st_build *build, st_error *error) {
    json_t *description = json_pack("{s:o, s:i, s:O}", "options", inherited_options(&build->plan),
                                    "detail_zoom", (int)build->detail_zoom, "layers", build->statistics);
    bool ok = description && st_json_dump(description, JSON_COMPACT, &build->model.description);
    json_decref(description);
    return ok && st_model_file_write(&build->model, build->model_file, &build->job, error);
}

static bool inherit_options(json_t *options, st_options *stored, st_error *error) {
    for (st_option option = 0; option < ST_OPTION_COUNT; option++) {
        const st_option_rule *rule = &st_option_rules[option];
        json_t *value = rule->traits & ST_IN_MODEL ? json_object_get(options, rule->name) : NULL;
        ST_TRY(!value || st_options_set(stored, option, json_string_value(value), "", error));
    }
    return true;
}

static bool adopt_description(st_build *build, json_t *description, st_error *error) {
    json_t *layers = json_object_get(description, "layers"),
           *zoom = json_object_get(description, "detail_zoom");
    bool sound = json_array_size(layers) == build->model.layers.count && json_is_integer(zoom) &&
                 json_integer_value(zoom) >= 0 && json_integer_value(zoom) <= ST_MAX_ZOOM;
    for (size_t i = 0; sound && i < json_array_size(layers); i++)
        sound = json_is_object(json_object_get(json_array_get(layers, i), "fields")) &&
                json_is_object(json_object_get(json_array_get(layers, i), "tilestats"));
    if (!sound)
        return st_fail(error, ST_ERROR_INPUT, "it cannot be read");
    build->statistics = json_incref(layers);
    build->detail_zoom = (unsigned)json_integer_value(zoom);
    return inherit_options(json_object_get(description, "options"), &build->plan.stored, error);
}

static bool read_description(st_build *build, const char *path, st_error *error) {
    json_t *description = NULL;
    st_slice text = {build->model.description.at, build->model.description.count};
    bool ok = st_json_parse(text, &description) && adopt_description(build, description, error);
    json_decref(description);
    if (!ok && error->kind != ST_ERROR_MEMORY) {
        error->kind = ST_ERROR_INPUT;
        st_error_prefix(error, "%s: the model file's description is damaged", path);
    }
    return ok;
}

bool st_build_load(st_build *build, const char *path, st_error *error) {
    ST_TRY(st_model_file_open(path, &build->model, error) && read_description(build, path, error));
    bool whole = st_plan_value(&build->plan, NULL, ST_OPTION_SHARD)->out_of <= 1;
    return !whole || st_model_file_check_all(&build->model, &build->job, error);
}
