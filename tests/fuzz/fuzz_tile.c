/* A stored tile: it inflates, decodes, prints and combines, or is refused with a reason. */
#include "fuzz.h"

#include "mvt/gzip.h"
#include "package/combine.h"
#include "package/inspect.h"

#include <string.h>

enum { MOST_BYTES = 1 << 16 };

static void try_printing(st_slice plain, bool valid) {
    st_bytes text = {0};
    st_error error = {0};
    bool printed = st_tile_to_geojson(plain, (st_address){3, 1, 7}, &text, &error);
    fuzz_require(printed || (!valid && error.message[0]));
    /* Jansson takes no U+0000 in a key. */
    if (printed && !memmem(text.at, text.count, "\\u0000", 6)) {
        json_t *parsed = json_loadb((char *)text.at, text.count, JSON_DECODE_INT_AS_REAL, NULL);
        fuzz_require(parsed);
        json_decref(parsed);
    }
    st_vec_free(&text);
}

static void try_combining(st_slice plain) {
    st_combiner combiner = {0};
    st_bytes combined = {0};
    st_error error = {0};
    if (st_combiner_add(&combiner, plain, &error) && st_combiner_finish(&combiner, &combined, &error)) {
        st_mvt_tile *tile = st_mvt_decode((st_slice){combined.at, combined.count}, &error);
        fuzz_require(tile);
        st_mvt_free(tile);
    }
    st_vec_free(&combined);
    st_combiner_free(&combiner);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    st_gzip gzip = {0};
    st_bytes buffer = {0};
    st_slice plain;
    st_error error = {0};
    if (st_gzip_inflate(&gzip, (st_slice){data, size}, MOST_BYTES, &buffer, &plain, &error) &&
        st_packing_of(plain) == ST_PACKING_NONE) {
        st_mvt_tile *tile = st_mvt_decode(plain, &error);
        try_printing(plain, tile && st_mvt_check(tile, &error));
        try_combining(plain);
        st_mvt_free(tile);
    }
    st_vec_free(&buffer);
    st_gzip_free(&gzip);
    return 0;
}
