/* Files that are sent as they are: those of the static folder, and PMTiles archives. */
#ifndef ST_SERVE_FILES_H
#define ST_SERVE_FILES_H

#include "serve/tilesets/tileset.h"

#include <sys/stat.h>

typedef struct {
    int fd;
    struct stat status;
} st_file;

/* Opens the regular file at `path` under `folder`, and gives 0 or an errno value: EISDIR for a folder, and
 * ENOENT for whatever is not to be served. That is anything hidden, anything that a link leads to outside
 * `folder`, and SQLite's files, among them the MBTiles in `snapshot`. */
int st_file_open_under(const char *folder, const char *path, const st_snapshot *snapshot, st_file *file);

/* Opens the tileset's file if it is PMTiles. Gives 0 or an errno value. */
int st_file_open_archive(const st_tileset *tileset, st_file *file);

/* Appends exactly `size` bytes from `offset`. On failure errno is set, to EIO if the file is too short. */
bool st_file_read(int fd, size_t offset, size_t size, st_bytes *out);

/* How a file of tiles or glyphs, a .pbf or .mvt, is compressed. Tile builders compress those without changing
 * their names. Any other file counts as not compressed. */
st_packing st_file_packing(const char *name, const st_file *file);

/* By the name's extension. */
const char *st_media_type(const char *name);

#endif
