#include "serve/tilesets/catalog.h"

#include <dirent.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* What stat says of a file, to tell that it changed. All zero for a file that is not there. */
typedef struct {
    uint64_t inode, device, size, seconds, nanoseconds;
} stamp;

typedef struct st_watched_file {
    char *path;
    size_t source;     /* the index of the served path that leads to it */
    stamp now, before; /* at this scan and the one before */
    stamp tried;       /* when it was last loaded, or failed to load */
    uint64_t served_inode;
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

static watched *find_or_add(st_catalog *catalog, const char *path, size_t source) {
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
    *file = (watched){.path = copy, .source = source};
    return file;
}

static bool scan_file(st_catalog *catalog, const char *path, size_t source, const struct stat *status) {
    if (!S_ISREG(status->st_mode))
        return true;
    watched *file = find_or_add(catalog, path, source);
    ST_TRY(file);
    file->now = (stamp){status->st_ino, status->st_dev, (uint64_t)status->st_size,
                        (uint64_t)status->st_ctim.tv_sec, (uint64_t)status->st_ctim.tv_nsec};
    return true;
}

static bool is_archive_name(const char *name) {
    const char *dot = strrchr(name, '.');
    return name[0] != '.' && dot && (!strcasecmp(dot, ".mbtiles") || !strcasecmp(dot, ".pmtiles"));
}

static bool scan_entries(st_catalog *catalog, DIR *folder, size_t source) {
    const char *root = catalog->paths->at[source], *slash = root[strlen(root) - 1] == '/' ? "" : "/";
    st_bytes path = {0};
    bool ok = true;
    for (const struct dirent *entry; ok && (entry = readdir(folder));) {
        struct stat status;
        path.count = 0;
        if (is_archive_name(entry->d_name) && !fstatat(dirfd(folder), entry->d_name, &status, 0))
            ok = st_bytes_format(&path, "%s%s%s", root, slash, entry->d_name) &&
                 scan_file(catalog, (const char *)path.at, source, &status);
    }
    st_vec_free(&path);
    return ok;
}

/* A path that cannot be read for now, as when descriptors run out, keeps the files that it had. */
static void keep_files(st_catalog *catalog, size_t source) {
    for (size_t i = 0; i < catalog->files.count; i++)
        if (catalog->files.at[i].source == source)
            catalog->files.at[i].now = catalog->files.at[i].before;
}

static bool scan_source(st_catalog *catalog, size_t source) {
    const char *path = catalog->paths->at[source];
    struct stat status;
    if (!stat(path, &status) && !S_ISDIR(status.st_mode))
        return scan_file(catalog, path, source, &status);
    DIR *folder = opendir(path);
    if (!folder) {
        if (errno != ENOENT && errno != ENOTDIR)
            keep_files(catalog, source);
        return true;
    }
    bool ok = scan_entries(catalog, folder, source);
    closedir(folder);
    return ok;
}

static void replace(st_catalog *catalog, watched *file, st_tileset *tileset) {
    catalog->changed |= file->tileset || tileset;
    st_tileset_release(file->tileset);
    file->tileset = tileset;
    file->served_inode = file->now.inode;
}

/* If the new version cannot be loaded, the earlier one is still served, unless it was overwritten in place.
 */
static void load(st_catalog *catalog, watched *file, bool immediate) {
    st_error error = {0};
    st_tileset *tileset = st_tileset_load(file->path, catalog->loads++, &error);
    file->unreadable = !tileset;
    file->transient = !tileset && error.kind != ST_ERROR_INPUT;
    catalog->out_of_memory |= !tileset && error.kind == ST_ERROR_MEMORY;
    if (tileset && catalog->scanned)
        report(catalog, "%s: %s", file->path, file->tileset ? "reloaded" : "added");
    if (tileset || (file->served_inode == file->now.inode && !file->transient))
        replace(catalog, file, tileset);
    if (!tileset && (immediate || !same(file->now, file->tried)))
        report(catalog, "%s (%s)", st_error_message(&error),
               file->tileset ? "the earlier version is still served" : "skipped");
    file->tried = file->now;
}

/* Returns whether the file is still to be watched. */
static bool update_file(st_catalog *catalog, watched *file, bool immediate) {
    if (!immediate && !same(file->now, file->before))
        return true;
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
        st_tileset_release(catalog->files.at[i].tileset);
        free(catalog->files.at[i].path);
    }
    st_vec_free(&catalog->files);
}
