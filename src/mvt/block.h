/* Writes a gzip file (RFC 1952) of one deflate block (RFC 1951), from a list of matches. */
#ifndef ST_MVT_BLOCK_H
#define ST_MVT_BLOCK_H

#include "base/vec.h"

enum { ST_DEFLATE_WINDOW = 32768, ST_LONGEST_MATCH = 257 };

typedef struct {
    uint32_t at;
    uint16_t length, distance;
} st_match;

typedef ST_VEC(st_match) st_matches;

/* Replaces the content of `out`. The matches are in order, and the last has no length and is at the end. */
bool st_block_write_gzip(st_slice plain, const st_match *matches, st_bytes *out);

#endif
