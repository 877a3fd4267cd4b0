#include "base/dictionary.h"

#include "base/hash.h"

#include <string.h>

static bool same_entry(const void *dictionary, uint32_t number, const void *wanted) {
    st_slice a = st_dictionary_get(dictionary, number), b = *(const st_slice *)wanted;
    return a.size == b.size && (!a.size || !memcmp(a.at, b.at, a.size));
}

static st_slot *slot_for(const st_dictionary *dictionary, uint32_t hash, st_slice entry) {
    return st_hash_table_find(&dictionary->table, (st_hash_query){hash, same_entry, dictionary, &entry});
}

uint32_t st_dictionary_hash(st_slice entry) {
    return (uint32_t)st_hash_bytes(entry.at, entry.size);
}

/* The spare byte gives even an empty first entry an address. */
static bool store(st_dictionary *dictionary, st_slice entry, uint32_t *number) {
    ST_TRY(dictionary->ends.count <= INT32_MAX && st_vec_room(&dictionary->bytes, entry.size + 1));
    ST_TRY(st_vec_push(&dictionary->ends, dictionary->bytes.count + entry.size));
    st_vec_copy(dictionary->bytes.at, dictionary->bytes.count, entry.at, entry.size, 1);
    dictionary->bytes.count += entry.size;
    *number = (uint32_t)dictionary->ends.count - 1;
    return true;
}

static size_t indexed_count(const st_dictionary *dictionary) {
    return dictionary->ends.count - dictionary->unindexed;
}

static inline bool find_or_store(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number) {
    ST_TRY(indexed_count(dictionary) < dictionary->table.count / 2 || st_hash_table_grow(&dictionary->table));
    st_slot *slot = slot_for(dictionary, hash, entry);
    if (!*slot) {
        ST_TRY(store(dictionary, entry, number));
        *slot = st_slot_of(hash, *number);
    }
    *number = st_slot_item(*slot);
    return true;
}

bool st_dictionary_add_hashed(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number) {
    assert(!dictionary->unindexed);
    return find_or_store(dictionary, entry, hash, number);
}

bool st_dictionary_append(st_dictionary *dictionary, st_slice entry, uint32_t *number) {
    ST_TRY(store(dictionary, entry, number));
    dictionary->unindexed++;
    return true;
}

bool st_dictionary_copy(st_dictionary *to, const st_dictionary *from) {
    to->unindexed = from->ends.count;
    return st_vec_room(&to->bytes, from->bytes.count + 1) &&
           st_vec_append(&to->bytes, from->bytes.at, from->bytes.count) &&
           st_vec_append(&to->ends, from->ends.at, from->ends.count);
}

bool st_dictionary_is_full(const st_dictionary *dictionary) {
    return indexed_count(dictionary) >= ST_DICTIONARY_INDEXED;
}

void st_dictionary_rewind(st_dictionary *dictionary, size_t count) {
    assert(count && dictionary->ends.count - count <= dictionary->unindexed);
    dictionary->unindexed -= dictionary->ends.count - count;
    dictionary->ends.count = count;
    dictionary->bytes.count = (size_t)st_vec_last(&dictionary->ends);
}

bool st_dictionary_offer(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number) {
    if (!st_dictionary_is_full(dictionary))
        return find_or_store(dictionary, entry, hash, number);
    *number = st_slot_item(*slot_for(dictionary, hash, entry));
    return *number != ST_NONE || st_dictionary_append(dictionary, entry, number);
}

void st_dictionary_drop_index(st_dictionary *dictionary) {
    st_vec_free(&dictionary->table);
    dictionary->unindexed = dictionary->ends.count;
}

bool st_dictionary_add(st_dictionary *dictionary, const void *bytes, size_t size, uint32_t *number) {
    st_slice entry = {bytes, size};
    return st_dictionary_add_hashed(dictionary, entry, st_dictionary_hash(entry), number);
}

void st_dictionary_prefetch_entry(const st_dictionary *dictionary, uint32_t hash, bool bytes) {
    st_slot slot = dictionary->table.count ? *st_hash_table_home(&dictionary->table, hash) : 0;
    if (!slot || st_slot_hash(slot) != hash)
        return;
    const uint64_t *end = &dictionary->ends.at[st_slot_item(slot)];
    __builtin_prefetch(bytes ? (const void *)(dictionary->bytes.at + *end - 1) : end);
}

uint32_t st_dictionary_find(const st_dictionary *dictionary, const void *bytes, size_t size) {
    assert(!dictionary->unindexed);
    if (!dictionary->table.count)
        return ST_NONE;
    st_slice entry = {bytes, size};
    return st_slot_item(*slot_for(dictionary, st_dictionary_hash(entry), entry));
}

void st_dictionary_clear(st_dictionary *dictionary) {
    dictionary->bytes.count = dictionary->ends.count = dictionary->unindexed = 0;
    if (dictionary->table.count)
        memset(dictionary->table.at, 0, dictionary->table.count * sizeof *dictionary->table.at);
}

void st_dictionary_free(st_dictionary *dictionary) {
    st_vec_free(&dictionary->bytes);
    st_vec_free(&dictionary->ends);
    st_dictionary_drop_index(dictionary);
}
