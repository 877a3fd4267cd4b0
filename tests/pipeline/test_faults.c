/* Builds that run out of memory: the old file stays whole and nothing is left behind. */
#include "tileset.h"

#include "pipeline/build.h"
#include "support/starve.h"

#include <jansson.h>
#include <string.h>
#include <unistd.h>

static bool file_holds(const char *path, const st_bytes *expected) {
    starve_spare(true);
    st_bytes file = read_file(path);
    bool same = file.count == expected->count && !memcmp(file.at, expected->at, file.count);
    st_vec_free(&file);
    starve_spare(false);
    return same;
}

typedef struct {
    st_build_fn *goal;
    const char *const *words; /* names of options and their values in turn, the output's first; then NULL */
    st_bytes expected;
    size_t entries, descriptors, runs;
} trial;

static bool run(const trial *t, st_error *error) {
    st_options options = {0};
    st_build_report report = {0};
    bool ok = st_options_set(&options, ST_OPTION_FORCE, NULL, "", error);
    for (const char *const *word = t->words; ok && *word; word += 2)
        ok = st_options_set(&options, st_option_named(word[0]), word[1], "", error);
    ok = ok && t->goal(&options, (st_job){.threads = 1}, &report, error);
    st_build_report_free(&report);
    st_options_free(&options);
    return ok;
}

/* A build may get by without a block, but must then write what it always does. */
static bool attempt(void *context, st_error *error) {
    trial *t = context;
    unlink(t->words[1]);
    write_text(t->words[1], "old");
    bool ok = run(t, error);
    if (!file_holds(t->words[1], ok ? &t->expected : &(st_bytes){(uint8_t *)"old", 3, 3}))
        fail_msg("allocation %zu: the output is wrong", t->runs);
    assert_int_equal(count_entries("."), t->entries);
    assert_int_equal(count_entries("/proc/self/fd"), t->descriptors);
    t->runs++;
    return ok;
}

static void fail_each_allocation(st_build_fn *goal, const char *const *words) {
    trial t = {.goal = goal, .words = words};
    st_error error = {0};
    assert_ok(run(&t, &error), &error);
    t.expected = read_file(words[1]);
    t.entries = count_entries(".");
    t.descriptors = count_entries("/proc/self/fd");
    assert_true(starve_each_allocation(attempt, &t) > 100);
    st_vec_free(&t.expected);
}

static void write_inputs(void) {
    write_text("roads/lakes1.geojson", FEATURE("", "Polygon", "[[[0,0],[5,0],[5,5],[0,5],[0,0]]]")
                                           FEATURE("", "Polygon", "[[[20,0],[25,5],[25,0],[20,5],[20,0]]]"));
    write_text("roads/lakes2.geojson", FEATURE("", "Polygon", "[[[5,0],[9,0],[9,5],[5,5],[5,0]]]") FEATURE(
                                           "\"class\":\"path\"", "LineString", "[[11.00002,13],[12,14]]"));
    write_text(
        "c.yaml",
        "maximum-zoom: 1\nmax-tile-bytes: 0\nnear-misses: gaps.json\nlayers:\n"
        "  ways: {inputs: &r [roads], rename: {class: kind}, seam-on: class, exclude: *r,\n"
        "         minimum-zoom-by: {class: {path: 1}}, label-points: true, generate-ids: true}\n"
        "  some: {inputs: roads, filter: [any, [has, n], ['>', [length, [concat, a]], 0]], order-by: n,\n"
        "         join: t.csv, join-on: class, attribute-type: {n: string}, set-attribute: 'm:1',\n"
        "         attribute-minimum-zoom: {n: 1}, clip-bounding-box: [1, 1, 22, 22]}\n");
    write_text("t.csv", "class,n,k\npath,1,\"1,000\"\nrail,2,3\n");
}

/* The time grows with the square of a build's allocations, so the rules and the size limit have a build each.
 */
static void a_build_with_rules_fails_cleanly_at_each_allocation(void **state) {
    write_inputs();
    fail_each_allocation(st_build_tiles, (const char *[]){"output", "a.mbtiles", "config", "./c.yaml", NULL});
}

static void a_thinned_build_fails_cleanly_at_each_allocation(void **state) {
    write_inputs();
    fail_each_allocation(st_build_tiles,
                         (const char *[]){"output", "a.mbtiles", "inputs", "roads", "named-layer",
                                          "places:towns.geojson", "maximum-zoom", "1", "max-tile-bytes",
                                          "150", "label-points", "true", "base-zoom", "f1", NULL});
}

static void prepare_and_a_shard_fail_cleanly_at_each_allocation(void **state) {
    fail_each_allocation(st_build_model,
                         (const char *[]){"output", "a.lod", "inputs", "roads", "name", "x", NULL});
    fail_each_allocation(st_build_tiles,
                         (const char *[]){"output", "a.pmtiles", "inputs", "a.lod", "shard", "0/2", NULL});
}

/* The stage `finish` removes the work folder, so each of its tries starts from a copy. */
static bool attempt_stage(void *context, st_error *error) {
    trial *t = context;
    if (access("a.lod.work", F_OK) && !access("kept", F_OK))
        assert_int_equal(system("cp -r kept a.lod.work"), 0); /* NOLINT(cert-env33-c) */
    bool ok = run(t, error);
    assert_int_equal(count_entries("/proc/self/fd"), t->descriptors);
    return ok;
}

static void every_stage_fails_cleanly_at_each_allocation(void **state) {
    static const char *const stages[] = {"read", "join", "rank", "guard", "finish"};
    write_inputs();
    write_text("shore.geojson", FEATURE("", "LineString", "[[0,0],[5,0],[6,-2],[7,-1],[8,-3]]")
                                    FEATURE("", "LineString", "[[5.9,-1.2],[6.1,-1.1]]"));
    assert_runs("seamtile prepare -z1 -M0 -o one.lod roads shore.geojson");
    for (size_t i = 0; i < ST_COUNT(stages); i++) {
        trial t = {st_build_model,
                   (const char *[]){"output", "a.lod", "inputs", "roads", "inputs", "shore.geojson",
                                    "maximum-zoom", "1", "max-tile-bytes", "0", "stage", stages[i], NULL},
                   .descriptors = count_entries("/proc/self/fd")};
        assert_runs("test %s != finish || mv a.lod.work kept", stages[i]);
        assert_true(starve_each_allocation(attempt_stage, &t) > 20);
    }
    assert_runs("cmp a.lod one.lod");
}

/* The second of three jobs reads the end of the GeoJSON file and the start of the CSV file. */
static void divided_files_fail_cleanly_at_each_allocation(void **state) {
    assert_runs(
        "for i in $(seq 200); do printf '{\"\\\\u0074ype\":\"Feature\",\"geometry\":{\"type\":\"Point\",'"
        "'\"coordinates\":[1,2]}}%%1000s,'; done >a.json; "
        "(echo lon,lat,n; for i in $(seq 200); do printf '1,2,3%%1000s\\n'; done) >b.csv");
    const char *flags[] = {"output", "a.lod", "inputs", "a.json", "inputs", "b.csv", "maximum-zoom",
                           "1",      "stage", "read",   "shard",  "1/3",    NULL};
    trial t = {st_build_model, flags, .descriptors = count_entries("/proc/self/fd")};
    assert_true(starve_each_allocation(attempt_stage, &t) > 20);
    assert_runs(
        "for i in 0 2; do seamtile prepare --stage read --shard $i/3 -z1 -o a.lod a.json b.csv; done");
    assert_contains(shell_output(), "1 of them in part");
    assert_runs("seamtile prepare --stage join -z1 -o a.lod a.json b.csv");
    assert_null(strstr(shell_output(), "had to parse"));
    flags[9] = "join";
    flags[10] = NULL;
    assert_true(starve_each_allocation(attempt_stage, &t) > 20);
}

int main(void) {
    json_set_alloc_funcs(malloc, free);
    const struct CMUnitTest tests[] = {
        SHEETS_TEST(a_build_with_rules_fails_cleanly_at_each_allocation),
        SHEETS_TEST(a_thinned_build_fails_cleanly_at_each_allocation),
        SHEETS_TEST(prepare_and_a_shard_fail_cleanly_at_each_allocation),
        SHEETS_TEST(every_stage_fails_cleanly_at_each_allocation),
        SHEETS_TEST(divided_files_fail_cleanly_at_each_allocation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
