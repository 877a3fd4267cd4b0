/* The little of the protobuf wire format that a tile needs. Each writer returns the end of what it wrote. */
#ifndef ST_MVT_WIRE_H
#define ST_MVT_WIRE_H

#include "base/vec.h"

enum { ST_WIRE_LONGEST_HEADER = 11 }; /* a field's key, and a length or a number */

static inline uint8_t *st_wire_varint(uint8_t *at, uint64_t value) {
    for (; value > 0x7f; value >>= 7)
        *at++ = (uint8_t)(value | 0x80);
    *at = (uint8_t)value;
    return at + 1;
}

/* `field` is below 16. */
static inline uint8_t *st_wire_number(uint8_t *at, unsigned field, uint64_t value) {
    *at = (uint8_t)(field << 3);
    return st_wire_varint(at + 1, value);
}

/* What goes before `size` bytes. */
static inline uint8_t *st_wire_header(uint8_t *at, unsigned field, size_t size) {
    *at = (uint8_t)(field << 3 | 2);
    return st_wire_varint(at + 1, size);
}

static inline size_t st_wire_size(uint64_t value) {
    return (size_t)(70 - __builtin_clzll(value | 1)) / 7;
}

static inline size_t st_wire_packed_size(const uint32_t *words, size_t count) {
    size_t size = count;
    for (size_t i = 0; i < count; i++)
        size += (uint32_t)(words[i] >= 1 << 7) + (words[i] >= 1 << 14) + (words[i] >= 1 << 21) +
                (words[i] >= 1 << 28);
    return size;
}

/* Most words take one byte or two, unpredictably, so both are written without a branch. It may therefore
 * write one byte past the end that it returns. */
static inline uint8_t *st_wire_packed(uint8_t *at, const uint32_t *words, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint32_t word = words[i], more = word > 0x7f;
        if (word >= 1 << 14) {
            at = st_wire_varint(at, word);
            continue;
        }
        at[0] = (uint8_t)(word | more << 7);
        at[1] = (uint8_t)(word >> 7);
        at += 1 + more;
    }
    return at;
}

#endif
