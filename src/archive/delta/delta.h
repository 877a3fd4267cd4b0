/* Reads a delta: an MBTiles file of the tiles that changed, in which a deleted one has NULL data. */
#ifndef ST_ARCHIVE_DELTA_DELTA_H
#define ST_ARCHIVE_DELTA_DELTA_H

#include "archive/delta/hash.h"
#include "archive/mbtiles/database.h"
#include "base/job.h"

/* Starts zeroed, and must not move while it is open. */
typedef struct {
    const char *path;
    json_t *rows; /* the metadata to set, or where null to delete; without the hashes */
    st_hash_text before, after;
    st_hash_text content_before; /* empty if another tool made the delta */
    uint64_t written, deleted;   /* tiles */

    /* The current row, valid until the next. */
    bool has_row;
    st_address address;
    st_slice tile; /* `at` is NULL for a deletion */

    st_database database;
    sqlite3_stmt *query;
    uint64_t next_key, rows_read;
} st_delta;

/* Reads all of it once, and refuses it if it is damaged. The caller closes it, even after a failure. */
bool st_delta_open(st_delta *delta, const char *path, const st_job *job, st_error *error);

/* Go to the first row and to the next, in the order of st_address_key. */
bool st_delta_first(st_delta *delta, st_error *error);
bool st_delta_next(st_delta *delta, st_error *error);

/* Reports how far the current row is, for every so many rows. */
bool st_delta_progress(const st_delta *delta, const st_job *job, st_error *error);

void st_delta_close(st_delta *delta);

#endif
