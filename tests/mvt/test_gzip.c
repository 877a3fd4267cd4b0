#include "mvt/gzip.h"
#include "support/support.h"

#include <libdeflate.h>

static uint8_t text[100000];

static st_slice all_of(st_bytes bytes) {
    return (st_slice){bytes.at, bytes.count};
}

static void assert_inflates(st_slice stored, size_t size, const char *fault) {
    st_gzip gzip = {0};
    st_bytes buffer = {0};
    st_slice plain;
    st_error error = {0};
    assert_int_equal(st_gzip_inflate(&gzip, stored, size, &buffer, &plain, &error), !fault);
    if (fault) {
        assert_contains(error.message, fault);
    } else {
        assert_int_equal(plain.size, size);
        assert_memory_equal(plain.at, text, size);
    }
    st_vec_free(&buffer);
    st_gzip_free(&gzip);
}

static void gzip_comes_back_within_its_limit(void **state) {
    (void)state;
    st_gzip gzip = {0};
    st_bytes packed = {0};
    for (size_t size = 0; size <= sizeof text; size = size * 10 + 1, gzip.level += 2) {
        assert_true(st_gzip_compress(&gzip, (st_slice){text, size}, &packed));
        assert_memory_equal(packed.at, "\x1f\x8b\x08\0\0\0\0\0", 8); /* no name and no time */
        assert_inflates(all_of(packed), size, NULL);
        if (size)
            assert_inflates(all_of(packed), size - 1, "more than the limit");
        assert_inflates((st_slice){packed.at, packed.count - 1}, sizeof text, "damaged");
        packed.at[packed.count - 6] ^= 1;
        assert_inflates(all_of(packed), sizeof text, "damaged");
    }
    st_vec_free(&packed);
    st_gzip_free(&gzip);
}

static void other_packings_are_told_apart(void **state) {
    (void)state;
    static uint8_t packed[sizeof text];
    struct libdeflate_compressor *compressor = libdeflate_alloc_compressor(6);
    size_t size = libdeflate_zlib_compress(compressor, text, sizeof text, packed, sizeof packed);
    assert_inflates((st_slice){packed, size}, sizeof text, NULL);
    assert_inflates((st_slice){packed, size}, sizeof text - 1, "more than the limit");
    size = libdeflate_gzip_compress(compressor, text, 9000, packed, sizeof packed);
    size += libdeflate_gzip_compress(compressor, text + 9000, 10, packed + size, sizeof packed - size);
    assert_inflates((st_slice){packed, size}, 9010, NULL);
    libdeflate_free_compressor(compressor);
    assert_inflates((st_slice){text, 50}, 50, NULL);
    assert_inflates((st_slice){(const uint8_t *)"\x28\xb5\x2f\xfd", 4}, 50, "Zstandard");
}

int main(void) {
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = (uint8_t)(0x1a + i * i % 11);
    const struct CMUnitTest tests[] = {cmocka_unit_test(gzip_comes_back_within_its_limit),
                                       cmocka_unit_test(other_packings_are_told_apart)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
