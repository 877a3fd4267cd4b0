#include "base/hash.h"
#include "base/pool.h"
#include "mvt/encode.h"
#include "support/support.h"

#include <stdio.h>
#include <string.h>

#define PEN(encoder) (&(st_mvt_pen){.words = &(encoder)->geometry})

enum { POINT_WORDS = 3, TRIANGLE_WORDS = 9 };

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
    assert_true(st_mvt_begin_layer(&e, "a", 4096) && st_mvt_add_points(PEN(&e), point, 1, 64) &&
                st_mvt_add_key(&e, (st_slice){(const uint8_t *)"k", 1}, &key) &&
                st_mvt_add_value(&e, &yes, &value) && st_mvt_add_tag(&e, key, value) &&
                st_mvt_end_feature(&e, POINT_WORDS, MVT__KIND__POINT, 0, &(uint64_t){0}));
    st_mvt_end_layer(&e);
    assert_true(st_mvt_begin_layer(&e, "empty", 4096));
    st_mvt_end_layer(&e);
    assert_true(st_mvt_begin_layer(&e, "b", 64) && st_mvt_add_path(PEN(&e), ring, 3, 0, true) &&
                st_mvt_end_feature(&e, TRIANGLE_WORDS, MVT__KIND__POLYGON, 0, NULL));
    st_mvt_end_layer(&e);
    st_bytes tile = {0};
    assert_true(st_mvt_finish(&e, &tile));
    assert_int_equal(tile.count, sizeof expected - 1);
    assert_memory_equal(tile.at, expected, tile.count);
    st_vec_free(&tile);
    st_mvt_encoder_free(&e);
}

/* Texts that agree for more or less of their length, and numbers of every width. */
static Mvt__Value value_for(uint64_t id, char text[64]) {
    Mvt__Value value = MVT__VALUE__INIT;
    uint64_t hash = st_hash_word(id);
    value.has_text = id % 4;
    value.has_uint64 = !value.has_text;
    value.uint64 = hash >> hash % 64;
    int size = snprintf(text, 64, "%.*s%u", (int)(hash % 24), "Avenida del Libertador Brigadier",
                        (unsigned)(hash >> 40));
    value.text = (ProtobufCBinaryData){(size_t)size, (uint8_t *)text};
    return value;
}

static void add_features(st_mvt_encoder *e, const char *layer, uint64_t count) {
    uint32_t key = 0, number = 0;
    assert_true(st_mvt_begin_layer(e, layer, 4096) &&
                st_mvt_add_key(e, (st_slice){(const uint8_t *)"k", 1}, &key));
    for (uint64_t id = 0; id < count; id++) {
        char text[64];
        Mvt__Value value = value_for(id, text);
        int32_t point[] = {(int32_t)(id << id % 16), 0};
        assert_true(st_mvt_add_points(PEN(e), point, 1, 0) && st_mvt_add_value(e, &value, &number) &&
                    st_mvt_add_tag(e, key, number) &&
                    st_mvt_end_feature(e, POINT_WORDS, MVT__KIND__POINT, 0, &id));
    }
    st_mvt_end_layer(e);
}

static int compare_texts(ProtobufCBinaryData a, ProtobufCBinaryData b) {
    int order = memcmp(a.data, b.data, ST_MIN(a.len, b.len));
    return order ? order : (int)a.len - (int)b.len;
}

static void assert_layer(const Mvt__Layer *layer, uint64_t count) {
    assert_true(layer->n_features == count && layer->n_values == count && layer->n_keys == 1);
    for (uint64_t id = 0; id < count; id++) {
        char text[64];
        const Mvt__Feature *feature = layer->features[id];
        Mvt__Value wanted = value_for(id, text), *found = layer->values[feature->tags[1]];
        assert_true(feature->id == id && feature->geometry[1] == 2 * (id << id % 16));
        assert_true(wanted.has_text ? !compare_texts(found->text, wanted.text)
                                    : found->uint64 == wanted.uint64);
        if (id && layer->values[id]->has_text)
            assert_true(layer->values[id - 1]->has_text &&
                        compare_texts(layer->values[id - 1]->text, layer->values[id]->text) <= 0);
    }
}

static void values_are_sorted_and_features_keep_theirs(void **state) {
    (void)state;
    st_mvt_encoder e = {0};
    st_bytes bytes = {0};
    st_pool *pool = st_pool_start(3);
    add_features(&e, "large", 20000);
    add_features(&e, "empty", 0);
    add_features(&e, "small", 100);
    assert_true(pool && st_mvt_finish(&e, &bytes));
    st_pool_stop(pool);
    Mvt__Tile *tile = mvt__tile__unpack(NULL, bytes.count, bytes.at);
    assert_true(tile && tile->n_layers == 2);
    assert_layer(tile->layers[0], 20000);
    assert_layer(tile->layers[1], 100);
    mvt__tile__free_unpacked(tile, NULL);
    st_vec_free(&bytes);
    st_mvt_encoder_free(&e);
}

/* Each of three features has a key and a value of its own. */
static st_bytes encode_in_order(const uint32_t places[3]) {
    st_mvt_encoder e = {0};
    assert_true(st_mvt_begin_layer(&e, "a", 4096));
    for (const uint32_t *place = places; place < places + 3; place++) {
        char text[64];
        Mvt__Value value = value_for(*place, text);
        uint32_t key = 0, number = 0;
        assert_true(st_mvt_add_points(PEN(&e), (int32_t[]){(int32_t)*place, 0}, 1, 0) &&
                    st_mvt_add_key(&e, (st_slice){(const uint8_t *)"keys", *place}, &key) &&
                    st_mvt_add_value(&e, &value, &number) && st_mvt_add_tag(&e, key, number) &&
                    st_mvt_end_feature(&e, POINT_WORDS, MVT__KIND__POINT, *place, NULL));
    }
    st_mvt_end_layer(&e);
    st_bytes tile = {0};
    assert_true(st_mvt_finish(&e, &tile));
    st_mvt_encoder_free(&e);
    return tile;
}

static void a_tile_does_not_tell_in_which_order_its_features_came(void **state) {
    (void)state;
    st_bytes sorted = encode_in_order((uint32_t[]){1, 2, 4}), mixed = encode_in_order((uint32_t[]){4, 1, 2});
    assert_int_equal(mixed.count, sorted.count);
    assert_memory_equal(mixed.at, sorted.at, sorted.count);
    st_vec_free(&sorted);
    st_vec_free(&mixed);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tile_has_the_bytes_that_the_specification_asks_for),
        cmocka_unit_test(values_are_sorted_and_features_keep_theirs),
        cmocka_unit_test(a_tile_does_not_tell_in_which_order_its_features_came)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
