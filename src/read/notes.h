/* What to tell the user about one input: counts of what was skipped or assumed, and remarks on single files.
 */
#ifndef ST_READ_NOTES_H
#define ST_READ_NOTES_H

#include "base/dictionary.h"
#include "read/tally.h"

typedef struct {
    char *line;         /* about the first file */
    uint64_t files;     /* that the remark applies to */
    uint64_t last_file; /* a hash of its name, so that each counts once */
} st_remark;

/* Starts zeroed. */
typedef struct {
    st_tally tally;
    st_dictionary topics;
    ST_VEC(st_remark) remarks; /* one for each topic */
} st_notes;

/* Remarks on a file. Later remarks with the same `topic`, which defaults to the text, are only counted. */
bool st_notes_add(st_notes *notes, const char *file, const char *topic, const char *text);

/* Appends a line for each count that is not 0, and for each remark. `name` is the input's. */
bool st_notes_describe(const st_notes *notes, const char *name, st_bytes *lines);

void st_notes_free(st_notes *notes);

#endif
