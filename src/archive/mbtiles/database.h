/* Someone else's SQLite file: nothing in it can hang or crash the process, and others may commit to it. */
#ifndef ST_ARCHIVE_DATABASE_H
#define ST_ARCHIVE_DATABASE_H

#include "base/error.h"
#include "base/vec.h"

#include <sqlite3.h>

/* What can be seen of a database without opening it. A file that is not there has the size -1. */
typedef struct {
    uint64_t device, inode;
    int64_t size, log_size, log_index_size, journal_size;
} st_database_files;

/* Starts zeroed but for the first three members, and must not move while it is open. */
typedef struct {
    unsigned wait_ms; /* for another program's lock */
    size_t cache_size;
    bool writes;

    sqlite3 *handle;
    char *path;              /* with links followed */
    st_database_files files; /* as they were at connecting */
    bool is_detached;        /* it takes no part in SQLite's locking, and so would not see a commit */
    bool was_busy;           /* the last failure was only another program's lock */
    bool replaced_text;      /* a row of metadata was not UTF-8 */
    unsigned data_version;

    double time_limit, spent; /* seconds of processor time, for one run of a statement */
    double last_check;        /* 0 until the step has run long enough to look at the clock */
    struct {
        double wall, processor;
    } reading;          /* of the two clocks, the last time that both were read */
    double view_text;   /* the length of all views' SQL */
    unsigned selects;   /* met so far in the statement being prepared */
    const char *denied; /* what a view asked for and may not have */
} st_database;

/* The name under which a caller may add a cheap SQL function of its own. */
#define ST_DATABASE_FILTER "seamtile_filter"

/* Whether the file starts as a database does. Fails only for lack of memory. */
bool st_database_detect(const char *path, bool *is_database);

/* Connects, or connects again if `path` is NULL, and leaves a transaction open. The caller closes it, even
 * after a failure, and finalises its statements before either. */
bool st_database_open(st_database *database, const char *path, st_error *error);

void st_database_close(st_database *database);

/* Of the file and its log. */
uint64_t st_database_size(const st_database *database);

/* Whether what was just read must be read again on a new connection: a writer has appeared that this one
 * cannot see, or the read `failed` and the files have changed since connecting. */
bool st_database_is_stale(const st_database *database, bool failed);

/* Whether the path now names another file. */
bool st_database_was_replaced(const st_database *database);

/* Finalises what `statement` held before. */
bool st_database_prepare(st_database *database, const char *sql, sqlite3_stmt **statement, st_error *error);

/* Moves to the next row, and sets `found` to whether there is one. At the end or on failure it resets. */
bool st_database_step(st_database *database, sqlite3_stmt *statement, bool *found, st_error *error);

/* Runs statements whose rows are not wanted. */
bool st_database_run(st_database *database, const char *sql, st_error *error);

/* Runs a query for the integer in its first row, which is 0 if it has none. */
bool st_database_integer(st_database *database, const char *sql, int64_t *value, st_error *error);

/* Whether there is a table or view of that name, which is in lower case and ours. */
bool st_database_has(st_database *database, const char *name, bool *exists, st_error *error);

/* False for a view. */
bool st_database_has_column(const st_database *database, const char *table, const char *column);

/* A column's bytes, until the next step. `at` is NULL only for SQL's NULL. */
bool st_database_bytes(sqlite3_stmt *statement, int column, st_slice *bytes);

/* For database.c: limits what the file's views may do, and runs `first_sql`. Returns SQLite's result code. */
int st_database_guard(st_database *database, const char *first_sql);

#endif
