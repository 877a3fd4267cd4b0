/* A CSV table without geometry. Dialects, encodings and the types of columns are found as for any CSV input.
 */
#ifndef ST_READ_TABLE_H
#define ST_READ_TABLE_H

#include "read/read.h"

typedef struct {
    st_dictionary columns; /* their names, in order */
    uint32_t key_column;
    size_t row_count;
    bool is_not_utf8; /* some text was read as Windows-1252, for want of an encoding */
    st_bytes notes;   /* lines of text for the user, as in st_reading */

    st_attributes attributes; /* only its values are used, and they may repeat */
    st_u32s cells;            /* row by row, the number of a value or ST_NONE */
} st_table;

/* The header is the first row that names `key_column`, in any letter case. That column is always text, as
 * written. Of `input`, only `path`, `encoding` and `as_text` count. Fills a zeroed `table`, which the caller
 * frees even after a failure. */
bool st_table_read(const st_input *input, const char *key_column, st_table *table, st_error *error);

/* Returns false for a cell that has no value. Text lasts as long as the table. */
static inline bool st_table_cell(const st_table *table, size_t row, uint32_t column, st_value *value) {
    uint32_t number = table->cells.at[row * st_dictionary_count(&table->columns) + column];
    if (number != ST_NONE)
        *value = st_attributes_value(&table->attributes, number);
    return number != ST_NONE;
}

void st_table_free(st_table *table);

#endif
