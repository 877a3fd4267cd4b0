/* The hash table: open addressing with linear probing, at most half full. It holds the numbers of items that
 * the caller stores, and compares them through a callback, which is inlined. A zeroed one has no slots, and
 * st_vec_free frees it. */
#ifndef ST_BASE_HASH_TABLE_H
#define ST_BASE_HASH_TABLE_H

#include "base/sort.h"

/* 0 if empty, and else an item's hash and number. */
typedef uint64_t st_slot;

/* Its count is a power of two. */
typedef ST_VEC(st_slot) st_hash_table;

typedef struct {
    uint32_t hash;
    bool (*matches)(const void *items, uint32_t item, const void *wanted);
    const void *items, *wanted;
} st_hash_query;

static inline st_slot st_slot_of(uint32_t hash, uint32_t item) {
    return st_pack(hash, item + 1);
}

static inline uint32_t st_slot_hash(st_slot slot) {
    return st_high(slot);
}

/* ST_NONE for an empty slot. */
static inline uint32_t st_slot_item(st_slot slot) {
    return st_low(slot) - 1;
}

/* Empties the table and sizes it for `count` items. */
bool st_hash_table_reset(st_hash_table *table, size_t count);

/* Doubles the number of slots, and keeps the items. */
bool st_hash_table_grow(st_hash_table *table);

/* A table for a caller that has no count of its items, and so keeps one here. */
typedef struct {
    st_hash_table table;
    size_t count;
} st_counted_table;

/* Makes room for one more item. */
static inline bool st_counted_table_room(st_counted_table *counted) {
    return counted->count < counted->table.count / 2 || st_hash_table_grow(&counted->table);
}

/* The slot at which a search starts. */
static inline st_slot *st_hash_table_home(const st_hash_table *table, uint32_t hash) {
    assert(table->count);
    return &table->at[hash & (table->count - 1)];
}

static inline void st_hash_table_prefetch(const st_hash_table *table, uint32_t hash) {
    if (table->count)
        __builtin_prefetch(st_hash_table_home(table, hash));
}

static inline __attribute__((always_inline)) bool st_slot_ends_search(st_slot slot, st_hash_query query) {
    return !slot ||
           (st_slot_hash(slot) == query.hash && query.matches(query.items, st_slot_item(slot), query.wanted));
}

/* The slot of the item that matches, or the empty one in which the caller may put it. */
static inline __attribute__((always_inline)) st_slot *st_hash_table_find(const st_hash_table *table,
                                                                         st_hash_query query) {
    assert(table->count);
    size_t i = query.hash & (table->count - 1);
    while (!st_slot_ends_search(table->at[i], query))
        i = (i + 1) & (table->count - 1);
    return &table->at[i];
}

/* Stores `item`, unless a matching one with a lower number is there. Threads may do this at the same time. */
static inline __attribute__((always_inline)) void
st_hash_table_keep_least(const st_hash_table *table, st_hash_query query, uint32_t item) {
    for (size_t i = query.hash & (table->count - 1);; i = (i + 1) & (table->count - 1)) {
        st_slot seen = __atomic_load_n(&table->at[i], __ATOMIC_RELAXED);
        while (st_slot_ends_search(seen, query))
            if (st_slot_item(seen) <= item ||
                __atomic_compare_exchange_n(&table->at[i], &seen, st_slot_of(query.hash, item), true,
                                            __ATOMIC_RELAXED, __ATOMIC_RELAXED))
                return;
    }
}

#endif
