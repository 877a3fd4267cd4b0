#include "figures.h"

#include <math.h>

static void a_tile_inside_a_polygon_is_filled_with_its_buffer(void **state) {
    (void)state;
    map m = map_open(6);
    add(&m, ST_POLYGON,
        "-9000 -9000,-9000 30000,30000 30000,30000 -9000|8000 8000,17000 8000,17000 17000,8000 17000");
    map_cut(&m);
    GEOSGeometry *frame = GEOSGeom_createRectangle(-64, -64, 4160, 4160);
    assert_int_equal(GEOSEquals(drawn_in(tile_at(&m, 6, 0, 0), 0), frame), 1);
    assert_int_equal(GEOSGetNumCoordinates(drawn_in(tile_at(&m, 6, 0, 0), 0)), 5);
    assert_null(tile_at(&m, 6, 3, 3)); /* in the hole */
    for (unsigned z = 3; z <= 6; z++)
        assert_float_equal(area_drawn(&m, z, 0) / 1e6, 39 * 39 - 9 * 9, 1e-3);
    GEOSGeom_destroy(frame);
    map_close(&m);
}

static void a_jagged_border_near_pixel_size_leaves_no_gap(void **state) {
    (void)state;
    map m = map_open(8);
    add_lattice(&m, 1, (st_xy){-70.3, -70.7}, 150, 3, 60);
    map_cut(&m);
    assert_covered(&m, (st_xy){-70.3, -70.7}, (st_xy){79.7, 79.3}, 4);
    map_close(&m);
}

static void a_grid_of_cells_under_a_unit_leaves_no_hole(void **state) {
    (void)state;
    map m = map_open(8);
    add_lattice(&m, 2, (st_xy){-9.2, 50.1}, 20, 50, 1);
    map_cut(&m);
    assert_covered(&m, (st_xy){-9.2, 50.1}, (st_xy){10.8, 70.1}, 1);
    assert_true(shown_at(&m, 8) <= 21 * 21);
    map_close(&m);
}

static void random_coverages_hold_together(void **state) {
    (void)state;
    for (uint64_t round = 0, seed = 3; round < 40; round++) {
        map m = map_open(round % 4 ? 9 : 19);
        m.options.tiling.minzoom = m.options.tiling.maxzoom - 7;
        m.method = (int)(round / 4 % 4);
        double width = 300 * pow(40, random_unit(&seed));
        st_xy corner = {-width * random_unit(&seed), -width * random_unit(&seed)};
        add_lattice(&m, seed, corner, width, 2 + random_below(&seed, 4), 1 + random_below(&seed, 12));
        map_cut(&m);
        assert_int_equal(m.repairs.tangled, 0);
        assert_covered(&m, corner, (st_xy){corner.x + width, corner.y + width}, 6);
        map_close(&m);
    }
}

static void the_deepest_zooms_have_smaller_extents(void **state) {
    (void)state;
    map m = map_open(22);
    m.options.tiling.minzoom = 18;
    add_lattice(&m, 5, (st_xy){-3000, -5000}, 9000, 3, 5);
    map_cut(&m);
    assert_int_equal(tile_at(&m, 19, 0, 0)->extent, 4096);
    assert_int_equal(tile_at(&m, 22, 0, 0)->extent, 512);
    assert_covered(&m, (st_xy){-3000, -5000}, (st_xy){6000, 4000}, 9);
    map_close(&m);
}

static void a_hole_in_a_shallow_bulge_stays_inside(void **state) {
    (void)state;
    map m = map_open(10);
    m.threshold = 3000; /* above the bulge's area at zoom 9, and below the hole's at zoom 10 */
    add(&m, ST_POLYGON, "100 100,100 900,900 900,900 100,700 100,500 80,300 100|490 90,510 90,500 700");
    map_cut(&m);
    const GEOSGeometry *polygon = GEOSGetGeometryN(drawn_in(tile_at(&m, 10, 0, 0), 0), 0);
    assert_int_equal(GEOSGetNumInteriorRings(polygon), 1);
    m.threshold = 1200;
    map_cut(&m);
    polygon = drawn_in(tile_at(&m, 9, 0, 0), 0);
    assert_int_equal(GEOSGetNumInteriorRings(GEOSGetGeometryN(polygon, 0)), 1);
    assert_true(distance_to_vertex(polygon, (st_xy){500, 80}) < 2);
    assert_true(distance_to_vertex(drawn_in(tile_at(&m, 8, 0, 0), 0), (st_xy){500, 80}) > 100);
    map_close(&m);
}

static void a_river_under_a_unit_wide_crosses_a_tile_edge(void **state) {
    (void)state;
    map m = map_open(10);
    add(&m, ST_POLYGON, "-500 100,-500 900,500 900,500 130.2,3 118.4,-90 120.1");
    add(&m, ST_POLYGON, "-500 99.6,-500 100,-90 120.1,3 118.4,500 130.2,500 129.7,2 117.9,-91 119.7");
    add(&m, ST_POLYGON, "-500 -700,-500 99.6,-91 119.7,2 117.9,500 129.7,500 -700");
    map_cut(&m);
    assert_covered(&m, (st_xy){-500, -700}, (st_xy){500, 900}, 4);
    assert_no_crossings(&m);
    map_close(&m);
}

static void an_enclave_shares_its_ring_and_leaves_with_its_hole(void **state) {
    (void)state;
    map m = map_open(10);
    add(&m, ST_POLYGON, "0 0,0 3000,3000 3000,3000 0|100 100,130 100,133 120,130 140,100 140");
    add(&m, ST_POLYGON, "133 120,130 100,100 100,100 140,130 140");
    map_cut(&m);
    assert_int_equal(m.layer.arcs.count, 2);
    assert_non_null(drawn_in(tile_at(&m, 7, 0, 0), 1));
    assert_null(drawn_in(tile_at(&m, 6, 0, 0), 1));
    assert_covered(&m, (st_xy){0, 0}, (st_xy){3000, 3000}, 4);
    map_close(&m);
}

static void the_buffer_at_the_antimeridian_shows_the_other_side(void **state) {
    (void)state;
    map m = map_open(2);
    m.home = (st_point){0, 1};
    add(&m, ST_POLYGON, "0 100,0 900,800 900,800 100;16384 100,16000 100,16000 900,16384 900");
    map_cut(&m);
    GEOSGeometry *expected = GEOSGeom_createRectangle(-64, 100, 800, 900);
    assert_int_equal(GEOSEquals(drawn_in(tile_at(&m, 2, 0, 0), 0), expected), 1);
    assert_float_equal(area_drawn(&m, 0, 0), 800 * (800 + 384), 1);
    GEOSGeom_destroy(expected);
    map_close(&m);
}

static void the_whole_world_is_filled(void **state) {
    (void)state;
    map m = map_open(3);
    m.home = (st_point){0, 0};
    add(&m, ST_POLYGON, "0 0,0 32768,32768 32768,32768 0");
    map_cut(&m);
    assert_int_equal(m.tiles.count, 1 + 4 + 16 + 64);
    assert_covered(&m, (st_xy){0, 0}, (st_xy){32768, 32768}, 0);
    map_close(&m);
}

static void a_mask_of_the_whole_world_keeps_its_hole(void **state) {
    (void)state;
    static const char *const masks[] = {"0 0,0 4096,4096 4096,4096 0|100 100,300 100,300 300,100 300",
                                        "0 0,4096 0,4096 4096,0 4096|100 100,100 300,300 300,300 100"};
    for (size_t i = 0; i < ST_COUNT(masks); i++) {
        map m = map_open(0);
        add(&m, ST_POLYGON, masks[i]);
        map_cut(&m);
        assert_true(area_drawn(&m, 0, 0) == 4096 * 4096 - 200 * 200);
        assert_int_equal(m.repairs.tangled, 0);
        assert_int_equal(m.repairs.repaired, 0);
        map_close(&m);
    }
}

static void invalid_polygons_are_repaired_and_counted(void **state) {
    (void)state;
    static const struct {
        const char *text;
        double area;
        unsigned tangled, repeated;
    } cases[] = {
        {"0 0,0 100,100 100,100 0", 10000, 0, 0},
        {"0 0,100 0,100 100,0 100", 10000, 0, 0},
        {"0 0,0 100,0 100,100 100,100 0", 10000, 0, 1},
        {"0 0,100 100,100 0,0 100", 5000, 1, 0},                              /* a bow tie */
        {"0 0,0 100,50 100,50 300,50 100,100 100,100 0", 10000, 1, 0},        /* a spike */
        {"0 0,0 100,100 100,100 0|0 50,50 20,50 80", 8500, 0, 0},             /* valid: a hole touches */
        {"0 0,0 50,50 20,50 80,0 50,0 100,100 100,100 0", 8500, 1, 0},        /* the ring touches itself */
        {"0 0,0 100,100 100,100 0|200 0,210 0,210 10,200 10", 10100, 1, 0},   /* a stray hole */
        {"0 0,0 100,100 100,100 0|90 10,110 10,110 20,90 20", 9900, 1, 0},    /* a hole juts out */
        {"0 0,0 100,100 100,100 0;50 50,50 150,150 150,150 50", 17500, 1, 0}, /* shells overlap */
        {"0 0,0 90,90 90,90 0|10 10,80 10,80 80,10 80;20 20,20 30,30 30,30 20", 3300, 0,
         0}, /* valid: an island */
        {"0 0,0 90,90 90,90 0|10 10,50 10,50 50,10 50|30 30,70 30,70 70,30 70", 5300, 1,
         0},                                                               /* holes overlap */
        {"0 0,100 100,100 0,0 100|200 0,210 0,210 10,200 10", 5100, 1, 0}, /* a bow tie and a stray hole */
        /* An islet, then the mainland and its lake; an island in a lake; and a hole that is given twice. */
        {"0 0,0 10,10 10,10 0|20 0,120 0,120 100,20 100|30 10,80 10,80 60,30 60", 7600, 1, 0},
        {"0 0,0 90,90 90,90 0|10 10,80 10,80 80,10 80|20 20,20 30,30 30,30 20", 3300, 1, 0},
        {"0 0,0 90,90 90,90 0|10 10,80 10,80 80,10 80|10 10,80 10,80 80,10 80", 3200, 1, 0},
    };
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        map m = map_open(10);
        add(&m, ST_POLYGON, cases[i].text);
        map_cut(&m);
        assert_float_equal(area_drawn(&m, 10, 0), cases[i].area, 1e-3);
        assert_int_equal(m.repairs.tangled, cases[i].tangled);
        assert_int_equal(m.repairs.repeated, cases[i].repeated);
        assert_int_equal(m.repairs.repaired, cases[i].tangled | cases[i].repeated);
        map_close(&m);
    }
}

static void the_maximum_zoom_draws_even_what_is_below_a_unit(void **state) {
    (void)state;
    map m = map_open(10);
    add(&m, ST_POLYGON, "0 0,50 50,100 100");
    add(&m, ST_LINE, "5 5,5 5");
    add(&m, ST_POLYGON, "9 9,9 9.1,9.1 9");
    add(&m, ST_POLYGON, "20.6 20.6,20.6 21.4,21.4 20.6");
    add(&m, ST_LINE, "30 30,30.2 30");
    map_cut(&m);
    assert_int_equal(m.tiles.count, 4); /* all in one tile, and in the buffers of three */
    assert_int_equal(m.repairs.collapsed, 2);
    assert_int_equal(shown_at(&m, 10), 3);
    assert_int_equal(shown_at(&m, 9), 0);
    map_close(&m);
}

/* On a coarse lattice, so that points coincide, edges overlap and lines pass through corners. */
static void scribbles_come_out_valid(void **state) {
    (void)state;
    static const double steps[] = {0.25, 1, 3.5, 32, 64.5, 2048};
    for (uint64_t round = 0, seed = 7; round < 600; round++) {
        map m = map_open(round % 3 ? 12 : 19);
        m.options.tiling.minzoom = m.options.tiling.maxzoom - 3;
        m.threads = 1;
        m.method = (int)(round % 4);
        double step = steps[random_below(&seed, ST_COUNT(steps))];
        for (unsigned path = 0, paths = 1 + random_below(&seed, 5); path < paths; path++) {
            st_xy ring[24];
            size_t count = 3 + random_below(&seed, ST_COUNT(ring) - 2);
            for (size_t i = 0; i < count; i++)
                ring[i] = (st_xy){step * ((double)random_below(&seed, 9) - 4),
                                  step * ((double)random_below(&seed, 9) - 4)};
            bool opens = !path || !random_below(&seed, 3);
            if (opens)
                add_feature(&m, ST_POLYGON);
            add_path(&m, ring, count, !opens && random_below(&seed, 2));
        }
        map_cut(&m);
        map_close(&m);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tile_inside_a_polygon_is_filled_with_its_buffer),
        cmocka_unit_test(a_jagged_border_near_pixel_size_leaves_no_gap),
        cmocka_unit_test(a_grid_of_cells_under_a_unit_leaves_no_hole),
        cmocka_unit_test(random_coverages_hold_together),
        cmocka_unit_test(the_deepest_zooms_have_smaller_extents),
        cmocka_unit_test(a_hole_in_a_shallow_bulge_stays_inside),
        cmocka_unit_test(a_river_under_a_unit_wide_crosses_a_tile_edge),
        cmocka_unit_test(an_enclave_shares_its_ring_and_leaves_with_its_hole),
        cmocka_unit_test(the_buffer_at_the_antimeridian_shows_the_other_side),
        cmocka_unit_test(the_whole_world_is_filled),
        cmocka_unit_test(a_mask_of_the_whole_world_keeps_its_hole),
        cmocka_unit_test(invalid_polygons_are_repaired_and_counted),
        cmocka_unit_test(the_maximum_zoom_draws_even_what_is_below_a_unit),
        cmocka_unit_test(scribbles_come_out_valid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
