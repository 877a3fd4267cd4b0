/* A YAML file of settings, as a tree whose errors read "FILE:LINE:COLUMN: cause". Link st_settings.
 *
 * The file may be UTF-8, or UTF-16 with a byte-order mark. Anchors, aliases and `<<` work. A scalar is text
 * until it is asked for as something else, so `no` and `007` are safe as names. */
#ifndef ST_BASE_SETTINGS_H
#define ST_BASE_SETTINGS_H

#include "base/error.h"
#include "base/vec.h"

enum { ST_SETTINGS_MAX_DEPTH = 32, ST_SETTINGS_MAX_NODES = 1000000, ST_SETTINGS_MAX_BYTES = 16 << 20 };

typedef enum { ST_SETTING_EMPTY, ST_SETTING_TEXT, ST_SETTING_LIST, ST_SETTING_MAP } st_setting_kind;

typedef struct st_setting st_setting;
struct st_setting {
    st_setting_kind kind;
    const char *text;      /* of a scalar; otherwise "" */
    bool quoted;           /* so that 5 can be told from "5" */
    const st_setting *key; /* that of the member, or of the list that it is in; NULL at the top */
    const char *file;
    size_t line, column;
    ST_VEC(const st_setting *) items; /* a list's items or a map's members, in the file's order */
    size_t weight;                    /* its nodes, counting an alias as what it stands for */
};

typedef struct {
    const st_setting *root;
    ST_VEC(st_setting *) nodes;
    ST_VEC(char *) texts;
} st_settings;

/* Fills a zeroed `settings`, which owns every node and text. The caller frees it, even after a failure. */
bool st_settings_load(const char *path, st_settings *settings, st_error *error);

void st_settings_free(st_settings *settings);

/* The member of a map, or NULL. */
const st_setting *st_setting_find(const st_setting *map, const char *key);

/* All that follows takes NULL for a setting that is absent, and then leaves `value` as it is. */

/* Requires a map, or nothing. Unless `keys` is NULL, it lists the keys allowed and ends with NULL. */
bool st_setting_map(const st_setting *setting, const char *const *keys, st_error *error);

/* The items of a list, where anything else but nothing counts as a list of one. */
size_t st_setting_count(const st_setting *setting);
const st_setting *st_setting_item(const st_setting *setting, size_t index);

bool st_setting_text(const st_setting *setting, const char **value, st_error *error);
bool st_setting_boolean(const st_setting *setting, bool *value, st_error *error);
bool st_setting_whole(const st_setting *setting, uint64_t least, uint64_t most, uint64_t *value,
                      st_error *error);

/* A path, taken from the folder of the settings file unless it is absolute. */
bool st_setting_path(st_settings *settings, const st_setting *setting, const char **value, st_error *error);

/* Puts the setting's place before the message in `error`, and makes it one of bad input. Returns false. */
bool st_setting_blame(const st_setting *setting, st_error *error);

#define st_setting_fail(setting, error, ...)                                                                 \
    (st_error_set(error, ST_ERROR_INPUT, __VA_ARGS__), st_setting_blame(setting, error), false)

#endif
