#include "figures.h"

static st_xy position_of(const drawn *d) {
    st_xy at;
    assert_true(GEOSGeomGetX(GEOSGetGeometryN(d->geometry, 0), &at.x) &&
                GEOSGeomGetY(GEOSGetGeometryN(d->geometry, 0), &at.y));
    return at;
}

/* How many of the features `first` to `end` - 1 a zoom shows. */
static unsigned count_shown(const map *m, unsigned z, uint64_t first, uint64_t end) {
    uint32_t *zooms = list_zooms(m);
    unsigned count = 0;
    while (first < end)
        count += zooms[first++] >> z & 1;
    free(zooms);
    return count;
}

static void points_thin_where_they_are_densest(void **state) {
    (void)state;
    map m = map_open(1);
    for (int i = 0; i < 36; i++) {
        add_feature(&m, ST_POINT);
        add_path(&m, &(st_xy){1000 + i % 6 * 500, 1000 + (i - i % 6) * 80}, 1, false);
    }
    add_points(&m, 2, 5000, (st_xy){128, 128}, 256);
    const tile *t = cut_within(&m, 6000);
    assert_true(t->size > 3600);
    for (uint64_t i = 0; i < 36; i++)
        assert_non_null(drawn_in(t, i));
    for (int i = 0; i < 64; i++) { /* no bald patch in the cluster */
        double nearest = 1e9;
        for (size_t k = 36; k < t->features.count; k++)
            nearest = ST_MIN(nearest, distance_to(t->features.at[k].geometry,
                                                  (st_xy){144 + i % 8 * 32, 144 + (i - i % 8) * 4}));
        assert_true(nearest < 23);
    }
    map_close(&m);
}

static void coincident_points_thin_too(void **state) {
    (void)state;
    map m = map_open(1);
    add_points(&m, 3, 20000, (st_xy){500, 500}, 0);
    assert_true(cut_within(&m, 3000)->size > 2000);
    map_close(&m);
}

static void a_place_twice_as_dense_stays_so(void **state) {
    (void)state;
    map m = map_open(4);
    add_points(&m, 1, 4000, (st_xy){0, 0}, 1024);
    add_points(&m, 2, 8000, (st_xy){2048, 0}, 1024);
    cut_within(&m, 8000);
    for (unsigned z = 0; z <= 4; z++) {
        unsigned thin = count_shown(&m, z, 0, 4000), dense = count_shown(&m, z, 4000, 12000);
        assert_true(thin > 100);
        assert_in_range(dense, thin * 16 / 10, thin * 22 / 10);
    }
    map_close(&m);
}

static void density_has_no_step_at_the_edge_of_a_tile(void **state) {
    (void)state;
    map m = map_open(2);
    add_points(&m, 1, 16000, (st_xy){-1024, -1024}, 4096);
    cut_within(&m, 10000);
    for (unsigned z = 1; z <= 2; z++) {
        size_t large = tile_at(&m, z, 0, 0)->features.count, small = tile_at(&m, z, -1, -1)->features.count;
        assert_true(large < 4500);
        assert_in_range(large, 6 * small, 10 * small); /* nine times the ground, but for the buffers */
    }
    map_close(&m);
}

static void a_light_layer_and_one_without_a_limit_keep_every_point(void **state) {
    (void)state;
    const size_t cases[][2] = {{5000, 500000}, {20000, 0}};
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        map m = map_open(2);
        add_points(&m, 1, (unsigned)cases[i][0], (st_xy){100, 100}, 50);
        m.options.tiling.max_bytes = cases[i][1];
        map_cut(&m);
        assert_int_equal(shown_at(&m, 0), cases[i][0]);
        map_close(&m);
    }
}

static void a_heavy_layer_leaves_out_what_cannot_be_seen(void **state) {
    (void)state;
    map m = map_open(2);
    add_points(&m, 1, 20000, (st_xy){100, 100}, 50);
    cut_within(&m, 500000);
    assert_int_equal(shown_at(&m, 2), 20000);
    assert_in_range(shown_at(&m, 1), 500, 1000);
    assert_int_equal(m.selected.limited_zooms, 0);
    map_close(&m);
}

static void a_thinned_layer_keeps_its_extent(void **state) {
    (void)state;
    map m = map_open(2);
    add(&m, ST_POINT, "99 500");
    add(&m, ST_POINT, "1101 500");
    add(&m, ST_POINT, "500 99");
    add(&m, ST_POINT, "500 1101");
    add_points(&m, 1, 5000, (st_xy){100, 100}, 1000);
    cut_within(&m, 1000);
    assert_int_equal(count_shown(&m, 0, 0, 4), 4);
    map_close(&m);
}

static void the_highest_or_the_lowest_stay_longest(void **state) {
    (void)state;
    for (uint64_t lowest = 0; lowest < 2; lowest++) {
        map m = map_open(2);
        add_points(&m, 1, 4000, (st_xy){100, 100}, 3000);
        m.steering = (st_steering){.has_priority = true, .lowest_first = lowest};
        cut_within(&m, 5000);
        assert_true(shown_at(&m, 2) < 1000);
        assert_int_equal(count_shown(&m, 0, lowest ? 0 : 3900, lowest ? 100 : 4000), 100);
        map_close(&m);
    }
}

static void a_word_among_numbers_is_neither_highest_nor_lowest(void **state) {
    (void)state;
    for (uint64_t lowest = 0; lowest < 2; lowest++) {
        map m = map_open(2);
        add_points(&m, 1, 100, (st_xy){100, 100}, 3000);
        for (uint64_t i = 0; i < 300; i++) {
            add_points(&m, i + 2, 1, (st_xy){100, 100}, 3000);
            set_value(&m, (st_value){ST_VALUE_TEXT, .text = {(const uint8_t *)"unknown", 7}});
        }
        m.steering =
            (st_steering){.has_priority = true, .lowest_first = lowest, .drop_rate = 2, .base_zoom = 2};
        map_cut(&m);
        assert_int_equal(count_shown(&m, 0, 0, 100), 100);
        assert_int_equal(shown_at(&m, 0), 100);
        map_close(&m);
    }
}

static void listed_values_stay_in_their_order(void **state) {
    (void)state;
    map m = map_open(2);
    add_points(&m, 1, 4000, (st_xy){100, 100}, 100);
    m.steering = (st_steering){.has_priority = true,
                               .priority_values = (const char *[]){"70", "3000", "5"},
                               .priority_value_count = 3,
                               .drop_rate = 40,
                               .base_zoom = 2};
    map_cut(&m);
    assert_int_equal(shown_at(&m, 0), 2);
    assert_true(drawn_in(tile_at(&m, 0, 0, 0), 70) && drawn_in(tile_at(&m, 0, 0, 0), 3000));
    assert_non_null(drawn_in(tile_at(&m, 1, 0, 0), 5));
    map_close(&m);
}

static void a_rate_holds_below_the_base_zoom(void **state) {
    (void)state;
    map m = map_open(6);
    add_points(&m, 1, 4000, (st_xy){-2000, -2000}, 5000);
    m.steering = (st_steering){.drop_rate = 2.5, .base_zoom = 4};
    map_cut(&m);
    assert_nothing_vanishes(&m);
    for (unsigned z = 0; z <= 6; z++) {
        double wanted = 4000 / pow(2.5, z < 4 ? 4 - z : 0);
        assert_true(fabs((double)shown_at(&m, z) - wanted) <= (z < 4 ? 0.1 * wanted : 0));
    }
    map_close(&m);
}

static void a_rate_spares_points_that_have_a_minimum_zoom(void **state) {
    (void)state;
    map m = map_open(4);
    add_points(&m, 1, 400, (st_xy){100, 100}, 3000);
    for (size_t i = 0; i < 100; i++)
        m.source.features.at[i].minzoom = 1;
    m.steering = (st_steering){.drop_rate = 2, .base_zoom = 4};
    map_cut(&m);
    assert_int_equal(count_shown(&m, 0, 0, 100), 0);
    assert_int_equal(count_shown(&m, 1, 0, 100), 100);
    assert_in_range(count_shown(&m, 1, 100, 400), 30, 45);
    map_close(&m);
}

static void clusters_lie_apart_up_to_their_maximum_zoom(void **state) {
    (void)state;
    map m = map_open(4);
    add_points(&m, 1, 1000, (st_xy){100, 100}, 3000);
    m.steering = (st_steering){.cluster_distance = 10, .cluster_maxzoom = 3, .counts_points = true};
    map_cut(&m);
    assert_nothing_vanishes(&m);
    assert_int_equal(shown_at(&m, 4), 1000);
    for (unsigned z = 1; z <= 3; z++) {
        const tile *t = tile_at(&m, z, 0, 0);
        assert_true(t->features.count > 2);
        for (size_t i = 0; i < t->features.count; i++)
            for (size_t k = 0; k < i; k++)
                assert_true(distance_to(t->features.at[k].geometry, position_of(&t->features.at[i])) >
                            (160 - 1.5) * unit_at(&m, z));
    }
    map_close(&m);
}

/* Over the whole of a zoom, what the values come to when they are combined as the operation combines them. */
static double total_at(const map *m, unsigned z, st_accumulation operation, double *points) {
    uint32_t *zooms = list_zooms(m);
    double total = operation == ST_ACCUMULATE_MIN ? INFINITY : 0;
    *points = 0;
    for (const tile *t = m->tiles.at; t < m->tiles.at + m->tiles.count; t++) {
        for (const drawn *d = t->features.at; t->z == z && d < t->features.at + t->features.count; d++) {
            if (!zooms[d->id])
                continue;
            zooms[d->id] = 0; /* it may be in the next tile's buffer too */
            *points += d->points;
            total = operation == ST_ACCUMULATE_MIN       ? fmin(total, d->value)
                    : operation == ST_ACCUMULATE_MAX     ? fmax(total, d->value)
                    : operation == ST_ACCUMULATE_MEAN    ? total + d->value * d->points
                    : operation == ST_ACCUMULATE_PRODUCT ? total + log2(d->value)
                                                         : total + d->value;
        }
    }
    free(zooms);
    return total;
}

/* So many points are clustered band by band. Each is more important than those west of it, which would let a
 * cluster roll on from one band to the next. */
static void a_large_layer_keeps_its_clusters_apart_and_small(void **state) {
    (void)state;
    enum { COUNT = 270000, SIDE = 3800, RADIUS = 48, IN_RADIUS = 135 };
    map m = map_open(1);
    uint64_t seed = 6;
    for (uint32_t i = 0; i < COUNT; i++) {
        add_feature(&m, ST_POINT);
        add_path(&m, &(st_xy){100 + (double)SIDE * i / COUNT, 100 + SIDE * random_unit(&seed)}, 1, false);
        set_number(&m, i);
    }
    m.steering = (st_steering){
        .has_priority = true, .cluster_distance = RADIUS / 16.0, .cluster_maxzoom = 1, .counts_points = true};
    map_cut(&m);
    const tile *t = tile_at(&m, 1, 0, 0);
    assert_non_null(drawn_in(t, COUNT - 1));
    places leaders = {0};
    double points = 0;
    for (const drawn *d = t->features.at; d < t->features.at + t->features.count; d++) {
        st_xy at = position_of(d);
        for (size_t k = 0; k < leaders.count; k++)
            if (fabs(at.x - leaders.at[k].x) < RADIUS)
                assert_true(hypot(at.x - leaders.at[k].x, at.y - leaders.at[k].y) > RADIUS - 1.5);
        assert_true(st_vec_push(&leaders, at));
        assert_in_range(d->points, 1, 2 * IN_RADIUS);
        points += d->points;
    }
    assert_int_equal(points, COUNT);
    st_vec_free(&leaders);
    map_close(&m);
}

static void sums_equal_the_source_at_every_zoom(void **state) {
    (void)state;
    /* The values are 1, 2 and 4, and there are 200 of each. */
    const struct {
        st_accumulation operation;
        double total;
    } cases[] = {{ST_ACCUMULATE_SUM, 1400}, {ST_ACCUMULATE_MEAN, 1400}, {ST_ACCUMULATE_PRODUCT, 600},
                 {ST_ACCUMULATE_MIN, 1},    {ST_ACCUMULATE_MAX, 4},     {ST_ACCUMULATE_COUNT, 600}};
    const st_steering ways[] = {
        {.cluster_distance = 8, .cluster_maxzoom = 9}, {.drop_rate = 3, .base_zoom = 4}, {0}};
    map m = map_open(4);
    uint64_t seed = 1;
    for (unsigned i = 0; i < 600; i++) {
        add_points(&m, seed + i, 1, (st_xy){-500, -500}, i % 2 ? 4000 : 400 * random_unit(&seed));
        set_number(&m, 1U << i % 3);
    }
    for (size_t i = 0; i < ST_COUNT(cases) * ST_COUNT(ways); i++) {
        st_accumulator accumulator = {VALUE_KEY, cases[i / ST_COUNT(ways)].operation};
        m.steering = ways[i % ST_COUNT(ways)];
        m.steering.counts_points = true;
        m.steering.accumulators = &accumulator;
        m.steering.accumulator_count = 1;
        cut_within(&m, 1200);
        assert_nothing_vanishes(&m);
        for (unsigned z = 0; z <= 4; z++) {
            double points, total = total_at(&m, z, accumulator.operation, &points);
            assert_true(shown_at(&m, z) < 600);
            assert_float_equal(points, 600, 0);
            assert_float_equal(total, cases[i / ST_COUNT(ways)].total, 1e-3);
        }
    }
    map_close(&m);
}

/* So many sums differ that they are no longer shared, and each step of thinning replaces those of the last.
 */
static void sums_of_a_large_layer_equal_the_source(void **state) {
    (void)state;
    enum { COUNT = 6 * ST_DICTIONARY_INDEXED, MAXZOOM = 5 };
    map m = map_open(MAXZOOM);
    for (int twin = 0; twin < 2; twin++)
        add_points(&m, 1, COUNT / 2, (st_xy){100, 100}, 32 * 4000);
    st_accumulator accumulator = {VALUE_KEY, ST_ACCUMULATE_SUM};
    m.steering = (st_steering){.counts_points = true, .accumulators = &accumulator, .accumulator_count = 1};
    m.steering.cluster_distance = 0.1;
    m.steering.cluster_maxzoom = MAXZOOM;
    cut_within(&m, 6000);
    for (unsigned z = 0; z <= MAXZOOM; z++) {
        double points, total = total_at(&m, z, ST_ACCUMULATE_SUM, &points);
        assert_int_equal(points, COUNT);
        assert_int_equal(total, (uint64_t)COUNT * (COUNT - 1) / 2);
    }
    map_close(&m);
}

static void a_point_too_heavy_to_draw_is_still_counted(void **state) {
    (void)state;
    map m = map_open(2);
    add_points(&m, 1, 20, (st_xy){100, 100}, 3000);
    uint8_t text[9000];
    uint64_t seed = 1;
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = (uint8_t)('a' + random_below(&seed, 26));
    set_value(&m, (st_value){ST_VALUE_TEXT, .text = {text, sizeof text}});
    m.steering.counts_points = true;
    cut_within(&m, 2000);
    for (unsigned z = 0; z <= 2; z++) {
        double points;
        total_at(&m, z, ST_ACCUMULATE_SUM, &points);
        assert_int_equal(shown_at(&m, z), 19);
        assert_float_equal(points, 20, 0);
    }
    map_close(&m);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(points_thin_where_they_are_densest),
        cmocka_unit_test(coincident_points_thin_too),
        cmocka_unit_test(a_place_twice_as_dense_stays_so),
        cmocka_unit_test(density_has_no_step_at_the_edge_of_a_tile),
        cmocka_unit_test(a_light_layer_and_one_without_a_limit_keep_every_point),
        cmocka_unit_test(a_heavy_layer_leaves_out_what_cannot_be_seen),
        cmocka_unit_test(a_thinned_layer_keeps_its_extent),
        cmocka_unit_test(the_highest_or_the_lowest_stay_longest),
        cmocka_unit_test(a_word_among_numbers_is_neither_highest_nor_lowest),
        cmocka_unit_test(listed_values_stay_in_their_order),
        cmocka_unit_test(a_rate_holds_below_the_base_zoom),
        cmocka_unit_test(a_rate_spares_points_that_have_a_minimum_zoom),
        cmocka_unit_test(clusters_lie_apart_up_to_their_maximum_zoom),
        cmocka_unit_test(a_large_layer_keeps_its_clusters_apart_and_small),
        cmocka_unit_test(sums_equal_the_source_at_every_zoom),
        cmocka_unit_test(sums_of_a_large_layer_equal_the_source),
        cmocka_unit_test(a_point_too_heavy_to_draw_is_still_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
