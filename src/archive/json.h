/* Jansson, fitted to text that cannot be trusted and to the project's error convention. */
#ifndef ST_ARCHIVE_JSON_H
#define ST_ARCHIVE_JSON_H

#include "base/error.h"
#include "base/vec.h"

#include <jansson.h>

/* Takes over `value`, which may be NULL for lack of memory. */
static inline bool st_json_set(json_t *object, const char *key, json_t *value) {
    return !json_object_set_new(object, key, value);
}

/* A string, with U+FFFD for each byte that is not UTF-8. */
json_t *st_json_text(st_slice text);

/* `*value` is NULL if `text` is not a JSON object or array. */
bool st_json_parse(st_slice text, json_t **value);

/* Appends `value`, with no more digits than keep its numbers as they are. `flags` are Jansson's. */
bool st_json_dump(const json_t *value, size_t flags, st_bytes *out);

#endif
