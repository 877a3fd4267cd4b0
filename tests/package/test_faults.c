/* Whatever stops a command, the output is the old file or the whole of the new one. */
#include "tilesets.h"

#include "archive/address.h"
#include "package/inspect.h"
#include "package/package.h"
#include "support/starve.h"

#include <string.h>
#include <unistd.h>

static st_job job = {.threads = 1};

static void write_inputs(void) {
    write_tileset("a.mbtiles", (tileset){"roads", "kind", "lane", .maxzoom = 1});
    write_tileset("b.pmtiles", (tileset){"roads", "name", "High", .extent = 512, .plain = true});
    write_text("r.geojson", "{\"type\":\"Polygon\",\"coordinates\":[[[1,1],[9,1],[9,9],[1,1]]]}");
}

/* A run that survives a failed allocation must still write what the first run did. */
static bool check_output(bool ok, const char *path, st_package_report *report) {
    st_vec_free(&report->warnings);
    assert_int_equal(access(path, F_OK), ok ? 0 : -1);
    if (ok) {
        assert_int_equal(system(strstr(path, ".pm") ? "cp -n o.pmtiles p; cmp o.pmtiles p"
                                                    : "cp -n o.mbtiles m; cmp o.mbtiles m"),
                         0);
        unlink(path);
    }
    return ok;
}

static bool merge(void *context, st_error *error) {
    (void)context;
    st_package_report report = {0};
    st_merge_options options = {(const char *[]){"a.mbtiles", "b.pmtiles"}, 2, "o.mbtiles", .name = "n"};
    return check_output(st_merge(&options, &job, &report, error), options.output, &report);
}

static bool extract(void *context, st_error *error) {
    (void)context;
    st_package_report report = {0};
    st_extract_options options = {"a.mbtiles", "o.pmtiles", .region = "r.geojson", .maxzoom = 1};
    return check_output(st_extract(&options, &job, &report, error), options.output, &report);
}

static bool inspect(void *context, st_error *error) {
    st_archive *archive = st_archive_open(context, error);
    st_bytes text = {0};
    json_t *summary = archive ? st_inspect_archive(archive, &job, error) : NULL;
    bool ok = summary && st_inspect_tile(archive, (st_address){0}, &text, error);
    json_decref(summary);
    st_vec_free(&text);
    st_archive_close(archive);
    return ok;
}

static void each_allocation_may_fail(void **state) {
    (void)state;
    st_error error = {0};
    write_inputs();
    assert_ok(merge(NULL, &error) && extract(NULL, &error), &error);
    assert_true(starve_each_allocation(merge, NULL) > 100);
    assert_true(starve_each_allocation(extract, NULL) > 100);
    assert_true(starve_each_allocation(inspect, "a.mbtiles") > 100);
    assert_runs("ls -A | xargs");
    assert_string_equal(shell_output(), "a.mbtiles b.pmtiles m p r.geojson\n");
}

static bool stop_at_the_end(void *user, const char *stage, double fraction) {
    (void)user;
    return fraction < 1 || (strcmp(stage, "merge") != 0 && strcmp(stage, "extract") != 0);
}

static void a_cancel_leaves_nothing(void **state) {
    (void)state;
    st_error error = {0};
    write_inputs();
    job.progress = stop_at_the_end;
    assert_true(!merge(NULL, &error) && error.kind == ST_ERROR_CANCELLED);
    error = (st_error){0};
    assert_true(!extract(NULL, &error) && error.kind == ST_ERROR_CANCELLED);
    job.progress = NULL;
    assert_runs("ls -A | xargs");
    assert_string_equal(shell_output(), "a.mbtiles b.pmtiles r.geojson\n");
}

static void a_kill_or_a_rival_leaves_a_whole_file(void **state) {
    (void)state;
    write_inputs();
    write_tileset("big.pmtiles", (tileset){"roads", "kind", "lane", .maxzoom = 6, .plain = true});
    assert_runs("seamtile extract -o new big.pmtiles");
    for (int i = 0; i < 12; i++)
        assert_runs("cp a.mbtiles out; timeout -s %s 0.%03d seamtile extract -fo out big.pmtiles; "
                    "cmp out a.mbtiles || cmp out new",
                    i % 2 ? "KILL" : "INT", 2 + 6 * i);
    assert_runs(
        "rm out; seamtile extract -qo out big.pmtiles & seamtile merge -qo out big.pmtiles; a=$?; wait $!; "
        "test $((a + $?)) = 1 && cmp out new && ! ls .seamtile*");
    assert_contains(shell_output(), "out: already exists");
}

int main(void) {
    json_set_alloc_funcs(malloc, free);
    const struct CMUnitTest tests[] = {SCRATCH_TEST(each_allocation_may_fail),
                                       SCRATCH_TEST(a_cancel_leaves_nothing),
                                       SCRATCH_TEST(a_kill_or_a_rival_leaves_a_whole_file)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
