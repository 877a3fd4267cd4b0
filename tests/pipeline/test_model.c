#include "tileset.h"

#include "model/file.h"
#include "model/file_layout.h"

#include <unistd.h>

#define ICELAND SAMPLE "/land " SAMPLE "/rivers towns.geojson"
#define KEPT SEAMTILE_SOURCE "/tests/pipeline/version-1"

static void a_model_gives_the_file_that_a_direct_build_does(void **state) {
    const char *flags[] = {"-z7", "-Z2 -z5 --threshold 40", "-z4 -M 3000 -n Other"};
    assert_runs("seamtile prepare -o a.lod --threads 1 --method weighted " ICELAND);
    assert_runs("seamtile prepare -o b.lod --threads 4 --method weighted " ICELAND " && cmp a.lod b.lod");
    for (size_t i = 0; i < ST_COUNT(flags); i++) {
        assert_runs("seamtile build -fo direct.mbtiles --method weighted %s " ICELAND, flags[i]);
        assert_runs("seamtile build -fo model.mbtiles %s a.lod && cmp direct.mbtiles model.mbtiles",
                    flags[i]);
    }
}

static void builds_inherit_what_prepare_was_given(void **state) {
    write_text("c.yaml",
               "attribution: Us\nmax-tile-bytes: 9000\nlayers: {roads: {minimum-zoom: 2, threshold: 900}}");
    const char *flags[] = {"", "-Z1 -z5 -n Map"};
    for (size_t i = 0; i < ST_COUNT(flags); i++) {
        assert_runs("seamtile prepare -fo model --config c.yaml %s roads towns.geojson", flags[i]);
        assert_runs("seamtile build -fo a.mbtiles --config c.yaml %s roads towns.geojson", flags[i]);
        assert_runs("seamtile build -fo b.mbtiles model && cmp a.mbtiles b.mbtiles");
    }
    assert_run(2, "zooms 6 to 5", "seamtile build -fo b.mbtiles -Z6 model");
}

static void refuses_by_name_what_needs_a_new_model(void **state) {
    const char *cases[][2] = {{"-l x", "--layer "},
                              {"-y a", "--include "},
                              {"-X", "--exclude-all "},
                              {"-s EPSG:4326", "--projection "},
                              {"--no-seam", "--no-seam "},
                              {"--sheet-grid 1", "--sheet-grid "},
                              {"--method area", "--method "},
                              {"--near-misses x", "--near-misses "},
                              {"--config c.yaml", "c.yaml:1:18: \"favour\" cannot change"},
                              {"roads", "must be the only input"}};
    write_text("c.yaml", "layers: {roads: {favour: left}}");
    assert_runs("seamtile prepare -o a.lod roads");
    for (size_t i = 0; i < ST_COUNT(cases); i++)
        assert_run(2, cases[i][1], "seamtile build -o a.mbtiles a.lod %s", cases[i][0]);
    assert_run(2, "is a model file already", "seamtile prepare -o b.lod a.lod");
    assert_run(2, "the name of a tileset", "seamtile prepare -o b.mbtiles roads");
    assert_run(1, "a.lod", "seamtile prepare -o a.lod roads");
}

static bool is_accepted(const st_bytes *file, size_t size, st_error *error) {
    st_model model = {0};
    unlink("b.lod"); /* some file systems flush a file that is truncated */
    write_bytes("b.lod", file->at, size);
    bool ok = st_model_file_open("b.lod", &model, error) &&
              st_model_file_check_all(&model, &(st_job){.threads = 1}, error);
    st_model_free(&model);
    return ok;
}

static void notices_any_changed_byte_and_any_cut(void **state) {
    assert_runs("seamtile prepare -o a.lod roads towns.geojson");
    st_bytes file = read_file("a.lod");
    st_error error = {0};
    assert_ok(is_accepted(&file, file.count, &error), &error);
    assert_false(is_accepted(&file, file.count + 1, &error));
    for (size_t i = 0; i < file.count; i++) {
        assert_false(is_accepted(&file, i, &error));
        assert_contains(error.message, "damaged");
        file.at[i] ^= (uint8_t)(1 << i % 8);
        assert_false(is_accepted(&file, file.count, &error));
        assert_contains(error.message, "damaged");
        file.at[i] ^= (uint8_t)(1 << i % 8);
    }
    file.at[8] = 3;
    write_bytes("b.lod", file.at, file.count);
    assert_run(1, "is of version 3", "seamtile build -o a.mbtiles b.lod");
    st_vec_free(&file);
}

static void refuses_a_bad_index_under_a_good_checksum(void **state) {
    assert_runs("seamtile prepare -o a.lod roads");
    st_model model = {0};
    st_error error = {0};
    assert_ok(st_model_file_open("a.lod", &model, &error), &error);
    const st_layer *layer = model.layers.at;
    const void *fields[] = {&layer->features.at->attributes,
                            &layer->features.at->path_count,
                            &layer->chains.at->first_link,
                            &layer->links.at->arc,
                            &layer->arcs.at->count,
                            layer->uses.at,
                            &layer->runs.at->arc,
                            &layer->runs.at->box.max_x,
                            layer->attributes.keys.ends.at,
                            layer->attributes.sets.bytes.at};
    for (size_t i = 0; i < ST_COUNT(fields); i++) {
        st_bytes file = read_file("a.lod");
        memset(file.at + ((const uint8_t *)fields[i] - model.mapping.at), 0x7f, 4);
        mend_model(&file);
        assert_false(is_accepted(&file, file.count, &error));
        assert_contains(error.message, "invalid");
        assert_run(1, "invalid",
                   "for i in 0 1; do seamtile build -f --shard $i/2 -o a.mbtiles b.lod || exit; done");
        st_vec_free(&file);
    }
    st_model_free(&model);
}

static void opens_version_1(void **state) {
    assert_runs("seamtile build -o a.mbtiles " KEPT ".lod");
    assert_string_equal(features_at("a.mbtiles", 0), "version-1 #1 polygon name=west\n"
                                                     "version-1 #2 polygon name=east\n"
                                                     "version-1 line depth lanes paved width\n"
                                                     "version-1 #0 point name=Ísafjörður\n");
    assert_string_equal(metadata_of("a.mbtiles", "maxzoom"), "5");
    assert_string_equal(metadata_of("a.mbtiles", "bounds"), "[9.999999,9.999999,30.000001,25.000001]");
}

static void opens_version_2_and_its_selection(void **state) {
    assert_run(0, "thinned to fit the size limit from zoom 3 down",
               "seamtile build -o a.mbtiles " SEAMTILE_SOURCE "/tests/pipeline/version-2.lod");
    assert_contains(features_at("a.mbtiles", 0), "town point clustered n point_count");
    assert_run(0, "z4 64",
               "seamtile build -fo a.mbtiles -M 0 " SEAMTILE_SOURCE "/tests/pipeline/version-2.lod");
}

static void cut_shards(const char *model, unsigned count) {
    assert_runs("rm -rf parts && mkdir parts && for i in $(seq 0 %u); do "
                "seamtile build -q --shard $i/%u -o parts/$i.mbtiles %s || exit; done",
                count - 1, count, model);
}

static void merged_shards_are_the_single_build(void **state) {
    const unsigned counts[] = {1, 5, 64};
    assert_runs("seamtile prepare -z8 -M 20000 -o a.lod " ICELAND
                " && seamtile build -o whole.mbtiles a.lod");
    char *metadata = strdup(metadata_of("whole.mbtiles", NULL));
    for (size_t i = 0; i < ST_COUNT(counts); i++) {
        cut_shards("a.lod", counts[i]);
        assert_runs("seamtile merge -fo merged.mbtiles parts/*");
        assert_int_equal(digest_of("merged.mbtiles"), digest_of("whole.mbtiles"));
        assert_string_equal(metadata_of("merged.mbtiles", NULL), metadata);
    }
    free(metadata);
}

static void a_shard_of_other_options_or_data_is_noticed(void **state) {
    const char *others[] = {"b.lod", "a.lod -z3", "a.lod --threshold 9", "a.lod -M 400000"};
    assert_runs("seamtile prepare -z4 -o a.lod roads && seamtile prepare -z4 -o b.lod -x sheet roads");
    cut_shards("a.lod", 2);
    assert_contains(metadata_of("parts/1.mbtiles", "seamtile_shard"), "'1/2/");
    for (size_t i = 0; i < ST_COUNT(others); i++) {
        assert_runs("seamtile build -f --shard 1/2 -o parts/1.mbtiles %s", others[i]);
        assert_run(1, "parts/1.mbtiles", "seamtile merge -o a.mbtiles parts/*");
    }
}

static void only_shards_that_need_a_damaged_block_fail(void **state) {
    st_bytes line = {0};
    assert_true(st_bytes_format(&line, "{\"type\":\"LineString\",\"coordinates\":[[0,1]"));
    for (int i = 1; i < 10 * ST_FILE_BLOCK_POINTS; i++)
        assert_true(st_bytes_format(&line, ",[%f,%f]", i * 0.002, 1 + i % 2 * 0.1));
    assert_true(st_bytes_format(&line, "]}"));
    write_bytes("zigzag.geojson", line.at, line.count);
    st_vec_free(&line);
    assert_runs("seamtile prepare -Z8 -z8 -o a.lod zigzag.geojson");
    st_bytes file = read_file("a.lod");
    st_vec_last(&file) ^= 1;
    write_bytes("a.lod", file.at, file.count);
    st_vec_free(&file);
    assert_run(1, "a.lod: the model file is damaged", "seamtile build -o a.mbtiles a.lod");
    int first = run_shell("seamtile build --shard 0/4 -o 0.mbtiles a.lod");
    assert_int_equal(first + run_shell("seamtile build --shard 3/4 -o 3.mbtiles a.lod"), 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SHEETS_TEST(a_model_gives_the_file_that_a_direct_build_does),
        SHEETS_TEST(builds_inherit_what_prepare_was_given),
        SHEETS_TEST(refuses_by_name_what_needs_a_new_model),
        SHEETS_TEST(notices_any_changed_byte_and_any_cut),
        SHEETS_TEST(refuses_a_bad_index_under_a_good_checksum),
        SHEETS_TEST(opens_version_1),
        SHEETS_TEST(opens_version_2_and_its_selection),
        SHEETS_TEST(merged_shards_are_the_single_build),
        SHEETS_TEST(a_shard_of_other_options_or_data_is_noticed),
        SHEETS_TEST(only_shards_that_need_a_damaged_block_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
