#include "serve/routes/files.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* O_NONBLOCK, because opening a named pipe would wait for a writer. */
static int open_regular(int folder, const char *name, int flags, st_file *file) {
    file->fd = openat(folder, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY | flags);
    if (file->fd < 0)
        return errno;
    if (!fstat(file->fd, &file->status) && S_ISREG(file->status.st_mode))
        return 0;
    close(file->fd);
    return ENOENT;
}

/* No segment is empty, "." or "..", or names something hidden. */
static bool is_plain_path(const char *path) {
    return *path && *path != '.' && *path != '/' && !strstr(path, "/.") && !strstr(path, "//");
}

/* Closing any descriptor of a file drops all the locks that this process has on it, so a database that is
 * being served must not even be opened. */
static bool is_database(const char *name, const struct stat *status, const st_snapshot *snapshot) {
    static const char *const suffixes[] = {".mbtiles", "-shm", "-wal", "-journal"};
    size_t length = strlen(name);
    for (size_t i = 0; i < ST_COUNT(suffixes); i++)
        if (length >= strlen(suffixes[i]) && !strcasecmp(name + length - strlen(suffixes[i]), suffixes[i]))
            return true;
    for (size_t i = 0; i < snapshot->tilesets.count; i++) {
        const st_tileset *tileset = snapshot->tilesets.at[i];
        if (!tileset->pmtiles && tileset->inode == status->st_ino && tileset->device == status->st_dev)
            return true;
    }
    return false;
}

/* `path` had no links when it was resolved. None is followed now, in case one was put there since. */
static int open_without_links(const char *root, char *path, st_file *file) {
    int folder = open(root, O_PATH | O_DIRECTORY | O_CLOEXEC), cause = errno;
    for (char *slash; folder >= 0 && (slash = strchr(path, '/')); path = slash + 1) {
        *slash = 0;
        int next = openat(folder, path, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        cause = errno;
        close(folder);
        folder = next;
    }
    if (folder < 0)
        return cause;
    cause = open_regular(folder, path, O_NOFOLLOW, file);
    close(folder);
    return cause;
}

static int open_under(const char *folder, const char *path, const st_snapshot *snapshot, st_file *file) {
    char root[PATH_MAX], joined[PATH_MAX], real[PATH_MAX];
    if (!is_plain_path(path))
        return ENOENT;
    if (!realpath(folder, root))
        return errno;
    if (snprintf(joined, sizeof joined, "%s/%s", root, path) >= (int)sizeof joined)
        return ENOENT;
    if (!realpath(joined, real) || stat(real, &file->status))
        return errno;
    size_t size = strcmp(root, "/") ? strlen(root) : 0;
    if (strncmp(real, root, size) || real[size] != '/')
        return ENOENT;
    if (S_ISDIR(file->status.st_mode))
        return EISDIR;
    if (!S_ISREG(file->status.st_mode) || is_database(real, &file->status, snapshot))
        return ENOENT;
    return open_without_links(root, real + size + 1, file);
}

/* MapLibre asks for the glyphs of several fonts at once, as FOLDER/FONT,FONT/RANGE.pbf. Unless there is such
 * a file, it gets those of the first font that is there. */
int st_file_open_under(const char *folder, const char *path, const st_snapshot *snapshot, st_file *file) {
    int cause = open_under(folder, path, snapshot, file);
    const char *range = strrchr(path, '/');
    if (!range || fnmatch("*,*/[0-9]*-[0-9]*.pbf", path, 0))
        return cause;
    const char *slash = memrchr(path, '/', (size_t)(range - path)), *stack = slash ? slash + 1 : path;
    for (const char *font = stack; (cause == ENOENT || cause == ENAMETOOLONG) && font < range;
         font += strcspn(font, ",/") + 1) {
        char single[PATH_MAX];
        snprintf(single, sizeof single, "%.*s%.*s%s", (int)(stack - path), path, (int)strcspn(font, ",/"),
                 font, range);
        cause = open_under(folder, single, snapshot, file);
    }
    return cause;
}

int st_file_open_archive(const st_tileset *tileset, st_file *file) {
    return tileset->pmtiles ? open_regular(AT_FDCWD, tileset->path, 0, file) : ENOENT;
}

bool st_file_read(int fd, size_t offset, size_t size, st_bytes *out) {
    errno = ENOMEM;
    ST_TRY(st_vec_room(out, size));
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(fd, out->at + out->count + done, size - done, (off_t)(offset + done));
        errno = got ? errno : EIO;
        ST_TRY(got > 0);
        done += (size_t)got;
    }
    out->count += size;
    return true;
}

st_packing st_file_packing(const char *name, const st_file *file) {
    const char *extension = strrchr(name, '.');
    uint8_t start[4];
    if (!extension || (strcasecmp(extension, ".pbf") && strcasecmp(extension, ".mvt")) ||
        file->status.st_size > ST_MAX_TILE_SIZE || pread(file->fd, start, sizeof start, 0) != sizeof start)
        return ST_PACKING_NONE;
    return st_packing_of((st_slice){start, sizeof start});
}

const char *st_media_type(const char *name) {
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".htm", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".mjs", "text/javascript; charset=utf-8"},
                                           {".txt", "text/plain; charset=utf-8"},
                                           {".csv", "text/csv; charset=utf-8"},
                                           {".json", "application/json"},
                                           {".map", "application/json"},
                                           {".geojson", "application/geo+json"},
                                           {".xml", "application/xml"},
                                           {".pbf", "application/x-protobuf"},
                                           {".mvt", "application/x-protobuf"},
                                           {".pmtiles", "application/vnd.pmtiles"},
                                           {".wasm", "application/wasm"},
                                           {".pdf", "application/pdf"},
                                           {".svg", "image/svg+xml"},
                                           {".png", "image/png"},
                                           {".jpg", "image/jpeg"},
                                           {".jpeg", "image/jpeg"},
                                           {".webp", "image/webp"},
                                           {".avif", "image/avif"},
                                           {".gif", "image/gif"},
                                           {".ico", "image/x-icon"},
                                           {".woff", "font/woff"},
                                           {".woff2", "font/woff2"},
                                           {".ttf", "font/ttf"},
                                           {".otf", "font/otf"}};
    const char *extension = strrchr(name, '.');
    for (size_t i = 0; extension && i < ST_COUNT(types); i++)
        if (!strcasecmp(extension, types[i][0]))
            return types[i][1];
    return "application/octet-stream";
}
