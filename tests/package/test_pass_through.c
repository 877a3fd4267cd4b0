/* Tiles that we do not decode keep their bytes and their labels. */
#include "tilesets.h"

#include <string.h>

enum { HEADER_COMPRESSION = 98, HEADER_TYPE = 99 };

static void write_foreign(const char *path, const char *rows, const char *first, const char *second) {
    assert_runs("rm -f %s; sqlite3 %s \"CREATE TABLE metadata (name, value); INSERT INTO metadata VALUES %s;"
                "CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);"
                "INSERT INTO tiles VALUES (0, 0, 0, x'%s'), (1, 1, 0, x'%s')\"",
                path, path, rows, first, second);
}

static void assert_header(const char *path, int compression, int type) {
    st_bytes file = read_file(path);
    assert_int_equal(file.at[HEADER_COMPRESSION], compression);
    assert_int_equal(file.at[HEADER_TYPE], type);
    st_vec_free(&file);
}

static void labels_survive_both_containers(void **state) {
    (void)state;
    static const struct {
        const char *rows, *first, *second, *format, *label;
        int compression, type;
    } cases[] = {
        {"('format', 'pbf'), ('compression', 'brotli')", "1F8B01", "0B02", "'pbf'", "'br'", 3, 1},
        {"('format', 'pbf')", "28B52FFD01", "28B52FFD02", "'pbf'", "'zstd'", 4, 1},
        {"('format', 'pbf'), ('compression', 'none')", "1A00", "1A01", "'pbf'", "'none'", 1, 1},
        {"('format', 'mlt'), ('compression', 'none')", "789C01", "0501", "'mlt'", "'none'", 1, 6},
        {"('format', 'mlt')", "1F8B01", "1F8B02", "'mlt'", "", 2, 6},
        {"('format', 'jpg70')", "FFD8FF01", "FFD8FF02", "'jpg'", "", 1, 3},
        {"('format', 'bin'), ('json', '{\\\"pmtiles_type\\\":9}')", "01", "02", "'bin'", "'none'", 1, 9},
    };
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        write_foreign("a.mbtiles", cases[i].rows, cases[i].first, cases[i].second);
        assert_runs(
            "seamtile extract -fo b.pmtiles a.mbtiles && seamtile extract -fz0 -o low.pmtiles b.pmtiles && "
            "seamtile extract -fZ1 -o high.mbtiles b.pmtiles && seamtile merge -fo c.pmtiles low.pmtiles "
            "high.mbtiles && seamtile extract -fo d.mbtiles c.pmtiles");
        assert_header("b.pmtiles", cases[i].compression, cases[i].type);
        assert_header("c.pmtiles", cases[i].compression, cases[i].type);
        assert_string_equal(member_of("d.mbtiles", "format"), cases[i].format);
        assert_string_equal(member_of("d.mbtiles", "compression"), cases[i].label);
        assert_runs("test \"$(sqlite3 d.mbtiles 'SELECT hex(tile_data) FROM tiles' | xargs)\" = '%s %s'",
                    cases[i].first, cases[i].second);
    }
}

static void what_cannot_be_labelled_or_combined_is_refused(void **state) {
    (void)state;
    write_foreign("a.mbtiles", "('compression', 'br')", "01", "02");
    write_foreign("b.mbtiles", "('compression', 'br')", "01", "03");
    write_tileset("c.mbtiles", (tileset){"roads", "kind", "lane"});
    assert_refused("seamtile merge -o out.mbtiles a.mbtiles b.mbtiles", 1, "tile 1/1/1: differs");
    assert_refused("seamtile merge -o out.mbtiles a.mbtiles c.mbtiles", 1, "another compression");
    assert_refused("seamtile inspect a.mbtiles 0/0/0", 1, "Brotli");
    assert_runs("seamtile inspect --json a.mbtiles | grep '\"invalid_tiles\": *0'");
    write_foreign("d.mbtiles", "('format', 'pbf')", "28B52FFD01", "1F8B01");
    assert_refused("seamtile extract -o out.pmtiles d.mbtiles", 1, "all compressed alike");
}

int main(void) {
    const struct CMUnitTest tests[] = {SCRATCH_TEST(labels_survive_both_containers),
                                       SCRATCH_TEST(what_cannot_be_labelled_or_combined_is_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
