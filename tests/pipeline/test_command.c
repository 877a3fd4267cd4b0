#include "tileset.h"

#include <string.h>

static void names_layers_after_files_and_folders(void **state) {
    assert_runs("seamtile build -z3 -o a.mbtiles -y name roads towns.geojson");
    assert_string_equal(features_at("a.mbtiles", 0),
                        "roads line\nroads line\ntowns point name=Aa\ntowns point name=Bb\n");
    assert_string_equal(metadata_of("a.mbtiles", "name"), "'roads, towns'");
    assert_runs("seamtile build -z3 -Xo b.mbtiles -L ways:roads/east.geojson -L ways:roads/west.geojson");
    assert_string_equal(features_at("b.mbtiles", 0), "ways line\nways line\n");
    assert_runs("seamtile build -z3 -Xo c.pmtiles -l all -L ways:roads/east.geojson - <towns.geojson");
    assert_string_equal(features_at("c.pmtiles", 0), "all line\nall point\nall point\n");
}

static void seams_on_the_attributes_that_are_kept(void **state) {
    assert_run(0, "seamed: 0 joins", "seamtile build -z3 -fo a.mbtiles roads");
    assert_run(0, "seamed: 1 join\n", "seamtile build -z3 -fo a.mbtiles --seam-on ref roads towns.geojson");
    assert_run(0, "seamed: 1 join\n",
               "seamtile build -z3 -fo a.mbtiles -x sheet --use-attribute-for-id ref roads");
    assert_contains(features_at("a.mbtiles", 0), "roads #1 line class=motorway");
    assert_runs("seamtile build -z3 -fo a.mbtiles -X --no-seam roads");
    assert_string_equal(features_at("a.mbtiles", 0), "roads line\nroads line\nroads line\n");
    assert_run(1, "the nearest is \"class\"", "seamtile build -fo a.mbtiles --seam-on clas roads");
    assert_run(1, "keeps no attributes", "seamtile build -fo a.mbtiles -X --seam-on class roads");
}

static void reports_near_misses_with_a_tolerance_that_joins_them(void **state) {
    write_text("a.geojson", FEATURE("\"n\":\"x\"", "LineString", "[[0,0],[1,0]]"));
    write_text("b.geojson", FEATURE("\"n\":\"x\"", "LineString", "[[1.00002,0],[2,0]]"));
    const char *build =
        "seamtile build -z3 -fo a.mbtiles -l road --near-misses gaps.json a.geojson b.geojson";
    assert_run(0, "--seam-tolerance 2.3 would join it", "%s", build);
    assert_run(
        0,
        "\"tolerance\":2.3,\"sheet_a\":\"a.geojson\",\"sheet_b\":\"b.geojson\",\"attributes\":{\"n\":\"x\"}",
        "cat gaps.json");
    assert_run(0, "1 feature, 2 vertices", "seamtile build -z18 -o gaps.mbtiles gaps.json");
    assert_run(0, "seamed: 1 join", "%s --seam-tolerance 2.3", build);
    assert_run(0, "\"features\":[\n]}", "cat gaps.json");
}

static void describes_the_tileset(void **state) {
    assert_runs("seamtile build -Z1 -z7 -o a.mbtiles -n Nom -A '<b>&\"' -N Über towns.geojson");
    assert_string_equal(
        metadata_of("a.mbtiles", NULL),
        "{'attribution':'<b>&\\'','bounds':[10.999999,11.999999,13.000001,12.000001],'center':[11.0,12.0,7],"
        "'description':'Über','format':'pbf','generator':'seamtile " SEAMTILE_VERSION
        "','maxzoom':7,'minzoom':1,"
        "'name':'Nom','tilestats':{'layerCount':1,'layers':[{'attributeCount':4,'attributes':["
        "{'attribute':'name','count':2,'type':'string','values':['Aa','Bb']},"
        "{'attribute':'size','count':2,'max':2.0,'min':0.5,'type':'number','values':[2,0.5]},"
        "{'attribute':'port','count':2,'type':'boolean','values':[true,false]},"
        "{'attribute':'code','count':2,'max':7,'min':7,'type':'mixed','values':[7,'x']}],"
        "'count':2,'geometry':'Point','layer':'towns'}]},'type':'overlay','vector_layers':[{'fields':"
        "{'code':'String','name':'String','port':'Boolean','size':'Number'},'id':'towns','maxzoom':7,'"
        "minzoom':1}]}");
}

static void clamps_the_bounds(void **state) {
    write_text("poles.geojson", FEATURE("", "MultiPoint", "[[-180,-85.0511287],[180,85.0511287]]"));
    assert_runs("seamtile build -z1 -o a.mbtiles poles.geojson");
    assert_string_equal(metadata_of("a.mbtiles", "bounds"), "[-180.0,-85.051128,180.0,85.051128]");
}

static void writes_the_same_bytes_under_any_name_and_threads(void **state) {
    assert_runs("seamtile build -z8 -o a.mbtiles --threads 1 " SAMPLE "/land " SAMPLE "/rivers");
    assert_runs("seamtile build -z8 -o b.mbtiles --threads 5 " SAMPLE "/land " SAMPLE "/rivers");
    assert_runs("cmp a.mbtiles b.mbtiles");
}

static void each_setting_of_detail_changes_the_tiles(void **state) {
    const char *flags[] = {"",
                           "--threshold 64",
                           "--method weighted",
                           "--method height",
                           "--method douglas-peucker",
                           "--favour left",
                           "--favour right"};
    uint64_t digests[ST_COUNT(flags)];
    for (size_t i = 0; i < ST_COUNT(flags); i++) {
        assert_runs("seamtile build -z3 -fo a.mbtiles %s " SAMPLE "/coast", flags[i]);
        digests[i] = digest_of("a.mbtiles");
        for (size_t j = 0; j < i; j++)
            assert_int_not_equal(digests[i], digests[j]);
    }
}

static void summarises_unless_quiet(void **state) {
    assert_run(0, "layer roads: 2 sheets, 3 features, 8 vertices", "seamtile build -o a.mbtiles roads");
    assert_contains(shell_output(), "chose maximum zoom ");
    assert_contains(shell_output(), "largest tile\n   0           1        100.0 %");
    assert_runs("seamtile build -qfzg -o a.mbtiles roads");
    assert_string_equal(shell_output(), "");
    assert_runs("seamtile build -qf --timings -o a.mbtiles roads 2>&1 | sed -E 's/( "
                "[0-9]+[.][0-9]{3}){2}$//' | xargs");
    assert_string_equal(shell_output(),
                        "timing read timing seam timing repair timing topology timing tag "
                        "timing select timing describe timing cut timing write timing total\n");
}

static void warns_of_thinning(void **state) {
    st_bytes points = {0};
    uint64_t seed = 1;
    for (int i = 0; i < 2000; i++)
        assert_true(st_bytes_format(&points, FEATURE("\"n\":%d", "Point", "[%f,%f]"), i,
                                    10 + 30 * random_unit(&seed), 10 + 30 * random_unit(&seed)));
    write_bytes("dots.geojson", points.at, points.count);
    st_vec_free(&points);
    assert_run(0, "thinned to fit the size limit from zoom 1 down",
               "seamtile build -z1 -M 2000 -o a.mbtiles dots.geojson");
    assert_run(0, "warning: the maximum zoom, 1, lost ",
               "seamtile build -qfz1 -M 2000 -o a.mbtiles dots.geojson");
    assert_run(0, "lost 2000 of the 2000 features", "seamtile build -qfz1 -M 10 -o a.mbtiles dots.geojson");
    assert_runs("seamtile build -fz1 --max-tile-bytes 0 -o a.mbtiles dots.geojson");
    assert_null(strstr(shell_output(), "size limit"));
    assert_run(1, "nothing to draw at zooms 0 to 3; raise --maximum-tile-features",
               "seamtile build -z3 -O 1 -o none.mbtiles " SAMPLE "/rivers");
    assert_runs("test ! -e none.mbtiles");
}

static void refuses_bad_usage(void **state) {
    const char *cases[][2] = {
        {"roads", "name the file to write"},
        {"-o a.mbtiles", "no input"},
        {"-o a.lod roads", "seamtile prepare"},
        {"-o a.mbtiles -z 23 roads", "--maximum-zoom takes a whole number from 0 to 22"},
        {"-o a.mbtiles -z 2.5 roads", "whole number"},
        {"-o a.mbtiles -Z 5 -z 4 roads", "above the maximum"},
        {"-o a.mbtiles --threshold nan roads", "--threshold takes a number"},
        {"-o a.mbtiles --threshold 1,5 roads", "with a point for decimals"},
        {"-o a.mbtiles --threads 0 roads", "from 1 to 256"},
        {"-o a.mbtiles --method hieght roads", "the nearest is \"height\""},
        {"-o a.mbtiles --max-tile-byte 9 roads", "the nearest is --max-tile-bytes"},
        {"-o a.mbtiles -L roads", "LAYER:PATH"},
        {"-o a.mbtiles -l '' roads", "needs a value"},
        {"-o a.mbtiles -n '\xff' roads", "UTF-8"},
        {"-o a.mbtiles --near-misses ./a.mbtiles roads", "both name"},
        {"-o a.mbtiles --shard 0/2 roads", "needs a model file"},
        {"-o a.mbtiles --shard 2/2 roads", "from 0 to N - 1"},
    };
    for (size_t i = 0; i < ST_COUNT(cases); i++)
        assert_run(2, cases[i][1], "seamtile build %s", cases[i][0]);
    assert_runs("ls -A");
    assert_string_equal(shell_output(), "roads\ntowns.geojson\n");
}

static void never_writes_over_an_input_or_unasked(void **state) {
    write_text("old.mbtiles", "old");
    write_text("bad.geojson", "{\"type\":");
    write_text("c.yaml", "name: c");
    assert_runs("ln -s towns.geojson link && cat roads/* towns.geojson c.yaml old.mbtiles >before");
    assert_run(1, "old.mbtiles", "seamtile build -o old.mbtiles bad.geojson");
    assert_null(strstr(shell_output(), "bad.geojson"));
    assert_run(1, "bad.geojson", "seamtile build -fo old.mbtiles bad.geojson");
    const char *cases[] = {
        "-o towns.geojson towns.geojson",  "-o link towns.geojson",
        "-o link - <towns.geojson",        "-o roads/east.geojson roads",
        "-o c.yaml --config c.yaml roads", "-o a.mbtiles --near-misses roads/east.geojson roads"};
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        assert_int_not_equal(run_shell("seamtile build -f %s", cases[i]), 0);
        assert_contains(shell_output(), "input");
    }
    assert_runs("cat roads/* towns.geojson c.yaml old.mbtiles | cmp - before");
}

static void refuses_input_with_nothing_to_draw(void **state) {
    const char *inputs[] = {"{\"type\":\"FeatureCollection\",\"features\":[]}",
                            "{\"type\":\"Feature\",\"properties\":{},\"geometry\":null}",
                            FEATURE("", "Polygon", "[[[1,1],[2,1],[3,1],[1,1]]]"),
                            FEATURE("", "LineString", "[[1,1],[1,1]]"),
                            "{\"type\":\"Feature\",\"tippecanoe\":{\"minzoom\":9},\"geometry\":"
                            "{\"type\":\"Point\",\"coordinates\":[1,1]}}"};
    for (size_t i = 0; i < ST_COUNT(inputs); i++) {
        write_text("in.geojson", inputs[i]);
        assert_run(1, "to draw", "seamtile build -z2 -o a.mbtiles in.geojson");
        assert_runs("test ! -e a.mbtiles");
    }
}

static void refuses_an_absurd_number_of_tiles(void **state) {
    write_text("land.geojson", FEATURE("", "Polygon", "[[[0,0],[40,0],[40,40],[0,40],[0,0]]]"));
    assert_run(1, "go ahead with --max-tiles 0", "seamtile build -z22 -o a.mbtiles land.geojson");
    assert_run(1, "over the limit of 50;", "seamtile build -z7 --max-tiles 50 -o a.mbtiles land.geojson");
    assert_runs("seamtile build -z7 --max-tiles 0 -o a.mbtiles land.geojson");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SHEETS_TEST(names_layers_after_files_and_folders),
        SHEETS_TEST(seams_on_the_attributes_that_are_kept),
        SHEETS_TEST(reports_near_misses_with_a_tolerance_that_joins_them),
        SHEETS_TEST(describes_the_tileset),
        SHEETS_TEST(clamps_the_bounds),
        SHEETS_TEST(writes_the_same_bytes_under_any_name_and_threads),
        SHEETS_TEST(each_setting_of_detail_changes_the_tiles),
        SHEETS_TEST(summarises_unless_quiet),
        SHEETS_TEST(warns_of_thinning),
        SHEETS_TEST(refuses_bad_usage),
        SHEETS_TEST(never_writes_over_an_input_or_unasked),
        SHEETS_TEST(refuses_input_with_nothing_to_draw),
        SHEETS_TEST(refuses_an_absurd_number_of_tiles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
