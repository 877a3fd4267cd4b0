#include "tileset.h"

#include "seamtile/build.h"

#include <pthread.h>
#include <string.h>

typedef struct {
    pthread_t thread;
    unsigned calls, cancel_at;
    bool sound, saw_cut;
} listener;

static int listen(void *user, const char *stage, double fraction) {
    listener *l = user;
    l->sound &= pthread_equal(l->thread, pthread_self()) && *stage && fraction >= 0 && fraction <= 1;
    l->saw_cut |= !strcmp(stage, "cut");
    return ++l->calls == l->cancel_at;
}

static seamtile_build *new_build(void) {
    const char *options[][2] = {{"output", "a.mbtiles"},
                                {"force", "true"},
                                {"maximum-zoom", "3"},
                                {"include", "class"},
                                {"include", "name"}};
    seamtile_build *build = seamtile_build_new();
    assert_non_null(build);
    for (size_t i = 0; i < ST_COUNT(options); i++)
        assert_int_equal(seamtile_build_set(build, options[i][0], options[i][1], NULL), SEAMTILE_OK);
    assert_int_equal(seamtile_build_add_input(build, "roads", NULL), SEAMTILE_OK);
    assert_int_equal(seamtile_build_add_input(build, "towns.geojson", NULL), SEAMTILE_OK);
    return build;
}

static void builds_what_the_command_does(void **state) {
    seamtile_build *build = new_build();
    listener l = {.thread = pthread_self(), .sound = true};
    assert_string_equal(seamtile_build_summary(build), "");
    assert_int_equal(seamtile_build_run(build, listen, &l, NULL), SEAMTILE_OK);
    assert_true(l.sound && l.saw_cut);
    assert_runs(
        "seamtile build -z3 -y class -y name -o b.mbtiles roads towns.geojson && cmp a.mbtiles b.mbtiles");
    assert_string_equal(seamtile_build_summary(build), shell_output());
    seamtile_build_free(build);
}

static void can_be_cancelled_at_each_report(void **state) {
    seamtile_build *build = new_build();
    assert_int_equal(seamtile_build_set(build, "threads", "1", NULL), SEAMTILE_OK);
    write_text("a.mbtiles", "old");
    for (unsigned at = 1;; at++) {
        listener l = {.cancel_at = at};
        seamtile_status status = seamtile_build_run(build, listen, &l, NULL);
        assert_int_equal(status, l.calls < at ? SEAMTILE_OK : SEAMTILE_CANCELLED);
        if (status == SEAMTILE_OK)
            break;
        st_bytes output = read_file("a.mbtiles");
        assert_string_equal(output.at, "old");
        assert_int_equal(count_entries("."), 5);
        st_vec_free(&output);
    }
    assert_contains(features_at("a.mbtiles", 0), "name=Aa");
    seamtile_build_free(build);
}

static void explains_failures(void **state) {
    seamtile_build *build = new_build();
    seamtile_error error;
    assert_int_equal(seamtile_build_set(build, "treshold", "1", &error), SEAMTILE_BAD_USAGE);
    assert_contains(error.message, "the nearest is \"threshold\"");
    assert_int_equal(seamtile_build_set(build, "threshold", NULL, &error), SEAMTILE_BAD_USAGE);
    assert_int_equal(seamtile_build_set(build, "maximum-zoom", "99", &error), SEAMTILE_BAD_USAGE);
    assert_int_equal(seamtile_build_run(build, NULL, NULL, &error), SEAMTILE_OK);
    assert_string_equal(metadata_of("a.mbtiles", "maxzoom"), "3");
    write_text("towns.geojson", "{\"type\":");
    assert_int_equal(seamtile_build_run(build, NULL, NULL, &error), SEAMTILE_BAD_INPUT);
    assert_contains(error.message, "towns.geojson:1");
    seamtile_build_free(build);
    seamtile_build_free(NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SHEETS_TEST(builds_what_the_command_does),
        SHEETS_TEST(can_be_cancelled_at_each_report),
        SHEETS_TEST(explains_failures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
