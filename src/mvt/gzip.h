/* Compresses and inflates whole tiles. */
#ifndef ST_MVT_GZIP_H
#define ST_MVT_GZIP_H

#include "base/error.h"
#include "base/vec.h"

/* The most that a tile may hold, stored or inflated. */
enum { ST_MAX_TILE_SIZE = 64 << 20 };

/* Working memory for one thread, allocated at first use: `st_gzip gzip = {.level = 9}`. */
typedef struct {
    int level; /* 1 to 12, or 0 for 6; may be changed between calls */
    int compressor_level;
    struct libdeflate_compressor *compressor;
    struct libdeflate_decompressor *decompressor;
} st_gzip;

typedef enum {
    ST_PACKING_NONE,
    ST_PACKING_GZIP,
    ST_PACKING_ZLIB,
    ST_PACKING_ZSTD,
    ST_PACKING_BROTLI
} st_packing;

/* As in HTTP's Content-Encoding, or "none". */
const char *st_packing_name(st_packing packing);

/* Tells from the first bytes, none of which can start a vector tile or an image. Brotli cannot be told. */
st_packing st_packing_of(st_slice bytes);

/* Replaces the content of `out`. The header holds no time or name, so equal input gives equal output. */
bool st_gzip_compress(st_gzip *gzip, st_slice plain, st_bytes *out);

/* Gives in `plain` at most `limit` bytes: gzip or zlib inflated into `buffer`, or `stored` itself if it is
 * not compressed. The caller puts the place before the error. */
bool st_gzip_inflate(st_gzip *gzip, st_slice stored, size_t limit, st_bytes *buffer, st_slice *plain,
                     st_error *error);

void st_gzip_free(st_gzip *gzip);

#endif
