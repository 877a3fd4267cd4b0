#include "base/dictionary.h"
#include "base/pool.h"
#include "support/support.h"

/* Crowds the entries into long clusters, some of which run past the end of a task's range or of the table. */
static uint32_t clustered_hash(uint32_t entry) {
    uint32_t hash = st_dictionary_hash((st_slice){(const uint8_t *)&entry, sizeof entry});
    return entry % 200 ? hash : hash | 0x3ffe;
}

static void entries_keep_their_numbers_as_the_table_grows(void **state) {
    (void)state;
    enum { COUNT = 150000 };
    for (unsigned threads = 1; threads <= 4; threads += 3) {
        st_pool *pool = st_pool_start(threads);
        st_dictionary dictionary = {0};
        for (uint32_t i = 0, number; i < 2 * COUNT; i++) {
            uint32_t entry = i % COUNT;
            assert_true(st_dictionary_add_hashed(&dictionary,
                                                 (st_slice){(const uint8_t *)&entry, sizeof entry},
                                                 clustered_hash(entry), &number));
            assert_int_equal(number, entry);
        }
        size_t filled = 0;
        for (size_t i = 0; i < dictionary.table.count; i++)
            filled += dictionary.table.at[i] != 0;
        assert_int_equal(filled, COUNT);
        st_dictionary_free(&dictionary);
        st_pool_stop(pool);
    }
}

static uint32_t offer(st_dictionary *dictionary, uint32_t entry) {
    st_slice bytes = {(const uint8_t *)&entry, sizeof entry};
    uint32_t number;
    assert_true(st_dictionary_offer(dictionary, bytes, st_dictionary_hash(bytes), &number));
    assert_memory_equal(st_dictionary_get(dictionary, number).at, &entry, sizeof entry);
    return number;
}

static void a_full_dictionary_takes_back_its_last_entries(void **state) {
    (void)state;
    enum { KEPT = ST_DICTIONARY_INDEXED + 5 };
    st_dictionary dictionary = {0};
    for (uint32_t i = 0; i < KEPT; i++) {
        assert_int_equal(st_dictionary_is_full(&dictionary), i >= ST_DICTIONARY_INDEXED);
        assert_int_equal(offer(&dictionary, i), i);
    }
    for (uint32_t round = 1; round <= 3; round++) {
        for (uint32_t i = 0; i < 100; i++)
            assert_int_equal(offer(&dictionary, round * KEPT + i), KEPT + i);
        st_dictionary_rewind(&dictionary, KEPT);
        assert_int_equal(dictionary.bytes.count, KEPT * sizeof round);
        assert_true(st_dictionary_is_full(&dictionary));
        assert_int_equal(offer(&dictionary, 7), 7);
    }
    st_dictionary_free(&dictionary);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(entries_keep_their_numbers_as_the_table_grows),
                                       cmocka_unit_test(a_full_dictionary_takes_back_its_last_entries)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
