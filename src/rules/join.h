/* A table that is joined to features, and the count of what found no partner on either side. join_index.h
 * says how keys are compared, and join_matches.h gives the features their rows. */
#ifndef ST_RULES_JOIN_H
#define ST_RULES_JOIN_H

#include "read/table.h"
#include "rules/join_index.h"

/* Starts zeroed. */
typedef struct {
    const char *path;
    char *attribute;
    st_table table;
    st_join_index index;

    uint64_t features; /* that were taken; the caller counts them */
    uint64_t unmatched, keyless, ambiguous;
    st_dictionary examples; /* of keys that found no row */
} st_join;

/* Reads the CSV file. `on` is ATTRIBUTE or ATTRIBUTE=COLUMN. The input's `encoding` is for a table
 * that is not UTF-8, since it is most often meant for the other inputs. The caller frees `join`, even after a
 * failure. */
bool st_join_open(st_join *join, const st_input *input, const char *on, st_error *error);

/* Null if the cell is empty. */
st_value st_join_cell(const st_join *join, uint32_t row, uint32_t column);

/* Counts a feature whose key found no row, or several. */
bool st_join_note_miss(st_join *join, st_value key, bool ambiguous);

/* For a column of text that is mostly numbers, a cell that kept it from being one of numbers; else empty. */
st_slice st_join_odd_cell(const st_join *join, uint32_t column);

/* Appends lines that say what matched, and what did not. */
bool st_join_summarise(const st_join *join, st_bytes *text);

void st_join_free(st_join *join);

#endif
