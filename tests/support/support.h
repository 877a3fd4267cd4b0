/* What every test may use: cmocka, seeded random numbers, a scratch folder and the command. */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/error.h"
#include "base/vec.h"

/* Fails the test with the message in `error` unless the call succeeds. */
#define assert_ok(call, error)                                                                               \
    do {                                                                                                     \
        if (!(call))                                                                                         \
            fail_msg("%s: %s", #call, st_error_message(error));                                              \
    } while (0)

void assert_contains(const char *text, const char *part);

/* Each advances `seed`. */
uint32_t random_below(uint64_t *seed, uint32_t limit);
double random_unit(uint64_t *seed);

/* cmocka fixtures: make a fresh folder the working one, and remove it. */
int scratch_enter(void **state);
int scratch_leave(void **state);
#define SCRATCH_TEST(name) cmocka_unit_test_setup_teardown(name, scratch_enter, scratch_leave)

void write_bytes(const char *path, const void *bytes, size_t size);
void write_text(const char *path, const char *text);

/* The file, with a zero after it that is not counted. The caller frees it. */
st_bytes read_file(const char *path);

/* Runs a shell command in which `seamtile` is the command under test, and returns its exit status. */
int run_shell(const char *format, ...) ST_PRINTF(1, 2);

/* What the last run_shell wrote to standard output and standard error. */
const char *shell_output(void);

#endif
