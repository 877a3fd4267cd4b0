#include "base/hash_table.h"
#include "base/parallel.h"
#include "support/support.h"

enum { ITEMS = 60000, VALUES = 5000 };
static uint32_t values[ITEMS];

static bool same_value(const void *items, uint32_t item, const void *wanted) {
    return ((const uint32_t *)items)[item] == *(const uint32_t *)wanted;
}

/* Four values share each hash. */
static st_hash_query query_for(const uint32_t *value) {
    return (st_hash_query){*value / 4 * 2654435761U, same_value, values, value};
}

static bool enter_backward(void *table, size_t first, size_t end, unsigned worker) {
    for (size_t i = ITEMS - first; i-- > ITEMS - end;)
        st_hash_table_keep_least(table, query_for(&values[i]), (uint32_t)i);
    return true;
}

static void threads_leave_the_first_item_of_each_value(void **state) {
    static uint32_t firsts[VALUES + 1];
    uint64_t seed = 1;
    st_parallel_fill(firsts, 0xff, sizeof firsts);
    for (uint32_t i = ITEMS; i--;)
        firsts[values[i] = random_below(&seed, VALUES)] = i;
    st_hash_table table = {0};
    st_pool *pool = st_pool_start(4);
    assert_true(st_hash_table_reset(&table, VALUES) && st_parallel_for(ITEMS, 500, enter_backward, &table));
    for (int round = 0; round < 3; round++) {
        for (uint32_t value = 0; value <= VALUES; value++)
            assert_int_equal(st_slot_item(*st_hash_table_find(&table, query_for(&value))), firsts[value]);
        assert_true(st_hash_table_grow(&table));
    }
    st_pool_stop(pool);
    st_vec_free(&table);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(threads_leave_the_first_item_of_each_value)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
