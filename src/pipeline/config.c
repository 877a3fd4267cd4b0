#include "pipeline/config.h"

#include "archive/json.h"
#include "pipeline/layers/json.h"
#include "read/files/text.h"

static const char layers_key[] = "layers";

/* The keys of a layer that are not options. layers/layer_rules.c and layers/routing.c read them. */
static const char *const rule_keys[] = {"source-layer",           "geometry", "filter", "minimum-zoom-by",
                                        "attribute-minimum-zoom", "rename"};

static bool read_json(const st_setting *setting, st_option option, st_options *options, st_error *error) {
    json_t *json = st_config_json(setting);
    st_bytes text = {0};
    bool ok =
        json && st_json_dump(json, JSON_COMPACT, &text) && st_vec_push(&text, 0) &&
        (st_options_set(options, option, (char *)text.at, "", error) || st_setting_blame(setting, error));
    json_decref(json);
    st_vec_free(&text);
    return ok;
}

static bool read_value(st_plan *plan, const st_setting *setting, st_option option, st_options *options,
                       st_error *error) {
    const st_option_rule *rule = &st_option_rules[option];
    const char *text = NULL;
    bool on = false;
    if (rule->traits & ST_IS_JSON && setting->kind > ST_SETTING_TEXT)
        return read_json(setting, option, options, error);
    if (rule->type == ST_TAKES_NOTHING) {
        ST_TRY(st_setting_boolean(setting, &on, error));
        text = on ? "true" : "false";
    } else {
        ST_TRY(st_setting_text(setting, &text, error));
    }
    if (rule->traits & ST_IS_PATH && *text && strcmp(text, "-") != 0)
        ST_TRY(st_setting_path(&plan->settings, setting, &text, error));
    return st_options_set(options, option, text, "", error) || st_setting_blame(setting, error);
}

static bool read_option(st_plan *plan, const st_setting *setting, st_option option, st_options *options,
                        st_error *error) {
    if (!(st_option_rules[option].traits & ST_REPEATS) || setting->kind != ST_SETTING_LIST)
        return read_value(plan, setting, option, options, error);
    options->values[option].given = true; /* an empty list still overrides */
    for (size_t i = 0; i < setting->items.count; i++)
        ST_TRY(read_value(plan, setting->items.at[i], option, options, error));
    return true;
}

/* Fails, and says where the key belongs, if it is valid elsewhere but not in this `scope`. */
static bool check_scope(const st_setting *key, unsigned scope, st_error *error) {
    st_option option = st_option_named(key->text);
    unsigned traits = option < ST_OPTION_COUNT ? st_option_rules[option].traits : 0;
    if (st_text_is_listed(st_text_of(key->text), rule_keys, ST_COUNT(rule_keys)))
        traits = ST_IN_LAYER;
    if (traits & scope || !(traits & (ST_IN_FILE | ST_IN_LAYER)))
        return true;
    return st_setting_fail(key, error, "\"%s\" belongs %s", key->text,
                           scope == ST_IN_FILE ? "inside a layer" : "at the top of the file, not in a layer");
}

/* Reads the options in a map, and checks that its other keys are those of its `scope`. */
static bool read_options(st_plan *plan, const st_setting *map, unsigned scope, st_options *options,
                         st_error *error) {
    const char *keys[ST_OPTION_COUNT + ST_COUNT(rule_keys) + 1] = {0};
    size_t count = st_option_names(scope, keys);
    if (scope == ST_IN_FILE)
        keys[count] = layers_key;
    else
        memcpy(keys + count, rule_keys, sizeof rule_keys);
    ST_TRY(st_setting_map(map, NULL, error));
    for (size_t i = 0; i < map->items.count; i++)
        ST_TRY(check_scope(map->items.at[i]->key, scope, error));
    ST_TRY(st_setting_map(map, keys, error));
    for (size_t i = 0; i < map->items.count; i++) {
        st_option option = st_option_named(map->items.at[i]->key->text);
        ST_TRY(option == ST_OPTION_COUNT || read_option(plan, map->items.at[i], option, options, error));
    }
    const st_option_value *low = &options->values[ST_OPTION_MINZOOM],
                          *high = &options->values[ST_OPTION_MAXZOOM];
    if (high->given && high->number != ST_ZOOM_GUESS && low->number > high->number)
        return st_setting_fail(st_setting_find(map, "minimum-zoom"), error,
                               "minimum-zoom %.0f is above maximum-zoom %.0f", low->number, high->number);
    return true;
}

/* The first member of `map` that has one of `traits`. A key of `rule_keys` has those of a rule. */
static const st_setting *find_trait(const st_setting *map, unsigned traits) {
    for (size_t i = 0; i < map->items.count; i++) {
        const char *key = map->items.at[i]->key->text;
        st_option option = st_option_named(key);
        unsigned own = strcmp(key, layers_key) ? ST_FOR_PREPARE | ST_FOR_RULES : 0;
        if ((option < ST_OPTION_COUNT ? st_option_rules[option].traits : own) & traits)
            return map->items.at[i];
    }
    return NULL;
}

static bool read_layer(st_plan *plan, const st_setting *map, st_error *error) {
    if (!*map->key->text)
        return st_setting_fail(map->key, error, "a layer needs a name");
    ST_TRY(st_vec_push(&plan->layers, (st_layer_plan){.name = map->key->text, .setting = map}));
    return read_options(plan, map, ST_IN_LAYER, &st_vec_last(&plan->layers).options, error);
}

bool st_config_read(const char *path, st_plan *plan, st_error *error) {
    ST_TRY(st_settings_load(path, &plan->settings, error));
    ST_TRY(read_options(plan, plan->settings.root, ST_IN_FILE, &plan->general, error));
    const st_setting *layers = st_setting_find(plan->settings.root, layers_key);
    ST_TRY(st_setting_map(layers, NULL, error));
    for (size_t i = 0; layers && i < layers->items.count; i++)
        ST_TRY(read_layer(plan, layers->items.at[i], error));
    return true;
}

bool st_config_warn_if_empty(const st_plan *plan, st_bytes *summary) {
    const st_setting *root = plan->settings.root;
    return !root || root->items.count ||
           st_bytes_format(summary, "warning: %s holds no settings; fill it in, or leave out --config\n",
                           root->file);
}

bool st_config_check_reading(const st_plan *plan, st_error *error) {
    for (size_t i = 0; i < plan->layers.count; i++) {
        const st_setting *reading = find_trait(plan->layers.at[i].setting, ST_FOR_READING);
        if (reading && !plan->layers.at[i].has_input)
            return st_setting_fail(reading->key, error,
                                   "\"%s\" says how a layer's files are read; list them under \"inputs\"",
                                   reading->key->text);
    }
    return true;
}

bool st_config_has_rules(const st_layer_plan *layer) {
    return find_trait(layer->setting, ST_FOR_RULES) != NULL;
}

const st_setting *st_config_find_shaping(const st_plan *plan) {
    const st_setting *found = plan->settings.root ? find_trait(plan->settings.root, ST_FOR_PREPARE) : NULL;
    for (size_t i = 0; !found && i < plan->layers.count; i++)
        found = find_trait(plan->layers.at[i].setting, ST_FOR_PREPARE);
    return found ? found->key : NULL;
}
