/* Opens someone else's SQLite file for reading, so that nothing in it can hang or crash the process. */
#ifndef ST_ARCHIVE_DATABASE_H
#define ST_ARCHIVE_DATABASE_H

#include "base/error.h"
#include "base/vec.h"

#include <sqlite3.h>

/* Starts zeroed, and must not move while it is open. */
typedef struct {
    sqlite3 *handle;
    bool at_rest;             /* nothing is writing it */
    uint64_t size;            /* of the file and its log */
    double time_limit, spent; /* seconds of processor time, for one run of a statement */
    double last_check;        /* 0 until the step has run long enough to look at the clock */
    double view_text;         /* the length of all views' SQL */
    unsigned selects;         /* met so far in the statement being prepared */
    const char *denied;       /* what a view asked for and may not have */
} st_database;

/* The caller closes it, even after a failure. */
bool st_database_open(st_database *database, const char *path, st_error *error);

void st_database_close(st_database *database);

/* Finalises what `statement` held before. */
bool st_database_prepare(st_database *database, const char *sql, sqlite3_stmt **statement, st_error *error);

/* Moves to the next row, and sets `found` to whether there is one. At the end or on failure it resets. */
bool st_database_step(st_database *database, sqlite3_stmt *statement, bool *found, st_error *error);

/* A column's bytes, until the next step. `at` is NULL only for SQL's NULL. */
bool st_database_bytes(sqlite3_stmt *statement, int column, st_slice *bytes);

#endif
