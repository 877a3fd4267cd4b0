/* A new SQLite database whose bytes go to an st_outfile, so that it appears whole or not at all. */
#ifndef ST_ARCHIVE_NEW_DATABASE_H
#define ST_ARCHIVE_NEW_DATABASE_H

#include "base/outfile.h"

#include <jansson.h>
#include <sqlite3.h>

/* Starts zeroed, and must not move while it is open. */
typedef struct {
    sqlite3 *handle;
    st_outfile *file;
    sqlite3_vfs vfs;
    char vfs_name[48];
    st_error file_error; /* why the last read or write of `file` failed */
} st_new_database;

/* Opens the st_outfile, starts the one transaction, and runs `schema`. The caller closes it, even after a
 * failure. */
bool st_new_database_open(st_new_database *database, const char *path, bool force, const char *schema,
                          st_error *error);

/* Turns one of SQLite's result codes into the project's convention. */
bool st_new_database_check(const st_new_database *database, int code, st_error *error);

/* Runs a statement that gives no rows, and resets it. */
bool st_new_database_run(const st_new_database *database, sqlite3_stmt *statement, st_error *error);

/* Inserts an object's members, which are strings or null, into a table of names and values. */
bool st_new_database_add_metadata(const st_new_database *database, const char *table, const json_t *rows,
                                  st_error *error);

/* Ends the transaction and puts the file in place. */
bool st_new_database_commit(st_new_database *database, st_error *error);

/* The caller first finalises its statements. Unless it was committed, nothing is left of the file. */
void st_new_database_close(st_new_database *database);

#endif
