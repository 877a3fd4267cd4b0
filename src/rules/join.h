/* Finds the row of a table that belongs to a feature, and counts what found no partner on either side.
 *
 * Keys are compared as text, without the spaces round them. If none is equal, keys that are numerals are
 * compared without their leading zeros and the zeros that end their decimals, so that 1001 finds "01001". */
#ifndef ST_RULES_JOIN_H
#define ST_RULES_JOIN_H

#include "read/table.h"
#include "rules/value.h"

typedef struct {
    st_dictionary keys;
    st_u32s rows; /* for each key */
} st_join_index;

/* Starts zeroed. */
typedef struct {
    const char *path;
    char *attribute;
    st_table table;
    st_join_index exact, numeric;
    st_bytes states; /* for each row */

    uint64_t features; /* that were taken; the caller counts them */
    uint64_t unmatched, keyless, ambiguous;
    st_dictionary examples; /* of keys that found no row */
} st_join;

/* Reads the CSV file. `on` is ATTRIBUTE or ATTRIBUTE=COLUMN. The input's `encoding` is for a table
 * that is not UTF-8, since it is most often meant for the other inputs. The caller frees `join`, even after a
 * failure. */
bool st_join_open(st_join *join, const st_input *input, const char *on, st_error *error);

/* The row for a feature's key, which is then marked as used; or ST_NONE. */
uint32_t st_join_find(st_join *join, st_value key);

/* Null if the cell is empty. */
st_value st_join_cell(const st_join *join, uint32_t row, uint32_t column);

/* Counts a feature whose key found no row. */
bool st_join_note_miss(st_join *join, st_value key);

/* For a column of text that is mostly numbers, a cell that kept it from being one of numbers; else empty. */
st_slice st_join_odd_cell(const st_join *join, uint32_t column);

/* Appends lines that say what matched, and what did not. */
bool st_join_summarise(const st_join *join, st_bytes *text);

void st_join_free(st_join *join);

#endif
