#include "serve/tilesets/catalog.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* How long a load waits for a writer's lock. After the start, the other files would wait too. */
enum { FIRST_WAIT_MS = 2000, WAIT_MS = 100 };

/* What stat says of a file, to tell that it changed. All zero for a file that is not there. */
typedef struct {
    uint64_t inode, device, size, seconds, nanoseconds;
} stamp;

typedef struct st_watched_file {
    char *path;
    size_t source;     /* the index of the served path that leads to it */
    stamp now, before; /* at this scan and the one before */
    stamp tried;       /* when it was last loaded, or failed to load */
    size_t name_start; /* where in `path` the tileset's name starts */
    uint64_t served_inode;
    char *log_path;      /* of the write-ahead log that the served MBTiles may have, or NULL */
    uint64_t log_inode;  /* of that log while it has content, or 0 */
    st_archive *monitor; /* open while that log has content, to learn of commits */
    st_tileset *tileset; /* or NULL */
    bool unreadable;
    bool transient; /* the fault may go away without the file changing */
} watched;

static bool same(stamp a, stamp b) {
    return !memcmp(&a, &b, sizeof a);
}

static ST_PRINTF(2, 3) void report(const st_catalog *catalog, const char *format, ...) {
    char message[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    catalog->report(catalog->user, message);
}

static watched *find_or_add(st_catalog *catalog, const char *path, size_t source, size_t name_start) {
    size_t low = 0, high = catalog->files.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        int order = strcmp(path, catalog->files.at[middle].path);
        if (!order)
            return &catalog->files.at[middle];
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    char *copy = st_vec_room(&catalog->files, 1) ? strdup(path) : NULL;
    if (!copy)
        return NULL;
    watched *file = &catalog->files.at[low];
    memmove(file + 1, file, (catalog->files.count++ - low) * sizeof *file);
    *file = (watched){.path = copy, .source = source, .name_start = name_start};
    return file;
}

static bool scan_file(st_catalog *catalog, const char *path, size_t source, size_t name_start,
                      const struct stat *status) {
    if (!S_ISREG(status->st_mode))
        return true;
    watched *file = find_or_add(catalog, path, source, name_start);
    ST_TRY(file);
    file->now = (stamp){status->st_ino, status->st_dev, (uint64_t)status->st_size,
                        (uint64_t)status->st_ctim.tv_sec, (uint64_t)status->st_ctim.tv_nsec};
    return true;
}

/* A folder that cannot be read for now, as when descriptors run out, keeps the files that it had. */
static void keep_files(st_catalog *catalog, size_t source, const st_bytes *folder) {
    for (size_t i = 0; i < catalog->files.count; i++) {
        watched *file = &catalog->files.at[i];
        if (file->source == source && !strncmp(file->path, (const char *)folder->at, folder->count))
            file->now = file->before;
    }
}

/* A link to a folder is not followed, as it could lead in a circle. */
static bool is_sub_folder(DIR *folder, const struct dirent *entry) {
    struct stat status;
    if (entry->d_name[0] == '.' || entry->d_type != DT_UNKNOWN)
        return entry->d_name[0] != '.' && entry->d_type == DT_DIR;
    return !fstatat(dirfd(folder), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) && S_ISDIR(status.st_mode);
}

/* `path` ends with a slash, and is left with more after it. */
// NOLINTNEXTLINE(misc-no-recursion): the length of a path bounds the depth
static bool scan_folder(st_catalog *catalog, st_bytes *path, size_t source, size_t name_start) {
    DIR *folder = opendir((const char *)path->at);
    if (!folder) {
        if (errno != ENOENT && errno != ENOTDIR)
            keep_files(catalog, source, path);
        return true;
    }
    bool ok = true;
    size_t size = path->count;
    for (const struct dirent *entry; ok && (entry = readdir(folder));) {
        struct stat status;
        path->count = size;
        if (catalog->recursive && is_sub_folder(folder, entry))
            ok =
                st_bytes_format(path, "%s/", entry->d_name) && scan_folder(catalog, path, source, name_start);
        else if (st_is_archive_name(entry->d_name) && !fstatat(dirfd(folder), entry->d_name, &status, 0))
            ok = st_bytes_format(path, "%s", entry->d_name) &&
                 scan_file(catalog, (const char *)path->at, source, name_start, &status);
    }
    closedir(folder);
    return ok;
}

static bool scan_source(st_catalog *catalog, size_t source) {
    const char *root = catalog->paths->at[source], *slash = strrchr(root, '/');
    struct stat status;
    st_bytes path = {0};
    bool ok = st_bytes_format(&path, "%s", root);
    int cause = stat(root, &status) ? errno : 0;
    if (ok && cause && cause != ENOENT && cause != ENOTDIR)
        keep_files(catalog, source, &path);
    else if (ok && !cause && !S_ISDIR(status.st_mode))
        ok = scan_file(catalog, root, source, slash ? (size_t)(slash + 1 - root) : 0, &status);
    else if (ok && !cause)
        ok = st_bytes_format(&path, "%s", slash && !slash[1] ? "" : "/") &&
             scan_folder(catalog, &path, source, path.count);
    st_vec_free(&path);
    return ok;
}

static void close_monitor(watched *file) {
    if (file->monitor)
        st_archive_close(file->monitor);
    file->monitor = NULL;
}

/* 0 unless the file has content. */
static uint64_t log_inode(const char *path) {
    struct stat status;
    return path && !stat(path, &status) && status.st_size ? status.st_ino : 0;
}

/* In WAL mode a commit leaves the file's stamp as it is. The log's stamp would not do either: that changes
 * before the commit can be read. So SQLite is asked. The monitor is reopened before the file is loaded again,
 * so that no commit falls between the two. */
static bool committed_to_log(watched *file) {
    st_error ignored = {0};
    file->log_inode = log_inode(file->log_path);
    bool has_log = file->log_inode, changed = true;
    if (!has_log && !file->monitor)
        return false;
    if (has_log && file->monitor && st_archive_changed(file->monitor, &changed, &ignored) && !changed)
        return false;
    close_monitor(file);
    if (has_log)
        file->monitor = st_archive_open_with(file->path, &(st_archive_options){.wait_ms = WAIT_MS}, &ignored);
    return true;
}

static void replace(st_catalog *catalog, watched *file, st_tileset *tileset) {
    if (!tileset || file->served_inode != file->now.inode) {
        close_monitor(file);
        file->log_inode = 0;
    }
    free(file->log_path);
    file->log_path = NULL;
    catalog->changed |= file->tileset || tileset;
    st_tileset_release(file->tileset);
    file->tileset = tileset;
    file->served_inode = file->now.inode;
}

/* SQLite finds a log by its name, beside the file that any symbolic link leads to. While the server has a
 * file open its writers cannot remove the log, and a file that is renamed over it would be read through that
 * log. */
static bool find_log(const watched *file, st_bytes *log_path, st_error *error) {
    char buffer[PATH_MAX];
    const char *real = realpath(file->path, buffer) ? buffer : file->path;
    ST_TRY(st_bytes_format(log_path, "%s-wal", real));
    bool is_foreign = file->served_inode != file->now.inode && file->log_inode &&
                      file->log_inode == log_inode((const char *)log_path->at);
    return !is_foreign || st_fail(error, ST_ERROR_IO, "%s: " ST_FOREIGN_LOG, file->path, real);
}

/* Serves the file as it is now, if it can be loaded. */
static bool try_load(st_catalog *catalog, watched *file, st_error *error) {
    st_bytes log_path = {0};
    unsigned wait_ms = catalog->scanned ? WAIT_MS : FIRST_WAIT_MS;
    st_tileset *tileset = find_log(file, &log_path, error)
                              ? st_tileset_load(file->path, file->name_start, wait_ms, error)
                              : NULL;
    if (!tileset || tileset->pmtiles)
        st_vec_free(&log_path);
    ST_TRY(tileset);
    atomic_init(&tileset->version, ++catalog->versions);
    if (!file->tileset && catalog->scanned)
        report(catalog, "%s: added", file->path);
    bool warned = file->tileset && file->tileset->missing_index && file->served_inode == file->now.inode;
    if (tileset->missing_index && !warned)
        report(catalog, "%s: has no index, so every tile takes a scan of the file; run this in sqlite3: %s",
               file->path, tileset->missing_index);
    replace(catalog, file, tileset);
    file->log_path = (char *)log_path.at;
    file->unreadable = file->transient = false;
    return true;
}

/* If the new version cannot be loaded, the earlier one is still served, unless it was overwritten in place.
 */
static void load(st_catalog *catalog, watched *file, bool immediate) {
    st_error error = {0};
    bool served = file->tileset != NULL, first_try = immediate || !same(file->now, file->tried);
    file->tried = file->now;
    if (try_load(catalog, file, &error)) {
        if (served)
            report(catalog, "%s: reloaded", file->path);
        return;
    }
    file->unreadable = true;
    file->transient = error.kind != ST_ERROR_INPUT;
    catalog->out_of_memory |= error.kind == ST_ERROR_MEMORY;
    if (file->served_inode == file->now.inode && !file->transient)
        replace(catalog, file, NULL);
    if (first_try)
        report(catalog, "%s (%s)", st_error_message(&error),
               file->tileset ? "the earlier version is still served" : "skipped");
}

/* Returns whether the file is still to be watched. An edited file is loaded once more after the edits stop,
 * which also catches a commit in the same tick of the clock as the last stamp. */
static bool update_file(st_catalog *catalog, watched *file, bool immediate) {
    bool is_served = file->tileset && file->served_inode == file->now.inode;
    bool changed = (is_served && committed_to_log(file)) || !same(file->now, file->before);
    /* Its cached tiles are dropped now, in case a writer's lock keeps it from being loaded. */
    if (changed && is_served) {
        atomic_store(&file->tileset->version, ++catalog->versions);
        file->tried = (stamp){0};
    }
    if (changed && !immediate) {
        st_error ignored = {0};
        if (file->now.inode && file->now.inode == file->before.inode)
            try_load(catalog, file, &ignored);
        return true;
    }
    if (same(file->now, (stamp){0})) {
        if (file->tileset)
            report(catalog, "%s: removed", file->path);
        replace(catalog, file, NULL);
        free(file->path);
        return false;
    }
    if (!same(file->now, file->tried) || file->transient || (immediate && file->unreadable))
        load(catalog, file, immediate);
    return true;
}

static int compare_files(const void *a, const void *b) {
    const watched *first = *(const watched *const *)a, *second = *(const watched *const *)b;
    int order = strcmp(first->tileset->name, second->tileset->name);
    if (order)
        return order;
    return first->source != second->source ? (first->source < second->source ? -1 : 1)
                                           : strcmp(first->path, second->path);
}

/* Of files with one name, the one given first is served. */
static bool fill_snapshot(const st_catalog *catalog, const watched **files, st_snapshot *snapshot) {
    size_t count = 0;
    for (size_t i = 0; i < catalog->files.count; i++)
        if (catalog->files.at[i].tileset)
            files[count++] = &catalog->files.at[i];
    qsort(files, count, sizeof *files, compare_files);
    for (size_t i = 0, first = 0; i < count; i++) {
        st_tileset *tileset = files[i]->tileset;
        if (i && !strcmp(tileset->name, files[first]->tileset->name)) {
            report(catalog, "%s: has the same name as %s; rename one (skipped)", files[i]->path,
                   files[first]->path);
            continue;
        }
        ST_TRY(st_vec_push(&snapshot->tilesets, tileset));
        atomic_fetch_add(&tileset->references, 1);
        first = i;
    }
    return true;
}

static st_snapshot *make_snapshot(const st_catalog *catalog) {
    st_snapshot *snapshot = calloc(1, sizeof *snapshot);
    if (!snapshot)
        return NULL;
    atomic_init(&snapshot->references, 1);
    const watched **files = calloc(catalog->files.count + 1, sizeof *files);
    if (!files || !fill_snapshot(catalog, files, snapshot)) {
        st_snapshot_release(snapshot);
        snapshot = NULL;
    }
    free(files);
    return snapshot;
}

bool st_catalog_scan(st_catalog *catalog, bool immediate, st_snapshot **snapshot) {
    *snapshot = NULL;
    for (size_t i = 0; i < catalog->files.count; i++) {
        catalog->files.at[i].before = catalog->files.at[i].now;
        catalog->files.at[i].now = (stamp){0};
    }
    for (size_t source = 0; source < catalog->paths->count; source++)
        ST_TRY(scan_source(catalog, source));
    size_t kept = catalog->unreadable = 0;
    for (size_t i = 0; i < catalog->files.count; i++) {
        if (update_file(catalog, &catalog->files.at[i], immediate)) {
            catalog->unreadable += catalog->files.at[i].unreadable;
            catalog->files.at[kept++] = catalog->files.at[i];
        }
    }
    catalog->files.count = kept;
    ST_TRY(catalog->scanned || !catalog->out_of_memory); /* later, the file is just tried again */
    if (catalog->changed || !catalog->scanned) {
        *snapshot = make_snapshot(catalog);
        ST_TRY(*snapshot);
    }
    catalog->changed = false;
    catalog->scanned = true;
    return true;
}

void st_catalog_free(st_catalog *catalog) {
    for (size_t i = 0; i < catalog->files.count; i++) {
        replace(catalog, &catalog->files.at[i], NULL);
        free(catalog->files.at[i].path);
    }
    st_vec_free(&catalog->files);
}
