/* Directories, archives, patterns and themes. */
#include "reading.h"

#include "read/files/text.h"
#include "read/inputs/themes.h"

#define ZIP "python3 -m zipfile -c"
#define ROAD "r line (1 2,3 4)"

/* Files with "oad" or "ail" in their paths get a line, and the others a point. */
static void make_files(const char *paths) {
    assert_int_equal(
        run_shell("for f in %s; do mkdir -p $(dirname $f); case $f in "
                  "*oad*|*ail*) echo '{\"type\":\"LineString\",\"coordinates\":[[1,2],[3,4]]}';; "
                  "*) echo '{\"type\":\"Point\",\"coordinates\":[1,2]}';; esac > $f.geojson; done",
                  paths),
        0);
}

/* As "Road:2 Building:2 sheets:4": each layer with its number of features. */
static const char *layers_of(st_input input) {
    static st_bytes text;
    st_reading reading = {0};
    st_error error = {0};
    assert_ok(
        st_read(&(st_read_options){&input, .input_count = 1}, &(st_job){.threads = 2}, &reading, &error),
        &error);
    text.count = 0;
    for (size_t i = 0; i < reading.layers.count; i++)
        assert_true(st_bytes_format(&text, "%s:%zu ", reading.layers.at[i].name,
                                    reading.layers.at[i].features.count));
    assert_true(st_bytes_format(&text, "sheets:%zu", reading.sheets.count));
    st_reading_free(&reading);
    return (char *)text.at;
}

static const char *themes_of(const char *path) {
    return layers_of((st_input){path, .layer_per_theme = true});
}

static void a_theme_is_a_name_without_its_sheet(void **state) {
    (void)state;
    static const char *const names[][2] = {{"SU_Road", "Road"},
                                           {"su_road", "road"},
                                           {"Road-TQ", "Road"},
                                           {"SU_Road_Tunnel", "Road_Tunnel"},
                                           {"river_1012", "river"},
                                           {"river1012", "river"},
                                           {"SU12NE_line", "line"},
                                           {"N50E001 lakes", "lakes"},
                                           {"tl_2020_01001_roads", "roads"},
                                           {"31G05_road_segment_1", "road_segment"},
                                           {"FRA_rails", "rails"},
                                           {"SU_WATER_LN", "WATER_LN"},
                                           {"north_roads", "roads"},
                                           {"places_of_worship", "places_of_worship"},
                                           {"admin_0", "admin_0"},
                                           {"admin_1_12", "admin_1"},
                                           {"admin_1012", "admin"},
                                           {"gadm41_FRA_2", "gadm_2"},
                                           {"geoBoundaries-FRA-ADM1", "geoBoundaries-ADM1"},
                                           {"SU", ""},
                                           {"sheet_3", ""},
                                           {"s00", ""},
                                           {"-005-050", ""},
                                           {"data", ""}};
    st_bytes theme = {0};
    for (size_t i = 0; i < ST_COUNT(names); i++) {
        theme.count = 0;
        assert_true(st_theme_of_name(st_text_of(names[i][0]), &theme) && st_vec_push(&theme, 0));
        assert_string_equal(theme.at, names[i][1]);
    }
    st_vec_free(&theme);
}

static void a_directory_gives_a_layer_for_each_theme(void **state) {
    (void)state;
    make_files("a/SU_Road a/TQ_road a/SU/Well a/TQ/Well b/Road/SU b/Road/TQ b/Well/SU c/1 c/2");
    assert_string_equal(themes_of("a"), "Well:2 Road:2 sheets:4");
    assert_string_equal(themes_of("b"), "Road:2 Well:1 sheets:3");
    assert_string_equal(themes_of("c"), "c:2 sheets:2");
    assert_string_equal(layers_of((st_input){"a", .layer = "x", .layer_per_theme = true}), "x:4 sheets:4");
    assert_string_equal(layers_of((st_input){.path = "a"}), "a:4 sheets:4");
    assert_contains(read_input((st_input){.path = "a"}),
                    "look like different themes, but are in one layer; --layer-per-theme");
    make_files("d/kent d/essex");
    assert_string_equal(read_input((st_input){.path = "d"}), "d point (1 2)\nd point (1 2)");
    make_files("d/east_sussex d/west_sussex");
    assert_null(strchr(read_input((st_input){.path = "d"}), '!'));
    make_files("e/admin_0 e/admin_1");
    assert_string_equal(themes_of("e"), "admin_0:1 admin_1:1 sheets:2");
}

static void the_files_tell_a_named_sheet_from_a_theme(void **state) {
    (void)state;
    make_files(
        "a/kent_Road a/kent_Well a/essex_Road a/essex_Well b/Road_kent b/Well_kent b/Road_essex b/Well_essex "
        "c/Road/kent c/Well/kent c/Road/essex c/Well/essex d/kent/Road d/kent/Well d/essex/Road d/essex/Well "
        "e/road_line e/rail_line e/well_point e/pump_point");
    for (const char *path = "a\0b\0c\0d\0"; *path; path += 2)
        assert_string_equal(themes_of(path), "Road:2 Well:2 sheets:4");
    assert_contains(read_input((st_input){"a", .layer_per_theme = true}),
                    "took \"Road\" for the theme and \"essex\"");
    assert_string_equal(themes_of("e"), "pump_point:1 rail_line:1 road_line:1 well_point:1 sheets:4");
}

static void a_sheet_may_be_named_like_a_type_of_geometry(void **state) {
    (void)state;
    make_files("states/road_AK states/road_AR states/road_TX states/road_WY letters/road_A letters/road_B "
               "letters/well_A letters/well_B letters/well_P");
    assert_string_equal(themes_of("states"), "road:4 sheets:4");
    assert_null(strchr(read_input((st_input){.path = "states"}), '!'));
    assert_string_equal(themes_of("letters"), "road:2 well:3 sheets:5");
    make_files("road types/water_tx");
    assert_int_equal(run_shell("mv road.geojson types/water_ln.geojson"), 0);
    assert_string_equal(themes_of("types"), "water_ln:1 water:1 sheets:2");
    assert_contains(read_input((st_input){.path = "types"}), "look like different themes");
}

static void patterns_choose_files(void **state) {
    (void)state;
    make_files("d/SU_Road d/SU_Well d/old/TQ_Road d/old/deep/NN_ROAD");
    assert_string_equal(layers_of((st_input){"d/*_Road.*", .layer = "r"}), "r:1 sheets:1");
    assert_string_equal(layers_of((st_input){"d/**/*_road.geojson", .layer = "r"}), "r:3 sheets:3");
    assert_string_equal(layers_of((st_input){"*/ol?/", .layer = "r"}), "r:2 sheets:2");
    assert_string_equal(layers_of((st_input){.path = "d/[S]U*"}), "SU_Road:1 SU_Well:1 sheets:2");
    assert_string_equal(layers_of((st_input){"d/NN*", .layer = "r"}), "r:1 sheets:1");
    assert_contains(read_input((st_input){.path = "d/*.shp"}), "error: d/*.shp: no file matches");
    assert_int_equal(run_shell("cp d/SU_Road.geojson 'r[1].geojson'"), 0);
    assert_string_equal(layers_of((st_input){.path = "r[1].geojson"}), "r[1]:1 sheets:1");
}

static void what_is_not_read_is_counted(void **state) {
    (void)state;
    make_files("r/road");
    assert_int_equal(
        run_shell("cd r && echo '{\"title\":\"sheet\",\"type\":\"map\"}' > metadata.json && "
                  "echo '[{\"a\":1}]' > list.json && printf 'code,meaning\\n1,a\\n' > codes.csv && "
                  "echo '<MD_Metadata xmlns:gml=\"http://www.opengis.net/gml\"/>' > iso.xml && "
                  "echo '<metadata/>' > road.shp.xml && echo x > \"it's.dgn\""),
        0);
    assert_string_equal(read_input((st_input){.path = "r"}), ROAD
                        "\n! r: skipped 4 files of no known format\n! r: skipped 1 table without geometry\n"
                        "! r/it's.dgn: it is a MicroStation drawing, which cannot be read; convert it with: "
                        "ogr2ogr converted.gpkg 'r/it'\\''s.dgn'\n"
                        "! r/codes.csv: skipped, since no header names the coordinates");
    assert_contains(read_input((st_input){.path = "r/it's.dgn"}),
                    "error: r/it's.dgn: it is a MicroStation drawing");
    assert_contains(read_input((st_input){.path = "r/metadata.json"}), "error: r/metadata.json:1:");
    write_text("r/broken.json", "{\"title\":");
    assert_contains(read_input((st_input){.path = "r"}), "error: r/broken.json:1:");
}

static void a_lost_sheet_is_noted(void **state) {
    (void)state;
    make_files("r/road");
    assert_int_equal(run_shell("cd r && touch a.zip b.geojson && echo x > c.shx && echo x > c.dbf"), 0);
    assert_string_equal(read_input((st_input){.path = "r"}),
                        ROAD "\n! r: skipped 1 file of 0 bytes; did a download fail?\n"
                             "! r/c.shx: skipped, since its .shp file is missing");
}

static void a_gzipped_sheet_is_known_by_its_content(void **state) {
    (void)state;
    make_files("road");
    assert_int_equal(run_shell("mkdir r && gzip < road.geojson > r/SU.gz && echo words | gzip > r/log.gz"),
                     0);
    assert_contains(read_input((st_input){.path = "r"}), ROAD "\n! r: skipped 1 table");
}

static void the_command_takes_themes_and_patterns(void **state) {
    (void)state;
    make_files("in/d/SU_Road in/d/TQ_Road in/d/SU_Well");
    write_text("in/themes.yaml", "inputs: [d]\nlayer-per-theme: true\n");
    write_text("in/pattern.yaml",
               "layers:\n  Road:\n    inputs: ['d/*_Road.*']\n    long-edges: as-written\n");
    static const char *const arguments[] = {"--layer-per-theme in/d", "-L 'Road:in/d/*_Road.*'",
                                            "--config in/themes.yaml", "--config in/pattern.yaml"};
    for (size_t i = 0; i < ST_COUNT(arguments); i++) {
        assert_int_equal(run_shell("seamtile build -f -z0 -o a.mbtiles %s", arguments[i]), 0);
        assert_contains(shell_output(), "layer Road: 2 sheets");
    }
}

#if SEAMTILE_GDAL

static void each_member_of_an_archive_is_a_sheet(void **state) {
    (void)state;
    make_files("Road Well");
    assert_int_equal(
        run_shell(
            "mkdir SU TQ zips && ogr2ogr SU/Road.shp Road.geojson && ogr2ogr SU/Well.shp Well.geojson && "
            "cp SU/* TQ && " ZIP " all.zip SU TQ && for s in SU TQ; do (cd $s && for f in *; do "
            "mv $f ${s}_$f; done && " ZIP " ../zips/$s.zip *); done && " ZIP " outer.zip zips"),
        0);
    assert_string_equal(layers_of((st_input){.path = "all.zip"}), "Road:2 Well:2 sheets:4");
    assert_null(strchr(read_input((st_input){.path = "all.zip"}), '!'));
    assert_string_equal(layers_of((st_input){.path = "zips"}),
                        "SU_Road:1 SU_Well:1 TQ_Road:1 TQ_Well:1 sheets:4");
    assert_contains(read_input((st_input){.path = "zips"}),
                    "! zips/SU.zip/SU_Road.shp and zips/TQ.zip/TQ_Road.shp look like sheets of one theme");
    assert_string_equal(themes_of("zips"), "Road:2 Well:2 sheets:4");
    assert_string_equal(themes_of("outer.zip"), "Road:2 Well:2 sheets:4");
    static const char *const patterns[] = {"zips/*.zip/*_Road.shp", "zips/*/*Road*", "zips/*_Road.shp",
                                           "all.zip/*/Road.shp", "outer.zip/**/*_Road.shp"};
    for (size_t i = 0; i < ST_COUNT(patterns); i++)
        assert_string_equal(read_input((st_input){patterns[i], .layer = "r"}), ROAD "\n" ROAD);
    assert_string_equal(read_input((st_input){"all.zip/SU/Road.shp", .layer = "r"}), ROAD);
}

static void a_lone_member_joins_its_layer_in_other_archives(void **state) {
    (void)state;
    make_files("Road Well");
    assert_int_equal(run_shell("mkdir d && ogr2ogr Road.shp Road.geojson && ogr2ogr Well.shp Well.geojson && "
                               "rm *.geojson && " ZIP " d/1.zip Well.* && " ZIP " d/2.zip Road.* Well.*"),
                     0);
    assert_string_equal(layers_of((st_input){.path = "d"}), "Well:2 Road:1 sheets:3");
}

static void sheets_are_read_however_they_are_packed(void **state) {
    (void)state;
    make_files("road");
    assert_int_equal(
        run_shell("mkdir r && ogr2ogr a.gml road.geojson && cp a.gml r/a.xml && gzip < a.gml > r/b.gz && "
                  "gzip < a.gml > c.gml.gz && " ZIP " c.zip c.gml.gz && " ZIP " r/c.zip c.zip && "
                  "echo x > readme.pdf && " ZIP " r/docs.zip readme.pdf"),
        0);
    assert_string_equal(read_input((st_input){.path = "r"}),
                        ROAD "\n" ROAD "\n" ROAD "\n! r: skipped 1 file of no known format");
    assert_string_equal(read_input((st_input){"r/b.gz", .layer = "r"}), ROAD);
    assert_int_equal(run_shell("for i in 1 2 3 4; do mv c.zip in.zip && " ZIP " c.zip in.zip; done"), 0);
    assert_contains(read_input((st_input){.path = "c.zip"}), "archives nest deeper than the limit");
}

#endif

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_theme_is_a_name_without_its_sheet),
        SCRATCH_TEST(a_directory_gives_a_layer_for_each_theme),
        SCRATCH_TEST(the_files_tell_a_named_sheet_from_a_theme),
        SCRATCH_TEST(a_sheet_may_be_named_like_a_type_of_geometry),
        SCRATCH_TEST(patterns_choose_files),
        SCRATCH_TEST(what_is_not_read_is_counted),
        SCRATCH_TEST(a_lost_sheet_is_noted),
        SCRATCH_TEST(a_gzipped_sheet_is_known_by_its_content),
        SCRATCH_TEST(the_command_takes_themes_and_patterns),
#if SEAMTILE_GDAL
        SCRATCH_TEST(each_member_of_an_archive_is_a_sheet),
        SCRATCH_TEST(a_lone_member_joins_its_layer_in_other_archives),
        SCRATCH_TEST(sheets_are_read_however_they_are_packed),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
