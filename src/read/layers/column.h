/* The type of a column whose file gives every value as text. It is one of numbers, or of booleans, only if
 * all its cells are. */
#ifndef ST_READ_COLUMN_H
#define ST_READ_COLUMN_H

#include "model/attributes.h"

/* What is known of a column before its cells are seen. */
typedef enum {
    ST_DECLARED_NOTHING,
    ST_DECLARED_TEXT,
    ST_DECLARED_INTEGER,
    ST_DECLARED_REAL,
    ST_DECLARED_BOOLEAN
} st_declared_type;

/* What a column's cells rule out. A zeroed one has seen none. */
typedef struct {
    bool not_boolean, not_number; /* final after st_column_decide */
    bool is_filled;               /* some cell is not empty; kept only for a range of a CSV file */
    bool has_code;                /* such as 01234 */
    uint64_t numbers, words;      /* cells */
    uint64_t grouped;             /* of the words, those such as 1 200 or 1,234,567 */
    char mark;                    /* the decimal mark among them, or 0 */
    bool sure_mark;               /* some cell proves that it is not a thousands separator */
    st_declared_type declared;
} st_column_type;

void st_column_start(st_column_type *type, st_slice name, st_declared_type declared);
void st_column_add(st_column_type *type, st_slice cell);

/* Whether merging `later` gives the same as adding its cells one by one. */
static inline bool st_column_agrees(const st_column_type *type, const st_column_type *later) {
    return type->has_code || !type->mark || !later->mark || type->mark == later->mark;
}

void st_column_merge(st_column_type *type, const st_column_type *later);

/* Decides the type, given the file's decimal mark or 0 if that is in doubt. Returns whether it stays text
 * though it looks like numbers: at least half its cells are, with or without thousands separators. */
bool st_column_decide(st_column_type *type, char mark);

/* Returns false for a cell that has no value. */
bool st_column_value(const st_column_type *type, st_slice cell, st_value *value);

/* Whether a cell is empty, or a usual word for a missing number. */
bool st_column_is_missing(st_slice cell);

#endif
