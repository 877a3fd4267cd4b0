#include "reading.h"

#include <math.h>

#include "geometry/mercator.h"
#include "read/shapes/wrap.h"

#define LINE(points) "{'type':'LineString','coordinates':[" points "]}"
#define RING(points) "{'type':'Polygon','coordinates':[[" points "]]}"
#define CUT "\n! a.json: cut 1 feature at longitude 180"
#define SHORTER                                                                                              \
    "\n! a.json: drew 1 feature the shorter way, across longitude 180; if wrong, use --long-edges "          \
    "as-written"
#define LONGER "\n! a.json: drew 1 feature the long way round the world; if wrong, use --long-edges shorter"
#define MOVED "\n! a.json: moved 1 feature in from beyond latitude 85.05, where the map ends"

static void lines_take_the_shorter_way(void **state) {
    (void)state;
    assert_reads("a.json", LINE("[170,-9],[-170,9]"), "a line (170 -9,180 0) (-180 0,-170 9)" CUT SHORTER);
    assert_reads("a.json", LINE("[190,9],[170,-9]"), "a line (-170 9,-180 0) (180 0,170 -9)" CUT);
    assert_reads("a.json", LINE("[170,1],[180,2],[-180,2],[-170,3]"),
                 "a line (170 1,180 2,180 2) (-180 2,-170 3)" CUT);
    assert_reads("a.json", LINE("[180,1],[-179,2]"), "a line (-180 1,-179 2)");
    assert_reads("a.json", LINE("[179,1],[180.00000000000006,2]"), "a line (179 1,180 2)");
    assert_reads("a.json", LINE("[359,1],[1,2]"), "a line (-1 1,1 2)");
    assert_reads("a.json", LINE("[180,1],[180,2]"), "a line (180 1,180 2)");
    assert_reads("a.json", LINE("[-180,5],[180,5]"), "a line (-180 5,180 5)");
    assert_reads("a.json", "{'type':'MultiPoint','coordinates':[[270,1],[180,2],[-190,3]]}",
                 "a point (-90 1,180 2,170 3)");
}

static void rings_are_cut(void **state) {
    (void)state;
    assert_reads(
        "a.json", RING("[179,1],[-179,1],[-179,2],[179,2],[179,1]"),
        "a polygon assembled (179 1,180 1,180 2,179 2,179 1) (-180 1,-179 1,-179 2,-180 2,-180 1)" CUT
            SHORTER);
    assert_reads(
        "a.json", RING("[170,0],[190,0],[190,50],[170,50],[170,0]"),
        "a polygon assembled (170 0,180 0,180 50,170 50,170 0) (-180 0,-170 0,-170 50,-180 50,-180 0)" CUT);
    assert_contains(read_text("a.csv", "wkt\n'POLYGON((179 1,-179 1,-179 2,179 2,179 1))'"),
                    "(179 1,180 1,180 2,179 2,179 1) (-180 2,-180 1,-179 1,-179 2,-180 2)");
    assert_reads("a.json", RING("[180,0],[190,0],[180,5],[180,0]"),
                 "a polygon (-180 0,-170 0,-180 5,-180 0)");
}

static void pacific_boxes_are_narrow_however_they_are_wound(void **state) {
    (void)state;
    assert_contains(read_text("a.csv", "wkt\n'POLYGON((170 0,170 40,-170 40,-170 0,170 0))'"),
                    "(170 0,180 0,180 40,170 40,170 0)");
    assert_contains(read_text("a.json", RING("[170,0],[-170,0],[-170,40],[170,40],[170,0]],"
                                             "[[175,5],[-175,5],[-175,30],[175,30],[175,5]")),
                    "hole(175 5,180 5,180 30,175 30,175 5)");
}

static void wide_rings_are_left_whole(void **state) {
    (void)state;
    assert_reads("a.json", RING("[-180,-90],[180,-90],[180,90],[-180,90],[-180,-90]"),
                 "a polygon (-180 -85.0511,180 -85.0511,180 85.0511,-180 85.0511,-180 -85.0511)" MOVED);
    assert_reads("a.json", RING("[-170,-60],[170,-60],[170,70],[-170,70],[-170,-60]"),
                 "a polygon (-170 -60,170 -60,170 70,-170 70,-170 -60)" LONGER);
    assert_contains(read_text("a.csv", "wkt\n'POLYGON((-170 -60,-170 70,170 70,170 -60,-170 -60))'"),
                    "a polygon (-170 -60,170 -60,170 70,-170 70,-170 -60)");
    assert_reads("a.json", RING("[-180,0],[180,0],[180,5],[0,9],[-180,5],[-180,0]"),
                 "a polygon (-180 0,180 0,180 5,0 9,-180 5,-180 0)");
    assert_reads("a.json", RING("[-180,-70],[-180,-90],[180,-90],[180,-70],[100,-65],[-60,-65],[-180,-70]"),
                 "a polygon (-180 -70,-180 -85.0511,180 -85.0511,180 -70,100 -65,-60 -65,-180 -70)" MOVED);
}

static void a_ring_round_a_pole_is_closed_through_it(void **state) {
    (void)state;
    assert_reads(
        "a.json", RING("[0,-70],[-120,-70],[120,-70],[0,-70]"),
        "a polygon assembled (0 -70,-120 -70,-180 -70,-180 -85.0511,180 -85.0511,180 -70,120 -70,0 -70)" CUT
            SHORTER);
    assert_reads("a.json", RING("[-180,70],[-100,70],[0,70],[100,70],[180,70],[-180,70]"),
                 "a polygon assembled (-180 70,-100 70,0 70,100 70,180 70,180 70,180 85.0511,-180 "
                 "85.0511,-180 70)" CUT);
}

static void an_edge_along_a_pole_closes_its_ring(void **state) {
    (void)state;
    assert_contains(
        read_text("a.json", RING("[170,-90],[-170,-90],[-170,-70],[175,-70],[170,-70],[170,-90]")),
        "(170 -85.0511,180 -85.0511,180 -70,175 -70,170 -70,170 -85.0511) (-180 -85.0511,");
}

static void a_mark_for_missing_data_is_named(void **state) {
    (void)state;
    assert_refuses("a.csv", "lat,lon\n45,5\n45,-999",
                   "a.csv:3: the position (-999, 45) has what looks like a mark");
    assert_refuses("a.csv", "lat,lon\n-9999.9,-9999.9", "missing data");
    assert_refuses("a.csv", "x,y\n9999,205470", "name that with -s");
}

static void a_sound_ring_with_long_edges_is_taken_as_written(void **state) {
    (void)state;
    assert_reads("a.json", RING("[-25,35],[170,35],[175,70],[60,78],[-25,70],[-25,35]"),
                 "a polygon (-25 35,170 35,175 70,60 78,-25 70,-25 35)" LONGER);
    assert_contains(read_input((st_input){"a.json", .long_edges = ST_LONG_EDGES_SHORTER}), "180 85.0511");
    assert_reads("a.json", RING("[-25,35],[170,35],[175,70],[-20,70],[-25,35]"),
                 "a polygon (-25 35,170 35,175 70,-20 70,-25 35)" LONGER);
    /* As written, this one would cross itself. */
    assert_contains(read_text("a.json", RING("[-120,70],[-40,60],[40,80],[120,70],[-120,70]")), SHORTER);
}

static void the_user_may_choose_the_way(void **state) {
    (void)state;
    read_text("a.json", LINE("[170,-9],[-170,9]"));
    assert_string_equal(read_input((st_input){"a.json", .long_edges = ST_LONG_EDGES_AS_WRITTEN}),
                        "a line (170 -9,-170 9)");
    assert_string_equal(read_input((st_input){"a.json", .long_edges = ST_LONG_EDGES_SHORTER}),
                        "a line (170 -9,180 0) (-180 0,-170 9)" CUT);
}

/* A tangled ring turned half way round the world winds round as much area as it did. */
static void cutting_keeps_the_area(void **state) {
    (void)state;
    uint64_t seed = 3;
    st_wrap wrap = {0};
    for (int trial = 0; trial < 2000; trial++) {
        st_xy ring[16];
        st_point plain[ST_COUNT(ring)], piece[4 * ST_COUNT(ring)];
        uint32_t count = 6 + random_below(&seed, 10);
        for (uint32_t i = 0; i < count; i++) {
            st_xy p = {(double)random_below(&seed, 9) - 4, random_unit(&seed) * 8};
            plain[i] = st_mercator_project(p);
            ring[i] = (st_xy){p.x + (p.x > 0 && trial % 2 ? -180 : 180), p.y};
        }
        ring[count] = ring[0];
        plain[count] = plain[0];
        assert_true(st_wrap_path(&wrap, ring, (st_part){.count = count + 1, .kind = ST_POLYGON}, false));
        double area = 0;
        for (uint32_t i = 0, first = 0; i < wrap.ends.count; first = wrap.ends.at[i++]) {
            for (uint32_t j = first; j < wrap.ends.at[i]; j++)
                piece[j - first] = wrap.points.at[j].point;
            assert_true(
                st_point_equal(wrap.points.at[first].point, wrap.points.at[wrap.ends.at[i] - 1].point));
            area += st_ring_area(piece, wrap.ends.at[i] - first);
        }
        assert_true(fabs(area - st_ring_area(plain, count + 1)) < (double)count * ST_WORLD_EDGE / 10);
    }
    st_wrap_free(&wrap);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_take_the_shorter_way),
        cmocka_unit_test(rings_are_cut),
        cmocka_unit_test(pacific_boxes_are_narrow_however_they_are_wound),
        cmocka_unit_test(wide_rings_are_left_whole),
        cmocka_unit_test(a_ring_round_a_pole_is_closed_through_it),
        cmocka_unit_test(an_edge_along_a_pole_closes_its_ring),
        cmocka_unit_test(a_mark_for_missing_data_is_named),
        cmocka_unit_test(a_sound_ring_with_long_edges_is_taken_as_written),
        cmocka_unit_test(the_user_may_choose_the_way),
        cmocka_unit_test(cutting_keeps_the_area),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
