/* Arrays of bits, 64 to a word. */
#ifndef ST_BASE_BITS_H
#define ST_BASE_BITS_H

#include "base/vec.h"

static inline bool st_bits_get(const uint64_t *bits, size_t bit) {
    return bits[bit / 64] >> bit % 64 & 1;
}

/* Sets `count` bits from bit `first` on. */
static inline void st_bits_set(uint64_t *bits, size_t first, size_t count) {
    for (size_t end = first + count; first < end; first = (first | 63) + 1)
        bits[first / 64] |= UINT64_MAX >> (64 - ST_MIN(end - first, 64)) << first % 64;
}

#endif
