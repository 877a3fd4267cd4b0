#include "pipeline/config.h"

#include <string.h>

static const char layers_key[] = "layers", rename_key[] = "rename", zoom_by_key[] = "minimum-zoom-by";

static bool read_value(st_plan *plan, const st_setting *setting, st_option option, st_options *options,
                       st_error *error) {
    const st_option_rule *rule = &st_option_rules[option];
    const char *text = NULL;
    bool on = false;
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
    if (!strcmp(key->text, rename_key) || !strcmp(key->text, zoom_by_key))
        traits = ST_IN_LAYER;
    if (traits & scope || !(traits & (ST_IN_FILE | ST_IN_LAYER)))
        return true;
    return st_setting_fail(key, error, "\"%s\" belongs %s", key->text,
                           scope == ST_IN_FILE ? "inside a layer" : "at the top of the file, not in a layer");
}

/* Reads the options in a map, and checks that its other keys are those of its `scope`. */
static bool read_options(st_plan *plan, const st_setting *map, unsigned scope, st_options *options,
                         st_error *error) {
    const char *keys[ST_OPTION_COUNT + 3] = {0};
    size_t count = st_option_names(scope, keys);
    keys[count] = scope == ST_IN_FILE ? layers_key : rename_key;
    keys[count + 1] = scope == ST_IN_FILE ? NULL : zoom_by_key;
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

static bool read_renames(const st_setting *map, st_layer_plan *layer, st_error *error) {
    ST_TRY(st_setting_map(map, NULL, error));
    for (size_t i = 0; map && i < map->items.count; i++) {
        st_rename rename = {map->items.at[i]->key->text, NULL};
        ST_TRY(st_setting_text(map->items.at[i], &rename.to, error) && st_vec_push(&layer->renames, rename));
    }
    return true;
}

static bool read_zoom_rules(const st_setting *map, st_layer_plan *layer, st_error *error) {
    ST_TRY(st_setting_map(map, NULL, error));
    for (size_t a = 0; map && a < map->items.count; a++) {
        const st_setting *values = map->items.at[a];
        ST_TRY(st_setting_map(values, NULL, error));
        for (size_t v = 0; v < values->items.count; v++) {
            uint64_t zoom = 0;
            ST_TRY(st_setting_whole(values->items.at[v], 0, ST_MAX_ZOOM, &zoom, error));
            st_zoom_rule rule = {values->key->text, values->items.at[v]->key->text, (uint8_t)zoom};
            ST_TRY(st_vec_push(&layer->zoom_rules, rule));
        }
    }
    return true;
}

/* The first member of `map` that has one of `traits`. Keys that are not options (renames and zoom rules)
 * always match. */
static const st_setting *find_trait(const st_setting *map, unsigned traits) {
    for (size_t i = 0; i < map->items.count; i++) {
        const char *key = map->items.at[i]->key->text;
        st_option option = st_option_named(key);
        if (option < ST_OPTION_COUNT ? st_option_rules[option].traits & traits : strcmp(key, layers_key) != 0)
            return map->items.at[i];
    }
    return NULL;
}

static bool read_layer(st_plan *plan, const st_setting *map, st_error *error) {
    if (!*map->key->text)
        return st_setting_fail(map->key, error, "a layer needs a name");
    ST_TRY(st_vec_push(&plan->layers, (st_layer_plan){.name = map->key->text, .setting = map}));
    st_layer_plan *layer = &st_vec_last(&plan->layers);
    ST_TRY(read_options(plan, map, ST_IN_LAYER, &layer->options, error));
    ST_TRY(read_renames(st_setting_find(map, rename_key), layer, error));
    return read_zoom_rules(st_setting_find(map, zoom_by_key), layer, error);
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

const st_setting *st_config_find_shaping(const st_plan *plan) {
    const st_setting *found = plan->settings.root ? find_trait(plan->settings.root, ST_FOR_PREPARE) : NULL;
    for (size_t i = 0; !found && i < plan->layers.count; i++)
        found = find_trait(plan->layers.at[i].setting, ST_FOR_PREPARE);
    return found ? found->key : NULL;
}
