#include "tilesets.h"

#include "package/inspect.h"

#include <string.h>

static void the_summary_counts_by_zoom_and_layer(void **state) {
    (void)state;
    write_tileset("a.mbtiles", (tileset){"roads", "k", "v", .maxzoom = 1, .plain = true,
                                         .metadata = "{'name':'a\\u001b[2J'}"});
    assert_runs(
        "sqlite3 a.mbtiles \"INSERT INTO tiles_shallow VALUES (2, 1, 0, 1), (2, 2, 0, 9), (2, 9, 0, 1);"
        "INSERT INTO tiles_data VALUES (9, zeroblob(99))\"; seamtile inspect a.mbtiles | tr -s ' '");
    assert_contains(shell_output(), "name a?[2J\n");
    assert_contains(shell_output(),
                    "\n 1 4 176 44 44 4 8\n 2 2 142 71 99 1 2\n all 7 361 51 99 6 12\nDistinct tiles: 6");
    assert_contains(shell_output(), "\n 0-2 6 250 41 42 6 12 roads\n");
    assert_contains(shell_output(), "largest tiles:\n 99 2/2/3\n");
    assert_contains(shell_output(), "or have no data: 1");
    assert_contains(shell_output(), "Invalid tiles: 1, such as\n 2/2/3: not a vector tile");
    assert_runs("seamtile inspect --json a.mbtiles");
    json_t *summary = json_loads(shell_output(), 0, NULL);
    int tiles, bytes;
    assert_int_equal(
        json_unpack(summary, "{si,s[{s[{si}]}]}", "tiles", &tiles, "layers", "zooms", "bytes", &bytes), 0);
    assert_true(tiles == 7 && bytes == 41);
    json_decref(summary);
}

static void polygons_wind_as_geojson_wants(void **state) {
    (void)state;
    /* On a grid of 4, a shell over the whole tile with a hole, and then a second shell. */
    static const uint8_t tile[] = {0x1a, 42, 0x78, 2,  0x0a, 1, '"', 0x28, 4,  0x12, 33, 0x18, 3, 0x22, 29,
                                   9,    0,  0,    26, 8,    0, 0,   8,    7,  0,    15, 9,    2, 5,    18,
                                   0,    2,  2,    0,  15,   9, 6,   0,    18, 2,    0,  0,    2, 15};
    st_bytes text = {0};
    st_error error = {0};
    assert_ok(st_tile_to_geojson((st_slice){tile, sizeof tile}, (st_address){0}, &text, &error), &error);
    assert_true(st_vec_push(&text, 0));
    assert_contains((char *)text.at, "{\"layer\":\"\\\"\"}");
    assert_contains(
        (char *)text.at,
        "\"MultiPolygon\",\"coordinates\":[[[[-180.000000,85.051129],[-180.000000,-85.051129],"
        "[180.000000,-85.051129],[180.000000,85.051129],[-180.000000,85.051129]],"
        "[[-90.000000,66.513260],[0.000000,0.000000],[-90.000000,0.000000],[-90.000000,66.513260]]],[[[270.");
    st_vec_free(&text);
}

static void mistakes_are_refused(void **state) {
    (void)state;
    write_tileset("a.pmtiles", (tileset){"roads", "k", "v"});
    assert_refused("seamtile inspect a.pmtiles 1/0/0", 1, "tile 1/0/0: there is none; the zooms are 0 to 0");
    assert_refused("seamtile inspect a.pmtiles 1/2/0", 2, "is no tile's address");
    assert_refused("seamtile inspect a.pmtiles 1/0", 2, "is no tile's address");
    assert_refused("seamtile inspect", 2, "name one archive");
}

int main(void) {
    const struct CMUnitTest tests[] = {SCRATCH_TEST(the_summary_counts_by_zoom_and_layer),
                                       cmocka_unit_test(polygons_wind_as_geojson_wants),
                                       SCRATCH_TEST(mistakes_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
