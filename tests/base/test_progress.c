#include "progress.h"
#include "support/support.h"

static cli_progress progress;

static const char *after(const char *stage, double fraction, double now) {
    static char text[128];
    cli_progress_update(&progress, stage, fraction, now);
    cli_progress_text(&progress, text, sizeof text);
    return text;
}

static void the_time_left_follows_the_speed_of_the_present_pass(void **state) {
    assert_string_equal(after("read", 0, 1000), "read      [..............................]   0 %");
    assert_string_equal(after("read", 0.125, 1001), "read      [###...........................]  12 %");
    assert_string_equal(after("read", 0.25, 1010),
                        "read      [#######.......................]  25 %, 30 s left");
    assert_contains(after("read", 0.5, 1600), "50 %, 10 min left");
    assert_string_equal(after("cut", 0.5, 2000), "cut       [###############...............]  50 %");
    assert_contains(after("cut", 0.625, 4000), "%, 1 h 40 min left");
    after("cut", 0, 5000);
    assert_contains(after("cut", 0.5, 5005), "50 %, 5 s left");
    assert_string_equal(after("write", 7, 6000), "write     [##############################] 100 %");
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_time_left_follows_the_speed_of_the_present_pass)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
