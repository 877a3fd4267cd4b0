/* Line ends that miss each other, and features that two sheets repeat. */
#include "sheets.h"

#include "model/reorder.h"

#include <stdio.h>

#include <math.h>

static void joins_the_nearest_end(void **state) {
    sheets *s = *state;
    s->options.tolerance = 3;
    add(s, 0, "", "LINESTRING(0 0,100 0)");
    add(s, 0, "", "LINESTRING(0 9,100 2)");
    add(s, 1, "", "LINESTRING(100 1.5,200 9)");
    seam(s);
    assert_layer(s, "0 0,100 0; 0 9,100 2,200 9");
    assert_int_equal(s->report.moved, 1);
    assert_int_equal(s->report.near_misses.count, 0);
}

static void closes_gaps_and_overlaps(void **state) {
    sheets *s = *state;
    s->options.tolerance = 2;
    add(s, 0, "", "LINESTRING(100 0,0 0,0 50,100 50)");
    add(s, 1, "", "LINESTRING(101 50,200 50,200 0,99 0)");
    seam(s);
    assert_layer(s, "100 0,0 0,0 50,100 50,200 50,200 0,100 0");
    assert_int_equal(s->report.rings, 1);
}

static void an_overlap_does_not_fold(void **state) {
    sheets *s = *state;
    s->options.tolerance = 3;
    add(s, 0, "", "LINESTRING(0 0,100 0)");
    add(s, 1, "", "LINESTRING(98 0,99 0.1,101 0,200 0)");
    seam(s);
    assert_layer(s, "0 0,100 0,100 0,101 0,200 0");
}

static void keeps_a_gap_inside_a_sheet(void **state) {
    sheets *s = *state;
    s->options.tolerance = 5;
    add(s, 0, "", "MULTILINESTRING((0 0,50 0),(51 0,100 0),(0 1,100 1))");
    add(s, 1, "", "LINESTRING(500 0,600 0)");
    seam(s);
    assert_int_equal(s->report.joins + s->report.moved + s->report.near_misses.count, 0);
}

static void joins_in_a_lone_file(void **state) {
    sheets *s = *state;
    s->options.tolerance = 5;
    add(s, 0, "a1", "MULTILINESTRING((0 0,50 0),(51 0,100 0))");
    add(s, 0, "a2", "LINESTRING(0 0,50 0,50 50,0 1)");
    add(s, 0, "a3", "MULTILINESTRING((200 0,300 0),(200 1,300 1))");
    add(s, 0, "a4", "MULTILINESTRING((400 0,401 0),(401 0,402 1))");
    seam(s);
    assert_layer(s, "0 0,50 0,100 0; 0 0,50 0,50 50,0 0; 200 0,300 0|200 1,300 1; 400 0,401 0,402 1");
    assert_int_equal(s->report.joins, 3);
    assert_int_equal(s->report.rings, 1);
}

static void joins_only_across_the_grid(void **state) {
    sheets *s = *state;
    s->options = (st_seam_options){.tolerance = 2, .sheet_grid = 100};
    add(s, 0, "", "MULTILINESTRING((10 20,50 20),(51 20,99.5 20),(100.5 21,150 20))");
    seam(s);
    assert_layer(s, "10 20,50 20|51 20,99.5 20,150 20");
}

/* In each case the input runs from east to west, against the curve along which a large layer is sorted. */
static void the_order_of_the_input_holds_in_a_reordered_layer(void **state) {
    static const struct {
        const char *expected, *pieces[3];
    } cases[] = {{"10 20,100.5 21,150 20", {"LINESTRING(100.5 21,150 20)", "LINESTRING(10 20,99.5 20)"}},
                 {"150 50,100 50,50 50", {"LINESTRING(150 50,100 50)", "LINESTRING(50 50,100 50)"}},
                 {"150 50,90 50,50 51", {"LINESTRING(150 50,90 50)", "LINESTRING(110 51,50 51)"}},
                 {"110 50,90 50", {"LINESTRING(110 50,90 50)", "LINESTRING(90 50,110 50)"}},
                 {"110 50,90 50", {"LINESTRING(110 50,90 50)", "LINESTRING(90 50,95 50,110 50)"}},
                 {"90 50,110 50; 90 53,110 53",
                  {"LINESTRING(90 53,110 53)", "LINESTRING(90 51.5,110 51.5)", "LINESTRING(90 50,110 50)"}},
                 {"100.5 10,150 10,150 50,100.5 50,100.5 10|50 10,100.5 10,100.5 50,50 50,50 10",
                  {"POLYGON((100.5 10,150 10,150 50,100.5 50,100.5 10))",
                   "POLYGON((50 10,99.5 10,99.5 50,50 50,50 10))"}}};
    sheets *s = *state;
    st_error error = {0};
    for (size_t i = 0; i < 2 * ST_COUNT(cases); i++) {
        bool in_files = i % 2;
        sheets_clear(s);
        s->options = (st_seam_options){.tolerance = 2, .sheet_grid = in_files ? 0 : 100};
        for (uint32_t k = 0; k < 3 && cases[i / 2].pieces[k]; k++)
            add(s, in_files ? k : 0, "", cases[i / 2].pieces[k]);
        assert_ok(st_features_reorder(&s->layer, &(st_job){.threads = 1}, &error), &error);
        assert_int_not_equal(s->layer.features.at->place, 0);
        seam(s);
        assert_layer(s, cases[i / 2].expected);
    }
}

/* Longitude 1 is rounded to the west, and 2 to the east. */
static void a_line_along_the_grid_is_in_the_sheet_to_its_east(void **state) {
    sheets *s = *state;
    s->coordinates = DEGREES;
    s->options = (st_seam_options){.tolerance = 5, .sheet_grid = 1};
    add(s, 0, "a1", "MULTILINESTRING((1 0.2,1 0.5),(1.00001 0.50001,1.1 0.8))");
    add(s, 0, "a2", "MULTILINESTRING((2 0.2,2 0.5),(2.00001 0.50001,2.1 0.8))");
    seam(s);
    assert_int_equal(s->report.joins, 0);
}

/* Lines of the first and last file end at one place, and go on in the second file, each across a gap. */
static void the_first_file_stays_whichever_gap_is_nearer(void **state) {
    sheets *s = *state;
    for (int turn = 0; turn < 4; turn++) {
        int side = turn % 2 ? -1 : 1;
        char text[4][64];
        snprintf(text[0], sizeof *text, "LINESTRING(%d 10,0 0)", -50 * side);
        snprintf(text[1], sizeof *text, "LINESTRING(%g 0,%d 10)", (turn / 2 ? 1.8 : 1) * side, 50 * side);
        snprintf(text[2], sizeof *text, "LINESTRING(%g 0,%d -10)", (turn / 2 ? 1 : 1.8) * side, 50 * side);
        snprintf(text[3], sizeof *text, "LINESTRING(%d -10,0 0)", -50 * side);
        sheets_clear(s);
        s->options.tolerance = 2;
        for (uint32_t i = 0; i < 4; i++)
            add(s, (i + 1) / 2, i < 2 ? "a1" : "a2", text[i]);
        seam(s);
        assert_layer(s, side > 0 ? "-50 10,0 0,50 10; -50 -10,0 0,50 -10"
                                 : "50 10,0 0,-50 10; 50 -10,0 0,-50 -10");
    }
}

static void what_met_at_a_moved_end_still_meets(void **state) {
    sheets *s = *state;
    s->options.tolerance = 2;
    add(s, 0, "a1", "LINESTRING(0 0,100 0)");
    add(s, 1, "a1", "LINESTRING(101 0,200 0)");
    add(s, 1, "a2", "LINESTRING(150 50,101 0,150 -50)");
    seam(s);
    assert_layer(s, "0 0,100 0,200 0; 150 50,100 0,150 -50");
}

static void restores_a_junction_on_a_sheet_edge(void **state) {
    sheets *s = *state;
    s->options.tolerance = 2;
    add(s, 0, "", "MULTILINESTRING((0 0,100 0),(100 0,0 50))");
    add(s, 1, "", "LINESTRING(101 0,200 0)");
    seam(s);
    assert_layer(s, "0 0,100 0|100 0,0 50; 100 0,200 0");
}

static void add_roads_that_miss(sheets *s) {
    s->coordinates = DEGREES;
    add(s, 3, "a1", "LINESTRING(0.9 60.5,1 60.5)");
    add(s, 3, "a1", "LINESTRING(0.9 60.1,1 60.1)");
    add(s, 4, "a1", "LINESTRING(1.0004 60.5,1.1 60.5)");
    add(s, 4, "a1", "LINESTRING(1 60.10002,1.1 60.1)");
    add(s, 4, "a2", "LINESTRING(1 60.10001,1.1 60.2)");
}

static void reports_the_tolerance_that_would_join(void **state) {
    sheets *s = *state;
    add_roads_that_miss(s);
    seam(s);
    assert_int_equal(s->report.near_misses.count, 2);
    st_near_miss nearest = s->report.near_misses.at[0], furthest = s->report.near_misses.at[1];
    assert_true(fabs(nearest.metres - 2.226) < 0.02 && fabs(furthest.metres - 21.93) < 0.02);
    assert_int_equal(nearest.sheet_a + nearest.sheet_b, 7);
    assert_int_equal(nearest.kind, ST_LINE);
    for (unsigned above = 0; above < 2; above++) {
        sheets_clear(s);
        add_roads_that_miss(s);
        s->options.tolerance = furthest.metres + (above ? 0.001 : -0.001);
        seam(s);
        assert_int_equal(s->report.joins, 1 + above);
        assert_int_equal(s->report.near_misses.count, 1 - above);
    }
}

static void ordinary_dead_ends_are_no_near_misses(void **state) {
    sheets *s = *state;
    s->coordinates = NATIONAL_GRID;
    add(s, 0, "a1", "MULTILINESTRING((0 0,100 0),(110 0,200 0))");
    add(s, 0, "a2", "MULTILINESTRING((0 50,100 50),(0 50.5,100 50.5))");
    add(s, 0, "a3", "MULTILINESTRING((0 90,100 90),(100.5 90,200 90))");
    seam(s);
    assert_int_equal(s->report.near_misses.count, 1);
    assert_true(fabs(s->report.near_misses.at[0].metres - 0.5) < 0.02);
}

static void draws_a_repeated_feature_once(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "POINT(5 5)");
    add(s, 0, "a1", "POINT(5 5)");
    add(s, 0, "a1", "LINESTRING(0 0,1 1,2 0)");
    add(s, 0, "a1", "POLYGON((0 0,4 0,4 4,0 0))");
    add(s, 1, "a1", "POLYGON((4 4,4 0,0 0,4 4))");
    add(s, 1, "a1", "LINESTRING(2 0,1 1,0 0)");
    add(s, 1, "a1", "LINESTRING(2 0,3 0)");
    add(s, 1, "a1", "POINT(5 5)");
    add(s, 2, "a1", "POINT(5 5)");
    add(s, 2, "a2", "POINT(5 5)");
    seam(s);
    assert_layer(s, "5 5; 5 5; 0 0,1 1,2 0,3 0; 0 0,4 0,4 4,0 0; 5 5");
    assert_int_equal(s->report.duplicates, 4);
}

static void finds_repeats_on_the_grid(void **state) {
    sheets *s = *state;
    s->options.sheet_grid = 100;
    for (int i = 0; i < 2; i++) {
        add(s, 0, "", "LINESTRING(90 50,110 50)");
        add(s, 0, "", "POINT(50 50)");
    }
    seam(s);
    assert_layer(s, "90 50,110 50; 50 50; 50 50");
}

static void finds_shifted_repeats_but_not_halves(void **state) {
    sheets *s = *state;
    s->options.tolerance = 2;
    add(s, 0, "a1", "POLYGON((0 0,20 0,20 20,0 20,0 0))");
    add(s, 0, "a2", "POLYGON((9 50,10 50,10 51,9 51,9 50))");
    add(s, 1, "a1", "POLYGON((1 0,21 0,21 20,1 20,1 0))");
    add(s, 1, "a2", "POLYGON((10 50,11 50,11 51,10 51,10 50))");
    seam(s);
    assert_layer(s, "0 0,20 0,20 20,0 20,0 0; 9 50,10 50,10 51,9 51,9 50|10 50,11 50,11 51,10 51,10 50");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        sheets_test(joins_the_nearest_end),
        sheets_test(closes_gaps_and_overlaps),
        sheets_test(an_overlap_does_not_fold),
        sheets_test(keeps_a_gap_inside_a_sheet),
        sheets_test(joins_in_a_lone_file),
        sheets_test(joins_only_across_the_grid),
        sheets_test(the_order_of_the_input_holds_in_a_reordered_layer),
        sheets_test(a_line_along_the_grid_is_in_the_sheet_to_its_east),
        sheets_test(the_first_file_stays_whichever_gap_is_nearer),
        sheets_test(what_met_at_a_moved_end_still_meets),
        sheets_test(restores_a_junction_on_a_sheet_edge),
        sheets_test(reports_the_tolerance_that_would_join),
        sheets_test(ordinary_dead_ends_are_no_near_misses),
        sheets_test(draws_a_repeated_feature_once),
        sheets_test(finds_repeats_on_the_grid),
        sheets_test(finds_shifted_repeats_but_not_halves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
