/* Opens the sheets in turn. Opening a small file takes nearly as long as parsing it, so a row of those is
 * opened ahead, side by side. */
#ifndef ST_READ_OPENER_H
#define ST_READ_OPENER_H

#include "read/files/format.h"

/* Set the first three, and leave the rest zeroed. */
typedef struct {
    st_sheets *sheets;
    const st_job *watch; /* as for st_stream_open */
    size_t most_ahead;

    size_t sheet;        /* the one in turn */
    size_t opened;       /* the end of the last row that was opened ahead */
    st_source **sources; /* a ring; each is ours until its sheet is passed */
    st_error *faults;    /* a ring: why one of that row is not open */
} st_opener;

/* The source of the sheet in turn. */
st_source *st_opener_source(st_opener *opener, st_error *error);

/* Goes on to the next sheet. The caller is left to close the source of this one. */
void st_opener_pass(st_opener *opener);

void st_opener_free(st_opener *opener);

#endif
