#include "figures.h"

#include <math.h>

static void a_junction_survives_on_a_straight_line(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "256 1024,1280 1024.1,3072 1024");
    add(&m, ST_LINE, "1280 1024.1,1280 3072");
    map_cut(&m);
    assert_int_equal(m.layer.arcs.count, 3);
    for (unsigned z = 1; z <= 8; z++) {
        assert_true(distance_to_vertex(drawn_in(tile_at(&m, z, 0, 0), 0), (st_xy){1280, 1024}) == 0);
        assert_int_equal(GEOSGetNumGeometries(drawn_in(tile_at(&m, z, 0, 0), 0)), 1);
    }
    map_close(&m);
}

static void a_stretch_is_held_once_in_either_direction(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "0 0,100 100,200 130,300 100,400 0");
    add(&m, ST_LINE, "400 200,300 100,200 130,100 100,0 200");
    map_prepare(&m);
    assert_int_equal(m.layer.arcs.count, 5);
    assert_int_equal(m.layer.links.at[1].arc, m.layer.links.at[4].arc);
    assert_int_not_equal(m.layer.links.at[1].reversed, m.layer.links.at[4].reversed);
    map_close(&m);
}

static void a_line_keeps_its_direction(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "900 100,-500 200,700 300,-500 400,600 500");
    map_cut(&m);
    places ends = {0};
    list_segments(drawn_in(tile_at(&m, 8, 0, 0), 0), &ends);
    assert_true(ends.count >= 8);
    for (size_t i = 0; i < ends.count; i += 2)
        assert_true(ends.at[i + 1].y >= ends.at[i].y);
    st_vec_free(&ends);
    map_close(&m);
}

static void a_clipped_ring_is_not_split_at_its_first_vertex(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "900 900,-900 800,-800 100,800 200,900 900");
    map_cut(&m);
    assert_int_equal(GEOSGetNumGeometries(drawn_in(tile_at(&m, 8, 0, 0), 0)), 1);
    assert_int_equal(GEOSGetNumGeometries(drawn_in(tile_at(&m, 8, -1, 0), 0)), 1);
    map_close(&m);
}

static void a_ring_under_the_threshold_drops_whole_below_the_top_zoom(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "10 10,12 10,12 12,10 12,10 10");
    add(&m, ST_LINE, "20 20,26 20,26 26,20 26,20 20");
    map_cut(&m);
    assert_non_null(drawn_in(tile_at(&m, 8, 0, 0), 0));
    assert_null(drawn_in(tile_at(&m, 7, 0, 0), 0));
    assert_true(GEOSGetNumCoordinates(drawn_in(tile_at(&m, 7, 0, 0), 1)) >= 4);
    assert_null(tile_at(&m, 6, 0, 0));
    map_close(&m);
}

static void the_top_zoom_keeps_a_thin_spike(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "100 100,500 100,500.02 250,500.04 100,900 100");
    map_cut(&m);
    assert_true(distance_to(drawn_in(tile_at(&m, 8, 0, 0), 0), (st_xy){500, 250}) < 1);
    map_close(&m);
}

static void a_nearly_straight_vertex_on_a_long_run_is_weeded(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "100 100,2000 101,3900 100");
    map_cut(&m);
    assert_int_equal(GEOSGetNumCoordinates(drawn_in(tile_at(&m, 8, 0, 0), 0)), 2);
    map_close(&m);
}

static void weeding_ends_at_three_units(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "100 100,2000 105.8,3900 100");
    add(&m, ST_LINE, "100 200,2000 206.2,3900 200");
    map_cut(&m);
    assert_int_equal(GEOSGetNumCoordinates(drawn_in(tile_at(&m, 7, 0, 0), 0)), 2);
    assert_int_equal(GEOSGetNumCoordinates(drawn_in(tile_at(&m, 7, 0, 0), 1)), 3);
    assert_int_equal(GEOSGetNumCoordinates(drawn_in(tile_at(&m, 8, 0, 0), 0)), 3);
    map_close(&m);
}

/* An open line, a ring, and a loop that hangs from another line, each long enough to be tagged in ranges. */
static void a_very_long_arc_stays_close_to_its_source(void **state) {
    (void)state;
    enum { COUNT = 40000 };
    st_xy *points = malloc((COUNT + 1) * sizeof *points);
    for (uint64_t shape = 0, seed = 9; shape < 3; shape++) {
        double height = 0;
        for (size_t i = 0; i < COUNT; i++) {
            height = 0.99 * height + 2 * (random_unit(&seed) - 0.5);
            double angle = 2 * M_PI * (double)i / COUNT;
            points[i] = (st_xy){2048 + (1800 + height) * cos(angle), 2048 + (1800 + height) * sin(angle)};
        }
        points[COUNT] = points[0];
        map m = map_open(8);
        m.options.tiling.minzoom = 7;
        add_feature(&m, ST_LINE);
        add_path(&m, points, COUNT + (shape > 0), false);
        if (shape == 2) {
            add_feature(&m, ST_LINE);
            add_path(&m, (st_xy[]){points[0], {4000, 2048}}, 2, false);
        }
        map_cut(&m);
        const GEOSGeometry *line = drawn_in(tile_at(&m, 8, 0, 0), 0);
        assert_in_range(GEOSGetNumCoordinates(line), 500, COUNT / 4);
        for (size_t i = 0; i < COUNT; i += 41)
            assert_true(distance_to(line, points[i]) <= 2);
        map_close(&m);
    }
    free(points);
}

/* Where the line, which runs east, meets x = 0. */
static double edge_crossing(const GEOSGeometry *line) {
    places ends = {0};
    list_segments(line, &ends);
    double y = NAN;
    for (const st_xy *p = ends.at; p < ends.at + ends.count; p += 2)
        if (p[0].x < 0 && p[1].x >= 0)
            y = p[0].y - p[0].x * (p[1].y - p[0].y) / (p[1].x - p[0].x);
    st_vec_free(&ends);
    return y;
}

static void a_line_does_not_jog_between_tiles(void **state) {
    (void)state;
    for (uint64_t round = 0, seed = 1; round < 200; round++) {
        map m = map_open(9);
        m.options.tiling.minzoom = 7;
        st_xy line[] = {{-4 - pow(9000, random_unit(&seed)), 500 + 3000 * random_unit(&seed)},
                        {4 + pow(9000, random_unit(&seed)), 0}};
        line[1].y = line[0].y + (random_unit(&seed) - 0.5) * pow(900, random_unit(&seed));
        add_feature(&m, ST_LINE);
        add_path(&m, line, 2, false);
        map_cut(&m);
        for (unsigned z = 7; z <= 9; z++)
            assert_true(fabs(edge_crossing(drawn_in(tile_at(&m, z, -1, 0), 0)) -
                             edge_crossing(drawn_in(tile_at(&m, z, 0, 0), 0))) < 1e-9);
        map_close(&m);
    }
}

static void assert_near_source(const map *m) {
    for (uint32_t link = 0; link < m->layer.links.count; link++) {
        const st_arc *arc = &m->layer.arcs.at[m->layer.links.at[link].arc];
        for (uint32_t i = st_arc_first(arc); i < st_arc_end(arc) && !(arc->flags & ST_ARC_RING); i++) {
            st_xy p = {ldexp(m->layer.points.at[i].x, (int)m->options.tiling.maxzoom - 19),
                       ldexp(m->layer.points.at[i].y, (int)m->options.tiling.maxzoom - 19)};
            const tile *t =
                tile_at(m, m->options.tiling.maxzoom, (int)floor(p.x / 4096), (int)floor(p.y / 4096));
            assert_true(distance_to(drawn_in(t, st_link_feature(&m->layer, link)), p) <= 2);
        }
    }
}

static void close_lines_never_cross_and_the_top_zoom_is_true(void **state) {
    (void)state;
    for (uint64_t round = 0, seed = 2; round < 32; round++) {
        map m = map_open(9);
        m.method = (int)(round % 4);
        m.threshold = round / 4 % 2 ? 500 : 8;
        double step = 0.3 * pow(200, random_unit(&seed)), gap = 0.2 * pow(100, random_unit(&seed));
        add_contours(&m, seed, (st_xy){-100 * step, -3 * gap}, step, gap, 5, 200);
        map_cut(&m);
        assert_no_crossings(&m);
        assert_near_source(&m);
        map_close(&m);
    }
}

static void each_zoom_keeps_the_vertices_of_the_one_before(void **state) {
    (void)state;
    map m = map_open(8);
    add_contours(&m, 9, (st_xy){300, 2000}, 5, 40, 1, 600);
    map_cut(&m);
    for (unsigned z = 2; z < 8; z++) {
        places ends = {0};
        list_segments(drawn_in(tile_at(&m, z, 0, 0), 0), &ends);
        for (size_t i = 0; i < ends.count; i++)
            assert_true(distance_to_vertex(drawn_in(tile_at(&m, z + 1, 0, 0), 0), ends.at[i]) <=
                        0.71 * unit_at(&m, z));
        assert_true(m.report.zooms[z].vertices < m.report.zooms[z + 1].vertices);
        st_vec_free(&ends);
    }
    map_close(&m);
}

static void features_keep_to_their_zooms(void **state) {
    (void)state;
    map m = map_open(8);
    add(&m, ST_LINE, "100 100,900 900")->minzoom = 7;
    add(&m, ST_POLYGON, "-9000 -9000,-9000 9000,9000 9000,9000 -9000")->maxzoom = 7;
    add(&m, ST_POINT, "5 5,4100 5")->minzoom = 8;
    map_cut(&m);
    for (unsigned z = 6; z <= 8; z++) {
        assert_int_equal(drawn_in(tile_at(&m, z, 0, 0), 0) != NULL, z >= 7);
        assert_int_equal(drawn_in(tile_at(&m, z, 0, 0), 1) != NULL, z <= 7);
        assert_int_equal(drawn_in(tile_at(&m, z, 0, 0), 2) != NULL, z == 8);
    }
    assert_int_equal(GEOSGetNumGeometries(drawn_in(tile_at(&m, 8, 0, 0), 2)), 2); /* one in the buffer */
    assert_int_equal(GEOSGetNumGeometries(drawn_in(tile_at(&m, 8, 1, 0), 2)), 1);
    map_close(&m);
}

static uint64_t sum_of_hashes(const map *m) {
    uint64_t sum = 0;
    for (size_t i = 0; i < m->tiles.count; i++)
        sum += m->tiles.at[i].hash;
    return sum;
}

static void threads_and_shards_change_nothing(void **state) {
    (void)state;
    uint64_t expected = 0;
    for (unsigned threads = 1; threads <= 7; threads += 3) {
        map m = map_open(10);
        m.threads = m.options.shard_count = threads;
        add_contours(&m, 4, (st_xy){-30000, 0}, 7, 3, 6, 9000);
        add_lattice(&m, 4, (st_xy){-9000, 9000}, 20000, 4, 9);
        uint64_t sum = 0;
        for (; m.options.shard < threads; m.options.shard++) {
            map_cut(&m);
            sum += sum_of_hashes(&m);
        }
        expected = threads == 1 ? sum : expected;
        assert_true(sum == expected);
        map_close(&m);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_junction_survives_on_a_straight_line),
        cmocka_unit_test(a_stretch_is_held_once_in_either_direction),
        cmocka_unit_test(a_line_keeps_its_direction),
        cmocka_unit_test(a_clipped_ring_is_not_split_at_its_first_vertex),
        cmocka_unit_test(a_ring_under_the_threshold_drops_whole_below_the_top_zoom),
        cmocka_unit_test(the_top_zoom_keeps_a_thin_spike),
        cmocka_unit_test(a_nearly_straight_vertex_on_a_long_run_is_weeded),
        cmocka_unit_test(weeding_ends_at_three_units),
        cmocka_unit_test(a_very_long_arc_stays_close_to_its_source),
        cmocka_unit_test(a_line_does_not_jog_between_tiles),
        cmocka_unit_test(close_lines_never_cross_and_the_top_zoom_is_true),
        cmocka_unit_test(each_zoom_keeps_the_vertices_of_the_one_before),
        cmocka_unit_test(features_keep_to_their_zooms),
        cmocka_unit_test(threads_and_shards_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
