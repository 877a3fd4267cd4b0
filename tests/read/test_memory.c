/* Fails each allocation in turn. The linker sends the library's calls here. */
#include "reading.h"

static long countdown = -1, live;

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
void __real_free(void *memory);

void *__wrap_malloc(size_t size) {
    return countdown-- ? (live++, __real_malloc(size)) : NULL;
}

void *__wrap_calloc(size_t count, size_t size) {
    return countdown-- ? (live++, __real_calloc(count, size)) : NULL;
}

void *__wrap_realloc(void *memory, size_t size) {
    return countdown-- ? (live += !memory, __real_realloc(memory, size)) : NULL;
}

void __wrap_free(void *memory) {
    live -= memory != NULL;
    __real_free(memory);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

static void every_failure_is_clean(void **state) {
    (void)state;
    assert_int_equal(run_shell("mkdir d && cp '%s'/tests/fuzz/corpus/geojson/*.* d && "
                               "iconv -t UTF-16 d/sequence.json | gzip > d/z.json.gz",
                               SEAMTILE_SOURCE),
                     0);
    st_read_options options = {&(st_input){.path = "d"}, 1, .keep_source = true, .chunk_bytes = 300};
    bool failed = true;
    for (long turn = 0; failed; turn++) {
        st_reading reading = {0};
        st_error error = {0};
        live = 0;
        countdown = turn;
        bool ok = st_read(&options, &(st_job){.threads = 1}, &reading, &error);
        failed = countdown < 0;
        countdown = -1;
        st_reading_free(&reading);
        if (ok == failed || (failed && error.kind != ST_ERROR_MEMORY) || live)
            fail_msg("allocation %ld: %ld blocks left, %s", turn, live,
                     ok ? "success" : st_error_message(&error));
        assert_true(failed || turn > 100);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_failure_is_clean),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
