#include "figures.h"

#include "select/maxzoom.h"

static st_needed_zooms needed_by(st_kind kind, const char *text, unsigned *to_fill) {
    map m = map_open(10);
    add(&m, kind, text);
    map_prepare(&m);
    st_needed_zooms needed = st_zooms_needed(&m.layer);
    *to_fill = st_zoom_to_fill(m.layer.box);
    map_close(&m);
    return needed;
}

static void the_maximum_zoom_follows_the_detail(void **state) {
    (void)state;
    unsigned to_fill;
    assert_int_equal(needed_by(ST_LINE, "0 0,500000 0,500000 500000", &to_fill).segments, 0);
    assert_int_equal(to_fill, 5);
    assert_int_equal(needed_by(ST_LINE, "0 0,100 0,100 100,500000 500000", &to_fill).segments, 6);
    assert_int_equal(needed_by(ST_LINE, "0 0,1 0,1 1,500000 500000", &to_fill).segments, 13);
    assert_int_equal(needed_by(ST_LINE, "0 0,2048 0", &to_fill).smallest, 1);
    assert_int_equal(to_fill, 12); /* a small map is cheap to draw exactly */
    assert_int_equal(needed_by(ST_POLYGON, "0 0,1 0,1 1", &to_fill).smallest, 12);
    assert_int_equal(needed_by(ST_POINT, "0 0,500000 0", &to_fill).points, 10);
    assert_int_equal(needed_by(ST_POINT, "0 0,64 0,128 0,500000 0", &to_fill).points, 12);
    assert_int_equal(needed_by(ST_POINT, "7 7", &to_fill).segments, 0);
    assert_int_equal(to_fill, 14);
}

static void the_estimate_of_tiles_is_near_the_count(void **state) {
    (void)state;
    for (int polygons = 0; polygons < 2; polygons++) {
        map m = map_open(12);
        if (polygons)
            add_lattice(&m, 1, (st_xy){-70000, -70000}, 150000, 2, 20);
        else
            add_contours(&m, 1, (st_xy){-200000, 0}, 200, 30000, 3, 2000);
        map_cut(&m);
        assert_in_range(st_cut_estimate_tiles(&m.options), m.tiles.count / 2, m.tiles.count * 2);
        map_close(&m);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_maximum_zoom_follows_the_detail),
        cmocka_unit_test(the_estimate_of_tiles_is_near_the_count),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
