#include "serve/tilesets/cache.h"
#include "support/support.h"

#include <string.h>

enum { BYTES = 200000, LONGEST = 3000 };

/* Every key has its own size and content. Some are empty, and some too large to be held. */
static st_slice tile_of(st_cache_key key, uint8_t *bytes) {
    uint64_t seed = key.tileset << 32 | key.address;
    size_t size = key.address % 7 ? random_below(&seed, key.address % 5 ? 200 : LONGEST) : 0;
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)random_below(&seed, 256);
    return (st_slice){bytes, size};
}

/* Asks for random tiles as the server does, and gives the number that were held. */
static size_t hits(size_t cache_bytes, uint32_t addresses, size_t requests) {
    st_cache *cache = st_cache_new(cache_bytes);
    st_bytes found = {0};
    uint64_t seed = 1;
    size_t count = 0;
    while (requests--) {
        uint8_t bytes[LONGEST];
        st_cache_key key = {random_below(&seed, 2), random_below(&seed, addresses)};
        st_slice tile = tile_of(key, bytes);
        if (st_cache_find(cache, key, &found)) {
            assert_int_equal(found.count, tile.size);
            assert_true(!tile.size || !memcmp(found.at, tile.at, tile.size));
            count++;
        } else {
            st_cache_add(cache, key, tile);
        }
    }
    st_vec_free(&found);
    st_cache_free(cache);
    return count;
}

static void what_fits_is_read_once(void **state) {
    (void)state;
    assert_int_equal(hits(10 * BYTES, 100, 5000), 5000 - 200);
}

static void no_wrong_tile_is_given_as_the_rings_turn(void **state) {
    (void)state;
    assert_in_range(hits(BYTES, 2000, 60000), 5000, 30000);
}

static void size_zero_holds_nothing(void **state) {
    (void)state;
    assert_int_equal(hits(0, 1, 10), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_fits_is_read_once),
        cmocka_unit_test(no_wrong_tile_is_given_as_the_rings_turn),
        cmocka_unit_test(size_zero_holds_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
