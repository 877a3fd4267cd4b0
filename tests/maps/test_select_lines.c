#include "figures.h"

#include <stdio.h>

enum { SIDE = 30, BLOCKS = SIDE - 1 };

static void the_least_visible_lines_go_first(void **state) {
    (void)state;
    map m = map_open(1);
    uint64_t seed = 4;
    for (int i = 0; i < 1000; i++) {
        st_xy line[2] = {{100 + 3000 * random_unit(&seed), 100 + 3 * i}};
        line[1] = (st_xy){line[0].x + (i % 10 ? 5 : 800), line[0].y};
        add_feature(&m, ST_LINE);
        add_path(&m, line, 2, false);
    }
    const tile *t = cut_within(&m, 3000);
    for (uint64_t i = 0; i < 1000; i += 10)
        assert_non_null(drawn_in(t, i));
    assert_int_equal(t->extent, 4096);
    assert_int_equal(shown_at(&m, 1), t->features.count);
    map_close(&m);
}

/* The lines of a tile make one piece once they are a little wider. */
static void assert_connected(const tile *t) {
    GEOSGeometry **members = calloc(t->features.count, sizeof *members);
    for (size_t i = 0; i < t->features.count; i++)
        members[i] = GEOSBuffer(t->features.at[i].geometry, 0.1, 1);
    GEOSGeometry *all =
        GEOSGeom_createCollection(GEOS_GEOMETRYCOLLECTION, members, (unsigned)t->features.count);
    GEOSGeometry *united = GEOSUnaryUnion(all);
    assert_int_equal(GEOSGetNumGeometries(united), 1);
    GEOSGeom_destroy(united);
    GEOSGeom_destroy(all);
    free(members);
}

static void streets_leave_whole_and_the_rest_stay_connected(void **state) {
    (void)state;
    for (size_t limit = 2000; limit < 10000; limit *= 2) {
        map m = map_open(3);
        add_streets(&m, limit, (st_xy){300, 300}, SIDE, 100);
        cut_within(&m, limit);
        assert_nothing_vanishes(&m);
        assert_in_range(shown_at(&m, 3), BLOCKS, 2 * SIDE * BLOCKS - 1);
        uint32_t *zooms = list_zooms(&m);
        for (size_t id = 0; id < m.layer.features.count; id++)
            assert_int_equal(zooms[id], zooms[id - id % BLOCKS]);
        free(zooms);
        assert_connected(tile_at(&m, 0, 0, 0));
        assert_connected(tile_at(&m, 3, 0, 0));
        map_close(&m);
    }
}

static void a_town_does_not_clear_the_lanes_round_it(void **state) {
    (void)state;
    map m = map_open(1);
    for (int i = 0; i < 36; i++) {
        st_xy start = {1600 + i % 6 * 400, 200 + (i - i % 6) * 100};
        add_feature(&m, ST_LINE);
        add_path(&m, (st_xy[]){start, {start.x + 60, start.y + 30}}, 2, false);
    }
    add_streets(&m, 1, (st_xy){100, 100}, SIDE, 35);
    const tile *t = cut_within(&m, 5000);
    assert_in_range(t->features.count, 36 + BLOCKS, SIDE * BLOCKS);
    for (uint64_t i = 0; i < 36; i++)
        assert_non_null(drawn_in(t, i));
    map_close(&m);
}

/* Every trip takes the same road, and then one of its branches. Their values make the layer heavy. */
static void a_busy_road_does_not_take_its_branches_with_it(void **state) {
    (void)state;
    enum { TRIPS = 3000, BRANCHES = 20 };
    map m = map_open(2);
    for (unsigned i = 0; i < TRIPS; i++) {
        double x = 2000 + i % BRANCHES * 100, y = 500 + i / 10000.0;
        char text[200] = "";
        add_feature(&m, ST_LINE);
        add_path(&m, (st_xy[]){{100, y}, {x, y}, {x, y + 200}}, 3, false);
        snprintf(text, sizeof text, "%0190u", i);
        set_value(&m, (st_value){ST_VALUE_TEXT, .text = {(const uint8_t *)text, strlen(text)}});
    }
    cut_within(&m, 500000);
    for (unsigned z = 0; z < 2; z++) {
        const tile *t = tile_at(&m, z, 0, 0);
        assert_in_range(t->features.count, BRANCHES, TRIPS / 10);
        for (unsigned branch = 0; branch < BRANCHES; branch++) {
            double nearest = INFINITY;
            for (size_t i = 0; i < t->features.count; i++)
                nearest =
                    fmin(nearest, distance_to(t->features.at[i].geometry, (st_xy){2000 + branch * 100, 700}));
            assert_true(nearest <= 2 * unit_at(&m, z));
        }
    }
    map_close(&m);
}

static void short_lines_on_a_grid_stay_evenly_spread(void **state) {
    (void)state;
    enum { ACROSS = 60, BLOCK = 10 };
    map m = map_open(3);
    for (unsigned i = 0; i < ACROSS * ACROSS; i++) {
        st_xy start = {100 + i % ACROSS * 50, 100 + (i - i % ACROSS) * (50.0 / ACROSS)};
        add_feature(&m, ST_LINE);
        add_path(&m, (st_xy[]){start, {start.x + 30, start.y + 10}}, 2, false);
    }
    cut_within(&m, 4000);
    uint32_t *zooms = list_zooms(&m);
    for (unsigned z = 0; z <= 3; z++) {
        unsigned counts[ACROSS / BLOCK][ACROSS / BLOCK] = {0};
        for (unsigned i = 0; i < ACROSS * ACROSS; i++)
            counts[i % ACROSS / BLOCK][i / ACROSS / BLOCK] += zooms[i] >> z & 1;
        for (unsigned i = 0; i < ACROSS / BLOCK; i++)
            for (unsigned k = 0; k < ACROSS / BLOCK; k++)
                assert_in_range(counts[i][k], 4, 40);
    }
    free(zooms);
    map_close(&m);
}

/* Each branch sprouts from the middle of an earlier one, whether that is longer or shorter. */
static void a_tree_keeps_the_branches_that_others_hang_on(void **state) {
    (void)state;
    map m = map_open(2);
    uint64_t seed = 1;
    st_xy middles[600] = {{2000, 2000}};
    for (uint32_t i = 1; i < ST_COUNT(middles); i++) {
        double angle = 2 * M_PI * random_unit(&seed), length = 10 + 150 * random_unit(&seed);
        st_xy from = middles[random_below(&seed, i)], step = {length * cos(angle), length * sin(angle)};
        middles[i] = (st_xy){from.x + step.x, from.y + step.y};
        add_feature(&m, ST_LINE);
        add_path(&m, (st_xy[]){from, middles[i], {middles[i].x + step.x, middles[i].y + step.y}}, 3, false);
    }
    cut_within(&m, 1500);
    for (unsigned z = 0; z <= 2; z++) {
        assert_in_range(shown_at(&m, z), 20, 300);
        assert_connected(tile_at(&m, z, 0, 0));
    }
    map_close(&m);
}

static void the_streets_that_matter_most_stay(void **state) {
    (void)state;
    const st_steering steerings[] = {
        {.has_priority = true},
        {.has_priority = true, .lowest_first = true},
        {.has_priority = true, .priority_values = (const char *[]){"17", "3"}, .priority_value_count = 2}};
    const uint64_t favourites[] = {39, 0, 17};
    map m = map_open(2);
    for (unsigned i = 0; i < 40 * 20; i++) {
        double x = 100 + i % 20 * 100, y = 100 + (i - i % 20) / 4.0;
        add_feature(&m, ST_LINE);
        add_path(&m, (st_xy[]){{x, y}, {x + 100, y}}, 2, false);
        set_number(&m, i / 20);
    }
    for (size_t i = 0; i < ST_COUNT(steerings); i++) {
        m.steering = steerings[i];
        assert_true(cut_within(&m, 600)->features.count <= 200);
        for (uint64_t piece = 0; piece < 20; piece++)
            assert_non_null(drawn_in(tile_at(&m, 0, 0, 0), favourites[i] * 20 + piece));
    }
    map_close(&m);
}

/* So many strokes are thinned band by band. Those that matter most are the shortest, and too many for the
 * first. */
static void a_large_network_keeps_what_matters_most(void **state) {
    (void)state;
    enum { COUNT = 70000, FAVOURED = 2500 };
    map m = map_open(1);
    uint64_t seed = 9;
    for (uint32_t i = 0; i < COUNT; i++) {
        uint32_t row = i / 50;
        st_xy start = {100 + 75 * (i % 50), 100 + 75 * row};
        if (i >= FAVOURED)
            start = (st_xy){100 + 3700 * random_unit(&seed), 100 + 3700 * random_unit(&seed)};
        add_feature(&m, ST_LINE);
        add_path(&m, (st_xy[]){start, {start.x + (i < FAVOURED ? 40 : 60), start.y}}, 2, false);
        set_number(&m, i < FAVOURED);
    }
    m.steering = (st_steering){.has_priority = true};
    assert_in_range(cut_within(&m, 100000)->features.count, 2 * FAVOURED, COUNT / 2);
    uint32_t *zooms = list_zooms(&m);
    for (uint32_t i = 0; i < FAVOURED; i++)
        assert_true(zooms[i] >> 1 & 1);
    free(zooms);
    map_close(&m);
}

static void a_tile_with_room_for_one_stroke_keeps_one(void **state) {
    (void)state;
    map m = map_open(1);
    for (unsigned i = 0; i < 10 * 40; i++) {
        double x = 100 + i % 40 * 90, y = 100 + (i - i % 40) * 9;
        add_feature(&m, ST_LINE);
        add_path(&m, (st_xy[]){{x, y}, {x + 90, y}}, 2, false);
    }
    cut_within(&m, 320);
    assert_in_range(shown_at(&m, 1), 40, 80);
    map_close(&m);
}

static void a_stroke_that_cannot_fit_whole_is_thinned_by_pieces(void **state) {
    (void)state;
    map m = map_open(1);
    for (unsigned i = 0; i < 1500; i++) {
        add_feature(&m, ST_LINE);
        add_path(&m, (st_xy[]){{100 + 2.5 * i, 100 + i}, {102.5 + 2.5 * i, 101 + i}}, 2, false);
        set_number(&m, i);
    }
    const tile *t = cut_within(&m, 4000);
    assert_true(t && t->size > 1500);
    assert_true(shown_at(&m, 0) > 100);
    assert_nothing_vanishes(&m);
    map_close(&m);
}

static void short_lines_and_loops_never_vanish_on_the_way_in(void **state) {
    (void)state;
    map m = map_open(6);
    uint64_t seed = 1;
    for (int i = 0; i < 600; i++) {
        double size = 0.05 * pow(2000, random_unit(&seed));
        st_xy line[4] = {
            {i % 25 * 160 + 50 * random_unit(&seed), (i - i % 25) * 6.4 + 50 * random_unit(&seed)}};
        for (int k = 1; k < 3; k++)
            line[k] = (st_xy){line->x + size * random_unit(&seed), line->y + size * random_unit(&seed)};
        line[3] = line[0];
        line[1].x += i % 3 == 2 ? 0.4 : 0; /* a smaller loop is in no tile */
        add_feature(&m, ST_LINE);
        add_path(&m, line, 2 + i % 3, false);
    }
    map_cut(&m);
    assert_nothing_vanishes(&m);
    assert_int_equal(shown_at(&m, 6), 600);
    assert_no_crossings(&m);
    map_close(&m);
}

static void a_thin_loop_is_judged_by_its_length(void **state) {
    (void)state;
    map m = map_open(9);
    add(&m, ST_LINE, "100 100,2000 100.5,3900 100,2000 99.5,100 100");
    map_cut(&m);
    for (unsigned z = 0; z <= 9; z++) {
        const GEOSGeometry *loop = drawn_in(tile_at(&m, z, 0, 0), 0);
        assert_true(distance_to(loop, (st_xy){100, 100}) <= unit_at(&m, z));
        assert_true(distance_to(loop, (st_xy){3900, 100}) <= unit_at(&m, z));
    }
    map_close(&m);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_least_visible_lines_go_first),
        cmocka_unit_test(streets_leave_whole_and_the_rest_stay_connected),
        cmocka_unit_test(a_town_does_not_clear_the_lanes_round_it),
        cmocka_unit_test(a_busy_road_does_not_take_its_branches_with_it),
        cmocka_unit_test(short_lines_on_a_grid_stay_evenly_spread),
        cmocka_unit_test(a_tree_keeps_the_branches_that_others_hang_on),
        cmocka_unit_test(the_streets_that_matter_most_stay),
        cmocka_unit_test(a_large_network_keeps_what_matters_most),
        cmocka_unit_test(a_tile_with_room_for_one_stroke_keeps_one),
        cmocka_unit_test(a_stroke_that_cannot_fit_whole_is_thinned_by_pieces),
        cmocka_unit_test(short_lines_and_loops_never_vanish_on_the_way_in),
        cmocka_unit_test(a_thin_loop_is_judged_by_its_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
