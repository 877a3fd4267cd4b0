#include "mvt/gzip.h"

#include <libdeflate.h>
#include <string.h>

enum { DEFAULT_LEVEL = 6, MAX_EXPANSION = 1032 };

const char *st_packing_name(st_packing packing) {
    static const char *const names[] = {"none", "gzip", "deflate", "zstd", "br"};
    return names[packing];
}

st_packing st_packing_of(st_slice bytes) {
    const uint8_t *b = bytes.at;
    if (bytes.size < 2)
        return ST_PACKING_NONE;
    if (b[0] == 0x1f && b[1] == 0x8b)
        return ST_PACKING_GZIP;
    if ((b[0] & 0x8f) == 8 && (b[0] << 8 | b[1]) % 31 == 0) /* RFC 1950, 2.2 */
        return ST_PACKING_ZLIB;
    return bytes.size >= 4 && !memcmp(b, "\x28\xb5\x2f\xfd", 4) ? ST_PACKING_ZSTD : ST_PACKING_NONE;
}

bool st_gzip_compress(st_gzip *gzip, st_slice plain, st_bytes *out) {
    int level = gzip->level ? gzip->level : DEFAULT_LEVEL;
    if (!gzip->compressor || gzip->compressor_level != level) {
        libdeflate_free_compressor(gzip->compressor);
        gzip->compressor = libdeflate_alloc_compressor(level);
        gzip->compressor_level = level;
        ST_TRY(gzip->compressor);
    }
    size_t bound = libdeflate_gzip_compress_bound(gzip->compressor, plain.size);
    ST_TRY(st_vec_reserve(out, bound));
    const void *from = plain.size ? (const void *)plain.at : "";
    out->count = libdeflate_gzip_compress(gzip->compressor, from, plain.size, out->at, bound);
    return true;
}

/* gzip ends with its inflated size, which is believed only as far as deflate can expand. */
static size_t guess_size(st_slice stored, st_packing packing) {
    if (packing != ST_PACKING_GZIP || stored.size < 4)
        return stored.size * 4;
    const uint8_t *b = stored.at + stored.size - 4;
    size_t claimed = b[0] | (size_t)b[1] << 8 | (size_t)b[2] << 16 | (size_t)b[3] << 24;
    return ST_MIN(claimed, stored.size * MAX_EXPANSION);
}

/* Appends one stream to `out`, and takes it off `stored`. */
static bool inflate_stream(st_gzip *gzip, st_slice *stored, size_t limit, st_bytes *out, st_error *error) {
    st_packing packing = st_packing_of(*stored);
    size_t most = limit - out->count;
    for (size_t wanted = out->count ? stored->size : guess_size(*stored, packing);;
         wanted = wanted * 2 + 64) {
        ST_TRY(st_vec_room(out, ST_MIN(wanted, most) + 1));
        size_t room = ST_MIN(out->capacity - out->count, most), used = 0, made = 0;
        enum libdeflate_result result =
            (packing == ST_PACKING_GZIP ? libdeflate_gzip_decompress_ex : libdeflate_zlib_decompress_ex)(
                gzip->decompressor, stored->at, stored->size, out->at + out->count, room, &used, &made);
        if (result == LIBDEFLATE_SUCCESS) {
            out->count += made;
            *stored = (st_slice){stored->at + used, stored->size - used};
            return true;
        }
        if (result != LIBDEFLATE_INSUFFICIENT_SPACE)
            return st_fail(error, ST_ERROR_INPUT, "the compressed data is damaged or cut short");
        if (room == most)
            return st_fail(error, ST_ERROR_INPUT, "inflates to more than the limit of %zu bytes", limit);
        wanted = room;
    }
}

bool st_gzip_inflate(st_gzip *gzip, st_slice stored, size_t limit, st_bytes *buffer, st_slice *plain,
                     st_error *error) {
    st_packing packing = st_packing_of(stored);
    if (packing == ST_PACKING_ZSTD)
        return st_fail(error, ST_ERROR_INPUT, "compressed with Zstandard; only gzip and zlib can be read");
    if (packing == ST_PACKING_NONE) {
        *plain = stored;
        return stored.size <= limit || st_fail(error, ST_ERROR_INPUT, "over the limit of %zu bytes", limit);
    }
    if (!gzip->decompressor)
        gzip->decompressor = libdeflate_alloc_decompressor();
    ST_TRY(gzip->decompressor);
    buffer->count = 0;
    do /* RFC 1952, 2.2: a file is a series of members */
        ST_TRY(inflate_stream(gzip, &stored, limit, buffer, error));
    while (st_packing_of(stored) == ST_PACKING_GZIP);
    *plain = (st_slice){buffer->at, buffer->count};
    return true;
}

void st_gzip_free(st_gzip *gzip) {
    libdeflate_free_compressor(gzip->compressor);
    libdeflate_free_decompressor(gzip->decompressor);
    *gzip = (st_gzip){.level = gzip->level};
}
