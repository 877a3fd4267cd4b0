/* Writes one block of a deflate stream (RFC 1951) from a list of matches, and the gzip wrapping (RFC 1952).
 */
#ifndef ST_MVT_BLOCK_H
#define ST_MVT_BLOCK_H

#include "base/vec.h"

enum { ST_DEFLATE_WINDOW = 32768, ST_LONGEST_MATCH = 257 };

typedef struct {
    uint32_t at;
    uint16_t length, distance;
} st_match;

typedef ST_VEC(st_match) st_matches;

/* Appends the block for `plain`, which ends on a whole byte. The matches are in order, and the last has no
 * length and is at the end. */
bool st_block_write(st_slice plain, const st_match *matches, bool last, st_bytes *out);

/* Replaces the content of `out`. */
bool st_block_begin_gzip(st_bytes *out);
bool st_block_end_gzip(st_slice plain, st_bytes *out);

#endif
