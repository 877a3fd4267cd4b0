#include "base/hash_table.h"

#include "base/parallel.h"

enum { LEAST_SLOTS = 16, SLOTS_A_TASK = 1 << 14 };

bool st_hash_table_reset(st_hash_table *table, size_t count) {
    size_t size = LEAST_SLOTS;
    while (size < 2 * count)
        size *= 2;
    ST_TRY(st_vec_resize(table, size));
    st_parallel_fill(table->at, 0, size * sizeof *table->at);
    return true;
}

/* Moves the clusters of full slots that start in the range from the first table to the second. A cluster's
 * items land within its own positions in either half of the new table, so threads never meet there. */
static bool move_clusters(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_hash_table *tables = context;
    const st_slot *from = tables[0].at;
    size_t mask = tables[0].count - 1, old = first;
    while (old < end && from[(old - 1) & mask])
        old++;
    for (bool inside = old < end; inside; inside = from[old++ & mask] || old < end) {
        st_slot slot = from[old & mask];
        if (!slot)
            continue;
        size_t i = st_slot_hash(slot) & (2 * mask + 1);
        while (tables[1].at[i])
            i = (i + 1) & (2 * mask + 1);
        tables[1].at[i] = slot;
    }
    return true;
}

bool st_hash_table_grow(st_hash_table *table) {
    st_hash_table tables[2] = {*table};
    ST_TRY(st_hash_table_reset(&tables[1], table->count));
    st_parallel_for(table->count, SLOTS_A_TASK, move_clusters, tables);
    st_array_free(table->at);
    *table = tables[1];
    return true;
}
