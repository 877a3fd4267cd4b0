#include "archive/metadata.h"

#include <math.h>
#include <string.h>

/* Writes 0.00001 in full: JSON would give it an exponent, which some readers of these rows refuse. */
static bool add_degrees(st_bytes *text, double degrees) {
    long long units = llround(fabs(degrees) * 1e7);
    ST_TRY(
        st_bytes_format(text, "%s%lld.%07lld", degrees < 0 ? "-" : "", units / 10000000, units % 10000000));
    while (st_vec_last(text) == '0' && text->at[text->count - 2] != '.')
        text->count--;
    return true;
}

static bool add_list(st_bytes *text, const json_t *list) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        ST_TRY(!i || st_vec_push(text, ','));
        ST_TRY(json_is_real(item) ? add_degrees(text, json_real_value(item))
                                  : st_json_dump(item, JSON_COMPACT, text));
    }
    return true;
}

/* Text stands as it is, `bounds` and `center` are lists of numbers, and anything else is JSON. */
static json_t *text_of(json_t *value) {
    if (json_is_string(value))
        return json_incref(value);
    st_bytes text = {0};
    bool ok = json_is_array(value) ? add_list(&text, value) : st_json_dump(value, JSON_COMPACT, &text);
    json_t *string = ok ? json_stringn_nocheck((const char *)text.at, text.count) : NULL;
    st_vec_free(&text);
    return string;
}

/* Text and the extent get rows of their own. All else goes into the row `json`. */
static bool divide_members(const json_t *metadata, json_t *rows, json_t *rest) {
    const char *name;
    json_t *value;
    json_object_foreach((json_t *)metadata, name, value) {
        bool own_row = st_metadata_is_extent(name) || (json_is_string(value) && strcmp(name, "json") != 0);
        ST_TRY(own_row ? st_json_set(rows, name, text_of(value)) : !json_object_set(rest, name, value));
    }
    return !json_object_size(rest) || st_json_set(rows, "json", text_of(rest));
}

json_t *st_metadata_rows(const json_t *metadata) {
    json_t *members = st_metadata_sorted(metadata), *rows = json_object(), *rest = json_object();
    json_t *sorted =
        members && rows && rest && divide_members(members, rows, rest) ? st_metadata_sorted(rows) : NULL;
    json_decref(members);
    json_decref(rows);
    json_decref(rest);
    return sorted;
}
