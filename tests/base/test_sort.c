#include "base/hash.h"
#include "base/pool.h"
#include "base/sort.h"
#include "support/support.h"

static st_pairs random_pairs(size_t count, uint64_t mask) {
    st_pairs pairs = {0};
    for (size_t i = 0; i < count; i++)
        assert_true(st_vec_push(&pairs, (st_pair){st_hash_word(i) & mask, i}));
    return pairs;
}

static void assert_sorted_stably(const st_pairs *pairs, uint64_t mask) {
    for (size_t i = 0; i < pairs->count; i++) {
        const st_pair *pair = &pairs->at[i];
        assert_true(pair->key == (st_hash_word(pair->value) & mask));
        assert_true(!i || pair[-1].key < pair->key ||
                    (pair[-1].key == pair->key && pair[-1].value < pair->value));
    }
}

static void sorts_are_stable_alone_and_shared(void **state) {
    (void)state;
    static const uint64_t masks[] = {0, 7, 0xff00000000000f00U, 0x8000010000000003U, UINT64_MAX};
    static const size_t counts[] = {0, 1, 40, 41, 3000, 150000};
    for (size_t m = 0; m < ST_COUNT(masks); m++) {
        for (size_t c = 0; c < ST_COUNT(counts); c++) {
            st_pairs a = random_pairs(counts[c], masks[m]), b = random_pairs(counts[c], masks[m]),
                     spare = {0};
            assert_true(st_sort(&a, &spare));
            st_pool *pool = st_pool_start(3);
            assert_true(pool && st_sort(&b, NULL));
            st_pool_stop(pool);
            assert_int_equal(b.count, counts[c]);
            assert_sorted_stably(&a, masks[m]);
            assert_sorted_stably(&b, masks[m]);
            st_vec_free(&a);
            st_vec_free(&b);
            st_vec_free(&spare);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(sorts_are_stable_alone_and_shared)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
