/* The GeoJSON reader. */
#include "fuzz.h"
#include "reading.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_read(data, size, ST_FORMAT_GEOJSON);
    return 0;
}
