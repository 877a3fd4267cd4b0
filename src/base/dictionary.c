#include "base/dictionary.h"

#include "base/error.h"
#include "base/hash.h"
#include "base/parallel.h"

#include <string.h>

enum { SLOTS_A_TASK = 1 << 14 };

/* The slot that holds the entry, or the empty one where it belongs. */
static uint64_t *slot_for(const st_dictionary *dictionary, uint32_t hash, const void *bytes, size_t size) {
    size_t mask = dictionary->slots.count - 1;
    for (size_t i = hash & mask;; i = (i + 1) & mask) {
        uint64_t *slot = &dictionary->slots.at[i];
        if (!*slot)
            return slot;
        if (*slot >> 32 != hash)
            continue;
        st_slice entry = st_dictionary_get(dictionary, (uint32_t)*slot - 1);
        if (entry.size == size && (!size || !memcmp(entry.at, bytes, size)))
            return slot;
    }
}

typedef struct {
    const st_u64s *from;
    uint64_t *to; /* twice as many */
} doubling;

/* Moves the clusters of slots that start in the range. A cluster's entries keep to its own places in either
 * half of the new table, so no two clusters meet there. */
static bool move_clusters(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const doubling *d = context;
    const uint64_t *from = d->from->at;
    size_t mask = d->from->count - 1, old = first;
    while (old < end && from[(old - 1) & mask])
        old++;
    for (bool inside = old < end; inside; inside = from[old++ & mask] || old < end) {
        uint64_t slot = from[old & mask];
        if (!slot)
            continue;
        size_t i = (size_t)(slot >> 32) & (2 * mask + 1);
        while (d->to[i])
            i = (i + 1) & (2 * mask + 1);
        d->to[i] = slot;
    }
    return true;
}

static bool double_slots(st_dictionary *dictionary) {
    size_t count = ST_MAX(dictionary->slots.count * 2, 16);
    uint64_t *slots = st_array_new(count, sizeof *slots);
    ST_TRY(slots);
    st_parallel_fill(slots, 0,
                     count * sizeof *slots); /* a page that is read first and then written faults twice */
    st_parallel_for(dictionary->slots.count, SLOTS_A_TASK, move_clusters,
                    &(doubling){&dictionary->slots, slots});
    free(dictionary->slots.at);
    dictionary->slots = (st_u64s){slots, count, count};
    return true;
}

uint32_t st_dictionary_hash(st_slice entry) {
    return (uint32_t)st_hash_bytes(entry.at, entry.size);
}

bool st_dictionary_add_hashed(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number) {
    if (dictionary->ends.count >= dictionary->slots.count / 2)
        ST_TRY(dictionary->ends.count <= INT32_MAX && double_slots(dictionary));
    uint64_t *slot = slot_for(dictionary, hash, entry.at, entry.size);
    if (!*slot) {
        /* The spare byte gives even an empty first entry an address. */
        ST_TRY(st_vec_room(&dictionary->bytes, entry.size + 1));
        ST_TRY(st_vec_push(&dictionary->ends, dictionary->bytes.count + entry.size));
        st_vec_copy(dictionary->bytes.at, dictionary->bytes.count, entry.at, entry.size, 1);
        dictionary->bytes.count += entry.size;
        *slot = (uint64_t)hash << 32 | dictionary->ends.count;
    }
    *number = (uint32_t)*slot - 1;
    return true;
}

bool st_dictionary_add(st_dictionary *dictionary, const void *bytes, size_t size, uint32_t *number) {
    st_slice entry = {bytes, size};
    return st_dictionary_add_hashed(dictionary, entry, st_dictionary_hash(entry), number);
}

void st_dictionary_prefetch_entry(const st_dictionary *dictionary, uint32_t hash, bool bytes) {
    uint64_t slot = dictionary->slots.count ? dictionary->slots.at[hash & (dictionary->slots.count - 1)] : 0;
    if (!slot || slot >> 32 != hash)
        return;
    const uint64_t *end = &dictionary->ends.at[(uint32_t)slot - 1];
    __builtin_prefetch(bytes ? (const void *)(dictionary->bytes.at + *end - 1) : end);
}

uint32_t st_dictionary_find(const st_dictionary *dictionary, const void *bytes, size_t size) {
    if (!dictionary->slots.count)
        return ST_NONE;
    return (uint32_t)*slot_for(dictionary, (uint32_t)st_hash_bytes(bytes, size), bytes, size) - 1;
}

void st_dictionary_clear(st_dictionary *dictionary) {
    dictionary->bytes.count = dictionary->ends.count = 0;
    if (dictionary->slots.count)
        memset(dictionary->slots.at, 0, dictionary->slots.count * sizeof *dictionary->slots.at);
}

void st_dictionary_free(st_dictionary *dictionary) {
    st_vec_free(&dictionary->bytes);
    st_vec_free(&dictionary->ends);
    st_vec_free(&dictionary->slots);
}
