/* A shard reads only its own part of the model's index, and checks all that it reads. */
#include "tileset.h"

#include "model/file_check.h"
#include "pipeline/state.h"

#include <sys/mman.h>
#include <unistd.h>

enum { SHARDS = 8, MOST_BLOCKS = 2048 };

/* Which blocks a shard checked, or why it failed. */
typedef struct {
    size_t block_count, checked_count;
    bool checked[MOST_BLOCKS];
    st_error error;
} outcome;

static void add_box(st_bytes *text, int name, double x, double y, double width, double height) {
    assert_true(st_bytes_format(
        text,
        FEATURE("\"n\":1,\"name\":\"lot %d\"", "Polygon", "[[[%f,%f],[%f,%f],[%f,%f],[%f,%f],[%f,%f]]]"),
        name, x, y, x + width, y, x + width, y + height, x, y + height, x, y));
}

/* Points, huts, lots and one long line all round the world, which the size limit turns into clusters with
 * sums, squares and merged faces. */
static void prepare_map(void) {
    enum { COLUMNS = 512, ROWS = 4, VERTICES = 40000 };
    st_bytes text = {0};
    for (int i = 0; i < COLUMNS * ROWS; i++) {
        int column = i / ROWS;
        double width = 360.0 / COLUMNS, x = column * width - 180, y = i % ROWS;
        assert_true(st_bytes_format(&text, FEATURE("\"n\":%d", "Point", "[%f,%f]"), i, x + y / 64, 20 + y));
        add_box(&text, i, x, y / 16, width, 1.0 / 16);
        add_box(&text, -i, x + y / 32, 10, 0.02, 0.02);
    }
    assert_true(st_bytes_format(&text, "{\"type\":\"LineString\",\"coordinates\":[[-179,-20]"));
    for (int i = 1; i < VERTICES; i++)
        assert_true(st_bytes_format(&text, ",[%f,%f]", i * 358.0 / VERTICES - 179,
                                    -20 + i % 2 * 0.001 + (i % 1500 == 0)));
    assert_true(st_bytes_format(&text, "]}\n"));
    assert_true(st_bytes_format(&text, "{\"type\":\"Feature\",\"tippecanoe\":{\"maxzoom\":3},"
                                       "\"geometry\":{\"type\":\"Point\",\"coordinates\":[5,50]}}\n"));
    write_bytes("map.geojsonl", text.at, text.count);
    st_vec_free(&text);
    assert_runs("seamtile prepare -z5 -M 2500 -K 8 -E n:sum -o a.lod map.geojsonl");
}

static bool drop_tiles(void *context, const st_tile_run *runs, size_t count, st_error *error) {
    (void)context, (void)runs, (void)count, (void)error;
    return true;
}

static bool cut_and_note(st_build *build, const void *context, st_error *error) {
    outcome *out = (outcome *)context;
    st_cut_report report = {0};
    bool ok = st_build_load(build, "b.lod", error) && st_build_select(build, error) &&
              st_cut(&build->cut, &build->job, drop_tiles, NULL, &report, error);
    st_vec_free(&report.layers);
    out->block_count = ok ? st_file_index_blocks(build->model.index->end) : 0;
    assert_in_range(out->block_count, 0, MOST_BLOCKS);
    for (size_t block = 0; block < out->block_count; block++)
        out->checked_count += out->checked[block] = build->model.index->passed[block];
    return ok;
}

static void write_model(const st_bytes *file) {
    unlink("b.lod"); /* some file systems flush a file that is truncated */
    write_bytes("b.lod", file->at, file->count);
}

static bool cut_shard(const st_bytes *file, unsigned shard, outcome *out) {
    st_options options = {0};
    st_build_report report = {0};
    char text[16];
    *out = (outcome){0};
    write_model(file);
    snprintf(text, sizeof text, "%u/%d", shard, SHARDS);
    assert_ok(st_options_set(&options, ST_OPTION_SHARD, text, "", &out->error) &&
                  st_options_set(&options, ST_OPTION_INPUTS, "b.lod", "", &out->error),
              &out->error);
    bool ok = st_build_run(&options, (st_job){.threads = 2}, cut_and_note, out, &report, &out->error);
    st_build_report_free(&report);
    st_options_free(&options);
    return ok;
}

static void invert_block(st_bytes *file, size_t block) {
    const st_file_header *header = (const void *)file->at;
    st_slice bytes = st_file_index_block(file->at, sizeof *header + header->index_size, block);
    for (uint8_t *byte = (uint8_t *)bytes.at; byte < bytes.at + bytes.size; byte++)
        *byte ^= 0xff;
}

static void assert_every_kind_of_array(void) {
    st_model model = {0};
    st_error error = {0};
    assert_ok(st_model_file_open("a.lod", &model, &error), &error);
    const st_selection *s = &model.layers.at->selection;
    assert_true(s->point_zooms.count && s->arc_zooms.count && s->heirs.count && s->squares.count &&
                s->summed.count && model.overview.count);
    st_model_free(&model);
}

static void shards_do_without_the_blocks_that_they_do_not_check(void **state) {
    prepare_map();
    assert_every_kind_of_array();
    outcome sound;
    size_t checked = 0, least = SIZE_MAX;
    for (unsigned shard = 0; shard < SHARDS; shard++) {
        st_bytes file = read_file("a.lod");
        assert_ok(cut_shard(&file, shard, &sound), &sound.error);
        assert_in_range(sound.checked_count, 1, sound.block_count / 2);
        checked += sound.checked_count;
        least = ST_MIN(least, sound.checked_count);
        for (size_t block = 0; block < sound.block_count; block++)
            if (!sound.checked[block])
                invert_block(&file, block);
        write_model(&file);
        st_vec_free(&file);
        assert_run(0, "% of the model's index", "seamtile build --shard %u/%d -o %u.part.mbtiles b.lod",
                   shard, SHARDS, shard);
        assert_run(1, "b.lod: the model file is damaged", "seamtile build -o a.mbtiles b.lod");
    }
    assert_in_range(least, 1, sound.block_count / 3);
    assert_in_range(checked, 1, sound.block_count * SHARDS * 3 / 5);
    assert_run(1, "over the limit of 9;", "seamtile build --max-tiles 9 --shard 1/2 -o a.mbtiles a.lod");
    assert_runs("seamtile merge -o merged.mbtiles *.part.mbtiles && "
                "seamtile build -z5 -M 2500 -K 8 -E n:sum -o whole.mbtiles map.geojsonl");
    assert_int_equal(digest_of("merged.mbtiles"), digest_of("whole.mbtiles"));
    char *metadata = strdup(metadata_of("whole.mbtiles", NULL));
    assert_string_equal(metadata_of("merged.mbtiles", NULL), metadata);
    free(metadata);
}

static void the_summary_of_the_overview_is_that_of_a_direct_build(void **state) {
    prepare_map();
    assert_runs("table() { seamtile build -f -o a.mbtiles \"$@\" 2>&1 | sed -n '/^zoom/,$p'; }; "
                "table a.lod > copied && table -z5 -M 2500 -K 8 -E n:sum map.geojsonl > cut && "
                "grep -q 'features shown' cut && diff copied cut");
}

/* At zoom 4 the points are spread evenly. The town starts at zoom 5, in one column. */
static void the_overview_takes_in_a_town_on_a_map_of_the_world(void **state) {
    assert_runs("(echo lon,lat; seq -f %%.1f,10 -179 0.5 179) > world.csv && "
                "(echo lon,lat; seq -f %%.4f,20 1 0.0001 4) > town.csv");
    write_text("map.yaml", "layers:\n  world: {inputs: [world.csv]}\n"
                           "  town: {inputs: [town.csv], minimum-zoom: 5}\n");
    assert_runs("seamtile prepare -z12 --config map.yaml -o a.lod");
    st_bytes file = read_file("a.lod");
    for (unsigned shard = 0; shard < SHARDS; shard++) {
        outcome sound;
        assert_ok(cut_shard(&file, shard, &sound), &sound.error);
        assert_in_range(sound.checked_count, 1, sound.block_count / 2);
    }
    st_vec_free(&file);
}

static void damage_each_block_of(unsigned shard) {
    st_bytes file = read_file("a.lod");
    outcome sound, damaged;
    assert_ok(cut_shard(&file, shard, &sound), &sound.error);
    for (size_t block = 0; block < sound.block_count; block++) {
        if (!sound.checked[block])
            continue;
        char expected[128];
        snprintf(expected, sizeof expected,
                 "b.lod: the model file is damaged (the checksum of the block at byte %zu is wrong)",
                 block ? block * ST_FILE_BLOCK_BYTES : sizeof(st_file_header));
        invert_block(&file, block);
        assert_false(cut_shard(&file, shard, &damaged));
        assert_contains(damaged.error.message, expected);
        invert_block(&file, block);
    }
    st_vec_free(&file);
}

static void a_shard_fails_on_any_block_that_it_needs(void **state) {
    prepare_map();
    damage_each_block_of(0); /* which copies the overview */
    damage_each_block_of(5);
}

/* Each array in turn holds nonsense under good checksums. Only first zooms may hold any number. */
static void a_shard_refuses_a_forged_array(void **state) {
    prepare_map();
    st_model model = {0};
    outcome forged = {0};
    assert_ok(st_model_file_open("a.lod", &model, &forged.error), &forged.error);
    const st_layer *layer = model.layers.at;
    const st_selection *s = &layer->selection;
    const void *arrays[] = {layer->features.at,
                            layer->chains.at,
                            layer->links.at,
                            layer->arcs.at,
                            layer->uses.at,
                            layer->runs.at,
                            layer->point_features.at,
                            s->heirs.at,
                            s->cutoffs.at,
                            s->squares.at,
                            s->summed.at,
                            s->attributes.values.bytes.at,
                            s->attributes.values.ends.at,
                            s->attributes.sets.bytes.at,
                            s->attributes.sets.ends.at};
    size_t tried = 0;
    for (size_t place = 0; place < ST_FILE_ARRAYS; place++) {
        st_file_array array = st_file_array_of(layer, place);
        for (size_t i = 0; array.count && i < ST_COUNT(arrays); i++) {
            if (array.at != arrays[i])
                continue;
            st_bytes file = read_file("a.lod");
            /* The first item stays, since opening may check it. */
            memset(file.at + ((const uint8_t *)array.at - model.mapping.at) + array.item_size, 0x7f,
                   (array.count - 1) * array.item_size);
            mend_model(&file);
            bool ok = true;
            for (unsigned shard = 0; ok && shard < SHARDS; shard++)
                ok = cut_shard(&file, shard, &forged);
            assert_false(ok);
            assert_contains(forged.error.message, "invalid");
            st_vec_free(&file);
            tried++;
        }
    }
    assert_int_equal(tried, ST_COUNT(arrays));
    st_bytes file = read_file("a.lod");
    memset(file.at + (model.summary.at - model.mapping.at), 0xff, model.summary.count);
    mend_model(&file);
    assert_false(cut_shard(&file, 0, &forged));
    assert_contains(forged.error.message, "the summary is invalid");
    st_vec_free(&file);
    st_model_free(&model);
}

/* Each word of the overview before its tiles is in turn forged. Counts for the summary may be any number. */
static void the_first_shard_refuses_a_forged_overview(void **state) {
    enum { HEAD_WORDS = 2, REPORT_WORDS = (920 + 184) / 4, RUN_WORDS = 5 };
    prepare_map();
    st_model model = {0};
    outcome forged = {0};
    assert_ok(st_model_file_open("a.lod", &model, &forged.error), &forged.error);
    const uint32_t *words = (const void *)model.overview.at;
    assert_in_range(words[1], 3, 100);
    size_t runs = HEAD_WORDS + REPORT_WORDS;
    for (size_t word = 0; word < runs + 3 * (size_t)RUN_WORDS; word = word == 1 ? runs : word + 1) {
        const uint32_t values[] = {0x7fffffff, 0};
        /* Only the count of runs, and a zoom, column or row, can be 0. */
        bool may_be_zero = word == 1 || (word >= runs && (word - runs) % RUN_WORDS < 3);
        for (size_t i = 0; i < ST_COUNT(values) - may_be_zero; i++) {
            st_bytes file = read_file("a.lod");
            memcpy(file.at + ((const uint8_t *)&words[word] - model.mapping.at), &values[i], sizeof *values);
            mend_model(&file);
            assert_false(cut_shard(&file, 0, &forged));
            assert_contains(forged.error.message, "the overview is invalid");
            st_vec_free(&file);
        }
    }
    st_model_free(&model);
}

/* A read of the hidden page would end the test. */
static bool select_blindly(st_build *build, const void *context, st_error *error) {
    (void)context;
    ST_TRY(st_build_load(build, "a.lod", error));
    const st_layer *layer = build->model.layers.at;
    size_t size = (size_t)sysconf(_SC_PAGESIZE);
    uint8_t *middle = (uint8_t *)(layer->point_features.at + layer->point_features.count / 2);
    assert_true(layer->point_features.count * sizeof *layer->point_features.at > 2 * size);
    assert_int_equal(mprotect(middle - (uintptr_t)middle % size, size, PROT_NONE), 0);
    return st_build_select(build, error);
}

static void a_shard_does_not_guess_the_drop_rate_again(void **state) {
    assert_runs("(echo lon,lat; seq -f %%.2f,10 -90 0.02 90) > points.csv && "
                "seamtile prepare -z3 -Bf100 -o a.lod points.csv");
    st_options options = {0};
    st_build_report report = {0};
    st_error error = {0};
    assert_ok(st_options_set(&options, ST_OPTION_SHARD, "1/2", "", &error) &&
                  st_options_set(&options, ST_OPTION_INPUTS, "a.lod", "", &error) &&
                  st_build_run(&options, (st_job){.threads = 1}, select_blindly, NULL, &report, &error),
              &error);
    st_build_report_free(&report);
    st_options_free(&options);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(shards_do_without_the_blocks_that_they_do_not_check),
        SCRATCH_TEST(the_summary_of_the_overview_is_that_of_a_direct_build),
        SCRATCH_TEST(the_overview_takes_in_a_town_on_a_map_of_the_world),
        SCRATCH_TEST(a_shard_fails_on_any_block_that_it_needs),
        SCRATCH_TEST(a_shard_refuses_a_forged_array),
        SCRATCH_TEST(the_first_shard_refuses_a_forged_overview),
        SCRATCH_TEST(a_shard_does_not_guess_the_drop_rate_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
