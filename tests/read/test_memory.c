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
    assert_int_equal(run_shell("mkdir d && cp '%s'/tests/fuzz/corpus/geojson/*.* d && "
                               "iconv -t UTF-16 d/sequence.json | gzip > d/z.json.gz",
                               SEAMTILE_SOURCE),
                     0);
    st_read_options options = {&(st_input){.path = "d"}, 1, .keep_source = true, .chunk_bytes = 300};
    assert_true(starve_each_allocation(attempt, &options) > 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_failure_is_clean),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
