#include "figures.h"

static void a_coverage_stays_whole_as_it_merges(void **state) {
    (void)state;
    for (size_t limit = 300; limit < 10000; limit *= 3) {
        map m = map_open(2);
        add_lattice(&m, limit, (st_xy){-1024, -1024}, 6144, 40, 6);
        assert_true(cut_within(&m, limit)->extent >= 512);
        assert_true(shown_at(&m, 2) < 1600);
        assert_covered(&m, (st_xy){0, 0}, (st_xy){4096, 4096}, 0);
        assert_nothing_vanishes(&m);
        map_close(&m);
    }
}

static uint64_t count_drawn_vertices(const map *m) {
    return st_cut_report_total(&m->report).vertices;
}

/* The lattice lies over the corner of four tiles, with frames of several widths. */
static void borders_that_round_to_a_point_are_not_missed(void **state) {
    (void)state;
    for (unsigned buffer = 0; buffer < 4; buffer++) {
        map m = map_open(5);
        m.options.tiling.buffer = buffer;
        add_lattice(&m, buffer, (st_xy){-150, -150}, 300, 40, 6);
        cut_within(&m, 700);
        assert_covered(&m, (st_xy){-100, -100}, (st_xy){100, 100}, 0);
        uint64_t vertices = count_drawn_vertices(&m);
        double area = 0;
        for (size_t id = 0; id < m.layer.features.count; id++)
            area += area_drawn(&m, 3, id);
        for (size_t i = 0; i < m.layer.arcs.count; i++)
            m.layer.arcs.at[i].flags &= (uint8_t)~ST_ARC_NO_LINES;
        cut_within(&m, 700);
        assert_in_range(vertices, 1, count_drawn_vertices(&m) * 9 / 10);
        for (size_t id = 0; id < m.layer.features.count; id++)
            area -= area_drawn(&m, 3, id);
        assert_float_equal(area, 0, 1e-6);
        map_close(&m);
    }
}

static void merged_faces_are_counted(void **state) {
    (void)state;
    map m = map_open(1);
    add_lattice(&m, 5, (st_xy){1000, 1000}, 2000, 40, 6);
    assert_int_equal(cut_within(&m, 60000)->features.count, 1600);
    assert_int_equal(shown_at(&m, 1), 1600);
    size_t kept = cut_within(&m, 3000)->features.count;
    assert_true(kept < 1600);
    assert_int_equal(shown_at(&m, 1), kept);
    map_close(&m);
}

enum { SIDE = 40, FACES = SIDE * SIDE };

/* Gives each feature the value that `class_of` picks for it. */
static void classify(map *m, unsigned (*class_of)(unsigned face, uint64_t *seed)) {
    uint64_t seed = 1;
    size_t count = m->source.features.count;
    for (unsigned i = 0; i < count; i++) {
        m->source.features.count = i + 1;
        set_number(m, class_of(i, &seed));
    }
}

static unsigned one_in_five(unsigned face, uint64_t *seed) {
    (void)face;
    return random_below(seed, 5) == 0;
}

static unsigned western_third(unsigned face, uint64_t *seed) {
    (void)seed;
    return face < 13 * SIDE;
}

static void a_scattered_class_keeps_its_share(void **state) {
    (void)state;
    map m = map_open(7);
    add_lattice(&m, 1, (st_xy){500, 500}, 3000, SIDE, 2);
    classify(&m, one_in_five);
    cut_within(&m, 6000);
    for (unsigned z = 0; z <= 7; z++) {
        assert_true(shown_at(&m, z) < FACES / 4);
        assert_float_equal(area_of_value(&m, z, 1) / 9e6, 0.2, 0.05);
    }
    assert_covered(&m, (st_xy){500, 500}, (st_xy){3500, 3500}, 8);
    map_close(&m);
}

static void like_merges_with_like_along_true_outlines(void **state) {
    (void)state;
    map m = map_open(3);
    add_lattice(&m, 1, (st_xy){0, 0}, 4000, SIDE, 1);
    classify(&m, western_third);
    cut_within(&m, 1500);
    for (unsigned z = 0; z <= 3; z++) {
        const tile *t = tile_at(&m, z, 0, 0);
        double slack = 4 * unit_at(&m, z), edge;
        assert_true(t->features.count < FACES / 4);
        for (const drawn *d = t->features.at; d < t->features.at + t->features.count; d++) {
            assert_true(d->value ? GEOSGeom_getXMax(d->geometry, &edge)
                                 : GEOSGeom_getXMin(d->geometry, &edge));
            assert_true(d->value ? edge <= 1300 + slack : edge >= 1300 - slack);
        }
    }
    map_close(&m);
}

static void the_class_that_matters_most_takes_over(void **state) {
    (void)state;
    map m = map_open(2);
    add_lattice(&m, 1, (st_xy){500, 500}, 3000, SIDE, 2);
    classify(&m, one_in_five);
    m.steering.has_priority = true;
    cut_within(&m, 2000);
    assert_true(area_of_value(&m, 2, 1) > 0.4 * 9e6);
    m.steering.lowest_first = true;
    cut_within(&m, 2000);
    assert_true(area_of_value(&m, 2, 1) < 0.1 * 9e6);
    map_close(&m);
}

static void merged_faces_carry_the_sums_of_all(void **state) {
    (void)state;
    const st_accumulator count = {VALUE_KEY, ST_ACCUMULATE_COUNT};
    map m = map_open(4);
    add_lattice(&m, 1, (st_xy){1000, 1000}, 2000, SIDE, 1);
    classify(&m, one_in_five);
    m.steering = (st_steering){.accumulators = &count, .accumulator_count = 1};
    cut_within(&m, 3000);
    for (unsigned z = 0; z <= 4; z++) {
        const tile *t = tile_at(&m, z, 0, 0);
        double sum = 0;
        for (size_t i = 0; i < t->features.count; i++)
            sum += t->features.at[i].value;
        assert_float_equal(sum, FACES, 0);
    }
    map_close(&m);
}

/* A third of the faces push a corner into their neighbours, and some come twice. map_cut checks validity. */
static void faces_that_overlap_merge_into_valid_polygons(void **state) {
    (void)state;
    for (uint64_t round = 0; round < 8; round++) {
        map m = map_open(round < 4 ? 5 : 3);
        uint64_t seed = round;
        double width = round < 4 ? 150 : 1500, start = -8 * width;
        for (int i = 0; i < 256; i++) {
            double x = start + i % 16 * width, y = start + (i - i % 16) / 16.0 * width,
                   reach = i % 3 ? 0 : 2.5 * width;
            st_xy ring[] = {{x, y},
                            {x + width, y},
                            {x + width + reach * random_unit(&seed), y + width + reach * random_unit(&seed)},
                            {x, y + width}};
            for (int copy = 0; copy <= (i % 17 == 0); copy++) {
                add_feature(&m, ST_POLYGON);
                add_path(&m, ring, 4, false);
            }
        }
        cut_within(&m, 400 << round % 4);
        assert_true(m.layer.selection.heirs.count || round % 4 == 3);
        assert_true(area_of_value(&m, m.options.tiling.maxzoom, 0) > 256 * width * width);
        map_close(&m);
    }
}

/* The sliver has other zooms, and comes first along the border between the two squares. So those are not
 * neighbours, even once it has left. */
static void a_face_merges_only_within_its_island(void **state) {
    (void)state;
    enum { SOUTH_SQUARE = 1, SOUTH_STRIP, NORTH_SQUARE, NORTH_STRIP };
    map m = map_open(9);
    add(&m, ST_POLYGON, "0 0,48 0,24 0.05")->maxzoom = 20;
    add(&m, ST_POLYGON, "0 0,48 0,48 48,0 48");
    add(&m, ST_POLYGON, "0 48,48 48,48 1500,0 1500");
    add(&m, ST_POLYGON, "0 -48,48 -48,48 0,0 0");
    add(&m, ST_POLYGON, "0 -1500,48 -1500,48 -48,0 -48");
    cut_within(&m, 500000);
    assert_int_equal(m.layer.selection.heirs.count, 5);
    assert_int_equal(m.layer.selection.heirs.at[SOUTH_SQUARE], SOUTH_STRIP);
    assert_int_equal(m.layer.selection.heirs.at[NORTH_SQUARE], NORTH_STRIP);
    map_close(&m);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_coverage_stays_whole_as_it_merges),
        cmocka_unit_test(borders_that_round_to_a_point_are_not_missed),
        cmocka_unit_test(merged_faces_are_counted),
        cmocka_unit_test(a_scattered_class_keeps_its_share),
        cmocka_unit_test(like_merges_with_like_along_true_outlines),
        cmocka_unit_test(the_class_that_matters_most_takes_over),
        cmocka_unit_test(merged_faces_carry_the_sums_of_all),
        cmocka_unit_test(faces_that_overlap_merge_into_valid_polygons),
        cmocka_unit_test(a_face_merges_only_within_its_island),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
