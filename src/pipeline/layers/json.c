#include "pipeline/layers/json.h"

#include "archive/json.h"
#include "base/utf8.h"
#include "read/files/text.h"

#include <errno.h>

/* Jansson may report a lack of memory as bad syntax, but errno tells them apart. */
static json_t *load(const char *text, json_error_t *fault, bool *out_of_memory) {
    errno = 0;
    json_t *json = json_loadb(text, strlen(text), JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, fault);
    *out_of_memory =
        !json && (errno == ENOMEM || !fault->text[0] || json_error_code(fault) == json_error_out_of_memory);
    return json;
}

json_t *st_config_parse_json(const char *text, st_error *error) {
    json_error_t fault = {0};
    bool out_of_memory;
    json_t *json = load(text, &fault, &out_of_memory);
    if (!st_utf8_valid((const uint8_t *)text, strlen(text)))
        st_error_set(error, ST_ERROR_USAGE, "the JSON is not in UTF-8; save it so");
    else if (!json && !out_of_memory)
        st_error_set(error, ST_ERROR_USAGE,
                     "not valid JSON at line %d, column %d: %s; it takes double quotes, and no comments",
                     fault.line, fault.column, fault.text);
    return json;
}

json_t *st_config_scalar(const char *text) {
    if (!strcmp(text, "true") || !strcmp(text, "false"))
        return json_boolean(*text == 't');
    bool out_of_memory = false;
    json_t *number = text[strspn(text, "0123456789+-.eE")] || !*text
                         ? NULL
                         : load(text, &(json_error_t){0}, &out_of_memory);
    return number || out_of_memory ? number : st_json_text(st_text_of(text));
}

json_t *st_config_json(const st_setting *setting) {
    if (setting->kind == ST_SETTING_EMPTY)
        return json_null();
    if (setting->kind == ST_SETTING_TEXT)
        return setting->quoted ? json_string(setting->text) : st_config_scalar(setting->text);
    json_t *json = setting->kind == ST_SETTING_LIST ? json_array() : json_object();
    for (size_t i = 0; json && i < setting->items.count; i++) {
        json_t *item = st_config_json(setting->items.at[i]);
        if (setting->kind == ST_SETTING_LIST
                ? json_array_append_new(json, item)
                : json_object_set_new(json, setting->items.at[i]->key->text, item)) {
            json_decref(json);
            return NULL;
        }
    }
    return json;
}
