#include "figures.h"
#include "support/attributes.h"

static void add_points(map *m, uint64_t seed, unsigned count, st_xy corner, double width) {
    for (unsigned i = 0; i < count; i++) {
        st_xy p = {corner.x + width * random_unit(&seed), corner.y + width * random_unit(&seed)};
        add_feature(m, ST_POINT);
        add_path(m, &p, 1, false);
    }
}

static const tile *cut_within(map *m, size_t limit) {
    m->options.tiling.max_bytes = limit;
    map_cut(m);
    for (size_t i = 0; i < m->tiles.count; i++)
        assert_true(m->tiles.at[i].size <= limit);
    for (unsigned z = 0; z <= ST_MAX_ZOOM; z++)
        assert_int_equal(m->report.zooms[z].overflowed, 0);
    return tile_at(m, m->options.tiling.maxzoom, 0, 0);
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

static void points_thin_where_they_are_densest(void **state) {
    (void)state;
    map m = map_open(1);
    for (int i = 0; i < 36; i++) {
        add_feature(&m, ST_POINT);
        add_path(&m, &(st_xy){1000 + i % 6 * 500, 1000 + (i - i % 6) * 80}, 1, false);
    }
    add_points(&m, 2, 5000, (st_xy){128, 128}, 256);
    const tile *t = cut_within(&m, 4000);
    assert_true(t->size > 2400);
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

static void a_coverage_stays_whole_as_it_merges(void **state) {
    (void)state;
    for (size_t limit = 300; limit < 30000; limit *= 3) {
        map m = map_open(2);
        add_lattice(&m, limit, (st_xy){-1024, -1024}, 6144, 40, 6);
        assert_true(cut_within(&m, limit)->extent >= 512);
        assert_true(shown_at(&m, 2) < 1600);
        assert_covered(&m, (st_xy){0, 0}, (st_xy){4096, 4096}, 0);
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

static void a_feature_that_cannot_fit_goes_first(void **state) {
    (void)state;
    map m = map_open(1);
    add_points(&m, 7, 100, (st_xy){100, 100}, 50);
    uint8_t text[9000];
    uint64_t seed = 7;
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = (uint8_t)('a' + random_below(&seed, 26));
    st_attributes *attributes = &m.source.attributes;
    st_attribute essay;
    assert_true(st_dictionary_add(&attributes->keys, "essay", 5, &essay.key));
    assert_true(st_attributes_add_value(attributes, (st_value){ST_VALUE_TEXT, .text = {text, sizeof text}},
                                        &essay.value));
    assert_true(add_attribute_set(attributes, &essay, 1, &add(&m, ST_POINT, "3000 3000")->attributes));
    assert_true(add_attribute_set(attributes, &essay, 1, &add(&m, ST_LINE, "10 10,4000 900")->attributes));
    assert_int_equal(cut_within(&m, 3000)->features.count, 100);
    map_close(&m);
}

static void a_budget_that_nothing_fits_gives_no_tiles(void **state) {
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

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_thinned_until_a_tile_needs_it),
        cmocka_unit_test(points_thin_where_they_are_densest),
        cmocka_unit_test(coincident_points_thin_too),
        cmocka_unit_test(the_least_visible_lines_go_first),
        cmocka_unit_test(a_coverage_stays_whole_as_it_merges),
        cmocka_unit_test(merged_faces_are_counted),
        cmocka_unit_test(a_feature_that_cannot_fit_goes_first),
        cmocka_unit_test(a_budget_that_nothing_fits_gives_no_tiles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
