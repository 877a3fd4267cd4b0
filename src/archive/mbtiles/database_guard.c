/* `tiles` and `metadata` may be views, which are programs. They may not recurse, nest deeply or call any but
 * a few cheap functions. Their values are bounded, and so is the processor time they spend between rows. */
#include "archive/mbtiles/database.h"

#include "base/job.h"
#include "mvt/gzip.h"

#include <math.h>
#include <string.h>
#include <time.h>

enum { INSTRUCTIONS_PER_CHECK = 250 };

/* A table without an index must be read, or even sorted, before it yields its first row. */
static const double base_seconds = 1, bytes_per_second = 10e6;

static const double max_copies = 4e6, seconds_per_reading = 1e-3;

/* The thread's processor time. Reading that takes a system call, so for a short while afterwards the thread
 * is taken to have been running. */
static double processor_seconds(st_database *database) {
    double wall = st_seconds();
    if (database->last_check <= 0 || wall - database->reading.wall > seconds_per_reading) {
        struct timespec time;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
        database->reading.wall = wall;
        database->reading.processor = (double)time.tv_sec + (double)time.tv_nsec / 1e9;
    }
    return database->reading.processor + (wall - database->reading.wall);
}

/* SQLite's progress handler. The clock starts at the first call within a step, so quick rows cost nothing. */
static int check_time(void *context) {
    st_database *database = context;
    double now = processor_seconds(database);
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
    static const char *const cheap[] = {"abs",   "coalesce", "count",  "ifnull",          "iif", "length",
                                        "lower", "max",      "min",    "nullif",          "pow", "power",
                                        "round", "substr",   "typeof", ST_DATABASE_FILTER};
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

static int measure_view(void *context, int count, char **values, char **names) {
    (void)count, (void)names;
    ((st_database *)context)->view_text += values[0] ? (double)strlen(values[0]) : 0;
    return 0;
}

int st_database_guard(st_database *database, const char *first_sql) {
    sqlite3 *handle = database->handle;
    uint64_t size = st_database_size(database), longest = database->writes ? ST_MAX_TILE_SIZE : 2 * size;
    database->time_limit = base_seconds + (double)size / bytes_per_second;
    database->view_text = 0;
    sqlite3_db_config(handle, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_db_config(handle, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    sqlite3_drop_modules(handle, NULL); /* MBTiles 1.3: a tileset cannot require extensions */
    sqlite3_limit(handle, SQLITE_LIMIT_LENGTH, (int)ST_MIN(longest, ST_MAX_TILE_SIZE) + 1024);
    sqlite3_limit(handle, SQLITE_LIMIT_VDBE_OP, 5000);
    sqlite3_progress_handler(handle, INSTRUCTIONS_PER_CHECK, check_time, database);
    sqlite3_set_authorizer(handle, authorise, database);
    int code =
        remove_slow_functions(database) ? sqlite3_exec(handle, first_sql, NULL, NULL, NULL) : SQLITE_NOMEM;
    return code ? code
                : sqlite3_exec(handle, "SELECT sql FROM sqlite_master WHERE lower(type) = 'view'",
                               measure_view, database, NULL);
}
