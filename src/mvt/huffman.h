/* Prefix codes as RFC 1951, 3.2.2 has them. */
#ifndef ST_MVT_HUFFMAN_H
#define ST_MVT_HUFFMAN_H

#include <stddef.h>
#include <stdint.h>

enum { ST_HUFFMAN_SYMBOLS = 288 };

typedef struct {
    uint32_t counts[ST_HUFFMAN_SYMBOLS];
    uint8_t lengths[ST_HUFFMAN_SYMBOLS];
    uint16_t codes[ST_HUFFMAN_SYMBOLS]; /* first bit lowest */
} st_huffman;

/* From the counts to the lengths of a complete code. `groups` may be NULL. If not, it divides the first
 * symbols into runs of 2^groups[i], up to a 0xff, and all of a run get one length. */
void st_huffman_choose(st_huffman *code, size_t symbols, const uint8_t *groups, unsigned longest);

/* From the lengths to the codes. */
void st_huffman_assign(st_huffman *code, size_t symbols);

#endif
