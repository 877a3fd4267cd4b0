#include "pipeline/layers/layer_rules.h"

#include "base/suggest.h"
#include "pipeline/config.h"
#include "pipeline/layers/json.h"
#include "read/number.h"

#include <errno.h>
#include <math.h>

/* Gives the rules the JSON to keep, since they borrow its texts. Returns it, or NULL for lack of memory. */
static json_t *keep_json(st_rules *rules, json_t *json) {
    json_t **kept = &rules->filters.sources;
    *kept = *kept ? *kept : json_array();
    return json_array_append_new(*kept, json) ? NULL : json;
}

static json_t *parse_json(st_rules *rules, const char *text, st_error *error) {
    json_t *json = st_config_parse_json(text, error);
    return json ? keep_json(rules, json) : NULL;
}

/* One filter for all layers; or, as tippecanoe has it, an object with a filter for each layer and for "*". */
static bool add_filters(st_rules *rules, json_t *json, const char *layer, st_error *error) {
    if (!json_is_object(json))
        return st_rules_add_filter(rules, json, error);
    const char *name;
    json_t *filter;
    json_object_foreach(json, name, filter)
        ST_TRY((layer && strcmp(name, layer) != 0 && strcmp(name, "*") != 0) ||
               st_rules_add_filter(rules, filter, error));
    return true;
}

static bool add_filter_text(st_rules *rules, const char *text, const char *layer, st_error *error) {
    json_t *json = parse_json(rules, text, error);
    return json && add_filters(rules, json, layer, error);
}

bool st_read_filter_file(st_plan *plan, st_error *error) {
    const char *path = st_plan_text(plan, NULL, ST_OPTION_FEATURE_FILTER_FILE);
    FILE *file = path ? fopen(path, "rbe") : NULL;
    if (!file)
        return !path || st_fail_errno(error, errno, "cannot open %s", path);
    st_bytes text = {0};
    bool ok = true;
    while (ok && !feof(file) && !ferror(file) && text.count < ST_SETTINGS_MAX_BYTES) {
        uint8_t block[BUFSIZ]; /* `text` may be paged */
        size_t got = fread(block, 1, sizeof block, file);
        ok = st_vec_append(&text, block, got);
    }
    ok =
        ok && (!ferror(file) || st_fail_errno(error, errno, "cannot read %s", path)) && st_vec_push(&text, 0);
    fclose(file);
    const char *json = ok ? (char *)text.at + (strncmp((char *)text.at, "\xef\xbb\xbf", 3) ? 0 : 3) : NULL;
    ok =
        ok && st_check_feature_filter(json, error) && (plan->filter_file = st_config_parse_json(json, error));
    st_vec_free(&text);
    if (!ok && error->kind == ST_ERROR_USAGE) {
        error->kind = ST_ERROR_INPUT;
        st_error_prefix(error, "%s", path);
    }
    return ok;
}

typedef bool pair_fn(st_rules *rules, st_slice name, st_value value, st_error *error);

static bool add_cast(st_rules *rules, st_slice name, st_value type, st_error *error) {
    static const char *const names[] = {[ST_CAST_STRING] = "string", "float", "int", "bool"};
    st_key_rule *rule = st_rules_key(rules, name);
    ST_TRY(rule);
    for (rule->cast = ST_CAST_STRING; type.type == ST_VALUE_TEXT && rule->cast <= ST_CAST_BOOL; rule->cast++)
        if (st_text_is(type.text, names[rule->cast]))
            return true;
    return st_fail(error, ST_ERROR_USAGE, "the type of \"%.*s\" must be string, float, int or bool",
                   ST_QUOTE(name));
}

static bool add_constant(st_rules *rules, st_slice name, st_value value, st_error *error) {
    if (st_class_of(value) == ST_TYPE_NULL)
        return st_fail(error, ST_ERROR_USAGE, "\"%.*s\" must be text, a number, true or false",
                       ST_QUOTE(name));
    st_key_rule *rule = st_rules_key(rules, name);
    ST_TRY(rule);
    rule->listed = rule->seen = true;
    return st_vec_push(&rules->constants, (st_constant){(uint32_t)(rule - rules->keys.at), value});
}

/* Takes NAME:VALUE, split at the `last` or the first colon, or a JSON object. */
static bool add_pairs(st_rules *rules, const char *text, bool last, pair_fn *add, st_error *error) {
    if (*text == '{') {
        json_t *object = parse_json(rules, text, error), *value;
        const char *name;
        ST_TRY(object);
        json_object_foreach(object, name, value)
            ST_TRY(add(rules, st_text_of(name), st_value_of_json(value), error));
        return true;
    }
    const char *colon = last ? strrchr(text, ':') : strchr(text, ':');
    if (!colon || colon == text)
        return st_fail(error, ST_ERROR_USAGE, "\"%s\" is not of the form ATTRIBUTE:%s", text,
                       last ? "TYPE" : "VALUE");
    json_t *value = keep_json(rules, st_config_scalar(colon + 1));
    return value && add(rules, (st_slice){(const uint8_t *)text, (size_t)(colon - text)},
                        st_value_of_json(value), error);
}

static bool add_option(st_rules *rules, st_option option, const char *text, const char *layer,
                       st_error *error) {
    if (option == ST_OPTION_FEATURE_FILTER)
        return add_filter_text(rules, text, layer, error);
    if (option == ST_OPTION_ATTRIBUTE_TYPE || option == ST_OPTION_SET_ATTRIBUTE)
        return option == ST_OPTION_ATTRIBUTE_TYPE ? add_pairs(rules, text, true, add_cast, error)
                                                  : add_pairs(rules, text, false, add_constant, error);
    st_slice name = {(const uint8_t *)text, option == ST_OPTION_JOIN_ON ? strcspn(text, "=") : strlen(text)};
    st_key_rule *rule = st_rules_key(rules, name);
    ST_TRY(rule);
    rule->listed |= option == ST_OPTION_INCLUDE;
    rule->dropped |= option == ST_OPTION_EXCLUDE;
    rule->needed |= option == ST_OPTION_JOIN_ON || option == ST_OPTION_ID_ATTRIBUTE;
    if (option == ST_OPTION_ID_ATTRIBUTE)
        rules->id_key = (uint32_t)(rule - rules->keys.at) + 1;
    return true;
}

static bool check_option(st_option option, const char *text, st_error *error) {
    st_rules rules = {0};
    bool ok = add_option(&rules, option, text, NULL, error);
    st_rules_free(&rules);
    return ok;
}

bool st_check_feature_filter(const char *text, st_error *error) {
    return check_option(ST_OPTION_FEATURE_FILTER, text, error);
}

bool st_check_attribute_type(const char *text, st_error *error) {
    return check_option(ST_OPTION_ATTRIBUTE_TYPE, text, error);
}

bool st_check_set_attribute(const char *text, st_error *error) {
    return check_option(ST_OPTION_SET_ATTRIBUTE, text, error);
}

/* A filter is a YAML list, or text that holds its JSON. */
static json_t *filter_of(st_rules *rules, const st_setting *setting, st_error *error) {
    if (setting->kind == ST_SETTING_TEXT && *setting->text == '[')
        return parse_json(rules, setting->text, error);
    if (setting->kind != ST_SETTING_LIST) {
        st_error_set(error, ST_ERROR_INPUT, "a filter is a list, such as [\"==\", class, road]");
        return NULL;
    }
    return keep_json(rules, st_config_json(setting));
}

static bool add_geometries(st_rules *rules, const st_setting *list, st_error *error) {
    for (size_t i = 0; i < st_setting_count(list); i++) {
        const st_setting *item = st_setting_item(list, i);
        st_slice name = st_text_of(item->text);
        st_kind kind = st_text_is_like(name, "point")     ? ST_POINT
                       : st_text_is_like(name, "polygon") ? ST_POLYGON
                                                          : ST_LINE;
        if (kind == ST_LINE && !st_text_is_among(name, "line linestring"))
            return st_setting_fail(item, error, "geometry takes point, line or polygon, or a list of them");
        rules->kinds |= 1U << kind;
    }
    return true;
}

/* Takes over `filter`. `origin` is what to blame, and to name if nothing matches. */
static bool add_zoom_rule(st_rules *rules, json_t *filter, const st_setting *zoom, const st_setting *origin,
                          st_error *error) {
    uint64_t number = 0;
    ST_TRY(keep_json(rules, filter) && st_setting_whole(zoom, 0, ST_MAX_ZOOM, &number, error));
    ST_TRY(st_rules_add_zoom_rule(rules, filter, (uint8_t)number, error) || st_setting_blame(origin, error));
    st_vec_last(&rules->zoom_rules).origin = origin;
    return true;
}

/* The filter for an attribute that reads as `text`, whatever its type: "2" also matches 2 and 2.0. */
static json_t *reads_as(const char *attribute, const char *text) {
    st_value number;
    json_t *typed = st_config_scalar(text);
    if (json_is_string(typed) && st_number_of_text(st_text_of(text), '.', &number) &&
        isfinite(st_number_as_real(number))) {
        json_decref(typed);
        typed = json_real(st_number_as_real(number));
    }
    json_t *filter =
        typed ? json_pack("[s[ss][s[sO]]]", "in", "get", attribute, "literal", text, typed) : NULL;
    json_decref(typed);
    return filter;
}

static bool add_zooms_by_value(st_rules *rules, const st_setting *map, st_error *error) {
    const st_setting *fallback = NULL;
    for (size_t a = 0; a < map->items.count; a++) {
        const st_setting *values = map->items.at[a];
        if (values->kind == ST_SETTING_TEXT && !strcmp(values->key->text, "default")) {
            fallback = values;
            continue;
        }
        ST_TRY(st_setting_map(values, NULL, error));
        for (size_t v = 0; v < values->items.count; v++) {
            const st_setting *zoom = values->items.at[v];
            ST_TRY(
                add_zoom_rule(rules, reads_as(values->key->text, zoom->key->text), zoom, zoom->key, error));
        }
    }
    return !fallback || add_zoom_rule(rules, json_true(), fallback, NULL, error);
}

static bool add_zoom_rules(st_rules *rules, const st_setting *list, st_error *error) {
    static const char *const keys[] = {"filter", "zoom", NULL};
    if (!list || list->kind != ST_SETTING_LIST)
        return !list || (st_setting_map(list, NULL, error) && add_zooms_by_value(rules, list, error));
    for (size_t i = 0; i < list->items.count; i++) {
        const st_setting *item = list->items.at[i], *filter = st_setting_find(item, "filter");
        ST_TRY(st_setting_map(item, keys, error));
        if (!st_setting_find(item, "zoom"))
            return st_setting_fail(item, error, "each item of minimum-zoom-by needs a \"zoom\"");
        if (!filter && i + 1 < list->items.count)
            return st_setting_fail(item, error,
                                   "an item without a \"filter\" is the default, and must come last");
        json_t *json = filter ? filter_of(rules, filter, error) : json_true();
        ST_TRY(json || st_setting_blame(filter, error));
        ST_TRY(add_zoom_rule(rules, json_incref(json), st_setting_find(item, "zoom"), filter, error));
    }
    return true;
}

/* Reads the map of `rename`, or else of `attribute-minimum-zoom`. */
static bool add_key_settings(st_rules *rules, const st_setting *map, bool renames, st_error *error) {
    ST_TRY(st_setting_map(map, NULL, error));
    for (size_t i = 0; map && i < map->items.count; i++) {
        const st_setting *item = map->items.at[i];
        st_key_rule *rule = st_rules_key(rules, st_text_of(item->key->text));
        uint64_t zoom = 0;
        ST_TRY(rule && (renames ? st_setting_text(item, &rule->rename, error)
                                : st_setting_whole(item, 0, ST_MAX_ZOOM, &zoom, error)));
        rule->minzoom = (uint8_t)ST_MAX(rule->minzoom, zoom);
    }
    return true;
}

static bool add_settings(st_rules *rules, const st_setting *layer, st_error *error) {
    const st_setting *filter = st_setting_find(layer, "filter");
    json_t *json = filter ? filter_of(rules, filter, error) : NULL;
    ST_TRY(!filter || (json && st_rules_add_filter(rules, json, error)) || st_setting_blame(filter, error));
    return add_geometries(rules, st_setting_find(layer, "geometry"), error) &&
           add_zoom_rules(rules, st_setting_find(layer, "minimum-zoom-by"), error) &&
           add_key_settings(rules, st_setting_find(layer, "rename"), true, error) &&
           add_key_settings(rules, st_setting_find(layer, "attribute-minimum-zoom"), false, error);
}

bool st_layer_has_rules(const st_plan *plan, const st_layer_plan *entry) {
    for (st_option option = 0; option < ST_OPTION_COUNT; option++)
        if (st_option_rules[option].traits & ST_FOR_RULES && st_plan_text(plan, entry, option))
            return true;
    return entry && st_config_has_rules(entry);
}

bool st_layer_rules(const st_plan *plan, const st_layer_plan *entry, const char *name, st_rules *rules,
                    st_error *error) {
    static const st_option options[] = {
        ST_OPTION_INCLUDE,       ST_OPTION_EXCLUDE,        ST_OPTION_ID_ATTRIBUTE,  ST_OPTION_JOIN_ON,
        ST_OPTION_SET_ATTRIBUTE, ST_OPTION_ATTRIBUTE_TYPE, ST_OPTION_FEATURE_FILTER};
    rules->only_listed = st_plan_value(plan, entry, ST_OPTION_INCLUDE)->given ||
                         st_plan_number(plan, entry, ST_OPTION_EXCLUDE_ALL) != 0;
    for (size_t i = 0; i < ST_COUNT(options); i++) {
        const st_option_value *value = st_plan_value(plan, entry, options[i]);
        for (size_t k = 0; k < value->texts.count; k++)
            ST_TRY(add_option(rules, options[i], value->texts.at[k], name, error));
    }
    ST_TRY(!plan->filter_file || add_filters(rules, plan->filter_file, name, error));
    return !entry || add_settings(rules, entry->setting, error);
}

bool st_layer_rules_warn(const st_rules *rules, st_bytes *text) {
    for (size_t i = 0; rules->taken && i < rules->zoom_rules.count; i++) {
        const st_setting *origin = rules->zoom_rules.at[i].origin;
        if (!origin || rules->zoom_rules.at[i].matched)
            continue;
        bool range = *origin->text && (strchr("<>=", *origin->text) || strstr(origin->text, ".."));
        ST_TRY(st_bytes_format(text, "warning: %s:%zu:%zu: minimum-zoom-by: no feature ", origin->file,
                               origin->line, origin->column));
        ST_TRY(origin->key
                   ? st_bytes_format(text, "matched this filter\n")
                   : st_bytes_format(
                         text, "has the value \"%s\"%s\n", origin->text,
                         range ? "; for a range, list items such as {filter: [\"<\", ATTRIBUTE, 5], zoom: 9}"
                               : ""));
    }
    return true;
}

static bool warn_of_names(json_t *filters, const st_dictionary *layers, st_bytes *text) {
    const char *name;
    json_t *filter;
    char nearest[ST_SUGGESTION_BYTES];
    json_object_foreach(filters, name, filter) {
        st_suggest_entry(name, layers, nearest);
        if (strcmp(name, "*") != 0 && st_dictionary_find(layers, name, strlen(name)) == ST_NONE)
            ST_TRY(st_bytes_format(
                text,
                "warning: there is a filter for the layer \"%s\", but no such layer; the nearest is \"%s\"\n",
                name, nearest));
    }
    return true;
}

bool st_warn_of_filtered_layers(const st_plan *plan, const st_dictionary *layers, st_bytes *text,
                                st_error *error) {
    const char *given = st_plan_text(plan, NULL, ST_OPTION_FEATURE_FILTER);
    json_t *json = given ? st_config_parse_json(given, error) : NULL;
    bool ok = (!given || (json && warn_of_names(json, layers, text))) &&
              warn_of_names(plan->filter_file, layers, text);
    json_decref(json);
    return ok;
}
