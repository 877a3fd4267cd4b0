/* A file is read under SQLite's own locks, with one exception. To read in WAL mode SQLite creates two files
 * beside the database, which a read-only folder forbids and which a reader cannot remove again. So while
 * they are not there, the connection is *detached*: it opens the file as immutable, and looks for them after
 * each read. It holds a shared lock, which keeps a writer from removing them when it leaves.
 *
 * The file is never mapped, since one that is cut short would raise SIGBUS. Only SQLite opens it, because
 * closing any descriptor of a file drops all of the process's POSIX locks on it. */
#include "archive/mbtiles/database.h"

#include "archive/archive.h"
#include "mvt/gzip.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum { HEADER_SIZE = 20, HEADER_READ_VERSION = 19, VERSION_ROLLBACK = 1, VERSION_WAL = 2 };

static bool fail_io(const st_database *database, int code, st_error *error) {
    int number = code == SQLITE_FULL ? ENOSPC : sqlite3_system_errno(database->handle);
    return st_fail(error, ST_ERROR_IO, "cannot %s: %s%s", database->writes ? "write" : "read",
                   number ? strerror(number) : sqlite3_errmsg(database->handle),
                   number == ENOSPC ? "; the disk is full: free some space" : "");
}

static bool fail(st_database *database, st_error *error) {
    static const char copy[] = "if you trust the file, copy the view's rows into a table with sqlite3";
    const char *cause = sqlite3_errmsg(database->handle);
    int code = sqlite3_errcode(database->handle);
    database->was_busy = code == SQLITE_BUSY || code == SQLITE_PROTOCOL;
    if (code == SQLITE_NOMEM)
        return st_fail(error, ST_ERROR_MEMORY, "out of memory");
    if (database->denied)
        return st_fail(error, ST_ERROR_INPUT, "a view %s (%s); %s", database->denied, cause, copy);
    switch (code) {
    case SQLITE_INTERRUPT:
        return st_fail(error, ST_ERROR_INPUT, "a view took over %.0f s to give its rows; %s",
                       database->time_limit, copy);
    case SQLITE_TOOBIG:
        return st_fail(error, ST_ERROR_INPUT, "a value is larger than the file, or than the limit of %d MiB",
                       ST_MAX_TILE_SIZE >> 20);
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
        return st_fail(error, ST_ERROR_INPUT, "damaged or cut short (%s); copy or build it again", cause);
    case SQLITE_BUSY:
    case SQLITE_PROTOCOL:
        return st_fail(error, ST_ERROR_IO, "another program has locked it; try again when that has finished");
    case SQLITE_READONLY:
        return st_fail(error, ST_ERROR_IO,
                       database->writes ? "cannot write: it or its folder is read-only to you (%s)"
                                        : "a program died writing it (%s); open it once with leave to write",
                       cause);
    case SQLITE_CONSTRAINT:
    case SQLITE_MISMATCH:
        return st_fail(error, ST_ERROR_INPUT, "its tables refuse the change (%s)", cause);
    case SQLITE_ERROR:
        return st_fail(error, ST_ERROR_INPUT, "an SQLite file, but not MBTiles (%s)", cause);
    default:
        return fail_io(database, code, error);
    }
}

static bool write_uri(st_bytes *uri, const char *path, const char *query) {
    ST_TRY(st_bytes_format(uri, "file:"));
    for (const char *c = path; *c; c++)
        ST_TRY(st_bytes_format(uri, strchr("%?#", *c) ? "%%%02x" : "%c", *c));
    return st_bytes_format(uri, "?%s", query);
}

/* Reads nothing yet. Returns SQLite's result code. */
static int open_handle(const char *path, const char *query, int mode, sqlite3 **handle) {
    st_bytes uri = {0};
    int flags = mode | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_PRIVATECACHE;
    sqlite3_close(*handle);
    *handle = NULL;
    int code =
        write_uri(&uri, path, query) ? sqlite3_open_v2((char *)uri.at, handle, flags, NULL) : SQLITE_NOMEM;
    st_vec_free(&uri);
    return code;
}

static sqlite3_file *file_of(sqlite3 *handle) {
    sqlite3_file *file = NULL;
    sqlite3_file_control(handle, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&file);
    return file;
}

/* What lies past the end of the file stays zero. */
static void read_header(sqlite3 *handle, uint8_t header[HEADER_SIZE]) {
    sqlite3_file *file = file_of(handle);
    file->pMethods->xRead(file, header, HEADER_SIZE, 0);
}

bool st_database_detect(const char *path, bool *is_database) {
    char real[PATH_MAX];
    uint8_t header[HEADER_SIZE] = {0};
    sqlite3 *handle = NULL;
    int code = realpath(path, real) ? open_handle(real, "immutable=1", SQLITE_OPEN_READONLY, &handle)
                                    : SQLITE_CANTOPEN;
    if (!code)
        read_header(handle, header);
    sqlite3_close(handle);
    *is_database = !memcmp(header, "SQLite format 3", 16);
    return code != SQLITE_NOMEM;
}

static int64_t size_of(const char *path, const char *ending) {
    char name[PATH_MAX + 16];
    struct stat status;
    snprintf(name, sizeof name, "%s%s", path, ending);
    return stat(name, &status) ? -1 : status.st_size;
}

static st_database_files look_at(const char *path) {
    struct stat status = {0};
    stat(path, &status);
    return (st_database_files){status.st_dev,         status.st_ino,         status.st_size,
                               size_of(path, "-wal"), size_of(path, "-shm"), size_of(path, "-journal")};
}

uint64_t st_database_size(const st_database *database) {
    return (uint64_t)(database->files.size + ST_MAX(database->files.log_size, 0));
}

bool st_database_was_replaced(const st_database *database) {
    struct stat status;
    return stat(database->path, &status) || status.st_dev != database->files.device ||
           status.st_ino != database->files.inode;
}

bool st_database_is_stale(const st_database *database, bool failed) {
    if (!database->is_detached && (!failed || database->was_busy))
        return false;
    st_database_files now = look_at(database->path);
    return memcmp(&now, &database->files, sizeof now) != 0 && !st_database_was_replaced(database);
}

/* Starts the transaction. Returns SQLite's result code. */
static int begin(st_database *database, const char *first_sql) {
    char sql[160];
    snprintf(sql, sizeof sql, "%sPRAGMA mmap_size = 0; PRAGMA cache_size = -%zu; BEGIN %s", first_sql,
             ST_MIN(database->cache_size >> 10, INT_MAX), database->writes ? "IMMEDIATE" : "");
    sqlite3_busy_timeout(database->handle, (int)ST_MIN(database->wait_ms, INT_MAX));
    int code = st_database_guard(database, sql);
    sqlite3_file_control(database->handle, "main", SQLITE_FCNTL_DATA_VERSION, &database->data_version);
    return code;
}

static int connect(st_database *database, const char *query, const char *first_sql) {
    int mode = database->writes ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY;
    int code = open_handle(database->path, query, mode, &database->handle);
    return code ? code : begin(database, first_sql);
}

/* Opens the file as immutable, if it has no log and is either in WAL mode or on a file system without locks.
 */
static bool open_detached(st_database *database) {
    const st_database_files *files = &database->files;
    if (database->writes || files->log_size > 0 || files->journal_size > 0 ||
        (files->log_size == 0 && files->log_index_size >= 0) ||
        open_handle(database->path, "immutable=1", SQLITE_OPEN_READONLY, &database->handle))
        return false;
    sqlite3_file *file = file_of(database->handle);
    int code = file->pMethods->xLock(file, SQLITE_LOCK_SHARED);
    uint8_t header[HEADER_SIZE] = {0};
    read_header(database->handle, header);
    return code ? (code & 0xff) == SQLITE_IOERR : header[HEADER_READ_VERSION] == VERSION_WAL;
}

/* A file that is not in WAL mode has no log, so one beside it was left by a file that it replaced. SQLite
 * would use it all the same. The log is looked for again last, as a writer that leaves WAL mode removes it
 * first. */
static bool has_foreign_log(st_database *database) {
    uint8_t header[HEADER_SIZE] = {0};
    if (database->files.log_size > 0 &&
        !open_handle(database->path, "immutable=1", SQLITE_OPEN_READONLY, &database->handle))
        read_header(database->handle, header);
    return header[HEADER_READ_VERSION] == VERSION_ROLLBACK && size_of(database->path, "-wal") > 0;
}

/* Undoes what a writer that died left half done. Any connection that may write does that as it first reads.
 */
static void roll_back_journal(const st_database *database) {
    sqlite3 *handle = NULL;
    if (!open_handle(database->path, "", SQLITE_OPEN_READWRITE, &handle)) {
        sqlite3_busy_timeout(handle, (int)ST_MIN(database->wait_ms, INT_MAX));
        sqlite3_exec(handle, "PRAGMA schema_version", NULL, NULL, NULL);
    }
    sqlite3_close(handle);
}

bool st_database_open(st_database *database, const char *path, st_error *error) {
    char real[PATH_MAX];
    if (path && !realpath(path, real))
        return st_fail_errno(error, errno, "cannot open");
    if (path)
        database->path = strdup(real);
    ST_TRY(database->path);
    database->files = look_at(database->path);
    database->denied = NULL;
    if (has_foreign_log(database))
        return st_fail(error, ST_ERROR_IO, ST_FOREIGN_LOG, database->path);
    database->is_detached = open_detached(database);
    int code = database->is_detached ? begin(database, "") : connect(database, "", "");
    if (code && sqlite3_extended_errcode(database->handle) == SQLITE_READONLY_ROLLBACK) {
        roll_back_journal(database);
        code = connect(database, "", "");
    }
    if ((code == SQLITE_CANTOPEN || code == SQLITE_READONLY) && !database->writes &&
        database->files.log_size > 0) {
        /* In a read-only folder the log's index cannot be shared, but it can be built in memory. */
        database->is_detached = true;
        code = connect(database, "vfs=unix-none", "PRAGMA locking_mode = EXCLUSIVE;");
    }
    return !code || fail(database, error);
}

void st_database_close(st_database *database) {
    assert(!database->handle || !sqlite3_next_stmt(database->handle, NULL));
    sqlite3_close(database->handle);
    /* After a failed write, SQLite leaves the undoing to the next connection. */
    if (database->writes && database->path && size_of(database->path, "-journal") > 0)
        roll_back_journal(database);
    free(database->path);
    database->handle = NULL;
    database->path = NULL;
}

/* SQLite finds a log by its name. After a rename, it would take the new file's log for the old one's. */
static bool took_another_log(st_database *database) {
    unsigned version = 0;
    sqlite3_file_control(database->handle, "main", SQLITE_FCNTL_DATA_VERSION, &version);
    if (version == database->data_version)
        return false;
    if (database->files.log_size < 0 && size_of(database->path, "-wal") >= 0 &&
        st_database_was_replaced(database))
        return true;
    database->data_version = version;
    return false;
}

bool st_database_run(st_database *database, const char *sql, st_error *error) {
    database->last_check = database->spent = 0;
    database->selects = 0;
    return !sqlite3_exec(database->handle, sql, NULL, NULL, NULL) || fail(database, error);
}

bool st_database_prepare(st_database *database, const char *sql, sqlite3_stmt **statement, st_error *error) {
    sqlite3_finalize(*statement);
    database->last_check = database->spent = 0;
    database->selects = 0;
    database->denied = NULL;
    return !sqlite3_prepare_v2(database->handle, sql, -1, statement, NULL) || fail(database, error);
}

bool st_database_step(st_database *database, sqlite3_stmt *statement, bool *found, st_error *error) {
    database->last_check = 0;
    database->spent = sqlite3_stmt_busy(statement) ? database->spent : 0;
    database->selects = 0; /* a change of schema makes SQLite prepare it again */
    bool starts = !sqlite3_stmt_busy(statement) && sqlite3_get_autocommit(database->handle);
    int code = sqlite3_step(statement);
    *found = code == SQLITE_ROW;
    if (starts && took_another_log(database)) {
        sqlite3_reset(statement);
        *found = false;
        return st_fail(error, ST_ERROR_IO, "another file has taken its place; open it again");
    }
    if (*found)
        return true;
    bool ok = code == SQLITE_DONE || fail(database, error);
    sqlite3_reset(statement);
    return ok;
}

bool st_database_integer(st_database *database, const char *sql, int64_t *value, st_error *error) {
    sqlite3_stmt *query = NULL;
    bool found = false;
    bool ok =
        st_database_prepare(database, sql, &query, error) && st_database_step(database, query, &found, error);
    *value = found ? sqlite3_column_int64(query, 0) : 0;
    sqlite3_finalize(query);
    return ok;
}

bool st_database_has(st_database *database, const char *name, bool *exists, st_error *error) {
    char sql[128];
    snprintf(sql, sizeof sql,
             "SELECT 1 FROM sqlite_master WHERE lower(name) = '%s' AND type IN ('table', 'view')", name);
    int64_t found;
    ST_TRY(st_database_integer(database, sql, &found, error));
    *exists = found;
    return true;
}

bool st_database_has_column(const st_database *database, const char *table, const char *column) {
    return !sqlite3_table_column_metadata(database->handle, "main", table, column, NULL, NULL, NULL, NULL,
                                          NULL);
}

bool st_database_bytes(sqlite3_stmt *statement, int column, st_slice *bytes) {
    *bytes = (st_slice){0};
    int type = sqlite3_column_type(statement, column);
    if (type == SQLITE_NULL)
        return true;
    /* Text is asked for as such, in case the file holds it as UTF-16. */
    const void *at =
        type == SQLITE_BLOB ? sqlite3_column_blob(statement, column) : sqlite3_column_text(statement, column);
    ST_TRY(at || sqlite3_errcode(sqlite3_db_handle(statement)) != SQLITE_NOMEM);
    *bytes = (st_slice){at ? at : (const void *)"", (size_t)sqlite3_column_bytes(statement, column)};
    return true;
}
