/* A large layer in random order is reordered for the stages, but drawn as it came. */
#include "tileset.h"

#include "model/reorder.h"

#include <stdio.h>

/* Zoom 0 shows one point in every STEP. */
enum { COUNT = ST_MANY_FEATURES + 1000, SHOWN = 50, STEP = COUNT / SHOWN };

static void write_point(FILE *file, unsigned row, uint64_t *seed) {
    fprintf(file,
            "{\"type\":\"Feature\",\"tippecanoe\":{\"minzoom\":%d},\"properties\":{\"key\":\"k%07u\"},"
            "\"geometry\":{\"type\":\"Point\",\"coordinates\":[%.3f,%.3f]}}\n",
            row % STEP ? 9 : 0, row, 300 * random_unit(seed) - 150, 100 * random_unit(seed) - 50);
}

/* Points between the features `first` and `last`. */
static void write_map(const char *first, const char *last) {
    FILE *file = fopen("map.geojsonl", "w");
    uint64_t seed = 3;
    assert_non_null(file);
    fputs(first, file);
    for (unsigned row = 0; row < COUNT; row++)
        write_point(file, row, &seed);
    fputs(last, file);
    assert_int_equal(fclose(file), 0);
}

static void assert_drawn(const char *path, bool backward, const char *before, const char *after) {
    st_bytes wanted = {0};
    assert_true(st_bytes_format(&wanted, "%s", before));
    for (unsigned i = 0; i <= SHOWN; i++)
        assert_true(st_bytes_format(&wanted, "map point key=k%07u\n", STEP * (backward ? SHOWN - i : i)));
    assert_true(st_bytes_format(&wanted, "%s", after));
    assert_string_equal(features_at(path, 0), (const char *)wanted.at);
    st_vec_free(&wanted);
}

#define SMALL FEATURE("\"key\":\"small\"", "Polygon", "[[[-60,0],[-50,0],[-50,9],[-60,0]]]")
#define LARGE FEATURE("\"key\":\"large\"", "Polygon", "[[[60,0],[90,0],[90,30],[60,0]]]")
#define LINES                                                                                                \
    FEATURE("\"key\":\"line\"", "LineString", "[[0,0],[9,9]]")                                               \
    FEATURE("\"key\":\"line\"", "LineString", "[[9,9],[20,9]]")

static void the_order_of_drawing_stays_with_any_memory(void **state) {
    write_map(SMALL, LINES);
    assert_runs("seamtile build -z0 -o plain.pmtiles map.geojsonl");
    assert_drawn("plain.pmtiles", false, "map polygon key=small\n", "map line key=line\n");
    assert_run(0, "in a temporary file", "seamtile build -z0 --memory 64M -o paged.pmtiles map.geojsonl");
    assert_runs("cmp plain.pmtiles paged.pmtiles");
}

static void options_order_it_through_a_model(void **state) {
    write_map(SMALL, LARGE);
    assert_runs("seamtile prepare -z0 --order-by key:descending --label-points -o map.lod map.geojsonl && "
                "seamtile build -o a.pmtiles map.lod");
    assert_drawn("a.pmtiles", true, "map polygon key=small\nmap polygon key=large\n",
                 "map_labels point key=large\nmap_labels point key=small\n");
    assert_runs("seamtile build -z0 --convert-polygons-to-label-points -o b.pmtiles map.geojsonl");
    assert_drawn("b.pmtiles", false, "map point key=large\nmap point key=small\n", "");
}

static void an_update_sees_a_change_of_order_alone(void **state) {
    write_map(SMALL, LARGE);
    assert_runs("seamtile build -z0 --cache cache -o a.pmtiles map.geojsonl");
    write_map(LARGE, SMALL);
    assert_runs("seamtile build -z0 --cache cache -o a.pmtiles map.geojsonl");
    assert_drawn("a.pmtiles", false, "map polygon key=large\n", "map polygon key=small\n");
}

int main(void) {
    const struct CMUnitTest tests[] = {SCRATCH_TEST(the_order_of_drawing_stays_with_any_memory),
                                       SCRATCH_TEST(options_order_it_through_a_model),
                                       SCRATCH_TEST(an_update_sees_a_change_of_order_alone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
