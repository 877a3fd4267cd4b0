/* An st_outfile has no name for SQLite to open, so each database registers a VFS of its own
 * (https://sqlite.org/vfs.html) that passes reads and writes to it. Nobody else can see the file, and it is
 * thrown away after any failure, so it needs no locks, no journal and no syncs from SQLite. */
#include "archive/mbtiles/new_database.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    sqlite3_file base;
    st_new_database *database;
} vfs_file;

static st_new_database *database_of(sqlite3_file *file) {
    return ((vfs_file *)file)->database;
}

static int read_file(sqlite3_file *file, void *bytes, int size, sqlite3_int64 offset) {
    st_new_database *d = database_of(file);
    if ((uint64_t)(offset + size) > st_outfile_size(d->file)) { /* only the header of the empty file */
        memset(bytes, 0, (size_t)size);
        return SQLITE_IOERR_SHORT_READ;
    }
    bool ok = st_outfile_read_at(d->file, (uint64_t)offset, bytes, (size_t)size, &d->file_error);
    return ok ? SQLITE_OK : SQLITE_IOERR_READ;
}

static int write_file(sqlite3_file *file, const void *bytes, int size, sqlite3_int64 offset) {
    st_new_database *d = database_of(file);
    bool ok = st_outfile_write_at(d->file, (uint64_t)offset, bytes, (size_t)size, &d->file_error);
    return ok ? SQLITE_OK : SQLITE_IOERR_WRITE;
}

static int get_size(sqlite3_file *file, sqlite3_int64 *size) {
    *size = (sqlite3_int64)st_outfile_size(database_of(file)->file);
    return SQLITE_OK;
}

/* Rows are only added, so the file never has to shrink. */
static int refuse_truncate(sqlite3_file *file, sqlite3_int64 size) {
    (void)file, (void)size;
    return SQLITE_MISUSE;
}

static int refuse_control(sqlite3_file *file, int operation, void *argument) {
    (void)file, (void)operation, (void)argument;
    return SQLITE_NOTFOUND;
}

static int do_nothing(sqlite3_file *file) {
    (void)file;
    return SQLITE_OK;
}

static int skip_lock_or_sync(sqlite3_file *file, int level) {
    (void)level;
    return do_nothing(file);
}

static int deny_other_writer(sqlite3_file *file, int *is_reserved) {
    *is_reserved = 0;
    return do_nothing(file);
}

static int open_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *out_flags) {
    static const sqlite3_io_methods methods = {
        .iVersion = 1,
        .xClose = do_nothing,
        .xRead = read_file,
        .xWrite = write_file,
        .xTruncate = refuse_truncate,
        .xSync = skip_lock_or_sync,
        .xFileSize = get_size,
        .xLock = skip_lock_or_sync,
        .xUnlock = skip_lock_or_sync,
        .xCheckReservedLock = deny_other_writer,
        .xFileControl = refuse_control,
        .xDeviceCharacteristics = do_nothing,
        .xSectorSize = do_nothing,
    };
    (void)name;
    bool is_main = flags & SQLITE_OPEN_MAIN_DB;
    *(vfs_file *)file = (vfs_file){{is_main ? &methods : NULL}, vfs->pAppData};
    if (out_flags)
        *out_flags = flags;
    return is_main ? SQLITE_OK : SQLITE_CANTOPEN;
}

static int find_no_file(sqlite3_vfs *vfs, const char *name, int flags, int *exists) {
    (void)vfs, (void)name, (void)flags;
    *exists = 0;
    return SQLITE_OK;
}

static int delete_no_file(sqlite3_vfs *vfs, const char *name, int sync_folder) {
    (void)vfs, (void)name, (void)sync_folder;
    return SQLITE_OK;
}

static int keep_name(sqlite3_vfs *vfs, const char *name, int size, char *full_name) {
    (void)vfs;
    snprintf(full_name, (size_t)size, "%s", name);
    return SQLITE_OK;
}

bool st_new_database_open(st_new_database *d, const char *path, bool force, const char *schema,
                          st_error *error) {
    /* The application id is "MPBX", as in SQLite's list of file types. Rows are appended, so a small cache
     * will do, and it stays in the processor's. */
    static const char settings[] =
        "PRAGMA page_size = 4096; PRAGMA journal_mode = OFF; PRAGMA locking_mode = EXCLUSIVE;"
        "PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY; PRAGMA cache_size = 64;"
        "BEGIN; PRAGMA application_id = 0x4d504258";
    const sqlite3_vfs *usual = sqlite3_vfs_find(NULL);
    d->file = usual ? st_outfile_open(path, force, error) : NULL;
    ST_TRY(d->file);
    snprintf(d->vfs_name, sizeof d->vfs_name, "seamtile-%p", (void *)d);
    d->vfs = (sqlite3_vfs){.iVersion = 1,
                           .szOsFile = sizeof(vfs_file),
                           .mxPathname = sizeof d->vfs_name,
                           .zName = d->vfs_name,
                           .pAppData = d,
                           .xOpen = open_file,
                           .xDelete = delete_no_file,
                           .xAccess = find_no_file,
                           .xFullPathname = keep_name,
                           .xRandomness = usual->xRandomness,
                           .xSleep = usual->xSleep,
                           .xCurrentTime = usual->xCurrentTime};
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_PRIVATECACHE;
    return st_new_database_check(d, sqlite3_vfs_register(&d->vfs, 0), error) &&
           st_new_database_check(d, sqlite3_open_v2("new", &d->handle, flags, d->vfs_name), error) &&
           st_new_database_check(d, sqlite3_exec(d->handle, settings, NULL, NULL, NULL), error) &&
           st_new_database_check(d, sqlite3_exec(d->handle, schema, NULL, NULL, NULL), error);
}

bool st_new_database_check(const st_new_database *d, int code, st_error *error) {
    if (code == SQLITE_OK || code == SQLITE_DONE)
        return true;
    if (code != SQLITE_IOERR && code != SQLITE_NOMEM)
        return st_fail(error, ST_ERROR_IO, "%s: cannot write: %s", st_outfile_path(d->file),
                       sqlite3_errstr(code));
    *error = d->file_error; /* still zeroed, which means a lack of memory, unless the file failed */
    return false;
}

bool st_new_database_run(const st_new_database *d, sqlite3_stmt *statement, st_error *error) {
    sqlite3_step(statement);
    return st_new_database_check(d, sqlite3_reset(statement), error);
}

bool st_new_database_add_metadata(const st_new_database *d, const char *table, const json_t *rows,
                                  st_error *error) {
    char sql[80];
    snprintf(sql, sizeof sql, "INSERT INTO %s VALUES (?, ?)", table);
    sqlite3_stmt *insert = NULL;
    bool ok = st_new_database_check(d, sqlite3_prepare_v2(d->handle, sql, -1, &insert, NULL), error);
    const char *name;
    json_t *value;
    json_object_foreach(ok ? (json_t *)rows : NULL, name, value) {
        sqlite3_bind_text(insert, 1, name, -1, SQLITE_STATIC);
        sqlite3_bind_text(insert, 2, json_string_value(value), (int)json_string_length(value), SQLITE_STATIC);
        ok = ok && st_new_database_run(d, insert, error);
    }
    sqlite3_finalize(insert);
    return ok;
}

/* SQLite would apply the log or journal of the replaced file to the new one. */
static void remove_old_logs(const char *target) {
    static const char *const endings[] = {"-wal", "-shm", "-journal"};
    for (size_t i = 0; i < ST_COUNT(endings); i++) {
        char path[PATH_MAX + 16];
        snprintf(path, sizeof path, "%s%s", target, endings[i]);
        unlink(path);
    }
}

bool st_new_database_commit(st_new_database *d, st_error *error) {
    ST_TRY(st_new_database_check(d, sqlite3_exec(d->handle, "COMMIT", NULL, NULL, NULL), error) &&
           st_outfile_commit(d->file, error));
    remove_old_logs(st_outfile_target(d->file));
    return true;
}

void st_new_database_close(st_new_database *d) {
    assert(!d->handle || !sqlite3_next_stmt(d->handle, NULL));
    sqlite3_close(d->handle);
    if (d->file)
        sqlite3_vfs_unregister(&d->vfs);
    st_outfile_close(d->file);
}
