#include "seamtile/line.h"
#include "support/support.h"

#include <math.h>

static const double ring[] = {5, 0, 10, 0, 10, 10, 4, 11, 0, 10, 0, 0, 5, 0};

static seamtile_line *tagged(const double *xy, size_t count, seamtile_method method, unsigned flags) {
    seamtile_line *line;
    assert_int_equal(seamtile_line_new(xy, count, method, flags, &line, NULL), SEAMTILE_OK);
    return line;
}

static void assert_kept(const seamtile_line *line, double threshold, const size_t *expected, size_t count) {
    size_t kept[16];
    assert_int_equal(seamtile_line_filter(line, threshold, NULL), count);
    assert_int_equal(seamtile_line_filter(line, threshold, kept), count);
    assert_memory_equal(kept, expected, count * sizeof *kept);
}

static void an_open_line_keeps_its_ends(void **state) {
    seamtile_line *line = tagged(ring, 5, SEAMTILE_METHOD_AREA, SEAMTILE_LINE_PLANAR);
    assert_true(seamtile_line_tag(line, 3) == 5 && isinf(seamtile_line_tag(line, 4)));
    assert_int_equal(seamtile_line_side(line, 3), -1);
    assert_int_equal(seamtile_line_rank(line, 3), 1);
    assert_int_equal(seamtile_line_rank(line, 5), 0);
    assert_kept(line, 5, (size_t[]){0, 1, 2, 3, 4}, 5);
    assert_kept(line, 5.01, (size_t[]){0, 1, 2, 4}, 4);
    assert_kept(line, INFINITY, (size_t[]){0, 4}, 2);
    seamtile_line_free(line);
}

static void a_ring_stays_closed_or_goes_whole(void **state) {
    seamtile_line *line = tagged(ring, 7, SEAMTILE_METHOD_AREA, SEAMTILE_LINE_PLANAR);
    assert_kept(line, 0, (size_t[]){0, 1, 2, 3, 4, 5, 6}, 7);
    assert_kept(line, 6, (size_t[]){1, 2, 4, 5, 1}, 5);
    assert_int_equal(seamtile_line_filter(line, 51, NULL), 0);
    seamtile_line_free(line);
    for (seamtile_method method = 0; method < 4; method++) {
        line = tagged(ring, 7, method, SEAMTILE_LINE_PLANAR | SEAMTILE_LINE_KEEP_ENDS);
        assert_kept(line, 15, (size_t[]){0, 1, 2, 4, 5, 6}, 6);
        for (int threshold = 0; threshold < 1000; threshold++)
            assert_not_in_range(seamtile_line_filter(line, threshold, NULL), 1, 3);
        seamtile_line_free(line);
    }
}

static void degrees_are_measured_on_the_ground(void **state) {
    /* At 60° north a degree is 55,800 m wide and 111,412 m high. */
    const double bump[] = {0, 60, 0.001, 60.001, 0.002, 60};
    const double expected[] = {55.8 * 111.412, 0, 111.412, 111.412};
    for (seamtile_method method = 0; method < 4; method += method ? 1 : 2) {
        seamtile_line *line = tagged(bump, 3, method, SEAMTILE_LINE_DEGREES);
        assert_true(fabs(seamtile_line_tag(line, 1) / expected[method] - 1) < 1e-4);
        seamtile_line_free(line);
    }
}

static void large_integers_give_exact_areas(void **state) {
    const double sliver[] = {0, 0, 1000001, 1000000, 2000001, 1999999};
    seamtile_line *line = tagged(sliver, 3, SEAMTILE_METHOD_AREA, SEAMTILE_LINE_PLANAR);
    assert_true(seamtile_line_tag(line, 1) == 0.5);
    seamtile_line_free(line);
}

static void short_and_motionless_lines_are_kept(void **state) {
    const double still[12] = {0};
    for (size_t count = 0; count <= 6; count++) {
        for (seamtile_method method = 0; method < 4; method++) {
            seamtile_line *line = tagged(still, count, method, SEAMTILE_LINE_PLANAR);
            assert_int_equal(seamtile_line_filter(line, 0, NULL), count);
            seamtile_line_free(line);
        }
    }
}

static void assert_refused(const double *xy, int method, unsigned flags, seamtile_status status,
                           const char *words) {
    seamtile_line *line = (void *)&line;
    seamtile_error error;
    assert_int_equal(seamtile_line_new(xy, 2, method, flags, &line, &error), status);
    assert_null(line);
    assert_contains(error.message, words);
}

static void bad_arguments_are_explained(void **state) {
    assert_refused(ring, 0, 0, SEAMTILE_BAD_USAGE, "either");
    assert_refused(ring, 4, SEAMTILE_LINE_PLANAR, SEAMTILE_BAD_USAGE, "unknown");
    assert_refused(ring, 0, 25, SEAMTILE_BAD_USAGE, "both sides");
    assert_refused(NULL, 0, SEAMTILE_LINE_PLANAR, SEAMTILE_BAD_USAGE, "NULL");
    assert_refused((double[]){0, 0, NAN, 0}, 0, SEAMTILE_LINE_PLANAR, SEAMTILE_BAD_INPUT, "vertex 1");
    assert_refused((double[]){0, 95, 1, 0}, 0, SEAMTILE_LINE_DEGREES, SEAMTILE_BAD_INPUT, "latitude");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_open_line_keeps_its_ends),
        cmocka_unit_test(a_ring_stays_closed_or_goes_whole),
        cmocka_unit_test(degrees_are_measured_on_the_ground),
        cmocka_unit_test(large_integers_give_exact_areas),
        cmocka_unit_test(short_and_motionless_lines_are_kept),
        cmocka_unit_test(bad_arguments_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
