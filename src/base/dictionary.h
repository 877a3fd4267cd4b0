/* Byte strings, each held once and numbered in the order of first arrival. A zeroed one is empty. */
#ifndef ST_BASE_DICTIONARY_H
#define ST_BASE_DICTIONARY_H

#include "base/vec.h"

typedef struct {
    st_bytes bytes; /* the entries, back to back */
    st_u64s ends;   /* where each one ends in `bytes` */
    st_u64s slots;  /* half a hash, then the number + 1; only adding and finding need it */
} st_dictionary;

/* Gives the entry's number, and adds it if it is new. `bytes` must not point into the dictionary. */
bool st_dictionary_add(st_dictionary *dictionary, const void *bytes, size_t size, uint32_t *number);

/* The same in parts, so that another thread can hash, and the wait for memory can start early. */
uint32_t st_dictionary_hash(st_slice entry);
bool st_dictionary_add_hashed(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number);

static inline void st_dictionary_prefetch(const st_dictionary *dictionary, uint32_t hash) {
    if (dictionary->slots.count)
        __builtin_prefetch(&dictionary->slots.at[hash & (dictionary->slots.count - 1)]);
}

/* If the entry is there, a look-up waits twice more. Once that fetch is done, this starts the next: of where
 * the entry lies, and then of its `bytes`. */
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
