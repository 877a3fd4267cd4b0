#include "tileset.h"

#include <string.h>

static const char layers[] = "output: out.mbtiles\n"
                             "name: no\n"
                             "maximum-zoom: 4\n"
                             "include: name\n"
                             "layers:\n"
                             "  places: {inputs: [towns.geojson], minimum-zoom: 2, maximum-zoom: 3}\n"
                             "  ways:\n"
                             "    inputs: roads\n"
                             "    include: [class, sheet]\n"
                             "    rename: {class: kind}\n"
                             "    seam-on: class\n"
                             "    minimum-zoom-by:\n"
                             "      class: {motorway: 1, path: 3}\n";

static size_t count_of(const char *text, const char *part) {
    size_t count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

static void gives_each_layer_its_own_options(void **state) {
    write_text("c.yaml", layers);
    assert_run(0, "seamed: 1 join\n", "cd roads && seamtile build --config ../c.yaml");
    assert_string_equal(features_at("out.mbtiles", 0), "");
    assert_int_equal(count_of(features_at("out.mbtiles", 1), "\n"), 1);
    assert_contains(features_at("out.mbtiles", 2),
                    "places point name=Aa\nplaces point name=Bb\nways line kind=motorway");
    assert_contains(features_at("out.mbtiles", 3), "kind=path");
    assert_null(strstr(features_at("out.mbtiles", 4), "places"));
    assert_string_equal(metadata_of("out.mbtiles", "name"), "'no'");
    assert_string_equal(metadata_of("out.mbtiles", "vector_layers"),
                        "[{'fields':{'name':'String'},'id':'places','maxzoom':3,'minzoom':2},"
                        "{'fields':{'kind':'String','sheet':'String'},'id':'ways','maxzoom':4,'minzoom':1}]");
}

static void a_file_without_settings_is_warned_of(void **state) {
    static const char *const texts[] = {"", "\n# maximum-zoom: 3\n", "---\n", "{}"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        write_text("c.yaml", texts[i]);
        assert_run(0, "warning: c.yaml holds no settings",
                   "seamtile build -fz3 --config c.yaml -o a.mbtiles roads");
    }
    write_text("c.yaml", "maximum-zoom: 3\n");
    assert_runs("seamtile build -f --config c.yaml -o a.mbtiles roads");
    assert_null(strstr(shell_output(), "no settings"));
}

static void flags_override_the_file(void **state) {
    write_text("c.yaml", layers);
    assert_run(0, "layer places has 2 features set to show only outside zooms 0 to 1",
               "seamtile build --config c.yaml -o b.mbtiles -z1 -y class");
    assert_string_equal(metadata_of("b.mbtiles", "vector_layers"),
                        "[{'fields':{'kind':'String'},'id':'ways','maxzoom':1,'minzoom':1}]");
}

static void an_entry_governs_inputs_from_the_command_line(void **state) {
    const char *inputs[] = {"towns.geojson", "-L towns:towns.geojson", "-l towns - <towns.geojson"};
    write_text("c.yaml", "layers: {towns: {include: name, rename: {name: label}}}");
    for (size_t i = 0; i < ST_COUNT(inputs); i++) {
        assert_runs("seamtile build -z0 -fo a.mbtiles --config c.yaml %s", inputs[i]);
        assert_string_equal(features_at("a.mbtiles", 0), "towns point label=Aa\ntowns point label=Bb\n");
    }
}

static void a_layer_has_the_tiles_that_flags_would_give(void **state) {
    write_text("c.yaml", "method: height\nthreshold: 2\nlayers:\n"
                         "  coast: {method: weighted, favour: left, threshold: 40, no-seam: yes}\n");
    assert_runs("seamtile build -z4 -o a.mbtiles --config c.yaml " SAMPLE "/coast");
    assert_runs(
        "seamtile build -z4 -o b.mbtiles --method weighted --favour left --threshold 40 --no-seam " SAMPLE
        "/coast");
    assert_runs("cmp a.mbtiles b.mbtiles");
}

static void the_top_zoom_reaches_every_feature(void **state) {
    write_text("c.yaml", "layers: {roads: {inputs: roads, minimum-zoom-by: {class: {path: 14}}}}");
    assert_run(0, "chose maximum zoom 14", "seamtile build -o a.mbtiles --config c.yaml");
}

static void reads_the_file_as_people_save_it(void **state) {
    write_text("c.yaml", layers);
    assert_runs("seamtile build --config c.yaml");
    const char *makers[] = {"printf '\\357\\273\\277'; cat c.yaml",
                            "sed 's/$/\\r/' c.yaml",
                            "iconv -t UTF-16 c.yaml",
                            "printf '\\376\\377'; iconv -t UTF-16BE c.yaml",
                            "echo ---; cat c.yaml; echo ...",
                            "sed 's/^    inputs: roads/    <<: {inputs: roads, seam-on: sheet}/' c.yaml",
                            "sed 's/maximum-zoom: 3/maximum-zoom: \\&z 3/; s/path: 3/path: *z/' c.yaml"};
    for (size_t i = 0; i < ST_COUNT(makers); i++)
        assert_runs(
            "(%s) >d.yaml && seamtile build -fo d.mbtiles --config d.yaml && cmp d.mbtiles out.mbtiles",
            makers[i]);
}

static void names_the_place_and_cause_of_each_fault(void **state) {
    const char *cases[][2] = {
        {"name: a\ntreshold: 4", "c.yaml:2:1: unknown key \"treshold\"; the nearest is \"threshold\""},
        {"layers:\n  roads:\n    minzoom: 4",
         "c.yaml:3:5: unknown key \"minzoom\"; the nearest is \"minimum-zoom\""},
        {"layers:\n  roads:\n    name: x", "c.yaml:3:5: \"name\" belongs at the top"},
        {"rename: {a: b}", "c.yaml:1:1: \"rename\" belongs inside a layer"},
        {"name: a\nname: b", "c.yaml:2:1: \"name\" is given twice"},
        {"maximum-zoom: 40", "c.yaml:1:15: maximum-zoom takes a whole number from 0 to 22"},
        {"minimum-zoom: 4\nmaximum-zoom: 3", "c.yaml:1:15: minimum-zoom 4 is above maximum-zoom 3"},
        {"max-tile-bytes: 500,000", "in digits alone"},
        {"threshold:", "c.yaml:1:11: threshold has no value"},
        {"no-seam: maybe", "no-seam takes true or false"},
        {"name: [a, b]", "name takes a single value"},
        {"layers: [roads]", "c.yaml:1:9: layers must hold lines"},
        {"layers: {raods: {threshold: 1}}", "c.yaml:1:10: layer \"raods\" has no \"inputs\""},
        {"layers: {ways: {include: a}}", "list them under \"inputs\""},
        {"layers: {a: {inputs: roads, minimum-zoom-by: {class: {path: x}}}}", "path takes a whole number"},
        {"layers:\n\troads: {}", "c.yaml:2:1: not valid YAML"},
        {"name: a\nattribution: \xa9 b", "c.yaml:2: "},
        {"name: \"a\\0b\"", "zero character"},
        {"name: a\n---\nname: b", "c.yaml:2:1: a second document"},
        {"include: &a [*a]", "*a names no earlier anchor"},
        {"name: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]",
         "nested more than 32"},
    };
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        write_text("c.yaml", cases[i][0]);
        assert_run(1, cases[i][1], "seamtile build -o a.mbtiles --config c.yaml roads");
    }
    assert_run(1, "cannot open none.yaml", "seamtile build -o a.mbtiles --config none.yaml roads");
}

static void bounds_what_aliases_stand_for(void **state) {
    st_bytes text = {0};
    assert_true(st_bytes_format(&text, "k0: &a0 [x, x]\n"));
    for (int i = 1; i < 60; i++)
        assert_true(st_bytes_format(&text, "k%d: &a%d [*a%d, *a%d]\n", i, i, i - 1, i - 1));
    write_bytes("c.yaml", text.at, text.count);
    st_vec_free(&text);
    assert_run(1, "more than 1000000 values", "seamtile build -o a.mbtiles --config c.yaml roads");
}

static void the_example_runs(void **state) {
    assert_runs("seamtile build -z5 -o a.mbtiles --config " SEAMTILE_SOURCE "/config/build.yaml");
    assert_null(strstr(features_at("a.mbtiles", 3), "rivers"));
    assert_contains(features_at("a.mbtiles", 4), "rivers line");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SHEETS_TEST(gives_each_layer_its_own_options),
        SHEETS_TEST(a_file_without_settings_is_warned_of),
        SHEETS_TEST(flags_override_the_file),
        SHEETS_TEST(an_entry_governs_inputs_from_the_command_line),
        SHEETS_TEST(a_layer_has_the_tiles_that_flags_would_give),
        SHEETS_TEST(the_top_zoom_reaches_every_feature),
        SHEETS_TEST(reads_the_file_as_people_save_it),
        SHEETS_TEST(names_the_place_and_cause_of_each_fault),
        SHEETS_TEST(bounds_what_aliases_stand_for),
        SHEETS_TEST(the_example_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
