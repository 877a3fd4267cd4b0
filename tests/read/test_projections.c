/* The poles and the rims of projected maps. */
#include "reading.h"

#define LINE(points) "{'type':'LineString','coordinates':[" points "]}"
#define RING(points) "{'type':'Polygon','coordinates':[[" points "]]}"
#define MOVED "\n! a.json: moved 1 feature in from beyond latitude 85.05, where the map ends"

/* On this sphere a unit is a degree. Longitude 0 is up from the south pole, and 90 is right. */
#define SPHERE " +R=6378137 +to_meter=111319.49079327357"
#define SOUTH "+proj=aeqd +lat_0=-90" SPHERE

static const char *read_in(const char *crs, const char *text) {
    return read_text_with((st_input){"a.json", .crs = crs}, text);
}

static void a_ring_runs_along_the_pole(void **state) {
    (void)state;
    assert_string_equal(read_in(SOUTH, RING("[20,0],[0,-20],[0,0],[20,0]")),
                        "a polygon (90 -70,180 -70,180 -85.0511,90 -85.0511,90 -70)" MOVED);
    assert_string_equal(read_in(SOUTH, RING("[0,0],[0,0],[20,0],[0,-20],[0,0]")),
                        "a polygon (180 -85.0511,90 -85.0511,90 -70,180 -70,180 -85.0511)" MOVED);
    assert_string_equal(read_in("+proj=aeqd +lat_0=90" SPHERE, RING("[20,0],[0,20],[-1e-5,0],[20,0]")),
                        "a polygon (90 70,180 70,180 85.0511,90 85.0511,90 70)" MOVED);
}

static void the_edge_along_the_pole_goes_the_way_of_the_ring(void **state) {
    (void)state;
    assert_string_equal(read_in(SOUTH, RING("[-20,0],[0,20],[20,0],[0,-20],[0,0],[-20,0]")),
                        "a polygon (-90 -70,0 -70,90 -70,180 -70,180 -85.0511,-90 -85.0511,-90 -70)" MOVED);
    assert_contains(read_in(SOUTH, RING("[20,0],[0,-20],[-20,0],[0,0],[20,0]")),
                    "(90 -70,180 -70,180 -85.0511,90 -85.0511,90 -70) "
                    "(-180 -70,-90 -70,-90 -85.0511,-180 -85.0511,-180 -70)");
    /* A cap with a slit to the pole and back. */
    assert_contains(read_in(SOUTH, RING("[20,0],[0,-20],[-20,0],[0,20],[20,0],[0,0],[20,0]")),
                    "(90 -70,180 -70,180 -85.0511,90 -85.0511,90 -70) "
                    "(-180 -70,-90 -70,0 -70,90 -70,90 -85.0511,-180 -85.0511,-180 -70)");
}

static void a_zone_from_pole_to_pole_stays_on_its_side(void **state) {
    (void)state;
    assert_contains(read_in("+proj=sinu" SPHERE, RING("[0,90],[-170,0],[0,-90],[170,0],[0,90]")),
                    "(170 85.0511,-170 85.0511,-170 0,-170 -85.0511,170 -85.0511,170 0,170 85.0511)");
    assert_contains(read_in("+proj=sinu +lon_0=180" SPHERE, RING("[0,90],[-10,0],[0,-90],[10,0],[0,90]")),
                    "(180 85.0511,170 85.0511,170 0,170 -85.0511,180 -85.0511,180 85.0511)");
}

static void a_line_is_broken_at_the_pole(void **state) {
    (void)state;
    assert_string_equal(read_in(SOUTH, LINE("[20,0],[0,0],[-20,0]")),
                        "a line (90 -70,90 -85.0511) (-90 -85.0511,-90 -70)" MOVED);
    assert_string_equal(read_in(SOUTH, LINE("[0,0],[20,0],[0,0],[0,0]")),
                        "a line (90 -85.0511,90 -70,90 -85.0511)" MOVED);
    assert_string_equal(read_in("+proj=sinu" SPHERE, LINE("[0,90],[50,0],[0,-90]")),
                        "a line (50 85.0511,50 0,50 -85.0511)" MOVED);
}

static void a_pole_that_is_a_line_keeps_its_longitudes(void **state) {
    (void)state;
    assert_string_equal(read_in("+proj=eqc" SPHERE, LINE("[10,-70],[20,-90],[30,-70]")),
                        "a line (10 -70,20 -85.0511,30 -70)" MOVED);
    assert_string_equal(read_in("EPSG:4258", LINE("[10,70],[20,90],[30,70]")),
                        "a line (10 70,20 85.0511,30 70)" MOVED);
}

/* Mollweide's map is 18040095.70 m from its centre to either side, and 9020047.85 m to either pole. */
static void rounding_may_put_a_vertex_past_the_rim(void **state) {
    (void)state;
    assert_contains(read_in("ESRI:54009", LINE("[-18040096,0],[0,0],[18040096,0]")),
                    "a line (-180 0,0 0,180 0)\n! a.json: moved 2 positions onto the rim");
    assert_contains(read_in("ESRI:54009", LINE("[9020048,0],[0,9020048]")), "a line (90 0,90 85.0511)\n");
    assert_contains(read_in("+proj=moll +datum=WGS84 +x_0=4e7", LINE("[21959904,0],[4e7,0]")),
                    "(-180 0,0 0)");
    assert_contains(read_in("ESRI:54009", LINE("[0,0],[18040200,0]")), "map; correct or clip the feature");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ring_runs_along_the_pole),
        cmocka_unit_test(the_edge_along_the_pole_goes_the_way_of_the_ring),
        cmocka_unit_test(a_zone_from_pole_to_pole_stays_on_its_side),
        cmocka_unit_test(a_line_is_broken_at_the_pole),
        cmocka_unit_test(a_pole_that_is_a_line_keeps_its_longitudes),
        cmocka_unit_test(rounding_may_put_a_vertex_past_the_rim),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
