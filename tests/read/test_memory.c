/* Fails each allocation in turn. */
#include "reading.h"

#include "support/starve.h"

static bool attempt(void *options, st_error *error) {
    st_reading reading = {0};
    bool ok = st_read(options, &(st_job){.threads = 1}, &reading, error);
    st_reading_free(&reading);
    assert_int_equal(ok, !starve_struck());
    return ok;
}

static void every_failure_is_clean(void **state) {
    (void)state;
    assert_int_equal(run_shell("mkdir d && (c='%s'/tests/fuzz/corpus; cp $c/geojson/*.* $c/csv/*.* d) && "
                               "iconv -t UTF-16 d/sequence.json | gzip > d/z.json.gz",
                               SEAMTILE_SOURCE),
                     0);
    st_read_options options = {&(st_input){.path = "d"}, 1, .keep_source = true, .chunk_bytes = 300};
    assert_true(starve_each_allocation(attempt, &options) > 100);
    assert_int_equal(
        run_shell("mkdir t && for s in kent essex; do printf 'x,y,N\\n1,2,3' > t/${s}_Well.csv && "
                  "printf 'WKT,n\\n\"LINESTRING(1 2,3 4)\",'$s > t/${s}_Road.csv; done && printf "
                  "'x,y,n\\n1,2,a' > t/kent_Well.csv && echo x > t/a.dgn"),
        0);
    options.inputs = &(st_input){"t/*", .layer_per_theme = true};
    assert_true(starve_each_allocation(attempt, &options) > 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_failure_is_clean),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
