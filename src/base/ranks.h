/* Ranks numbers and texts by sorting keys, so that few of them are looked at twice. */
#ifndef ST_BASE_RANKS_H
#define ST_BASE_RANKS_H

#include "base/sort.h"

#include <string.h>

/* A key that sorts as the number does. 0 and -0 have the same. */
static inline uint64_t st_key_of_number(double number) {
    uint64_t bits;
    number += 0.0;
    memcpy(&bits, &number, sizeof bits);
    return bits >> 63 ? ~bits : bits | (uint64_t)1 << 63;
}

/* A key that sorts as the text's first eight bytes do. */
static inline uint64_t st_key_of_text(st_slice text) {
    uint64_t key = 0;
    for (size_t i = 0; i < sizeof key; i++)
        key = key << 8 | (i < text.size ? text.at[i] : 0);
    return key;
}

/* As for qsort, of the values of two pairs. */
typedef int st_compare_fn(const void *context, uint64_t one, uint64_t other);

/* Sorts by key, and then by `compare` unless that is NULL. Replaces each key by a rank from 1, which equals
 * share. */
bool st_rank_pairs(st_pairs *pairs, st_compare_fn *compare, const void *context);

#endif
