#include "mvt/encode.h"
#include "support/support.h"

static void a_tile_has_the_bytes_that_the_specification_asks_for(void **state) {
    (void)state;
    static const int32_t point[] = {89, 81}, ring[] = {3, 6, 8, 12, 20, 34};
    static const char expected[] = "\x1a\x1e"
                                   "\x78\x02\x0a\x01"
                                   "a"
                                   "\x12\x0d\x08\x00\x12\x02\x00\x00\x18\x01\x22\x03\x09\x32\x22"
                                   "\x1a\x01k\x22\x02\x38\x01\x28\x80\x20"
                                   "\x1a\x16"
                                   "\x78\x02\x0a\x01"
                                   "b"
                                   "\x12\x0d\x18\x03\x22\x09\x09\x06\x0c\x12\x0a\x0c\x18\x2c\x0f\x28\x40";
    st_mvt_encoder e = {0};
    Mvt__Value yes = MVT__VALUE__INIT;
    yes.has_boolean = yes.boolean = true;
    uint32_t key = 1, value = 1;
    assert_true(st_mvt_begin_layer(&e, "a", 4096) && st_mvt_add_points(&e, point, 1, 64) &&
                st_mvt_add_key(&e, (st_slice){(const uint8_t *)"k", 1}, &key) &&
                st_mvt_add_value(&e, &yes, &value) && st_mvt_add_tag(&e, key, value) &&
                st_mvt_end_feature(&e, MVT__KIND__POINT, &(uint64_t){0}));
    st_mvt_end_layer(&e);
    assert_true(st_mvt_begin_layer(&e, "empty", 4096));
    st_mvt_end_layer(&e);
    assert_true(st_mvt_begin_layer(&e, "b", 64) && st_mvt_add_path(&e, ring, 3, 0, true) &&
                st_mvt_end_feature(&e, MVT__KIND__POLYGON, NULL));
    st_mvt_end_layer(&e);
    st_bytes tile = {0};
    assert_true(st_mvt_finish(&e, &tile));
    assert_int_equal(tile.count, sizeof expected - 1);
    assert_memory_equal(tile.at, expected, tile.count);
    st_vec_free(&tile);
    st_mvt_encoder_free(&e);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tile_has_the_bytes_that_the_specification_asks_for)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
