/* Stable radix sorts of values by 64-bit keys, in linear time. */
#ifndef ST_BASE_SORT_H
#define ST_BASE_SORT_H

#include "base/error.h"
#include "base/vec.h"

typedef struct {
    uint64_t key, value;
} st_pair;

typedef ST_VEC(st_pair) st_pairs;

/* Two 32-bit numbers in one key or value. As a key it sorts by `high`, then by `low`. */
static inline uint64_t st_pack(uint32_t high, uint32_t low) {
    return high * (UINT64_C(1) << 32) | low;
}

static inline uint32_t st_high(uint64_t packed) {
    return (uint32_t)(packed >> 32);
}

static inline uint32_t st_low(uint64_t packed) {
    return (uint32_t)packed;
}

/* `spare` is working space that the caller may keep between calls, and frees; or NULL. A long list is sorted
 * on the calling thread's pool. */
bool st_sort(st_pairs *pairs, st_pairs *spare);

/* The first of the sorted pairs whose key is `key` or more, or their count. */
static inline size_t st_pairs_find(const st_pairs *pairs, uint64_t key) {
    size_t low = 0, high = pairs->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (pairs->at[middle].key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The end of the run of pairs whose key is that of pair `first`. */
static inline size_t st_pairs_run_end(const st_pairs *pairs, size_t first) {
    size_t end = first + 1;
    while (end < pairs->count && pairs->at[end].key == pairs->at[first].key)
        end++;
    return end;
}

/* The first pair from `first` on that starts such a run, or `end`: so ranges can share out whole runs. */
static inline size_t st_pairs_run_start(const st_pairs *pairs, size_t first, size_t end) {
    while (first && first < end && pairs->at[first].key == pairs->at[first - 1].key)
        first++;
    return first;
}

#endif
