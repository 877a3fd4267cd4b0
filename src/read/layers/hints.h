/* What one reading of the input has learnt that only a second reading can act on. Both cases are rare. */
#ifndef ST_READ_HINTS_H
#define ST_READ_HINTS_H

#include "base/dictionary.h"

/* Starts zeroed. */
typedef struct {
    /* Some sheet has two fields that differ only in case, and an option names one: match names exactly. */
    bool exact_names;
    /* Fields that looked like numbers in one CSV or GML sheet and are text in another. They are read as text
     * in all, since a number does not remember that it was written as 1.50. */
    st_dictionary text_fields;
} st_hints;

bool st_hints_add_text(st_hints *hints, const char *layer, st_slice field);

/* `hints` may be NULL. */
bool st_hints_want_text(const st_hints *hints, const char *layer, st_slice field);

#endif
