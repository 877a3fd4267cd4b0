#ifndef ST_BASE_HASH_H
#define ST_BASE_HASH_H

#include <stddef.h>
#include <stdint.h>
#include <xxhash.h>

/* XXH3, of 64 and of 128 bits. */
uint64_t st_hash_seeded(const void *bytes, size_t size, uint64_t seed);
XXH128_hash_t st_hash_wide(const void *bytes, size_t size);

static inline uint64_t st_hash_bytes(const void *bytes, size_t size) {
    return st_hash_seeded(bytes, size, 0);
}

/* Scrambles one word, one to one. */
static inline uint64_t st_hash_word(uint64_t word) {
    word = (word ^ word >> 32) * 0x9e3779b97f4a7c15U;
    word = (word ^ word >> 29) * 0xbf58476d1ce4e5b9U;
    return word ^ word >> 32;
}

/* Adds a word to a hash. The order matters. */
static inline uint64_t st_hash_both(uint64_t hash, uint64_t word) {
    return st_hash_word(hash * 0x9e3779b97f4a7c15U + word + 1);
}

/* From 0 up to 1, evenly spread. */
static inline double st_hash_fraction(uint64_t word) {
    return (double)(st_hash_word(word + 1) >> 11) * 0x1p-53;
}

#endif
