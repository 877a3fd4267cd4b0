/* The GeoJSON reader. */
#include "fuzz.h"
#include "reading.h"

#include "read/geojson/geojson.h"

/* As a job of a cluster would from the middle of the text. */
static void check_boundary(const uint8_t *data, size_t size) {
    uint8_t *text = fuzz_padded(data, size);
    st_boundary found = {0};
    fuzz_require(st_geojson_guess_boundary((st_slice){text, size}, size / 2, size, &found));
    fuzz_require(!found.offset || (found.offset > size / 2 && text[found.offset - 1] == '}'));
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    check_boundary(data, size);
    fuzz_read(data, size, ST_FORMAT_GEOJSON);
    return 0;
}
