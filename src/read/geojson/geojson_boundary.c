/* Guesses where one feature ends and the next begins, in text from the middle of a file. */
#include "read/geojson/geojson.h"

#include "read/files/text.h"

/* Whether the members at the cursor seem to be a feature's, and not a geometry's or an attribute's. */
static bool starts_feature(st_json json, st_bytes *spare) {
    st_slice key;
    do {
        ST_TRY(st_json_key(&json, spare, &key));
        if (st_text_is(key, "geometry") ||
            (st_text_is(key, "type") && st_json_take_word(&json, "\"Feature\"")))
            return true;
    } while (st_json_skip(&json, spare) && st_json_take(&json, ','));
    return false;
}

/* No string holds a line feed or a record separator, so braces with those and no comma between them are sure
 * to close one whole text and open another. */
bool st_geojson_guess_boundary(st_slice text, size_t first, size_t end, st_boundary *boundary) {
    st_bytes spare = {0};
    st_error fault = {.kind = ST_ERROR_INPUT};
    const uint8_t *at = text.at + first, *limit = text.at + end;
    while (fault.kind != ST_ERROR_MEMORY && (at = memchr(at, '}', (size_t)(limit - at)))) {
        size_t gap = strspn((const char *)++at, " \t\r\n\x1e,");
        if (at[gap] != '{')
            continue;
        bool comma = memchr(at, ',', gap), breaks = memchr(at, '\n', gap) || memchr(at, 0x1e, gap);
        if ((breaks && !comma) ||
            starts_feature((st_json){at + gap + 1, text.at + text.size, &fault, 0}, &spare)) {
            *boundary = (st_boundary){(uint64_t)(at - text.at), comma};
            break;
        }
    }
    st_vec_free(&spare);
    return fault.kind != ST_ERROR_MEMORY;
}
