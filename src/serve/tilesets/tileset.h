/* One version of one served file, and a snapshot: the tilesets that are served at one moment. Apart from
 * their atomic fields, neither changes once it is made, so threads share them freely; the last to release one
 * frees it. */
#ifndef ST_SERVE_TILESET_H
#define ST_SERVE_TILESET_H

#include "archive/archive.h"

#include <stdatomic.h>
#include <sys/types.h>

typedef struct {
    const char *extension, *other_extension;
    const char *type;
    bool vector;
} st_tile_format;

typedef struct {
    atomic_uint references;
    atomic_bool fault_reported;  /* a fault in it has been reported */
    atomic_uint hiding_reported; /* a bit for each kind of route that was found to hide a static file */
    _Atomic uint64_t version;    /* the cache's key; it gets a new one when the file is edited */
    _Atomic double slow_until;   /* by st_seconds: until then its tiles are read in the background */
    char *name, *path;
    char *missing_index; /* the SQL to make it, or NULL */
    bool pmtiles;
    dev_t device; /* with `inode`, to know the file under any other name */
    ino_t inode;
    st_packings packings;
    const st_tile_format *format;
    unsigned min_zoom, max_zoom;
    json_t *tilejson; /* all but `tiles` */
} st_tileset;

typedef struct {
    atomic_uint references;
    ST_VEC(st_tileset *) tilesets; /* sorted by name, each name once */
} st_snapshot;

/* Whether a file's name ends as that of an archive, and is not hidden. */
bool st_is_archive_name(const char *name);

/* Reads the metadata and closes the file again. The name is `path` from `name_start`, less its extension. */
st_tileset *st_tileset_load(const char *path, size_t name_start, unsigned wait_ms, st_error *error);

void st_tileset_release(st_tileset *tileset);

/* The tileset's index, or ST_NONE. */
uint32_t st_snapshot_find(const st_snapshot *snapshot, const char *name);

void st_snapshot_release(st_snapshot *snapshot);

#endif
