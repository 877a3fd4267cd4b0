/* The rows of a joined table for a list of items, which are then read in the order of that list.
 *
 * Reading them from the table would jump all over it. So if it is paged, it is read once from top to bottom,
 * and a copy of each item's row is dealt to a bucket. A bucket serves a range of items, and is small enough
 * to be read at random:
 *
 *   table -deal-> | rows of items 0 to 99 | of 100 to 199 | ... |
 */
#ifndef ST_RULES_JOIN_MATCHES_H
#define ST_RULES_JOIN_MATCHES_H

#include "rules/join.h"

/* Starts zeroed. */
typedef struct {
    const st_join *join;
    st_u32s rows;           /* for each item: its row, ST_JOIN_AMBIGUOUS or ST_NONE */
    st_bytes copies;        /* the buckets; empty if rows are read from the table */
    st_u64s starts;         /* for each item that has a row, where it is in `copies` */
    ST_VEC(st_value) cells; /* of the row that was last asked for */
} st_join_matches;

/* The caller frees `matches`, even after a failure. */
bool st_join_matches_find(st_join_matches *matches, const st_join *join, st_join_keys items);

/* A value for each column of the item's row, or NULL if it has no row. The next call overwrites them, but
 * their text lasts until `matches` is freed. */
const st_value *st_join_matches_cells(st_join_matches *matches, uint32_t item);

void st_join_matches_free(st_join_matches *matches);

#endif
