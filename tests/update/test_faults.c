/* Updates that run out of memory: the output is the old or the new, and the cache never belies it. */
#include "pipeline/build.h"
#include "support/starve.h"
#include "support/support.h"

#include <jansson.h>
#include <string.h>
#include <unistd.h>

#define CACHE "cache/last-build"
#define SHEET(n)                                                                                             \
    "{\"type\":\"Feature\",\"properties\":{\"n\":" n                                                         \
    "},\"geometry\":{\"type\":\"Polygon\",\"coordinates\":[[[10,10],[20,10],[20,20],[10,10]]]}}\n"           \
    "{\"type\":\"Point\",\"coordinates\":[-100,-40]}\n"

/* The first point's text is the longer, but takes little room once it is compressed. */
#define TEN(text) text text text text text text text text text text
#define NAMED(x, name)                                                                                       \
    "{\"type\":\"Feature\",\"properties\":{\"name\":\"" name                                                 \
    "\"},\"geometry\":{\"type\":\"Point\",\"coordinates\":[" x ",40]}}\n"
#define PAIR(name) NAMED("-90", TEN(TEN("aaa"))) NAMED("90", name)
#define NOISE "q8Zk1vTn0Xw7LmB4yGc9RfH2sJd6PeU3aWo5CiKx-bN_tE+gV/hY=lM*uS(rD)jF!pA?zO;Q"

typedef struct {
    const char *output, *limit, *minzoom, *maxzoom;
    st_bytes old_output, old_cache, new_output, new_cache;
} trial;

static bool build(const trial *t, st_error *error) {
    const char *const words[][2] = {{"output", t->output},        {"max-tile-bytes", t->limit},
                                    {"cache", "cache"},           {"minimum-zoom", t->minzoom},
                                    {"maximum-zoom", t->maxzoom}, {"changed-tiles", "changed"},
                                    {"inputs", "a.geojsonl"}};
    st_options options = {0};
    st_build_report report = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < ST_COUNT(words); i++)
        ok = st_options_set(&options, st_option_named(words[i][0]), words[i][1], "", error);
    ok = ok && st_build_tiles(&options, (st_job){.threads = 1}, &report, error);
    st_build_report_free(&report);
    st_options_free(&options);
    return ok;
}

static bool holds(const char *path, const st_bytes *bytes) {
    st_bytes file = read_file(path);
    bool same = file.count == bytes->count && !memcmp(file.at, bytes->at, file.count);
    st_vec_free(&file);
    return same;
}

static void restore(const trial *t) {
    write_bytes(t->output, t->old_output.at, t->old_output.count);
    assert_int_equal(system("rm -r cache && cp -r old-cache cache"), 0); /* run_shell would allocate */
}

/* Once the output is in place, a cache that cannot be written is only a warning. */
static bool attempt(void *context, st_error *error) {
    const trial *t = context;
    bool ok = build(t, error);
    starve_spare(true);
    bool unfinished = !unlink("cache/unfinished");
    assert_true(holds(t->output, ok ? &t->new_output : &t->old_output));
    assert_true(holds(CACHE, ok && !unfinished ? &t->new_cache : &t->old_cache));
    if (ok)
        restore(t);
    starve_spare(false);
    return ok;
}

static void build_sheet(const char *sheet, const trial *t, st_bytes *output, st_bytes *cache) {
    st_error error = {0};
    write_text("a.geojsonl", sheet);
    assert_ok(build(t, &error), &error);
    *output = read_file(t->output);
    *cache = read_file(CACHE);
}

static void fail_each_allocation(trial t, const char *before, const char *after) {
    build_sheet(before, &t, &t.old_output, &t.old_cache);
    assert_int_equal(run_shell("cp -r cache old-cache"), 0);
    build_sheet(after, &t, &t.new_output, &t.new_cache);
    assert_false(holds(t.output, &t.old_output));
    restore(&t);
    assert_true(starve_each_allocation(attempt, &t) > 100);
    st_bytes *files[] = {&t.old_output, &t.old_cache, &t.new_output, &t.new_cache};
    for (size_t i = 0; i < ST_COUNT(files); i++)
        st_vec_free(files[i]);
}

static void an_update_in_place_fails_cleanly_at_each_allocation(void **state) {
    (void)state;
    fail_each_allocation((trial){"a.mbtiles", "500000", "0", .maxzoom = "1"}, SHEET("1"), SHEET("2"));
}

static void an_update_that_replaces_fails_cleanly_at_each_allocation(void **state) {
    (void)state;
    fail_each_allocation((trial){"a.pmtiles", "500000", "0", .maxzoom = "1"}, SHEET("1"), SHEET("2"));
}

static void an_update_that_selects_twice_fails_cleanly_at_each_allocation(void **state) {
    (void)state;
    fail_each_allocation((trial){"a.pmtiles", "120", "0", .maxzoom = "1"}, PAIR("b"), PAIR(NOISE));
    assert_int_equal(run_shell("seamtile build -z1 -M 120 --cache cache -o a.pmtiles a.geojsonl"), 0);
    assert_contains(shell_output(), "selected twice");
}

/* Lots in rows, of which the first has this class. The caller frees the text. */
static st_bytes coverage(int first_class) {
    enum { SIDE = 7 };
    st_bytes text = {0};
    for (int i = 0; i < SIDE * SIDE; i++) {
        int x = 50 + i % SIDE, y = 10 + i / SIDE;
        assert_true(st_bytes_format(
            &text,
            "{\"type\":\"Feature\",\"properties\":{\"n\":%d,\"class\":%d},\"geometry\":{\"type\":\"Polygon\","
            "\"coordinates\":[[[%d,%d],[%d,%d],[%d,%d],[%d,%d],[%d,%d]]]}}\n",
            i, i ? i % 3 : first_class, x, y, x + 1, y, x + 1, y + 1, x, y + 1, x, y));
    }
    return text;
}

static void an_update_of_a_coverage_fails_cleanly_at_each_allocation(void **state) {
    (void)state;
    st_bytes before = coverage(0), after = coverage(1);
    fail_each_allocation((trial){"a.pmtiles", "450", "2", .maxzoom = "2"}, (const char *)before.at,
                         (const char *)after.at);
    assert_int_equal(run_shell("seamtile build -Z2 -z2 -M 450 --cache cache -o a.pmtiles a.geojsonl"), 0);
    assert_contains(shell_output(), "polygons of large tiles");
    st_vec_free(&before);
    st_vec_free(&after);
}

int main(void) {
    json_set_alloc_funcs(malloc, free);
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(an_update_in_place_fails_cleanly_at_each_allocation),
        SCRATCH_TEST(an_update_that_replaces_fails_cleanly_at_each_allocation),
        SCRATCH_TEST(an_update_that_selects_twice_fails_cleanly_at_each_allocation),
        SCRATCH_TEST(an_update_of_a_coverage_fails_cleanly_at_each_allocation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
