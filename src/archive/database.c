/* A file at rest is opened as immutable, inside one transaction that never ends: no locks, no checks of the
 * file between queries, and nothing created beside it. It is read and never mapped, so if it does change,
 * SQLite finds it corrupt where a mapping would raise SIGBUS. A file with a log or journal beside it is in
 * use, or was when its writer died, and is opened in the ordinary way.
 *
 * `tiles` and `metadata` may be views, which are programs. They may not recurse, nest deeply or call any but
 * a few cheap functions. Their values are bounded, and so is the processor time they spend between rows. */
#include "archive/database.h"

#include "mvt/gzip.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

enum { INSTRUCTIONS_PER_CHECK = 250, BUSY_MILLISECONDS = 2000 };

/* A table without an index must be read, or even sorted, before it yields its first row. */
static const double base_seconds = 1, bytes_per_second = 10e6;

static const double max_copies = 4e6;

/* SQLite's progress handler. The clock starts at the first call within a step, so quick rows cost nothing. */
static int check_time(void *context) {
    st_database *database = context;
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    double now = (double)time.tv_sec + (double)time.tv_nsec / 1e9;
    database->spent += database->last_check > 0 ? now - database->last_check : 0;
    database->last_check = now;
    return database->spent > database->time_limit;
}

/* SQLite flattens nested queries, copying an inner expression for each use of it, and cannot be interrupted
 * meanwhile. This bounds the copies by their worst case: every level has an equal part of the views' text. */
static bool may_nest(st_database *database) {
    double levels = database->selects++;
    return levels < 2 || pow(database->view_text / 2 / levels, levels) < max_copies;
}

static int deny(st_database *database, const char *why) {
    database->denied = why;
    return SQLITE_DENY;
}

static int authorise(void *context, int action, const char *first, const char *function, const char *schema,
                     const char *view) {
    static const char *const cheap[] = {"abs",    "coalesce", "count", "ifnull", "iif",
                                        "length", "lower",    "max",   "min",    "nullif",
                                        "pow",    "power",    "round", "substr", "typeof"};
    (void)first, (void)schema, (void)view;
    if (action == SQLITE_RECURSIVE)
        return deny(context, "is recursive");
    if (action == SQLITE_SELECT && !may_nest(context))
        return deny(context, "is made of too many queries");
    if (action != SQLITE_FUNCTION)
        return SQLITE_OK;
    for (size_t i = 0; i < ST_COUNT(cheap); i++)
        if (!sqlite3_stricmp(function, cheap[i]))
            return SQLITE_OK;
    return deny(context, "calls a costly function");
}

static void refuse_call(sqlite3_context *call, int count, sqlite3_value **arguments) {
    (void)count, (void)arguments;
    deny(sqlite3_user_data(call), "calls a costly function");
    sqlite3_result_error(call, "in a generated column", -1);
}

/* The authoriser is not asked about generated columns, so functions that may take quadratic time are
 * replaced by one that fails. */
static bool remove_slow_functions(st_database *database) {
    static const char *const slow[] = {"glob",  "instr",   "json_patch", "like",
                                       "ltrim", "replace", "rtrim",      "trim"};
    for (size_t i = 0; i < ST_COUNT(slow); i++)
        ST_TRY(!sqlite3_create_function(database->handle, slow[i], -1,
                                        SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS, database,
                                        refuse_call, NULL, NULL));
    return true;
}

static bool fail(const st_database *database, st_error *error) {
    static const char copy[] = "if you trust the file, copy the view's rows into a table with sqlite3";
    const char *cause = sqlite3_errmsg(database->handle);
    int code = sqlite3_errcode(database->handle), number = sqlite3_system_errno(database->handle);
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
    case SQLITE_READONLY:
        return st_fail(error, ST_ERROR_IO,
                       "a program is writing it, or died doing so (%s); wait, or open it once with sqlite3",
                       cause);
    case SQLITE_ERROR:
        return st_fail(error, ST_ERROR_INPUT, "an SQLite file, but not MBTiles (%s)", cause);
    default:
        return st_fail(error, ST_ERROR_IO, "cannot read: %s", number ? strerror(number) : cause);
    }
}

static bool write_uri(st_bytes *uri, const char *path, const char *query) {
    ST_TRY(st_bytes_format(uri, "file:"));
    for (const char *c = path; *c; c++)
        ST_TRY(st_bytes_format(uri, strchr("%?#", *c) ? "%%%02x" : "%c", *c));
    return st_bytes_format(uri, "?%s", query);
}

static int measure_view(void *context, int count, char **values, char **names) {
    (void)count, (void)names;
    ((st_database *)context)->view_text += values[0] ? (double)strlen(values[0]) : 0;
    return 0;
}

static bool connect(st_database *database, const char *path, const char *query, const char *first_sql,
                    st_error *error) {
    st_bytes uri = {0};
    st_database_close(database);
    int flags = SQLITE_OPEN_READONLY | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_PRIVATECACHE;
    bool ok =
        write_uri(&uri, path, query) && !sqlite3_open_v2((char *)uri.at, &database->handle, flags, NULL);
    st_vec_free(&uri);
    if (!ok)
        return fail(database, error);
    sqlite3 *handle = database->handle;
    sqlite3_db_config(handle, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_db_config(handle, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    sqlite3_drop_modules(handle, NULL); /* MBTiles 1.3: a tileset cannot require extensions */
    sqlite3_limit(handle, SQLITE_LIMIT_LENGTH, (int)ST_MIN(2 * database->size, ST_MAX_TILE_SIZE) + 1024);
    sqlite3_limit(handle, SQLITE_LIMIT_VDBE_OP, 5000);
    sqlite3_busy_timeout(handle, BUSY_MILLISECONDS);
    sqlite3_progress_handler(handle, INSTRUCTIONS_PER_CHECK, check_time, database);
    sqlite3_set_authorizer(handle, authorise, database);
    if (!remove_slow_functions(database) || sqlite3_exec(handle, first_sql, NULL, NULL, NULL) ||
        sqlite3_exec(handle, "PRAGMA mmap_size = 0; SELECT sql FROM sqlite_master WHERE lower(type) = 'view'",
                     measure_view, database, NULL))
        return fail(database, error);
    return true;
}

static uint64_t size_of(const char *path, const char *ending) {
    char name[PATH_MAX + 16];
    struct stat status;
    snprintf(name, sizeof name, "%s%s", path, ending);
    return stat(name, &status) ? 0 : (uint64_t)status.st_size;
}

bool st_database_open(st_database *database, const char *path, st_error *error) {
    char real[PATH_MAX];
    if (!realpath(path, real))
        return st_fail_errno(error, errno, "cannot open");
    uint64_t log = size_of(real, "-wal");
    database->size = size_of(real, "") + log;
    database->time_limit = base_seconds + (double)database->size / bytes_per_second;
    database->at_rest = !log && !size_of(real, "-journal");
    if (database->at_rest)
        return connect(database, real, "immutable=1", "BEGIN", error);
    st_error ordinary = {0};
    if (connect(database, real, "", "", &ordinary))
        return true;
    int code = sqlite3_errcode(database->handle);
    if (log && (code == SQLITE_CANTOPEN || code == SQLITE_READONLY))
        /* In a read-only folder the log's index cannot be shared, but it can be built in memory. */
        return connect(database, real, "vfs=unix-none", "PRAGMA locking_mode = EXCLUSIVE", error);
    *error = ordinary;
    return false;
}

void st_database_close(st_database *database) {
    sqlite3_close(database->handle);
    database->handle = NULL;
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
    int code = sqlite3_step(statement);
    *found = code == SQLITE_ROW;
    if (*found)
        return true;
    bool ok = code == SQLITE_DONE || fail(database, error);
    sqlite3_reset(statement);
    return ok;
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
