/* Neighbours in one sheet that touch without a shared vertex. */
#include "sheets.h"

#include <stdio.h>

static void gives_an_edge_its_neighbours_vertices(void **state) {
    sheets *s = *state;
    add(s, 0, "", "POLYGON((0 0,9 0,9 5,0 5,0 0))");
    add(s, 0, "", "POLYGON((0 5,3 5,3 9,0 9,0 5))");
    add(s, 0, "", "POLYGON((3 5,12 5,12 9,3 9,3 5))");
    add(s, 0, "", "POLYGON((4 0,3 -2,5 -2,4 0))"); /* with a corner only */
    seam(s);
    assert_layer(
        s, "0 0,4 0,9 0,9 5,3 5,0 5,0 0; 0 5,3 5,3 9,0 9,0 5; 3 5,9 5,12 5,12 9,3 9,3 5; 4 0,3 -2,5 -2,4 0");
    assert_int_equal(s->report.noded, 3);
    assert_int_equal(s->report.dissolved, 0);
}

/* Each vertex of the small polygons lies in the boxes of all the diamonds, and one lies on a diamond's edge.
 */
static void finds_the_same_vertices_under_a_pile(void **state) {
    sheets *s = *state;
    char diamond[128];
    for (int i = 0; i < 300; i++) {
        int size = 100 + 2 * i;
        snprintf(diamond, sizeof diamond, "POLYGON((%d 0,0 %d,%d 0,0 %d,%d 0))", size, size, -size, -size,
                 size);
        add(s, 0, "", diamond);
    }
    add(s, 0, "", "POLYGON((0 0,9 0,9 5,0 5,0 0))");
    add(s, 0, "", "POLYGON((4 0,3 -2,5 -2,4 0))");
    add(s, 0, "", "POLYGON((-50 -50,-40 -45,-45 -40,-50 -50))");
    seam(s);
    assert_int_equal(s->report.noded, 2);
}

static void leaves_real_gaps_and_shared_edges(void **state) {
    sheets *s = *state;
    s->options.tolerance = 1;
    add(s, 0, "", "POLYGON((0 0,9 0,9 5,0 5,0 0))");
    add(s, 0, "", "POLYGON((1 -0.01,1 -4,3 -4,3 -0.01,1 -0.01))");
    add(s, 0, "", "POLYGON((0 5,9 5,4 5.001,0 5))"); /* a sliver of an exact coverage */
    add(s, 0, "", "POLYGON((0 5,4 5.001,9 5,9 9,0 9,0 5))");
    seam(s);
    assert_int_equal(s->report.noded, 0);
}

/* On the plane, the middle of so long an edge is many metres from the straight line. */
static void takes_edges_as_straight_in_the_source(void **state) {
    sheets *s = *state;
    s->coordinates = NATIONAL_GRID;
    add(s, 0, "", "POLYGON((0 0,90000 0,90000 50000,0 50000,0 0))");
    add(s, 0, "", "POLYGON((0 50000,40000 50000,40000 60000,0 60000,0 50000))");
    add(s, 0, "", "POLYGON((40000 50000,90000 50000,90000 60000,40000 60000,40000 50000))");
    seam(s);
    assert_int_equal(s->report.noded, 1);
    assert_watertight(s, 0);
    sheets_clear(s);
    s->coordinates = DEGREES;
    add(s, 0, "", "POLYGON((0 50,4 50,4 54,0 50))");
    add(s, 0, "", "POLYGON((0 50,2 52,0 54,0 50))");
    add(s, 0, "", "POLYGON((2 52,4 54,0 54,2 52))");
    seam(s);
    assert_int_equal(s->report.noded, 1);
    assert_watertight(s, 0);
}

/* Halfway along the first edge is at 60.0000505. The third polygon keeps a whole decimal away. */
static void allows_for_six_decimals(void **state) {
    sheets *s = *state;
    s->coordinates = DEGREES;
    add(s, 0, "", "POLYGON((10 60,10.002 60.000101,10.002 59.999,10 59.999,10 60))");
    add(s, 0, "", "POLYGON((10 60,10.001 60.000051,10.002 60.000101,10.001 60.001,10 60))");
    add(s, 0, "", "POLYGON((10.0005 59.998999,10.0015 59.998999,10.001 59.998,10.0005 59.998999))");
    seam(s);
    assert_int_equal(s->report.noded, 1);
}

/* Rows of bricks of any length, from a few to hundreds along one edge. */
static void makes_random_brickwork_watertight(void **state) {
    enum { WIDTH = 20000, ROWS = 12 };
    sheets *s = *state;
    uint64_t seed = 1;
    s->coordinates = NATIONAL_GRID;
    for (unsigned y = 0; y < ROWS * 25; y += 25) {
        uint32_t longest = y % 2 ? 2 * WIDTH : 200;
        for (unsigned x = 0, next; x < WIDTH; x = next) {
            char wkt[160];
            next = x + 1 + random_below(&seed, longest);
            next = ST_MIN(next, WIDTH);
            snprintf(wkt, sizeof wkt, "POLYGON((%u %u,%u %u,%u %u,%u %u,%u %u))", x, y, next, y, next, y + 25,
                     x, y + 25, x, y);
            add(s, 0, "", wkt);
        }
    }
    seam(s);
    assert_true(s->report.noded > 1000);
    assert_watertight(s, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        sheets_test(gives_an_edge_its_neighbours_vertices),
        sheets_test(finds_the_same_vertices_under_a_pile),
        sheets_test(leaves_real_gaps_and_shared_edges),
        sheets_test(takes_edges_as_straight_in_the_source),
        sheets_test(makes_random_brickwork_watertight),
        sheets_test(allows_for_six_decimals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
