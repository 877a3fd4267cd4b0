#include "mvt/deflate.h"
#include "mvt/gzip.h"
#include "support/support.h"

#include <string.h>

/* Bytes that are more or less skewed, with copies of earlier ones from near and far. */
static void fill(uint64_t *seed, uint8_t *bytes, size_t size) {
    uint32_t skew = random_below(seed, 4), copies = random_below(seed, 4) * 20,
             alphabet = 1 + random_below(seed, 256);
    for (size_t i = 0; i < size;) {
        if (i && random_below(seed, 1000) < copies) {
            size_t distance = 1 + random_below(seed, (uint32_t)ST_MIN(i, 40000));
            for (size_t n = random_below(seed, 600) >> random_below(seed, 8); n-- && i < size; i++)
                bytes[i] = bytes[i - distance];
            continue;
        }
        uint32_t value = random_below(seed, alphabet);
        if (skew == 1)
            value = (uint32_t)__builtin_clz(random_below(seed, UINT32_MAX) | 1) * 7;
        bytes[i++] = (uint8_t)(skew == 2 ? value >> random_below(seed, 8) : value);
    }
}

static void any_bytes_inflate_to_themselves(void **state) {
    (void)state;
    st_deflater used = {0};
    st_gzip gzip = {0};
    st_bytes packed = {0}, again = {0}, buffer = {0};
    for (uint64_t round = 0, seed = 1; round < 1500; round++) {
        size_t size = round < 20 ? round : random_below(&seed, 2U << random_below(&seed, 18));
        uint8_t *bytes = malloc(size + 1);
        fill(&seed, bytes, size);
        st_deflater fresh = {0};
        assert_true(st_deflate_gzip(&used, (st_slice){bytes, size}, &packed));
        assert_true(st_deflate_gzip(&fresh, (st_slice){bytes, size}, &again));
        assert_int_equal(packed.count, again.count);
        assert_memory_equal(packed.at, again.at, packed.count);
        st_slice plain;
        st_error error = {0};
        assert_ok(
            st_gzip_inflate(&gzip, (st_slice){packed.at, packed.count}, size + 1, &buffer, &plain, &error),
            &error);
        assert_int_equal(plain.size, size);
        assert_true(!size || !memcmp(plain.at, bytes, size));
        assert_true(packed.count <= size + size / 50 + 23);
        st_deflater_free(&fresh);
        free(bytes);
    }
    st_deflater_free(&used);
    st_gzip_free(&gzip);
    st_vec_free(&packed);
    st_vec_free(&again);
    st_vec_free(&buffer);
}

/* Frees both. */
static void assert_gzip_inflates(st_bytes *all, st_bytes *plain) {
    write_bytes("all.gz", all->at, all->count);
    write_bytes("plain", plain->at, plain->count);
    assert_int_equal(run_shell("gzip -t all.gz && gzip -dc all.gz | cmp - plain"), 0);
    st_vec_free(all);
    st_vec_free(plain);
}

/* Inflaters differ in which codes they refuse. */
static void the_gzip_command_agrees(void **state) {
    (void)state;
    static uint8_t bytes[100000];
    st_deflater deflater = {0};
    st_bytes packed = {0}, all = {0}, plain = {0};
    for (uint64_t round = 0, seed = 2; round < 400; round++) {
        size_t size = random_below(&seed, sizeof bytes >> random_below(&seed, 14));
        fill(&seed, bytes, size);
        assert_true(st_deflate_gzip(&deflater, (st_slice){bytes, size}, &packed));
        assert_true(st_vec_append(&all, packed.at, packed.count) && st_vec_append(&plain, bytes, size));
    }
    assert_true(all.count < plain.count / 2);
    assert_gzip_inflates(&all, &plain);
    st_deflater_free(&deflater);
    st_vec_free(&packed);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_bytes_inflate_to_themselves),
        cmocka_unit_test_setup_teardown(the_gzip_command_agrees, scratch_enter, scratch_leave),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
