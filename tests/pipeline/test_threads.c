/* Input that is large enough for every stage to share its work, and for single features and tiles to be
 * shared. */
#include "tileset.h"

#include <math.h>
#include <stdio.h>

static void open_feature(FILE *file, const char *type, const char *key, unsigned value) {
    fprintf(file,
            "{\"type\":\"Feature\",\"properties\":{\"%s\":\"number "
            "%u\"},\"geometry\":{\"type\":\"%s\",\"coordinates\":",
            key, value, type);
}

static void write_points(FILE *file, uint64_t *seed) {
    for (unsigned i = 0; i < 18000; i++) {
        open_feature(file, "Point", "house", random_below(seed, 1U << 30));
        fprintf(file, "[%.5f,%.5f]}}\n", 2 + random_unit(seed), 2 + random_unit(seed));
    }
}

/* Each sheet has one half of every road and field, and a copy of every well. */
static void write_halves(FILE *file, double side) {
    for (unsigned i = 0; i < 4500; i++) {
        double y = 4 + i / 1000.0, x = side / 100;
        open_feature(file, "LineString", "road", i % 50);
        fprintf(file, "[[0,%.4f],[%.4f,%.4f],[%.4f,%.4f]]}}\n", y, x, y + 0.0003, 2 * x, y);
        open_feature(file, "Polygon", "field", i);
        fprintf(file, "[[[0,%.4f],[%.4f,%.4f],[%.4f,%.4f],[0,%.4f],[0,%.4f]]]}}\n", -y, x, -y, x, -y + 0.001,
                -y + 0.001, -y);
        open_feature(file, "Point", "well", i % 3);
        fprintf(file, "[0,%.4f]}}\n", y + 10);
    }
}

/* A ragged shore, which now and then doubles back across itself. */
static void write_island(FILE *file, uint64_t *seed) {
    enum { POINTS = 140000 };
    open_feature(file, "Polygon", "island", 0);
    double height = 0;
    for (unsigned i = 0; i < POINTS; i++) {
        height = 0.98 * height + 2e-4 * (random_unit(seed) - 0.5);
        double angle = 2 * M_PI * (i + (i % 5000 == 77 ? 9 : 0)) / POINTS;
        fprintf(file, "%s[%.6f,%.6f]", i ? "," : "[[", 6 + (1 + height) * cos(angle),
                (1 + height) * sin(angle));
    }
    fputs("]]}}\n", file);
}

static void any_number_of_threads_write_the_same(void **state) {
    (void)state;
    uint64_t seed = 5;
    assert_runs("mkdir map");
    for (int east = 0; east < 2; east++) {
        FILE *file = fopen(east ? "map/east.geojsonl" : "map/west.geojsonl", "w");
        assert_non_null(file);
        write_halves(file, east ? 1 : -1);
        (east ? write_points : write_island)(file, &seed);
        assert_int_equal(fclose(file), 0);
    }
    assert_run(0, "4500 joins, 4500 polygon pieces dissolved, 4500 repeated features drawn once",
               "seamtile prepare --threads 6 -o 6.lod map");
    assert_runs("seamtile prepare --threads 1 -o 1.lod map && cmp 1.lod 6.lod");
    assert_runs(
        "for n in 1 6; do seamtile build --threads $n -z 1 --max-tile-bytes 0 -o $n.mbtiles $n.lod; done && "
        "cmp 1.mbtiles 6.mbtiles");
    assert_contains(features_at("6.mbtiles", 1), "polygon island=number 0");
}

int main(void) {
    const struct CMUnitTest tests[] = {SCRATCH_TEST(any_number_of_threads_write_the_same)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
