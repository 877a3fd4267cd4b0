/* Line ends that meet. */
#include "sheets.h"

#include <stdio.h>

static void joins_in_the_place_of_the_first_piece(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "POINT(9 9)");
    add(s, 0, "a1", "LINESTRING(1 0,2 1)");
    add(s, 0, "a1", "LINESTRING(5 5,6 6)");
    add(s, 1, "a1", "LINESTRING(2 1,3 0)");
    add(s, 0, "a1", "LINESTRING(0 0,1 0)");
    seam(s);
    assert_layer(s, "9 9; 0 0,1 0,2 1,3 0; 5 5,6 6");
    assert_int_equal(s->report.joins, 2);
    assert_int_equal(s->report.anchors.count, 2);
    assert_int_equal(s->report.rings, 0);
}

static void runs_as_most_of_it_was_digitised(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(1 0,0 0)");
    add(s, 1, "", "LINESTRING(1 0,2 1,3 0)");
    add(s, 0, "", "LINESTRING(1 5,0 5)");
    add(s, 1, "", "LINESTRING(1 5,2 5)");
    seam(s);
    assert_layer(s, "0 0,1 0,2 1,3 0; 2 5,1 5,0 5");
    assert_int_equal(s->report.reversed, 2);
}

static void closes_rings(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(0 0,0 1)");
    add(s, 1, "", "LINESTRING(0 0,1 0,1 1,0 1)");
    seam(s);
    assert_layer(s, "0 1,0 0,1 0,1 1,0 1");
    assert_int_equal(s->report.joins, 2);
    assert_int_equal(s->report.rings, 1);
}

static void keeps_apart_what_does_not_agree(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "LINESTRING(0 0,1 0)");
    add(s, 0, "a2", "LINESTRING(1 0,2 0)");
    add(s, 0, "a2", "LINESTRING(2 0,3 0)")->flags = ST_FEATURE_HAS_ID;
    st_feature *other = add(s, 0, "a2", "LINESTRING(3 0,4 0)");
    other->flags = ST_FEATURE_HAS_ID;
    other->id = 7;
    add(s, 0, "a1", "LINESTRING(0 0,0 1)")->minzoom = 3;
    const st_point *points = s->layer.points.at;
    seam(s);
    assert_int_equal(s->layer.features.count, 5);
    assert_ptr_equal(s->layer.points.at, points);
}

static void leaves_junctions(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "MULTILINESTRING((0 0,1 0),(1 0,2 0))");
    add(s, 1, "a1", "LINESTRING(1 0,1 1)");
    add(s, 0, "a1", "MULTILINESTRING((0 500,1 500),(1 500,2 500))");
    add(s, 0, "a2", "LINESTRING(1 500,1 501)");
    seam(s);
    assert_int_equal(s->report.joins, 0);
}

static void joins_through_a_junction_on_a_sheet_edge(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "LINESTRING(0 0,1 0)");
    add(s, 0, "a2", "LINESTRING(1 0,0 1)");
    add(s, 1, "a1", "LINESTRING(1 0,2 0)");
    seam(s);
    assert_layer(s, "0 0,1 0,2 0; 1 0,0 1");
}

static void joins_lines_that_run_together(void **state) {
    sheets *s = *state;
    add(s, 0, "a1", "LINESTRING(0 0,1 0)");
    add(s, 0, "a2", "LINESTRING(0 0,1 0)");
    add(s, 0, "a2", "LINESTRING(1 0,2 0)");
    add(s, 0, "a1", "LINESTRING(1 0,2 0)");
    seam(s);
    assert_layer(s, "0 0,1 0,2 0; 0 0,1 0,2 0");
}

static void joins_a_route_out_and_back_by_its_direction(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(0 0,1 1)");
    add(s, 0, "", "LINESTRING(1 1,0 0)");
    add(s, 1, "", "LINESTRING(2 0,1 1)");
    add(s, 1, "", "LINESTRING(1 1,2 0)");
    seam(s);
    assert_layer(s, "0 0,1 1,2 0; 2 0,1 1,0 0");
    assert_int_equal(s->report.joins, 2);
    assert_int_equal(s->report.reversed, 0);
}

static void leaves_four_ends_that_direction_does_not_pair(void **state) {
    sheets *s = *state;
    for (int copy = 0; copy < 2; copy++) {
        add(s, 0, "", "LINESTRING(0 0,1 0)");
        add(s, 1, "", "LINESTRING(1 0,2 0)");
    }
    add(s, 0, "", "LINESTRING(0 499,1 500)"); /* a crossroads */
    add(s, 0, "", "LINESTRING(1 500,0 501)");
    add(s, 1, "", "LINESTRING(2 499,1 500)");
    add(s, 1, "", "LINESTRING(1 500,2 501)");
    seam(s);
    assert_int_equal(s->report.joins, 0);
    assert_int_equal(s->layer.features.count, 8);
}

static void joins_parts(void **state) {
    sheets *s = *state;
    add(s, 0, "", "MULTILINESTRING((0 0,1 0),(1 1,0 1))");
    add(s, 1, "", "MULTILINESTRING((5 5,6 6),(1 0,2 0,1 1))");
    seam(s);
    assert_layer(s, "0 0,1 0,2 0,1 1,0 1|5 5,6 6");
}

static void closed_and_empty_lines_have_no_ends(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(0 0,1 0)");
    add(s, 0, "", "LINESTRING(1 0,1 0)");
    add(s, 0, "", "LINESTRING(1 0,2 0)");
    add(s, 0, "", "LINESTRING(2 0,3 0,3 1,2 0)");
    seam(s);
    assert_layer(s, "0 0,1 0,2 0; 1 0,1 0; 2 0,3 0,3 1,2 0");
}

static void a_line_given_twice_is_no_ring(void **state) {
    sheets *s = *state;
    add(s, 0, "", "LINESTRING(0 0,1 1,2 0)");
    add(s, 0, "", "LINESTRING(2 0,1 1,0 0)");
    seam(s);
    assert_layer(s, "0 0,1 1,2 0; 2 0,1 1,0 0");
}

static void matches_on_chosen_attributes(void **state) {
    sheets *s = *state;
    s->options.on = (const char *[]){"a", "missing"};
    s->options.on_count = 2;
    st_feature *first = add(s, 0, "a1 b1", "LINESTRING(1 0,2 0)");
    first->flags = ST_FEATURE_HAS_ID;
    first->id = 7;
    uint32_t attributes = first->attributes;
    add(s, 1, "b2 a1", "LINESTRING(0 0,1 0)");
    add(s, 1, "a2 b1", "LINESTRING(2 0,3 0)");
    add(s, 0, "b1", "LINESTRING(3 0,4 0)");
    add(s, 1, "b2", "LINESTRING(4 0,5 0)");
    add(s, 0, "b2", "LINESTRING(5 0,6 0)");
    seam(s);
    assert_layer(s, "0 0,1 0,2 0; 2 0,3 0; 3 0,4 0; 4 0,5 0,6 0");
    assert_int_equal(s->layer.features.at[0].id, 7);
    assert_int_equal(s->layer.features.at[0].attributes, attributes);
}

static void takes_a_long_chain_and_a_great_junction(void **state) {
    enum { PIECES = 100000 };
    sheets *s = *state;
    s->options.reverse = ST_REVERSE_ANYWHERE;
    for (unsigned i = 0; i < PIECES; i++) {
        char wkt[80];
        unsigned x = i * 7919 % PIECES;
        snprintf(wkt, sizeof wkt, "LINESTRING(%u 0,%u 0)", x + i % 2, x + 1 - i % 2);
        add(s, i % 3, "a1", wkt);
        snprintf(wkt, sizeof wkt, "LINESTRING(0 1000,%u 2000)", x);
        add(s, i % 3, "a1", wkt);
    }
    seam(s);
    assert_int_equal(s->report.joins, PIECES - 1);
    assert_int_equal(s->layer.features.count, PIECES + 1);
    assert_int_equal(s->layer.paths.at[0].count, PIECES + 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        sheets_test(joins_in_the_place_of_the_first_piece),
        sheets_test(runs_as_most_of_it_was_digitised),
        sheets_test(closes_rings),
        sheets_test(keeps_apart_what_does_not_agree),
        sheets_test(leaves_junctions),
        sheets_test(joins_through_a_junction_on_a_sheet_edge),
        sheets_test(joins_lines_that_run_together),
        sheets_test(joins_a_route_out_and_back_by_its_direction),
        sheets_test(leaves_four_ends_that_direction_does_not_pair),
        sheets_test(joins_parts),
        sheets_test(closed_and_empty_lines_have_no_ends),
        sheets_test(a_line_given_twice_is_no_ring),
        sheets_test(matches_on_chosen_attributes),
        sheets_test(takes_a_long_chain_and_a_great_junction),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
