/* Polygons that sheet edges cut. */
#include "sheets.h"

#include <math.h>

static void add_box(sheets *s, uint32_t file, const char *attributes, double x0, double y0, double x1,
                    double y1) {
    GEOSGeometry *box = GEOSGeom_createRectangle(x0, y0, x1, y1);
    add_geometry(s, file, attributes, box);
    GEOSGeom_destroy(box);
}

static void dissolves_four_sheets_at_a_corner(void **state) {
    sheets *s = *state;
    add(s, 0, "", "POLYGON((0 0,1 0,1 1,1 1,0 1,0 0))");
    add(s, 1, "", "POLYGON((1 0,1 1,2 1,2 0,1 0))");
    add_box(s, 2, "", 0, 1, 1, 2);
    add_box(s, 3, "", 1, 1, 2, 2);
    seam(s);
    assert_int_equal(s->layer.features.count, 1);
    assert_int_equal(s->layer.features.at[0].flags, ST_FEATURE_ASSEMBLED);
    assert_int_equal(s->report.dissolved, 3);
    assert_int_equal(s->report.anchors.count, 5);
    assert_int_equal(s->report.moved, 0);
}

static void a_corner_is_no_edge(void **state) {
    sheets *s = *state;
    s->options.tolerance = 1;
    add_box(s, 0, "", 0, 0, 10, 10);
    add_box(s, 3, "", 10, 10, 20, 20);
    seam(s);
    assert_int_equal(s->layer.features.count, 2);
}

static void terraced_houses_stay_apart(void **state) {
    sheets *s = *state;
    for (int miss = 0; miss < 2; miss++) {
        sheets_clear(s);
        s->options.tolerance = miss;
        for (int house = 0; house < 3; house++) {
            add_box(s, 0, "", 0, 5 * house, 4, 5 * house + 5);
            add_box(s, 1, "", 4 + 0.2 * miss, 5 * house + 0.4 * miss, 9, 5 * house + 5 + 0.4 * miss);
        }
        seam(s);
        assert_int_equal(s->layer.features.count, 3);
        assert_int_equal(s->report.dissolved, 3);
        assert_watertight(s, 0);
    }
}

static void dissolves_only_on_the_grid(void **state) {
    sheets *s = *state;
    s->coordinates = DEGREES;
    s->options.sheet_grid = 0.1;
    add_box(s, 0, "", 0.2, 50.6, 0.25, 50.7);
    add_box(s, 0, "", 0.25, 50.6, 0.1 + 0.2, 50.7);
    add_box(s, 0, "", 0.3, 50.6, 0.35, 50.7);
    add_box(s, 0, "", 0.3, 50.7000001, 0.35, 50.8);
    seam(s);
    assert_int_equal(s->layer.features.count, 2);
    assert_int_equal(s->layer.features.at[1].path_count, 3);
    assert_watertight(s, 0);
}

static void dissolves_the_parts_of_one_feature(void **state) {
    sheets *s = *state;
    s->options.sheet_grid = 10;
    add(s, 0, "", "MULTIPOLYGON(((5 1,10 1,10 4,5 1)),((10 1,15 1,10 4,10 1)))");
    seam(s);
    assert_int_equal(s->layer.features.at[0].flags, ST_FEATURE_ASSEMBLED);
}

static void one_file_without_a_grid_is_left_alone(void **state) {
    sheets *s = *state;
    s->options.tolerance = 1;
    add_box(s, 0, "", 0, 0, 10, 10);
    add_box(s, 0, "", 10, 0, 20, 5);
    seam(s);
    assert_int_equal(s->layer.features.count, 2);
    assert_int_equal(s->report.moved, 0);
}

static void inserts_a_junction_on_a_sheet_edge(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "POLYGON((0 0,3 0,3 9,0 0))");
    add(s, 1, "a2", "POLYGON((3 0,6 3,3 3,3 0))");
    add(s, 1, "a3", "POLYGON((3 3,6 3,3 9,3 6,3 3))");
    seam(s);
    assert_layer(s, "0 0,3 0,3 3,3 6,3 9,0 0; 3 0,6 3,3 3,3 0; 3 3,6 3,3 9,3 6,3 3");
    assert_int_equal(s->report.moved, 2);
}

/* The edges bulge by some hundred metres in Web Mercator. */
static void follows_the_edges_of_a_national_grid(void **state) {
    sheets *s = *state;
    for (uint32_t files = 0; files < 2; files++) {
        sheets_clear(s);
        s->coordinates = NATIONAL_GRID;
        s->options.sheet_grid = files ? 0 : 1e5;
        add_box(s, 0, "a1", 2e5, 0, 3e5, 1e5);
        add_box(s, files, "a2", 2e5, 1e5, 2.4e5, 2e5);
        add_box(s, files, "a1", 2.4e5, 1e5, 3e5, 2e5);
        seam(s);
        assert_int_equal(s->report.moved, 1);
        assert_int_equal(s->report.dissolved, 1);
        assert_watertight(s, 0);
    }
}

static void follows_an_edge_that_is_straight_in_degrees(void **state) {
    sheets *s = *state;
    s->coordinates = DEGREES;
    add(s, 0, "a1", "POLYGON((0 60,2 60,2 62,0 60))");
    add(s, 1, "a2", "POLYGON((0 60,0.5 60.5,2 62,0 62,0 60))");
    seam(s);
    assert_int_equal(s->report.moved, 1);
    assert_watertight(s, 0);
}

static void a_hole_may_span_sheets(void **state) {
    sheets *s = *state;
    s->options.tolerance = 1;
    add(s, 0, "", "POLYGON((0 0,10 0,10 3,7 3,7 7,10 7,10 10,0 10,0 0))");
    add(s, 1, "", "POLYGON((10.3 0,20 0,20 10,10.3 10,10.3 7,13 7,13 3,10.3 3,10.3 0))");
    seam(s);
    assert_int_equal(s->layer.features.count, 1);
    assert_watertight(s, 1);
}

static void dissolves_sheets_with_overlapping_margins(void **state) {
    sheets *s = *state;
    add_box(s, 0, "a1", 0, 0, 60, 10);
    add_box(s, 0, "a2", 0, 10, 60, 20);
    add_box(s, 1, "a1", 40, 0, 100, 10);
    add_box(s, 1, "a2", 40, 10, 100, 20);
    seam(s);
    assert_int_equal(s->layer.features.count, 2);
}

static void closes_gaps_and_overlaps_at_a_corner(void **state) {
    sheets *s = *state;
    s->options.tolerance = 1;
    add_box(s, 0, "a1", 0, 0, 10, 10);
    add_box(s, 1, "a2", 10.6, 0.2, 20, 9.7);
    add_box(s, 2, "a3", 0.1, 10.7, 9.8, 20);
    add_box(s, 3, "a4", 9.5, 9.9, 20, 20.3);
    seam(s);
    assert_int_equal(s->layer.features.count, 4);
    assert_watertight(s, 0);
}

static void ties_corner_to_corner_past_plain_vertices(void **state) {
    sheets *s = *state;
    s->options.tolerance = 2;
    add(s, 0, "a1", "POLYGON((0 0,10 0,10 10,0 0))");
    add(s, 0, "a2", "POLYGON((10 10,10 10.9,10 20,0 20,10 10))");
    add(s, 1, "a1", "POLYGON((10.1 0,20 0,10.1 11,10.1 10.5,10.1 0))");
    add(s, 1, "a2", "POLYGON((10.1 11,20 20,10.1 20,10.1 11))");
    seam(s);
    assert_layer(s, "0 0,10 0,10 10,0 0|10 0,20 0,10 10,10 10,10 0; "
                    "10 10,10 10.9,10 20,0 20,10 10|10 10,20 20,10 20,10 10.9,10 10");
}

static void keeps_detail_beside_the_seam(void **state) {
    sheets *s = *state;
    s->options.tolerance = 5;
    add(s, 0, "a1", "POLYGON((0 0,10 0,10 20,0 20,0 0),(9 5,9.5 5,9.5 6,9 6,9 5))");
    add(s, 0, "a2", "POLYGON((9 50,10 50,10 51,9 51,9 50))");
    add(s, 1, "a1", "POLYGON((10.2 0,20 0,20 20,10.2 20,10.2 0),(11 5,12 5,12 6,11 6,11 5))");
    add(s, 1, "a2", "POLYGON((10.2 50,11 50,11 51,10.2 51,10.2 50))");
    seam(s);
    assert_layer(s, "0 0,10 0,10 20,0 20,0 0|9 5,9.5 5,9.5 6,9 6,9 5|10 0,20 0,20 20,10 20,10 0|"
                    "11 5,12 5,12 6,11 6,11 5; 9 50,10 50,10 51,9 51,9 50|10 50,11 50,11 51,10 51,10 50");
}

static void add_lake_and_houses(sheets *s) {
    s->coordinates = NATIONAL_GRID;
    add_box(s, 0, "a1", 0, 0, 100, 100);
    add_box(s, 1, "a1", 103, 0, 200, 100);
    add_box(s, 0, "a2", 80, 200, 95, 215);
    add_box(s, 1, "a2", 105, 200, 120, 215);
}

static void reports_slivers_but_not_streets(void **state) {
    sheets *s = *state;
    add_lake_and_houses(s);
    seam(s);
    assert_int_equal(s->report.dissolved, 0);
    assert_int_equal(s->report.near_misses.count, 1);
    st_near_miss miss = s->report.near_misses.at[0];
    assert_int_equal(miss.kind, ST_POLYGON);
    assert_true(fabs(miss.metres - 3) < 0.02);
    sheets_clear(s);
    add_lake_and_houses(s);
    s->options.tolerance = miss.metres + 0.001;
    seam(s);
    assert_int_equal(s->report.dissolved, 1);
    assert_int_equal(s->report.near_misses.count, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        sheets_test(dissolves_four_sheets_at_a_corner),
        sheets_test(a_corner_is_no_edge),
        sheets_test(terraced_houses_stay_apart),
        sheets_test(dissolves_only_on_the_grid),
        sheets_test(dissolves_the_parts_of_one_feature),
        sheets_test(one_file_without_a_grid_is_left_alone),
        sheets_test(inserts_a_junction_on_a_sheet_edge),
        sheets_test(follows_the_edges_of_a_national_grid),
        sheets_test(follows_an_edge_that_is_straight_in_degrees),
        sheets_test(a_hole_may_span_sheets),
        sheets_test(dissolves_sheets_with_overlapping_margins),
        sheets_test(closes_gaps_and_overlaps_at_a_corner),
        sheets_test(ties_corner_to_corner_past_plain_vertices),
        sheets_test(keeps_detail_beside_the_seam),
        sheets_test(reports_slivers_but_not_streets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
