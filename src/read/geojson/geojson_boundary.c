/* Guesses where one feature ends and the next begins, in text from the middle of a file. */
#include "read/geojson/geojson.h"

#include "read/files/text.h"

/* Tells whether the members from `at` on seem to be a feature's, and not a geometry's or an attribute's. */
static bool check_members(const uint8_t *at, const uint8_t *end, bool *is_feature) {
    st_error fault = {0};
    st_json json = {at, end, &fault, 0};
    st_bytes spare = {0};
    st_slice key;
    bool ok;
    do {
        ok = st_json_key(&json, &spare, &key);
        *is_feature = ok && (st_text_is(key, "geometry") ||
                             (st_text_is(key, "type") && st_json_take_word(&json, "\"Feature\"")));
    } while (ok && !*is_feature && (ok = st_json_skip(&json, &spare)) && st_json_take(&json, ','));
    st_vec_free(&spare);
    return ok || fault.kind != ST_ERROR_MEMORY;
}

/* No string holds a line feed or a record separator, so braces with those and no comma between them are sure
 * to close one whole text and open another. */
bool st_geojson_guess_boundary(st_slice text, size_t first, size_t end, st_boundary *boundary) {
    const uint8_t *at = text.at + first, *limit = text.at + end;
    while ((at = memchr(at, '}', (size_t)(limit - at)))) {
        size_t gap = strspn((const char *)++at, " \t\r\n\x1e,");
        if (at[gap] != '{')
            continue;
        bool comma = memchr(at, ',', gap), found = !comma && (memchr(at, '\n', gap) || memchr(at, 0x1e, gap));
        ST_TRY(found || check_members(at + gap + 1, text.at + text.size, &found));
        if (found) {
            *boundary = (st_boundary){(uint64_t)(at - text.at), comma};
            break;
        }
    }
    return true;
}
