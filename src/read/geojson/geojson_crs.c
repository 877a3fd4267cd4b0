#include "read/geojson/geojson.h"

#include "read/files/text.h"

#include <inttypes.h>
#include <stdio.h>

static bool copy_name(st_json *json, st_slice text, char name[ST_MAX_CRS_BYTES]) {
    if (text.size >= ST_MAX_CRS_BYTES)
        return st_fail(json->error, ST_ERROR_INPUT,
                       "the name in \"crs\" is longer than the limit of %d bytes", ST_MAX_CRS_BYTES - 1);
    st_vec_copy(name, 0, text.at, text.size, 1);
    name[text.size] = 0;
    return true;
}

/* {"type": "name", "properties": {"name": N}}, or the older {"type": "EPSG", "properties": {"code": N}}.
 * A link is never followed: its address stands as the name. */
static bool read_members(st_json *json, st_bytes *spare, bool outer, char name[ST_MAX_CRS_BYTES]) {
    if (st_json_take(json, '}'))
        return true;
    do {
        st_slice key;
        st_value value;
        bool null;
        ST_TRY(st_json_key(json, spare, &key));
        bool names = st_text_is_among(key, "name code urn href");
        if (outer && st_text_is(key, "properties") && st_json_take(json, '{')) {
            ST_TRY(read_members(json, spare, false, name));
            continue;
        }
        ST_TRY(st_json_value(json, spare, &value, &null));
        if (names && !null && value.type == ST_VALUE_TEXT)
            ST_TRY(copy_name(json, value.text, name));
        if (names && !null && value.type == ST_VALUE_UNSIGNED)
            snprintf(name, ST_MAX_CRS_BYTES, "EPSG:%" PRIu64, value.whole);
    } while (st_json_take(json, ','));
    return st_json_close(json, '}');
}

bool st_geojson_crs(st_json *json, st_bytes *spare, char name[ST_MAX_CRS_BYTES]) {
    st_slice text;
    if (st_json_take(json, '{'))
        return read_members(json, spare, true, name);
    if (st_json_peek(json) == '"')
        return st_json_string(json, spare, &text) && copy_name(json, text, name);
    return st_json_take_word(json, "null") || st_json_expected(json, "a coordinate system or null");
}
