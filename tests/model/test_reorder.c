/* Settling and reordering change numbers, and nothing that a feature shows. */
#include "base/pool.h"
#include "geometry/regions.h"
#include "model/reorder.h"
#include "support/support.h"

#include <string.h>

typedef bool enter_value_fn(st_attributes *attributes, st_value value, uint32_t *number);

static st_value whole(uint64_t number) {
    return (st_value){ST_VALUE_UNSIGNED, .whole = number};
}

/* A third of the features share their sets. Each of the others has a value of its own, and a shared one. */
static void add_attributes(st_features *layer, st_feature *feature, uint32_t number, bool offers) {
    enter_value_fn *enter = offers ? st_attributes_offer_value : st_attributes_add_value;
    st_attributes *all = &layer->attributes;
    st_attribute pairs[] = {{.key = 0}, {.key = 1}};
    size_t count = number % 3 ? 2 : 1;
    assert_true(enter(all, whole(number / 30), &pairs[0].value));
    assert_true(count == 1 || enter(all, whole(1000000 + (uint64_t)number), &pairs[1].value));
    assert_true(offers ? st_attributes_offer_set(all, pairs, count, &feature->attributes)
                       : st_dictionary_add(&all->sets, pairs, count * sizeof *pairs, &feature->attributes));
}

static st_features make_layer(uint32_t count, bool offers) {
    st_features layer = {0};
    uint64_t seed = 5;
    for (uint32_t i = 0; i < count; i++) {
        st_feature feature = {.id = i, .kind = ST_LINE};
        feature.first_path = (uint32_t)layer.paths.count;
        feature.path_count = i % 100 ? 1 : i / 100 % 4;
        add_attributes(&layer, &feature, i, offers);
        st_point at = {(int32_t)random_below(&seed, 2000) - 1000, (int32_t)random_below(&seed, 2000) - 1000};
        for (uint32_t path = 0; path < feature.path_count; path++) {
            assert_true(st_vec_push(&layer.paths, (st_path){layer.points.count, 2 + path, path > 0}));
            for (uint32_t k = 0; k < 2 + path; k++, at.x++)
                assert_true(st_vec_push(&layer.points, at) && st_vec_push(&layer.source, (st_xy){i, k}));
        }
        assert_true(st_vec_push(&layer.features, feature));
    }
    return layer;
}

static void assert_same_dictionary(const st_dictionary *a, const st_dictionary *b) {
    assert_int_equal(a->ends.count, b->ends.count);
    assert_int_equal(a->bytes.count, b->bytes.count);
    assert_true(!memcmp(a->ends.at, b->ends.at, a->ends.count * sizeof *a->ends.at));
    assert_true(!memcmp(a->bytes.at, b->bytes.at, a->bytes.count));
}

static void settling_gives_the_numbers_of_adding(void **state) {
    (void)state;
    st_features added = make_layer(2 * ST_DICTIONARY_INDEXED, false),
                offered = make_layer(2 * ST_DICTIONARY_INDEXED, true);
    assert_true(offered.attributes.values.ends.count > added.attributes.values.ends.count);
    assert_true(offered.attributes.values.table.count <= 2 * (size_t)ST_DICTIONARY_INDEXED);
    assert_true(st_features_settle(&offered));
    assert_same_dictionary(&added.attributes.values, &offered.attributes.values);
    assert_same_dictionary(&added.attributes.sets, &offered.attributes.sets);
    assert_true(!memcmp(added.features.at, offered.features.at, added.features.count * sizeof(st_feature)));
    st_features_free(&added);
    st_features_free(&offered);
}

static void assert_same_feature(const st_features *a, st_feature one, const st_features *b,
                                st_feature other) {
    assert_int_equal(one.id, other.id);
    assert_int_equal(one.path_count, other.path_count);
    for (uint32_t i = 0; i < one.path_count; i++) {
        st_path p = a->paths.at[one.first_path + i], q = b->paths.at[other.first_path + i];
        assert_true(p.count == q.count && p.hole == q.hole);
        assert_memory_equal(a->points.at + p.first, b->points.at + q.first, p.count * sizeof(st_point));
        assert_memory_equal(a->source.at + p.first, b->source.at + q.first, p.count * sizeof(st_xy));
    }
    st_attribute_set set = st_attributes_set(&a->attributes, one.attributes),
                     same = st_attributes_set(&b->attributes, other.attributes);
    assert_int_equal(set.count, same.count);
    for (size_t i = 0; i < set.count; i++) {
        assert_int_equal(set.at[i].key, same.at[i].key);
        assert_int_equal(st_attributes_value(&a->attributes, set.at[i].value).whole,
                         st_attributes_value(&b->attributes, same.at[i].value).whole);
    }
}

/* Features, and the sets that have one user, are in order, and no entry was added or lost. */
static void assert_in_order(const st_features *before, const st_features *after) {
    uint64_t key = 0;
    uint32_t set = 0;
    assert_int_equal(after->features.count, before->features.count);
    assert_int_equal(after->attributes.sets.ends.count, before->attributes.sets.ends.count);
    assert_int_equal(after->attributes.values.ends.count, before->attributes.values.ends.count);
    for (size_t i = 0; i < after->features.count; i++) {
        st_feature feature = after->features.at[i];
        assert_same_feature(before, before->features.at[st_feature_place(after->features.at, i)], after,
                            feature);
        if (!feature.path_count || feature.id % 3 == 0)
            continue;
        uint64_t own = st_region_key(after->points.at[after->paths.at[feature.first_path].first]);
        assert_true(own >= key && feature.attributes > set);
        key = own;
        set = feature.attributes;
    }
}

static void reordering_keeps_each_feature_and_its_place(void **state) {
    (void)state;
    enum { COUNT = 50000 };
    st_features before = make_layer(COUNT, false), after = make_layer(COUNT, false);
    st_pool *pool = st_pool_start(3);
    st_error error = {0};
    for (int round = 0; round < 2; round++) {
        bool scattered;
        assert_true(st_features_test_scatter(&after, &scattered));
        assert_int_equal(scattered, !round);
        assert_ok(st_features_reorder(&after, &(st_job){.threads = 3}, &error), &error);
        assert_in_order(&before, &after);
    }
    st_pool_stop(pool);
    st_features_free(&before);
    st_features_free(&after);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(settling_gives_the_numbers_of_adding),
                                       cmocka_unit_test(reordering_keeps_each_feature_and_its_place)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
