/* Detached polygons, and the squares that stand for small ones. */
#include "figures.h"

/* No polygon may reach the edge of a tile, which could cut a corner off it. */
static void assert_no_triangles(const map *m) {
    for (const tile *t = m->tiles.at; t < m->tiles.at + m->tiles.count; t++)
        for (const drawn *d = t->features.at; d < t->features.at + t->features.count; d++)
            for (int i = 0; i < GEOSGetNumGeometries(d->geometry); i++)
                if (GEOSGetNumCoordinates(GEOSGetGeometryN(d->geometry, i)) < 5)
                    fail_msg("feature %d is a triangle at zoom %u", (int)d->id, t->z);
}

static void small_polygons_keep_their_area(void **state) {
    (void)state;
    const size_t limits[] = {500000, 2000};
    for (size_t i = 0; i < ST_COUNT(limits); i++) {
        map m = map_open(6);
        double area = add_houses(&m, i, (st_xy){-700, -700}, 40, 100);
        cut_within(&m, limits[i]);
        assert_nothing_vanishes(&m);
        assert_no_overlaps(&m);
        assert_true(shown_at(&m, 0) < 800);
        for (unsigned z = 0; z <= 6; z++)
            assert_float_equal(area_of_value(&m, z, 0) / area, 1, 0.1);
        map_close(&m);
    }
}

/* Each lies in the one tile, and they are from as wide as they are long to a tenth of that. */
static void a_detached_rectangle_is_never_a_triangle(void **state) {
    (void)state;
    map m = map_open(7);
    uint64_t seed = 1;
    for (int i = 0; i < 900; i++) {
        double length = 20 + 80 * random_unit(&seed);
        add_feature(&m, ST_POLYGON);
        add_rectangle(&m, (st_xy){100 + i % 30 * 130, 100 + (i - i % 30) / 30.0 * 130}, length,
                      length / (1 + 9 * random_unit(&seed)), i % 3 ? M_PI * random_unit(&seed) : 0, false);
    }
    m.options.tiling.buffer = 0;
    map_cut(&m);
    assert_no_triangles(&m);
    assert_nothing_vanishes(&m);
    cut_within(&m, 6000);
    assert_no_triangles(&m);
    map_close(&m);
}

static void a_rectangle_that_shares_a_wall_is_never_a_triangle(void **state) {
    (void)state;
    map m = map_open(6);
    uint64_t seed = 1;
    for (int i = 0; i < 100; i++) {
        double angle = i % 2 ? M_PI * random_unit(&seed) : 0, front = 20 + 30 * random_unit(&seed),
               depth = 30 + 60 * random_unit(&seed);
        st_xy start = {250 + i % 10 * 380, 250 + (i - i % 10) * 38}, along = {cos(angle), sin(angle)};
        for (int house = 0; house < 2 + i % 3; house++) {
            st_xy ring[4];
            for (int k = 0; k < 4; k++) {
                double x = (house - 2 + (k == 1 || k == 2)) * front, y = k < 2 ? 0 : depth;
                ring[k] = (st_xy){start.x + x * along.x - y * along.y, start.y + x * along.y + y * along.x};
            }
            add_feature(&m, ST_POLYGON);
            add_path(&m, ring, 4, false);
        }
    }
    m.options.tiling.buffer = 0;
    map_cut(&m);
    assert_no_triangles(&m);
    assert_nothing_vanishes(&m);
    assert_no_overlaps(&m);
    map_close(&m);
}

static void the_maximum_zoom_draws_what_is_below_a_unit(void **state) {
    (void)state;
    map m = map_open(3);
    for (int i = 0; i < 50; i++) {
        add_feature(&m, ST_POLYGON);
        add_rectangle(&m, (st_xy){100 + 7.3 * i, 100 + 0.1 * i}, 0.05 * (i + 1), 0.3, i, false);
    }
    map_cut(&m);
    assert_int_equal(shown_at(&m, 3), 50);
    map_close(&m);
}

/* Land to the north of a jagged shore, with lakes in it. Islets lie close to the shore and in the lakes. */
static void add_shore(map *m, uint64_t seed, bool one_feature) {
    enum { STEPS = 100 };
    st_xy ring[STEPS + 2] = {{100 + 30 * (STEPS - 1), 100}, {100, 100}}, *shore = ring + 2;
    for (int i = 0; i < STEPS; i++)
        shore[i] = (st_xy){100 + 30 * i, i ? shore[i - 1].y + 24 * (random_unit(&seed) - 0.5) : 1500};
    add_feature(m, ST_POLYGON);
    add_path(m, ring, ST_COUNT(ring), false);
    for (int i = 0; i < 12; i++)
        add_rectangle(m, (st_xy){300 + 220 * i, 500}, 30 + 10 * i, 40 + 5 * i, i, true);
    for (int i = 0; i < 12 + 2 * STEPS; i++) {
        const st_xy *near = &shore[i % STEPS];
        st_xy middle =
            i < 12 ? (st_xy){300 + 220 * i, 500} : (st_xy){near->x, near->y + (i < 12 + STEPS ? 20 : 50)};
        if (!one_feature)
            add_feature(m, ST_POLYGON);
        add_rectangle(m, middle, 5 + 14 * random_unit(&seed), 5 + 14 * random_unit(&seed), i, false);
    }
}

static void squares_stay_clear_of_coasts_and_closed_holes(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 6; seed++) {
        map m = map_open(6);
        add_shore(&m, seed, seed % 2);
        cut_within(&m, seed < 4 ? 100000 : 700);
        assert_true(m.layer.selection.squares.count > 20);
        assert_no_crossings(&m);
        assert_no_overlaps(&m);
        assert_nothing_vanishes(&m);
        map_close(&m);
    }
}

static void the_square_of_a_crescent_is_not_put_in_what_it_encloses(void **state) {
    (void)state;
    map m = map_open(3);
    add(&m, ST_POLYGON, "100 100,300 100,300 300,100 300");
    add(&m, ST_POLYGON, "60 60,340 60,340 60.1,60.1 60.1,60.1 340,60 340");
    map_cut(&m);
    assert_no_overlaps(&m);
    map_close(&m);
}

static void squares_with_different_zooms_do_not_overlap(void **state) {
    (void)state;
    map m = map_open(6);
    add_houses(&m, 1, (st_xy){100, 100}, 20, 40);
    for (size_t i = 0; i < m.source.features.count; i++)
        m.source.features.at[i].minzoom = i % 3;
    map_cut(&m);
    assert_no_overlaps(&m);
    assert_nothing_vanishes(&m);
    map_close(&m);
}

static void a_square_has_the_attributes_that_matter_most_and_the_sums_of_all(void **state) {
    (void)state;
    const st_accumulator sum = {VALUE_KEY, ST_ACCUMULATE_SUM};
    map m = map_open(6);
    for (unsigned i = 0; i < 9; i++) {
        add_feature(&m, ST_POLYGON);
        add_rectangle(&m, (st_xy){20 + i % 3 * 40, 20 + (i - i % 3) * 13}, 28, 28, 0, false);
        set_number(&m, 10 + i);
    }
    const struct {
        st_steering steering;
        double value;
    } cases[] = {
        {{.has_priority = true}, 18},
        {{.has_priority = true, .lowest_first = true}, 10},
        {{.has_priority = true, .priority_values = (const char *[]){"12", "17"}, .priority_value_count = 2},
         12},
        {{.accumulators = &sum, .accumulator_count = 1}, 126}};
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        m.steering = cases[i].steering;
        map_cut(&m);
        assert_int_equal(shown_at(&m, 0), 1);
        assert_float_equal(tile_at(&m, 0, 0, 0)->features.at->value, cases[i].value, 0);
    }
    map_close(&m);
}

/* Among houses stand sheds of half their area, so the largest of any few is a house. */
static void squares_give_each_class_its_share(void **state) {
    (void)state;
    map m = map_open(6);
    uint64_t seed = 1;
    double areas[2] = {0};
    for (int i = 0; i < 3600; i++) {
        bool is_house = random_unit(&seed) < 0.5;
        add_feature(&m, ST_POLYGON);
        add_rectangle(&m, (st_xy){100 + i % 60 * 50, 100 + (i - i % 60) / 60.0 * 50}, 30, is_house ? 30 : 15,
                      0, false);
        set_number(&m, is_house);
        areas[is_house] += 30 * (is_house ? 30 : 15);
    }
    map_cut(&m);
    assert_in_range(shown_at(&m, 2), 300, 1000); /* enough squares for the lots to even out */
    for (int value = 0; value < 2; value++)
        assert_float_equal(area_of_value(&m, 2, value) / areas[value], 1, 0.15);
    map_close(&m);
}

/* Fields with narrow lanes between them. At some zoom the smaller half are specks, and the rest are not. */
static void polygons_that_lie_close_keep_their_area(void **state) {
    (void)state;
    const size_t limits[] = {500000, 8000};
    for (size_t i = 0; i < ST_COUNT(limits); i++) {
        map m = map_open(6);
        uint64_t seed = 1;
        double area = 0;
        for (int row = 0; row < 40; row++) {
            for (double x = 100; x < 3000;) {
                double width = 25 + 110 * random_unit(&seed);
                add_feature(&m, ST_POLYGON);
                add_rectangle(&m, (st_xy){x + width / 2, 100 + 70 * row}, width - 4, 66, 0, false);
                area += (width - 4) * 66;
                x += width;
            }
        }
        cut_within(&m, limits[i]);
        assert_nothing_vanishes(&m);
        assert_no_overlaps(&m);
        for (unsigned z = 0; z <= 6; z++)
            assert_float_equal(area_of_value(&m, z, 0) / area, 1, 0.15);
        map_close(&m);
    }
}

static void a_pile_of_large_polygons_thins_to_some_of_them(void **state) {
    (void)state;
    map m = map_open(2);
    uint64_t seed = 1;
    for (unsigned i = 0; i < 1000; i++) {
        add_feature(&m, ST_POLYGON);
        st_xy middle = {1500 + 1000 * random_unit(&seed), 1500 + 1000 * random_unit(&seed)};
        add_rectangle(&m, middle, 1000, 1000, random_unit(&seed), false);
        set_number(&m, i);
    }
    m.steering.has_priority = true;
    const tile *t = cut_within(&m, 5000);
    assert_true(t->size > 2500);
    assert_non_null(drawn_in(t, 999));
    for (size_t i = 0; i < t->features.count; i++)
        assert_float_equal(area_drawn(&m, 2, t->features.at[i].id) / 1e6, 1, 0.01);
    assert_nothing_vanishes(&m);
    map_close(&m);
}

/* The ground under the home tile's polygons. */
static double area_covered(const map *m, unsigned z) {
    const tile *t = tile_at(m, z, 0, 0);
    ST_VEC(GEOSGeometry *) parts = {0};
    for (size_t i = 0; i < t->features.count; i++)
        assert_true(st_vec_push(&parts, GEOSGeom_clone(t->features.at[i].geometry)));
    GEOSGeometry *all = GEOSGeom_createCollection(GEOS_GEOMETRYCOLLECTION, parts.at, (unsigned)parts.count);
    GEOSGeometry *ground = GEOSUnaryUnion(all);
    double area = 0;
    assert_true(ground && GEOSArea(ground, &area));
    GEOSGeom_destroy(ground);
    GEOSGeom_destroy(all);
    st_vec_free(&parts);
    return area;
}

/* A block of ground under many layers of small squares, each a few pixels wide at the maximum zoom. */
static void small_polygons_that_overlap_keep_their_ground(void **state) {
    (void)state;
    map m = map_open(5);
    uint64_t seed = 1;
    for (unsigned i = 0; i < 4000; i++) {
        add_feature(&m, ST_POLYGON);
        st_xy middle = {1000 + 400 * random_unit(&seed), 1000 + 400 * random_unit(&seed)};
        add_rectangle(&m, middle, i % 200 ? 20 : 34, i % 200 ? 20 : 34, random_unit(&seed), false);
    }
    const tile *t = cut_within(&m, 20000);
    assert_true(t->size > 10000);
    assert_int_equal(st_selection_cutoff(&m.layer.selection, 5).square_count, 0);
    for (unsigned z = 1; z <= 5; z++)
        assert_float_equal(area_covered(&m, z) / (420 * 420), 1, 0.2); /* two layers at random cover 86 % */
    assert_nothing_vanishes(&m);
    map_close(&m);
}

static void a_few_doubles_do_not_let_squares_into_a_lake(void **state) {
    (void)state;
    map m = map_open(6);
    add(&m, ST_POLYGON, "100 100,1100 100,1100 3900,100 3900");
    for (int i = 0; i < 1200; i++) {
        for (int copies = i % 17 == 7 ? 2 : 1; copies--;) {
            add_feature(&m, ST_POLYGON);
            add_rectangle(&m, (st_xy){1115 + i % 8 * 24, 200 + (i - i % 8) * 3}, 20, 20, 0, false);
        }
    }
    map_cut(&m);
    for (unsigned z = 1; z <= 2; z++) {
        st_cutoff cutoff = st_selection_cutoff(&m.layer.selection, z);
        assert_true(cutoff.square_count > 10);
        const tile *t = tile_at(&m, z, 0, 0);
        const GEOSGeometry *lake = drawn_in(t, 0);
        for (const drawn *d = t->features.at; d < t->features.at + t->features.count; d++)
            assert_true(d->id == 0 || !GEOSOverlaps(d->geometry, lake));
    }
    map_close(&m);
}

static void a_stack_of_equal_polygons_is_no_larger_than_one(void **state) {
    (void)state;
    map m = map_open(6);
    for (unsigned i = 0; i < 500; i++) {
        add_feature(&m, ST_POLYGON);
        add_rectangle(&m, (st_xy){1000, 1000}, 40, 40, 0, false);
    }
    map_cut(&m);
    assert_int_equal(shown_at(&m, 1), 1);
    assert_true(area_covered(&m, 1) <= 4 * unit_at(&m, 1) * unit_at(&m, 1));
    map_close(&m);
}

/* Their middles lie in rows, which have no room for all their squares. */
static void strips_keep_their_area(void **state) {
    (void)state;
    for (int turned = 0; turned < 2; turned++) {
        map m = map_open(4);
        double angle = 0.4 * turned, area = 6 * 200 * 250 * 3;
        for (int row = 0; row < 6; row++) {
            for (int i = 0; i < 200; i++) {
                double x = row * 260, y = i * 4.5;
                add_feature(&m, ST_POLYGON);
                add_rectangle(
                    &m,
                    (st_xy){1000 + x * cos(angle) - y * sin(angle), 500 + x * sin(angle) + y * cos(angle)},
                    250, 3, angle, false);
            }
        }
        cut_within(&m, 500000);
        assert_true(st_selection_cutoff(&m.layer.selection, 2).square_count > 100);
        for (unsigned z = 0; z <= 2; z++)
            assert_float_equal(area_of_value(&m, z, 0) / area, 1, 0.15);
        map_close(&m);
    }
}

/* map_cut requires that the polygon is valid in the one tile of zoom 0, whose buffers hold both its parts. */
static void a_square_does_not_touch_its_feature_across_the_antimeridian(void **state) {
    (void)state;
    map m = map_open(1);
    add(&m, ST_POLYGON, "4000 100,4096 100,4096 200,4000 200;-4096 150,-4092 150,-4092 154,-4096 154");
    map_cut(&m);
    assert_int_equal(st_selection_cutoff(&m.layer.selection, 0).square_count, 1);
    map_close(&m);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_polygons_keep_their_area),
        cmocka_unit_test(a_detached_rectangle_is_never_a_triangle),
        cmocka_unit_test(a_rectangle_that_shares_a_wall_is_never_a_triangle),
        cmocka_unit_test(the_maximum_zoom_draws_what_is_below_a_unit),
        cmocka_unit_test(squares_stay_clear_of_coasts_and_closed_holes),
        cmocka_unit_test(the_square_of_a_crescent_is_not_put_in_what_it_encloses),
        cmocka_unit_test(squares_with_different_zooms_do_not_overlap),
        cmocka_unit_test(a_square_has_the_attributes_that_matter_most_and_the_sums_of_all),
        cmocka_unit_test(squares_give_each_class_its_share),
        cmocka_unit_test(polygons_that_lie_close_keep_their_area),
        cmocka_unit_test(a_pile_of_large_polygons_thins_to_some_of_them),
        cmocka_unit_test(small_polygons_that_overlap_keep_their_ground),
        cmocka_unit_test(a_few_doubles_do_not_let_squares_into_a_lake),
        cmocka_unit_test(a_stack_of_equal_polygons_is_no_larger_than_one),
        cmocka_unit_test(strips_keep_their_area),
        cmocka_unit_test(a_square_does_not_touch_its_feature_across_the_antimeridian),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
