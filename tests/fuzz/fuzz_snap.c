/* Any polygons at all, through repair, tagging and snapping: every polygon in every tile must be valid. */
#include "fuzz.h"
#include "maps/maps.h"

enum { HEADER = 4, MOST_POINTS = 96 };

/* After the header, two bytes are a point, or end a ring if the first is 0x80. */
static void add_rings(map *m, const uint8_t *data, size_t size, double step, double offset) {
    st_xy ring[MOST_POINTS];
    size_t count = 0;
    uint8_t role = 0;
    for (size_t i = 0; i < size; i += 2) {
        bool ends = i + 3 >= size || data[i] == 0x80;
        if (!ends)
            ring[count++] = (st_xy){(int8_t)data[i] * step + offset, (int8_t)data[i + 1] * step + offset};
        if (!ends || !count)
            continue;
        if (role % 4 < 2)
            add_feature(m, role % 8 == 5 ? ST_LINE : ST_POLYGON);
        if (count > 1)
            add_path(m, ring, count, role % 4 == 2 && st_vec_last(&m->source.features).kind == ST_POLYGON);
        role = i + 1 < size ? data[i + 1] : 0;
        count = 0;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const unsigned zooms[] = {1, 12, 18, 19, 20};
    static const double steps[] = {0.125, 0.5, 1, 1.75, 8, 32.25};
    if (size < HEADER || size > HEADER + 2 * MOST_POINTS)
        return 0;
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    map m = map_open(zooms[data[0] % ST_COUNT(zooms)]);
    m.options.tiling.minzoom = m.options.tiling.maxzoom - ST_MIN(m.options.tiling.maxzoom, 2);
    m.options.tiling.max_bytes = data[1] & 0x80 ? 70 + 4 * (data[1] & 31) : 0;
    m.threads = 1;
    m.method = data[1] >> 5 & 3;
    m.threshold = data[2] & 0x80 ? 4000 : 8;
    add_rings(&m, data + HEADER, size - HEADER, steps[(data[2] & 0x7f) % ST_COUNT(steps)],
              (int8_t)data[3] / 2.0);
    map_cut(&m);
    map_close(&m);
    return 0;
}
