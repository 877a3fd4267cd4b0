/* Whatever stops a command, the output is the old file or the whole of the new one. */
#include "tilesets.h"

#include "archive/address.h"
#include "archive/delta/diff.h"
#include "package/inspect.h"
#include "package/package.h"
#include "seamtile/archive.h"
#include "support/starve.h"

#include <sqlite3.h>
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

static bool diff(void *context, st_error *error) {
    (void)context;
    st_diff_report report = {0};
    bool ok = st_diff(&(st_diff_options){"old.mbtiles", "new.mbtiles", "o.mbtiles"}, &job, &report, error);
    st_vec_free(&report.warnings);
    return check_output(ok, "o.mbtiles", &(st_package_report){0});
}

static void copy_file(const char *from, const char *to) {
    st_bytes bytes = read_file(from);
    write_bytes(to, bytes.at, bytes.count);
    st_vec_free(&bytes);
}

static bool same_files(const char *a, const char *b) {
    st_bytes x = read_file(a), y = read_file(b);
    bool same = x.count == y.count && !memcmp(x.at, y.at, x.count);
    st_vec_free(&x);
    st_vec_free(&y);
    return same;
}

static int reports_left; /* until `count_down` cancels; never if it is negative */

static int count_down(void *user, const char *stage, double fraction) {
    (void)user;
    assert_true(*stage && fraction >= 0 && fraction <= 1);
    return !reports_left--;
}

/* The file `base` must stay as it was, or become the file `applied`. */
static bool apply(void *base, st_error *error) {
    starve_spare(true);
    copy_file(base, "phone");
    starve_spare(false);
    seamtile_status status = seamtile_archive_apply("m", "phone", count_down, NULL, NULL);
    error->kind = status == SEAMTILE_NO_MEMORY   ? ST_ERROR_MEMORY
                  : status == SEAMTILE_CANCELLED ? ST_ERROR_CANCELLED
                                                 : ST_ERROR_IO;
    starve_spare(true);
    assert_true(same_files("phone", status ? base : "applied") && access("phone-journal", F_OK));
    starve_spare(false);
    return !status;
}

static void write_delta(void) {
    write_tileset("old.mbtiles", (tileset){"roads", "kind", "lane", .maxzoom = 2});
    write_tileset("old.pmtiles", (tileset){"roads", "kind", "lane", .maxzoom = 2});
    write_tileset("new.mbtiles", (tileset){"roads", "kind", "road", .maxzoom = 1});
    assert_runs("seamtile diff -o m old.mbtiles new.mbtiles");
}

static void deltas_survive_failed_allocations_and_cancels(void **state) {
    (void)state;
    write_delta();
    assert_true(starve_each_allocation(diff, NULL) > 100);
    char *bases[] = {"old.mbtiles", "old.pmtiles"};
    for (size_t i = 0; i < ST_COUNT(bases); i++) {
        assert_runs("cp %s applied && seamtile apply m applied", bases[i]);
        reports_left = -1;
        assert_true(starve_each_allocation(apply, bases[i]) > 100);
        int reports = 0;
        for (st_error error = {0}; reports_left = reports, !apply(bases[i], &error); reports++)
            assert_int_equal(error.kind, ST_ERROR_CANCELLED);
        assert_true(reports >= 4);
    }
}

/* SQLite has an allocator of its own, which a limit on its heap makes fail at ever later points. */
static void sqlite_may_run_out_of_memory(void **state) {
    (void)state;
    write_delta();
    assert_runs("cp old.mbtiles applied && seamtile apply m applied");
    starved_fn *attempts[] = {diff, apply};
    reports_left = -1;
    for (size_t i = 0; i < ST_COUNT(attempts); i++) {
        sqlite3_int64 limit = 1000;
        for (st_error error = {0}; sqlite3_hard_heap_limit64(limit), !attempts[i]("old.mbtiles", &error);
             limit += 701)
            assert_int_equal(error.kind, ST_ERROR_MEMORY);
        sqlite3_hard_heap_limit64(0);
        assert_true(limit > 10000);
    }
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
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(each_allocation_may_fail), SCRATCH_TEST(deltas_survive_failed_allocations_and_cancels),
        SCRATCH_TEST(sqlite_may_run_out_of_memory), SCRATCH_TEST(a_cancel_leaves_nothing),
        SCRATCH_TEST(a_kill_or_a_rival_leaves_a_whole_file)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
