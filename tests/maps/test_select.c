/* What the selection promises for any mix of features, and for any kind of tile. */
#include "figures.h"
#include "support/starve.h"

/* Of each kind, about `side` squared features. */
static void add_town(map *m, uint64_t seed, unsigned side) {
    add_points(m, seed, side * side, (st_xy){-900, -900}, 1500);
    add_houses(m, seed, (st_xy){700, -700}, side, 1200.0 / side);
    add_streets(m, seed, (st_xy){-800, 700}, side * 2 / 3, 2000.0 / side);
    add_lattice(m, seed, (st_xy){1000, 1000}, 2000, side, 2);
}

static void set_essay(map *m, uint64_t seed, size_t length) {
    uint8_t *text = malloc(length);
    for (size_t i = 0; i < length; i++)
        text[i] = (uint8_t)('a' + random_below(&seed, 26));
    set_value(m, (st_value){ST_VALUE_TEXT, .text = {text, length}});
    free(text);
}

static void nothing_is_thinned_until_a_tile_needs_it(void **state) {
    (void)state;
    map m = map_open(1);
    add_points(&m, 1, 500, (st_xy){100, 100}, 3000);
    map_cut(&m);
    size_t size = tile_at(&m, 1, 0, 0)->size;
    assert_int_equal(cut_within(&m, size)->features.count, 500);
    assert_int_equal(m.selected.limited_zooms >> 1, 0);
    size_t kept = cut_within(&m, size - 1)->features.count;
    assert_in_range(kept, 300, 499);
    assert_int_equal(shown_at(&m, 1), kept);
    map_close(&m);
}

static void what_shows_at_one_zoom_shows_at_the_next(void **state) {
    (void)state;
    for (size_t limit = 800; limit < 100000; limit *= 3) {
        map m = map_open(7);
        add_town(&m, limit, 20);
        cut_within(&m, limit);
        assert_nothing_vanishes(&m);
        assert_true(shown_at(&m, 0) > 0 && shown_at(&m, 0) < shown_at(&m, 7));
        map_close(&m);
    }
}

static void the_promises_hold_for_any_buffer_and_grid(void **state) {
    (void)state;
    static const struct {
        unsigned buffer;
        int full_detail, low_detail;
        double simplification;
    } cases[] = {{0, 12, 12, 1}, {127, 12, 12, 1}, {4, 7, 7, 1},   {4, 14, 14, 1},
                 {0, 14, 7, 1},  {4, 12, 12, 0},   {4, 12, 12, 10}};
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        map m = map_open(4);
        st_tiling *tiling = &m.options.tiling;
        tiling->buffer = cases[i].buffer;
        tiling->full_detail = cases[i].full_detail;
        tiling->low_detail = cases[i].low_detail;
        tiling->simplification = cases[i].simplification;
        add_town(&m, i, 12);
        assert_int_equal(cut_within(&m, 100000)->extent, 1 << tiling->full_detail);
        assert_int_equal(tile_at(&m, 3, 0, 0)->extent, 1 << tiling->low_detail);
        assert_nothing_vanishes(&m);
        cut_within(&m, 1500);
        assert_true(m.selected.limited_zooms && shown_at(&m, 0) > 0);
        assert_nothing_vanishes(&m);
        assert_covered(&m, (st_xy){1000, 1000}, (st_xy){3000, 3000}, tiling->low_detail < 12 ? 64 : 16);
        map_close(&m);
    }
}

static void a_limit_on_features_holds_for_each_kind(void **state) {
    (void)state;
    for (size_t limit = 5; limit < 1000; limit *= 6) {
        map m = map_open(3);
        add_town(&m, limit, 20);
        m.options.tiling.max_features = limit;
        map_cut(&m);
        size_t most = 0;
        for (const tile *t = m.tiles.at; t < m.tiles.at + m.tiles.count; t++) {
            most = ST_MAX(most, t->features.count);
            assert_int_equal(m.report.zooms[t->z].overflowed, 0);
        }
        assert_in_range(most, limit / 3, limit);
        assert_nothing_vanishes(&m);
        map_close(&m);
    }
}

static void features_keep_to_their_own_zooms(void **state) {
    (void)state;
    map m = map_open(5);
    add_town(&m, 1, 20);
    for (st_feature *feature = m.source.features.at; feature < m.source.features.at + m.source.features.count;
         feature++) {
        feature->minzoom = feature->id % 3 == 1 ? 3 : 0;
        feature->maxzoom = feature->id % 3 == 2 ? 2 : ST_MAX_ZOOM;
    }
    cut_within(&m, 3000);
    assert_nothing_vanishes(&m);
    uint32_t *zooms = list_zooms(&m), all[3] = {0};
    for (size_t id = 0; id < m.layer.features.count; id++)
        all[id % 3] |= zooms[id];
    assert_int_equal(all[0], 0x3f);
    assert_int_equal(all[1], 0x38);
    assert_int_equal(all[2], 0x07);
    free(zooms);
    map_close(&m);
}

static void a_few_features_are_not_thinned_for_many_of_another_kind(void **state) {
    (void)state;
    map m = map_open(3);
    add_houses(&m, 1, (st_xy){200, 200}, 4, 400);
    add_streets(&m, 1, (st_xy){200, 200}, 3, 800);
    size_t few = m.source.features.count;
    add_points(&m, 1, 5000, (st_xy){200, 200}, 1600);
    cut_within(&m, 5000);
    uint32_t *zooms = list_zooms(&m);
    for (size_t id = 0; id < few; id++)
        assert_int_equal(zooms[id], 0xf);
    assert_true(shown_at(&m, 3) < 1000);
    free(zooms);
    map_close(&m);
}

static void threads_make_no_difference(void **state) {
    (void)state;
    map m = map_open(3);
    add_lattice(&m, 1, (st_xy){1000, 1000}, 2000, 70, 1);
    add_points(&m, 1, 20000, (st_xy){-900, -900}, 1500);
    uint64_t sums[2] = {0};
    for (size_t i = 0; i < 2; i++) {
        m.threads = i ? 5 : 1;
        cut_within(&m, 4000);
        for (size_t k = 0; k < m.tiles.count; k++)
            sums[i] += m.tiles.at[k].hash;
    }
    assert_int_equal(sums[0], sums[1]);
    map_close(&m);
}

static void a_feature_that_cannot_fit_goes_first(void **state) {
    (void)state;
    map m = map_open(1);
    add_points(&m, 7, 100, (st_xy){100, 100}, 50);
    add(&m, ST_POINT, "3000 3000");
    set_essay(&m, 7, 9000);
    add(&m, ST_LINE, "10 10,4000 900");
    set_essay(&m, 7, 9000);
    assert_int_equal(cut_within(&m, 3000)->features.count, 100);
    assert_int_equal(m.selected.heavy_key_count, 1);
    map_close(&m);
}

static void a_long_value_that_all_share_is_paid_for_once(void **state) {
    (void)state;
    map m = map_open(1);
    add_points(&m, 1, 3000, (st_xy){100, 100}, 3000);
    set_essay(&m, 1, 3000);
    for (size_t i = 0; i < 3000; i++)
        m.source.features.at[i].attributes = st_vec_last(&m.source.features).attributes;
    assert_true(cut_within(&m, 4000)->features.count > 100);
    map_close(&m);
}

static void the_parts_of_one_feature_share_its_attributes(void **state) {
    (void)state;
    map m = map_open(2);
    uint64_t seed = 1;
    st_xy points[5000];
    for (size_t i = 0; i < ST_COUNT(points); i++)
        points[i] = (st_xy){4000 * random_unit(&seed), 4000 * random_unit(&seed)};
    add_feature(&m, ST_POINT);
    add_path(&m, points, ST_COUNT(points), false);
    set_essay(&m, 1, 8000);
    cut_within(&m, 100000);
    assert_int_equal(m.selected.limited_zooms, 0);
    assert_int_equal(GEOSGetNumGeometries(drawn_in(tile_at(&m, 0, 0, 0), 0)), ST_COUNT(points));
    map_close(&m);
}

static void an_attribute_costs_nothing_below_its_zoom(void **state) {
    (void)state;
    map m = map_open(3);
    for (uint64_t i = 0; i < 2000; i++) {
        add_points(&m, i, 1, (st_xy){-4000, -4000}, 8000);
        set_essay(&m, i, 300);
    }
    map_prepare(&m);
    assert_true(st_vec_push(&m.layer.key_zooms, 3));
    cut_within(&m, 120000);
    assert_int_equal(shown_at(&m, 0), 2000);
    assert_true(m.report.zooms[3].largest > 80000 && m.report.zooms[2].largest < 20000);
    map_close(&m);
}

/* At zoom 0 all of these vertices fall on one unit. */
static void a_small_dense_place_is_foreseen(void **state) {
    (void)state;
    map m = map_open(14);
    add_contours(&m, 1, (st_xy){100, 1000}, 6, 30, 20, 600);
    cut_within(&m, 8000);
    assert_true(m.selected.limited_zooms >> 14 && shown_at(&m, 14) > 5);
    map_close(&m);
}

static void a_limit_that_nothing_fits_gives_no_tiles(void **state) {
    (void)state;
    map m = map_open(2);
    add_lattice(&m, 6, (st_xy){-5000, -5000}, 12000, 2, 3);
    add_points(&m, 6, 10, (st_xy){100, 100}, 100);
    cut_within(&m, 1);
    assert_int_equal(m.tiles.count, 0);
    assert_int_equal(shown_at(&m, 2), 0);
    assert_true(m.selected.limited_zooms >> 2);
    map_close(&m);
}

static bool ignore_tiles(void *context, const st_tile_run *runs, size_t count, st_error *error) {
    (void)context, (void)runs, (void)count, (void)error;
    return true;
}

static bool select_and_cut(void *context, st_error *error) {
    map *m = context;
    st_cut_report report = {0};
    bool ok = map_select(m, error) &&
              st_cut(&m->options, &(st_job){.threads = 1}, ignore_tiles, NULL, &report, error);
    for (unsigned z = 0; ok && z <= m->options.tiling.maxzoom; z++)
        assert_int_equal(report.zooms[z].bytes, m->report.zooms[z].bytes);
    st_vec_free(&report.layers);
    st_selection_free(&m->layer.selection);
    return ok;
}

static void any_allocation_may_fail(void **state) {
    (void)state;
    const st_accumulator comma = {VALUE_KEY, ST_ACCUMULATE_COMMA};
    const st_steering steerings[] = {
        {.has_priority = true},
        {.cluster_distance = 20, .counts_points = true, .accumulators = &comma, .accumulator_count = 1}};
    for (size_t i = 0; i < ST_COUNT(steerings); i++) {
        map m = map_open(0);
        m.threads = 1;
        m.steering = steerings[i];
        if (i)
            add_points(&m, 1, 30, (st_xy){1000, 1000}, 1500);
        else
            add_town(&m, 1, 6);
        add_houses(&m, 1, (st_xy){3500, 3500}, 3, 5);
        cut_within(&m, 400);
        assert_true(m.selected.limited_zooms);
        st_selection_free(&m.layer.selection);
        assert_true(starve_each_allocation(select_and_cut, &m) > 100);
        map_close(&m);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_thinned_until_a_tile_needs_it),
        cmocka_unit_test(what_shows_at_one_zoom_shows_at_the_next),
        cmocka_unit_test(the_promises_hold_for_any_buffer_and_grid),
        cmocka_unit_test(a_limit_on_features_holds_for_each_kind),
        cmocka_unit_test(features_keep_to_their_own_zooms),
        cmocka_unit_test(a_few_features_are_not_thinned_for_many_of_another_kind),
        cmocka_unit_test(threads_make_no_difference),
        cmocka_unit_test(a_feature_that_cannot_fit_goes_first),
        cmocka_unit_test(a_long_value_that_all_share_is_paid_for_once),
        cmocka_unit_test(the_parts_of_one_feature_share_its_attributes),
        cmocka_unit_test(an_attribute_costs_nothing_below_its_zoom),
        cmocka_unit_test(a_small_dense_place_is_foreseen),
        cmocka_unit_test(a_limit_that_nothing_fits_gives_no_tiles),
        cmocka_unit_test(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
