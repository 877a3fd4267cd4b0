/* Opens the sheets in order. Opening a small file takes nearly as long as parsing it, so consecutive small
 * files are opened ahead, in parallel. */
#ifndef ST_READ_OPENER_H
#define ST_READ_OPENER_H

#include "read/files/source.h"

/* Set the first five, and leave the rest zeroed. */
typedef struct {
    st_sheets *sheets;
    const st_job *watch; /* as for st_stream_open */
    size_t max_ahead;
    size_t sheet, end; /* the current one, and the one to stop at */

    size_t opened;       /* sheets before this one have been opened ahead */
    st_source **sources; /* a ring buffer; each is owned until the opener advances past it */
    st_error *faults;    /* a ring buffer: why a sheet failed to open ahead */
} st_opener;

/* The source of the current sheet. */
st_source *st_opener_source(st_opener *opener, st_error *error);

/* Goes on to the next sheet. The caller is left to close the source of this one. */
void st_opener_advance(st_opener *opener);

void st_opener_free(st_opener *opener);

#endif
