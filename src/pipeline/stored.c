/* What a model file holds beside its layers: a JSON description and the cutter's summary and overview, so
 * that no later build has to look through all the attributes, features or points. */
#include "archive/json.h"
#include "pipeline/metadata/metadata.h"
#include "pipeline/summary.h"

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

static json_t *report_to_json(const st_select_report *report, st_showing showing) {
    json_t *keys = json_array();
    for (size_t i = 0; keys && i < report->heavy_key_count; i++) {
        if (json_array_append_new(keys, json_pack("[If]", (json_int_t)report->heavy_keys[i],
                                                  (double)report->heavy_shares[i]))) {
            json_decref(keys);
            return NULL;
        }
    }
    return json_pack("{s:i, s:o, s:i, s:i, s:I}", "limited_zooms", (int)report->limited_zooms, "heavy_keys",
                     keys, "minzoom", (int)showing.zooms.low, "maxzoom", (int)showing.zooms.high, "hidden",
                     (json_int_t)showing.hidden);
}

static json_t *selected_to_json(const st_build *build) {
    const st_selected_state *selected = &build->selected;
    json_t *reports = json_array();
    for (size_t i = 0; reports && i < selected->reports.count; i++) {
        if (json_array_append_new(reports,
                                  report_to_json(&selected->reports.at[i], selected->showings.at[i]))) {
            json_decref(reports);
            return NULL;
        }
    }
    st_center center = st_build_center(build);
    return json_pack("{s:I, s:i, s:i, s:s, s:I, s:{s:i, s:i, s:i}, s:o}", "key", (json_int_t)selected->key,
                     "maxzoom", (int)selected->maxzoom, "base_zoom", (int)selected->base_zoom, "reason",
                     selected->reason.count ? (const char *)selected->reason.at : "", "tiles",
                     (json_int_t)ceil(st_cut_estimate_tiles(&build->cut)), "center", "x", center.at.x, "y",
                     center.at.y, "zoom", (int)center.zoom, "layers", reports);
}

static bool write_model(st_build *build, st_error *error) {
    json_t *description = json_object();
    bool ok = description && st_json_set(description, "options", inherited_options(&build->plan)) &&
              st_json_set(description, "steering",
                          st_steerings_to_json(&build->steerings, &build->plan, &build->model)) &&
              st_json_set(description, "selection", selected_to_json(build)) &&
              !json_object_set(description, "layers", build->statistics) &&
              st_json_dump(description, JSON_COMPACT, &build->model.description);
    json_decref(description);
    return ok &&
           st_cut_summarise(&build->cut, &build->job, &build->model.summary, &build->model.overview, error) &&
           st_model_file_write(&build->model, build->model_file, &build->job, error);
}

bool st_build_store(st_build *build, st_error *error) {
    ST_TRY(st_build_settle_layers(build, error) && st_build_select(build, error));
    st_build_enter(build, ST_STAGE_WRITE);
    return write_model(build, error) &&
           st_summarise_model(&build->model, st_outfile_size(build->model_file), &build->report->summary) &&
           st_build_finish_near_misses(build, error) && st_outfile_commit(build->model_file, error);
}

static bool inherit_options(json_t *options, st_options *stored, st_error *error) {
    for (st_option option = 0; option < ST_OPTION_COUNT; option++) {
        const st_option_rule *rule = &st_option_rules[option];
        json_t *value = rule->traits & ST_IN_MODEL ? json_object_get(options, rule->name) : NULL;
        ST_TRY(!value || st_options_set(stored, option, json_string_value(value), "", error));
    }
    return true;
}

static int64_t number_in(json_t *object, const char *name, int64_t least, int64_t most) {
    int64_t number = json_integer_value(json_object_get(object, name));
    return ST_MAX(ST_MIN(number, most), least);
}

static unsigned zoom_in(json_t *object, const char *name) {
    return (unsigned)number_in(object, name, 0, ST_MAX_ZOOM);
}

static int32_t coordinate_in(json_t *object, const char *name) {
    return (int32_t)number_in(object, name, -ST_WORLD_EDGE, ST_WORLD_EDGE);
}

static bool adopt_report(st_selected_state *selected, const st_layer *layer, json_t *object) {
    json_t *keys = json_object_get(object, "heavy_keys");
    st_select_report report = {.limited_zooms = (uint32_t)number_in(object, "limited_zooms", 0, UINT32_MAX)};
    for (size_t k = 0; k < ST_MIN(json_array_size(keys), ST_HEAVY_KEYS); k++) {
        uint64_t key = (uint64_t)json_integer_value(json_array_get(json_array_get(keys, k), 0));
        report.heavy_keys[report.heavy_key_count] = (uint32_t)key;
        report.heavy_shares[report.heavy_key_count] =
            (float)fmin(fabs(json_number_value(json_array_get(json_array_get(keys, k), 1))), 1);
        report.heavy_key_count += key < st_dictionary_count(&layer->attributes.keys);
    }
    st_showing showing = {{zoom_in(object, "minzoom"), zoom_in(object, "maxzoom")},
                          .hidden = (uint64_t)number_in(object, "hidden", 0, INT64_MAX)};
    return st_vec_push(&selected->reports, report) && st_vec_push(&selected->showings, showing);
}

/* Version 1 has no selection. One that does not suit the layers is passed over, and so is made again. */
static bool adopt_selected(st_build *build, json_t *selection) {
    st_selected_state *selected = &build->selected;
    json_t *reports = json_object_get(selection, "layers"), *reason = json_object_get(selection, "reason");
    json_t *center = json_object_get(selection, "center");
    if (json_array_size(reports) != build->model.layers.count || !build->model.summary.count)
        return true;
    selected->key = (uint64_t)json_integer_value(json_object_get(selection, "key"));
    selected->maxzoom = zoom_in(selection, "maxzoom");
    selected->base_zoom = zoom_in(selection, "base_zoom");
    selected->tiles = (double)number_in(selection, "tiles", 0, INT64_MAX);
    selected->center =
        (st_center){{coordinate_in(center, "x"), coordinate_in(center, "y")}, zoom_in(center, "zoom")};
    for (size_t i = 0; i < json_array_size(reports); i++)
        ST_TRY(adopt_report(selected, &build->model.layers.at[i], json_array_get(reports, i)));
    return !json_string_length(reason) || st_bytes_format(&selected->reason, "%s", json_string_value(reason));
}

static bool adopt_description(st_build *build, json_t *description, st_error *error) {
    json_t *layers = json_object_get(description, "layers"),
           *steering = json_object_get(description, "steering");
    bool sound = json_array_size(layers) == build->model.layers.count &&
                 (!steering || json_array_size(steering) == build->model.layers.count);
    for (size_t i = 0; sound && i < json_array_size(layers); i++)
        sound = json_is_object(json_object_get(json_array_get(layers, i), "fields")) &&
                json_is_object(json_object_get(json_array_get(layers, i), "tilestats"));
    if (!sound)
        return st_fail(error, ST_ERROR_INPUT, "it cannot be read");
    build->statistics = json_incref(layers);
    return inherit_options(json_object_get(description, "options"), &build->plan.stored, error) &&
           st_steerings_adopt(&build->steerings, steering, error) &&
           adopt_selected(build, json_object_get(description, "selection"));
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
    ST_TRY(st_model_file_open(path, &build->model, error) && read_description(build, path, error) &&
           st_build_check_layer_names(build, error));
    bool whole = st_plan_value(&build->plan, NULL, ST_OPTION_SHARD)->out_of <= 1;
    return !whole || st_model_file_check_all(&build->model, &build->job, error);
}
