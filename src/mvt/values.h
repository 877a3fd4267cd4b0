/* The values of a tile's layers. A layer with many has them sorted, so that each shares much with the one
 * before, and features near each other have numbers that are close. Both compress better. */
#ifndef ST_MVT_VALUES_H
#define ST_MVT_VALUES_H

#include "base/sort.h"

#include <vector_tile.pb-c.h>

typedef struct {
    uint64_t key;     /* to sort by: the type, and the start of the text or the number */
    size_t end;       /* of its field in `fields` */
    size_t text_size; /* the text ends there too */
} st_mvt_entry;

/* Starts zeroed. */
typedef struct {
    st_bytes fields;
    ST_VEC(st_mvt_entry) entries;
    st_pairs order, spare;
    size_t first;    /* the first entry of the layer in hand */
    st_u32s numbers; /* for each of that layer's values, its place in `order` */
} st_mvt_values;

bool st_mvt_values_add(st_mvt_values *values, const Mvt__Value *value);

/* Forgets all but the first `count`. */
static inline void st_mvt_values_keep(st_mvt_values *values, size_t count) {
    values->entries.count = count;
    values->fields.count = count ? values->entries.at[count - 1].end : 0;
}

/* These three fill `order` and `numbers` for the entries `first` to `end` - 1. Values that are not told apart
 * stay in the order of their first use, and one that is never used is left out. */
bool st_mvt_values_begin(st_mvt_values *values, size_t first, size_t end);

static inline void st_mvt_values_use(st_mvt_values *values, uint32_t number) {
    if (values->numbers.at[number] != ST_NONE)
        return;
    size_t entry = values->first + number;
    values->numbers.at[number] = 0;
    values->order.at[values->order.count++] = (st_pair){values->entries.at[entry].key, entry};
}

bool st_mvt_values_sort(st_mvt_values *values);

/* Appends their fields in that order. */
bool st_mvt_values_write(const st_mvt_values *values, st_bytes *out);

void st_mvt_values_free(st_mvt_values *values);

#endif
