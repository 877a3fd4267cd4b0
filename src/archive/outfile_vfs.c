#include "archive/outfile_vfs.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    sqlite3_file base;
    st_outfile_vfs *owner;
} open_file;

static int read_bytes(sqlite3_file *file, void *bytes, int amount, sqlite3_int64 offset) {
    st_outfile_vfs *owner = ((open_file *)file)->owner;
    uint64_t size = st_outfile_size(owner->file), start = ST_MIN((uint64_t)offset, size);
    size_t there = (size_t)ST_MIN((uint64_t)amount, size - start);
    memset((char *)bytes + there, 0, (size_t)amount - there);
    if (!st_outfile_read_at(owner->file, start, bytes, there, &owner->error))
        return SQLITE_IOERR_READ;
    return there == (size_t)amount ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
}

static int write_bytes(sqlite3_file *file, const void *bytes, int amount, sqlite3_int64 offset) {
    st_outfile_vfs *owner = ((open_file *)file)->owner;
    bool ok = st_outfile_write_at(owner->file, (uint64_t)offset, bytes, (size_t)amount, &owner->error);
    return ok ? SQLITE_OK : SQLITE_IOERR_WRITE;
}

static int tell_size(sqlite3_file *file, sqlite3_int64 *size) {
    *size = (sqlite3_int64)st_outfile_size(((open_file *)file)->owner->file);
    return SQLITE_OK;
}

/* SQLite shortens a new database only to roll back, and then the file is thrown away. */
static int refuse_truncate(sqlite3_file *file, sqlite3_int64 size) {
    (void)file, (void)size;
    return SQLITE_IOERR_TRUNCATE;
}

/* Nobody else can see the file, so it needs no locks, and its owner syncs and closes it. */
static int ignore_request(sqlite3_file *file, int level) {
    (void)file, (void)level;
    return SQLITE_OK;
}

static int answer_zero(sqlite3_file *file) {
    (void)file;
    return 0;
}

static int tell_unlocked(sqlite3_file *file, int *locked) {
    (void)file;
    *locked = 0;
    return SQLITE_OK;
}

static int refuse_control(sqlite3_file *file, int operation, void *argument) {
    (void)file, (void)operation, (void)argument;
    return SQLITE_NOTFOUND;
}

static int open_database(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *given) {
    static const sqlite3_io_methods methods = {
        .iVersion = 1,
        .xClose = answer_zero,
        .xRead = read_bytes,
        .xWrite = write_bytes,
        .xTruncate = refuse_truncate,
        .xSync = ignore_request,
        .xFileSize = tell_size,
        .xLock = ignore_request,
        .xUnlock = ignore_request,
        .xCheckReservedLock = tell_unlocked,
        .xFileControl = refuse_control,
        .xDeviceCharacteristics = answer_zero,
    };
    (void)name;
    bool wanted = flags & SQLITE_OPEN_MAIN_DB;
    *(open_file *)file = (open_file){{wanted ? &methods : NULL}, (st_outfile_vfs *)vfs};
    if (given)
        *given = flags;
    return wanted ? SQLITE_OK : SQLITE_CANTOPEN;
}

static int find_nothing(sqlite3_vfs *vfs, const char *name, int flags, int *found) {
    (void)vfs, (void)name, (void)flags;
    *found = 0;
    return SQLITE_OK;
}

static int delete_nothing(sqlite3_vfs *vfs, const char *name, int sync) {
    (void)vfs, (void)name, (void)sync;
    return SQLITE_OK;
}

static int keep_name(sqlite3_vfs *vfs, const char *name, int size, char *full) {
    (void)vfs;
    snprintf(full, (size_t)size, "%s", name);
    return SQLITE_OK;
}

int st_outfile_vfs_open(st_outfile_vfs *vfs, st_outfile *file) {
    const sqlite3_vfs *usual = sqlite3_vfs_find(NULL);
    if (!usual)
        return SQLITE_NOMEM;
    snprintf(vfs->name, sizeof vfs->name, "seamtile-%p", (void *)vfs);
    vfs->file = file;
    vfs->vfs = (sqlite3_vfs){.iVersion = 1,
                             .szOsFile = sizeof(open_file),
                             .mxPathname = sizeof vfs->name + 16,
                             .zName = vfs->name,
                             .xOpen = open_database,
                             .xDelete = delete_nothing,
                             .xAccess = find_nothing,
                             .xFullPathname = keep_name,
                             .xRandomness = usual->xRandomness,
                             .xSleep = usual->xSleep,
                             .xCurrentTime = usual->xCurrentTime};
    int code = sqlite3_vfs_register(&vfs->vfs, 0);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_PRIVATECACHE;
    return code ? code : sqlite3_open_v2(vfs->name, &vfs->handle, flags, vfs->name);
}

void st_outfile_vfs_close(st_outfile_vfs *vfs) {
    if (!vfs->file)
        return;
    sqlite3_close(vfs->handle);
    sqlite3_vfs_unregister(&vfs->vfs);
    vfs->file = NULL;
}
