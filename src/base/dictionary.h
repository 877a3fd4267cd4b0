/* Byte strings, each held once and numbered in the order of first arrival. A zeroed one is empty. */
#ifndef ST_BASE_DICTIONARY_H
#define ST_BASE_DICTIONARY_H

#include "base/hash_table.h"

typedef struct {
    st_bytes bytes;      /* the entries, back to back */
    st_u64s ends;        /* where each one ends in `bytes` */
    st_hash_table table; /* only adding and finding need it */
} st_dictionary;

/* Gives the entry's number, and adds it if it is new. `bytes` must not point into the dictionary. */
bool st_dictionary_add(st_dictionary *dictionary, const void *bytes, size_t size, uint32_t *number);

/* The same in steps, so that another thread can compute the hash, and the slot can be prefetched. */
uint32_t st_dictionary_hash(st_slice entry);
bool st_dictionary_add_hashed(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number);

static inline void st_dictionary_prefetch(const st_dictionary *dictionary, uint32_t hash) {
    st_hash_table_prefetch(&dictionary->table, hash);
}

/* A look-up that finds its entry misses the cache twice more. Some time after the prefetch above, call this
 * with false to prefetch the entry's end, and later with true for its bytes. */
void st_dictionary_prefetch_entry(const st_dictionary *dictionary, uint32_t hash, bool bytes);

/* The entry's number, or ST_NONE. */
uint32_t st_dictionary_find(const st_dictionary *dictionary, const void *bytes, size_t size);

static inline size_t st_dictionary_count(const st_dictionary *dictionary) {
    return dictionary->ends.count;
}

/* Valid until the next entry is added. */
static inline st_slice st_dictionary_get(const st_dictionary *dictionary, uint32_t number) {
    size_t start = number ? (size_t)dictionary->ends.at[number - 1] : 0;
    return (st_slice){dictionary->bytes.at + start, (size_t)dictionary->ends.at[number] - start};
}

/* Empties it and keeps its memory. */
void st_dictionary_clear(st_dictionary *dictionary);

void st_dictionary_free(st_dictionary *dictionary);

#endif
