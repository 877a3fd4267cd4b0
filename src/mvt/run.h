/* Finished tiles, as they pass from the threads that cut them to the one that writes. */
#ifndef ST_MVT_RUN_H
#define ST_MVT_RUN_H

#include "base/hash.h"
#include "base/vec.h"

/* Tiles with the same digest are taken to be equal. */
typedef XXH128_hash_t st_digest;

static inline st_digest st_digest_of(st_slice tile) {
    return st_hash_wide(tile.at, tile.size);
}

/* `count` equal tiles, from z/x/y northward. */
typedef struct {
    uint32_t z, x, y, count;
    st_slice bytes;
    st_digest digest;
} st_tile_run;

#endif
