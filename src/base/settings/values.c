#include "base/settings/settings.h"
#include "base/suggest.h"
#include "base/validate.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

static const char *name_of(const st_setting *setting) {
    return setting->key ? setting->key->text : "the file";
}

bool st_setting_blame(const st_setting *setting, st_error *error) {
    if (error->kind != ST_ERROR_MEMORY) {
        error->kind = ST_ERROR_INPUT;
        st_error_prefix(error, "%s:%zu:%zu", setting->file, setting->line, setting->column);
    }
    return false;
}

const st_setting *st_setting_find(const st_setting *map, const char *key) {
    for (size_t i = 0; map && map->kind == ST_SETTING_MAP && i < map->items.count; i++)
        if (!strcmp(map->items.at[i]->key->text, key))
            return map->items.at[i];
    return NULL;
}

static bool check_key(const st_setting *key, const char *const *keys, st_error *error) {
    size_t count = 0;
    for (; keys[count]; count++)
        if (!strcmp(keys[count], key->text))
            return true;
    return st_setting_fail(key, error, "unknown key \"%s\"; the nearest is \"%s\"", key->text,
                           st_suggest(key->text, keys, count));
}

bool st_setting_map(const st_setting *setting, const char *const *keys, st_error *error) {
    if (!setting || setting->kind == ST_SETTING_EMPTY)
        return true;
    if (setting->kind != ST_SETTING_MAP)
        return st_setting_fail(setting, error, "%s must hold lines of the form \"key: value\"",
                               name_of(setting));
    for (size_t i = 0; keys && i < setting->items.count; i++)
        ST_TRY(check_key(setting->items.at[i]->key, keys, error));
    return true;
}

size_t st_setting_count(const st_setting *setting) {
    if (!setting || setting->kind == ST_SETTING_EMPTY)
        return 0;
    return setting->kind == ST_SETTING_LIST ? setting->items.count : 1;
}

const st_setting *st_setting_item(const st_setting *setting, size_t index) {
    return setting->kind == ST_SETTING_LIST ? setting->items.at[index] : setting;
}

bool st_setting_text(const st_setting *setting, const char **value, st_error *error) {
    if (!setting)
        return true;
    if (setting->kind == ST_SETTING_EMPTY)
        return st_setting_fail(setting, error, "%s has no value; give one, or remove it", name_of(setting));
    if (setting->kind != ST_SETTING_TEXT)
        return st_setting_fail(setting, error, "%s takes a single value here, not a list or a map",
                               name_of(setting));
    *value = setting->text;
    return true;
}

bool st_setting_boolean(const st_setting *setting, bool *value, st_error *error) {
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};
    const char *text = NULL;
    ST_TRY(st_setting_text(setting, &text, error));
    for (size_t i = 0; text && i < ST_COUNT(words); i++)
        if (!strcasecmp(text, words[i])) {
            *value = i % 2 != 0;
            return true;
        }
    return !text ||
           st_setting_fail(setting, error, "%s takes true or false, not \"%s\"", name_of(setting), text);
}

bool st_setting_whole(const st_setting *setting, uint64_t least, uint64_t most, uint64_t *value,
                      st_error *error) {
    const char *text = NULL;
    ST_TRY(st_setting_text(setting, &text, error));
    return !text || st_validate_whole("", name_of(setting), text, least, most, value, error) ||
           st_setting_blame(setting, error);
}

bool st_setting_path(st_settings *settings, const st_setting *setting, const char **value, st_error *error) {
    ST_TRY(st_setting_text(setting, value, error));
    const char *slash = setting ? strrchr(setting->file, '/') : NULL;
    if (!slash || **value == '/')
        return true;
    st_bytes path = {0};
    ST_TRY(st_vec_room(&settings->texts, 1));
    ST_TRY(st_bytes_format(&path, "%.*s/%s", (int)(slash - setting->file), setting->file, *value));
    *value = settings->texts.at[settings->texts.count++] = (char *)path.at;
    return true;
}
