/* Sheets that both hold what lies in a shared margin. */
#include "sheets.h"

static void cuts_lines_back_to_a_vertex_that_both_have(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "LINESTRING(0 0,8 8,10 6,12 6)");
    add(s, 1, "a1", "LINESTRING(20 6,10 6,8 8,7 7)");
    seam(s);
    assert_layer(s, "0 0,8 8,10 6,20 6");
    assert_int_equal(s->report.trimmed, 1);
    assert_int_equal(s->report.joins, 1);
    assert_int_equal(s->report.near_misses.count + s->report.overlaps.count, 0);
}

static void joins_lines_that_overlap_within_one_segment(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(0 0,12 0)");
    add(s, 1, "", "LINESTRING(8 0,20 0)");
    seam(s);
    assert_layer(s, "0 0,12 0,20 0");
}

static void does_not_cut_at_a_junction(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(0 0,10 0,12 0)");
    add(s, 0, "", "LINESTRING(10 0,10 9)");
    add(s, 1, "", "LINESTRING(8 0,10 0,20 0)");
    add(s, 1, "", "LINESTRING(10 0,10 9)");
    seam(s);
    assert_layer(s, "0 0,10 0,12 0,20 0; 10 0,10 9");
}

static void drops_a_piece_that_the_other_sheet_covers(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(9 1,10 2,9 3)");
    add(s, 1, "", "LINESTRING(8 0,10 2,8 4,0 2,8 0)");
    add(s, 1, "", "MULTILINESTRING((0 50,9 50),(9 60,9 70))");
    add(s, 2, "", "MULTILINESTRING((9 60,9 70),(500 50,509 50))");
    seam(s);
    assert_layer(s, "8 0,10 2,8 4,0 2,8 0; 0 50,9 50|9 60,9 70; 500 50,509 50");
    assert_int_equal(s->report.duplicates, 2);
}

static void in_one_file_only_the_grid_tells_an_overlap(void **state) {
    sheets *s = *state;
    for (int grid = 0; grid < 2; grid++) {
        sheets_clear(s);
        s->options.sheet_grid = grid * 100;
        add(s, 0, "", "LINESTRING(50 50,102 50)");
        add(s, 0, "", "LINESTRING(98 50,150 50)");
        add(s, 0, "", "LINESTRING(10 70,32 70)");
        add(s, 0, "", "LINESTRING(28 70,50 70)");
        seam(s);
        assert_int_equal(s->layer.features.count, 4 - grid);
    }
}

static void leaves_and_reports_lines_that_part(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(0 0,500 0,512 0)");
    add(s, 1, "", "LINESTRING(900 900,500 0,508 0,900 -900)");
    add(s, 0, "", "LINESTRING(0 2000,500 2000)"); /* ends on the next, across it */
    add(s, 1, "", "LINESTRING(500 1500,500 2500)");
    add(s, 0, "", "LINESTRING(0 4000,512 4000)");
    add(s, 1, "", "LINESTRING(900 4900,500 4000,900 4000)");
    seam(s);
    assert_int_equal(s->layer.features.count, 6);
    assert_int_equal(s->report.overlaps.count, 1);
    assert_float_equal(s->report.overlaps.at[0].metres, 12, 1e-6);
}

static void lines_that_run_against_each_other_stay_if_they_may_not_turn(void **state) {
    sheets *s = *state;
    s->options.reverse = ST_REVERSE_NEVER;
    add(s, 0, "", "LINESTRING(0 0,12 0)");
    add(s, 1, "", "LINESTRING(20 0,8 0)");
    add(s, 0, "", "LINESTRING(9 500,11 500)");
    add(s, 1, "", "LINESTRING(11 500,9 500)");
    seam(s);
    assert_layer(s, "0 0,12 0; 20 0,8 0; 9 500,11 500; 11 500,9 500");
}

static void a_route_out_and_back_keeps_both_ways(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(0 0,8 8,10 6,12 6)");
    add(s, 0, "", "LINESTRING(12 6,10 6,8 8,0 0)");
    add(s, 1, "", "LINESTRING(20 6,10 6,8 8,7 7)");
    add(s, 1, "", "LINESTRING(7 7,8 8,10 6,20 6)");
    seam(s);
    assert_layer(s, "0 0,8 8,10 6,20 6; 20 6,10 6,8 8,0 0");
    assert_int_equal(s->report.reversed + s->report.overlaps.count, 0);
}

static void a_line_given_twice_keeps_its_length(void **state) {
    sheets *s = *state;
    for (int copy = 0; copy < 2; copy++) {
        add(s, 0, "", "LINESTRING(0 0,10 0,12 0)");
        add(s, 1, "", "LINESTRING(8 0,10 0,20 0)");
    }
    seam(s);
    assert_layer(s, "0 0,10 0; 10 0,20 0; 0 0,10 0; 10 0,20 0");
}

static void unites_a_polygon_that_fills_the_margin(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "POLYGON((0 0,12 0,12 12,0 12,0 0))");
    add(s, 1, "a1", "POLYGON((8 8,20 8,20 20,8 20,8 8))");
    seam(s);
    assert_int_equal(s->report.dissolved, 1);
    assert_int_equal(s->report.overlaps.count, 0);
}

static void leaves_and_reports_polygons_that_only_cross(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "POLYGON((0 5,6 0,12 5,6 10,0 5))");
    add(s, 1, "a1", "POLYGON((8 5,14 0,20 5,14 10,8 5))");
    seam(s);
    assert_int_equal(s->report.dissolved, 0);
    assert_int_equal(s->report.overlaps.count, 1);
    assert_int_equal(s->report.overlaps.at[0].kind, ST_POLYGON);
}

static void terraced_houses_in_the_margin_stay_apart(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "POLYGON((0 0,10 0,10 5,0 5,0 0))");
    add(s, 0, "a1", "POLYGON((10 0,12 0,12 5,10 5,10 0))");
    add(s, 1, "a1", "POLYGON((8 0,10 0,10 5,8 5,8 0))");
    add(s, 1, "a1", "POLYGON((10 0,20 0,20 5,10 5,10 0))");
    seam(s);
    assert_int_equal(s->layer.features.count, 2);
    assert_int_equal(s->report.overlaps.count, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        sheets_test(cuts_lines_back_to_a_vertex_that_both_have),
        sheets_test(joins_lines_that_overlap_within_one_segment),
        sheets_test(does_not_cut_at_a_junction),
        sheets_test(drops_a_piece_that_the_other_sheet_covers),
        sheets_test(in_one_file_only_the_grid_tells_an_overlap),
        sheets_test(leaves_and_reports_lines_that_part),
        sheets_test(lines_that_run_against_each_other_stay_if_they_may_not_turn),
        sheets_test(a_route_out_and_back_keeps_both_ways),
        sheets_test(a_line_given_twice_keeps_its_length),
        sheets_test(unites_a_polygon_that_fills_the_margin),
        sheets_test(leaves_and_reports_polygons_that_only_cross),
        sheets_test(terraced_houses_in_the_margin_stay_apart),

    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
