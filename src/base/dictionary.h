/* Byte strings, each held once and numbered in the order of first arrival. A zeroed one is empty. */
#ifndef ST_BASE_DICTIONARY_H
#define ST_BASE_DICTIONARY_H

#include "base/hash_table.h"

typedef struct {
    st_bytes bytes;      /* the entries, back to back */
    st_u64s ends;        /* where each one ends in `bytes` */
    st_hash_table table; /* only adding and finding need it */
    size_t unindexed;    /* how many entries the table lacks; adding and finding need it to lack none */
} st_dictionary;

/* Gives the entry's number, and adds it if it is new. `bytes` must not point into the dictionary. */
bool st_dictionary_add(st_dictionary *dictionary, const void *bytes, size_t size, uint32_t *number);

/* The same in steps, so that another thread can compute the hash, and the slot can be prefetched. */
uint32_t st_dictionary_hash(st_slice entry);
bool st_dictionary_add_hashed(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number);

/* For a dictionary that may grow with the input, whose table would be too large to probe at random. Offering
 * is adding, but the table stops at ST_DICTIONARY_INDEXED entries, so later ones may be held twice until the
 * dictionary is settled. */
enum { ST_DICTIONARY_INDEXED = 1 << 17 };
bool st_dictionary_offer(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number);

/* Adds an entry with no search, and leaves it out of the table. */
bool st_dictionary_append(st_dictionary *dictionary, st_slice entry, uint32_t *number);

/* Fills an empty dictionary with the entries of another, and leaves them out of the table. */
bool st_dictionary_copy(st_dictionary *to, const st_dictionary *from);

/* Whether what is offered from now on stays out of the table, so that st_dictionary_rewind can take it back.
 */
bool st_dictionary_is_full(const st_dictionary *dictionary);

/* Keeps only the first `count` entries. It must have been full when it had so many. */
void st_dictionary_rewind(st_dictionary *dictionary, size_t count);

/* Removes the repeats, which leaves the numbers that adding would have given. If there were any, it fills the
 * empty `numbers` with the new number of each entry. */
bool st_dictionary_settle(st_dictionary *dictionary, st_u32s *numbers);

/* Frees the table, as is needed once entries have been changed in place. */
void st_dictionary_drop_index(st_dictionary *dictionary);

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
