/* A build in which every array is paged writes the same file as one in which none is. */
#include "tileset.h"

#include "base/spill/pager.h"
#include "pipeline/build.h"

#include <stdio.h>

/* `words` are the names of options and their values in turn, and then NULL. */
static void run(st_build_fn *goal, const char *output, const char *const *words) {
    st_options options = {0};
    st_build_report report = {0};
    st_error error = {0};
    assert_ok(st_options_set(&options, ST_OPTION_FORCE, NULL, "", &error), &error);
    assert_ok(st_options_set(&options, st_option_named("output"), output, "", &error), &error);
    for (; *words; words += 2)
        assert_ok(st_options_set(&options, st_option_named(words[0]), words[1], "", &error), &error);
    assert_ok(goal(&options, (st_job){.threads = 2}, &report, &error), &error);
    st_build_report_free(&report);
    st_options_free(&options);
}

static void run_paged(st_build_fn *goal, const char *output, const char *const *words) {
    st_pager *pager = st_pager_start(&(st_pager_options){.bound = 1, .chunks = 64, .folder = "."});
    assert_non_null(pager);
    run(goal, output, words);
    assert_true(st_pager_sum_up(pager).traffic > 0);
    st_pager_stop(pager);
}

static void assert_same(st_build_fn *goal, const char *ending, const char *const *words) {
    char plain[32], paged[32];
    snprintf(plain, sizeof plain, "plain%s", ending);
    snprintf(paged, sizeof paged, "paged%s", ending);
    run(goal, plain, words);
    run_paged(goal, paged, words);
    if (run_shell("diff -r %s %s", plain, paged))
        fail_msg("%s", shell_output());
}

/* Lots that cover their ground, with a well and a path in each, and a table of owners. */
static void write_town(unsigned side) {
    FILE *town = fopen("town.csv", "w"), *owners = fopen("owners.csv", "w");
    assert_true(town && owners);
    fputs("wkt,lot,kind\n", town);
    fputs("lot,owner\n", owners);
    uint64_t seed = 8;
    for (unsigned row = 0, lot = 0; row < side; row++)
        for (unsigned column = 0; column < side; column++, lot++) {
            double west = column / 100.0, east = (column + 1) / 100.0, x = west + random_unit(&seed) / 100;
            double south = row / 100.0, north = (row + 1) / 100.0;
            fprintf(town, "\"POLYGON((%f %f,%f %f,%f %f,%f %f,%f %f))\",%u,%u\n", west, south, east, south,
                    east, north, west, north, west, south, lot, random_below(&seed, 3));
            fprintf(town, "POINT(%f %f),%u,3\n", x, south, lot);
            fprintf(town, "\"LINESTRING(%f %f,%f %f)\",%u,4\n", x, south, east, north, lot);
            fprintf(owners, "%u,owner %u\n", lot, random_below(&seed, 100000));
        }
    assert_int_equal(fclose(town) | fclose(owners), 0);
}

static void sheets_give_the_same_archives(void **state) {
    const char *words[] = {"inputs", SAMPLE "/land", "inputs", SAMPLE "/rivers", "maximum-zoom", "6", NULL};
    assert_same(st_build_tiles, ".mbtiles", words);
    assert_same(st_build_tiles, ".pmtiles", words);
}

static void a_thinned_map_with_rules_is_the_same(void **state) {
    write_town(40);
    write_text("c.yaml",
               "maximum-zoom: 9\nmax-tile-bytes: 20000\nlayers:\n"
               "  lots: {inputs: town.csv, join: owners.csv, join-on: lot, label-points: true,\n"
               "         order-by: kind, generate-ids: true}\n"
               "  wells: {inputs: town.csv, filter: ['==', [get, kind], 3], cluster-distance: 20}\n");
    assert_same(st_build_tiles, ".mbtiles", (const char *[]){"config", "./c.yaml", NULL});
}

/* Lines on a slant that lie much closer to each other than their vertices do. */
static void write_contours(void) {
    enum { LINES = 150, VERTICES = 6000 };
    FILE *file = fopen("contours.csv", "w");
    uint64_t seed = 4;
    assert_non_null(file);
    fputs("wkt,height\n", file);
    for (unsigned line = 0; line < LINES; line++) {
        for (unsigned i = 0; i < VERTICES; i++)
            fprintf(file, "%s%.4f %.7f", i ? "," : "\"LINESTRING(", i * 1e-4,
                    i * 1e-4 + (line + random_unit(&seed) / 10) * 2e-5);
        fprintf(file, ")\",%u\n", line);
    }
    assert_int_equal(fclose(file), 0);
}

/* The window is too small for a piece of every line, so hopping between them would page four times as much.
 */
static void close_contours_are_guarded_line_by_line(void **state) {
    const char *words[] = {"inputs", "contours.csv", "maximum-zoom", "8", NULL};
    write_contours();
    run(st_build_tiles, "plain.pmtiles", words);
    st_pager *pager = st_pager_start(&(st_pager_options){.bound = 1, .chunks = 320, .folder = "."});
    assert_non_null(pager);
    run(st_build_tiles, "paged.pmtiles", words);
    st_pager_report paged = st_pager_sum_up(pager);
    st_pager_stop(pager);
    assert_true(paged.traffic < 120 * paged.disk);
    assert_runs("cmp plain.pmtiles paged.pmtiles");
}

/* The plug-in has no part in the pager, and GDAL reads a stored member straight into its caller's buffer. */
static void sheets_through_gdal_are_the_same(void **state) {
    if (!SEAMTILE_GDAL)
        skip();
    write_town(60);
    assert_runs("mkdir map && mv town.csv map/a.csv && for f in b.gpkg c.xlsx d.fgb; do "
                "ogr2ogr -a_srs EPSG:4326 -oo GEOM_POSSIBLE_NAMES=wkt map/$f map/a.csv || exit; done");
    assert_runs("python3 -c \"import zipfile; z = zipfile.ZipFile('map/e.zip', 'w'); z.write('map/a.csv'); "
                "z.close()\"");
    assert_same(st_build_tiles, ".mbtiles", (const char *[]){"inputs", "map", "maximum-zoom", "5", NULL});
}

static void a_model_and_its_shards_are_the_same(void **state) {
    const char *land = SAMPLE "/land";
    assert_same(st_build_model, ".lod", (const char *[]){"inputs", land, "maximum-zoom", "6", NULL});
    assert_same(st_build_tiles, ".mbtiles", (const char *[]){"inputs", "plain.lod", "shard", "1/2", NULL});
}

static void an_update_equals_a_fresh_build(void **state) {
    const char *words[] = {"cache", "cache", "inputs", "land", "maximum-zoom", "8", NULL};
    assert_runs("cp -r " SAMPLE "/land land");
    run_paged(st_build_tiles, "paged.pmtiles", words);
    write_text("land/new.geojson", FEATURE("", "Polygon", "[[[-20.6,63.3],[-20.5,63.3],[-20.5,63.35]]]"));
    run_paged(st_build_tiles, "paged.pmtiles", words);
    run(st_build_tiles, "plain.pmtiles", words + 2);
    assert_runs("cmp paged.pmtiles plain.pmtiles");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(sheets_give_the_same_archives),    SCRATCH_TEST(a_thinned_map_with_rules_is_the_same),
        SCRATCH_TEST(sheets_through_gdal_are_the_same), SCRATCH_TEST(a_model_and_its_shards_are_the_same),
        SCRATCH_TEST(an_update_equals_a_fresh_build),   SCRATCH_TEST(close_contours_are_guarded_line_by_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
