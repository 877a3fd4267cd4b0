/* One version of one served file, and a snapshot: the tilesets that are served at one moment. Neither changes
 * once it is made, so threads share them freely; the last to release one frees it. */
#ifndef ST_SERVE_TILESET_H
#define ST_SERVE_TILESET_H

#include "archive/archive.h"

#include <stdatomic.h>

typedef struct {
    const char *extension, *other_extension;
    const char *type;
    bool vector;
} st_tile_format;

typedef struct {
    atomic_uint references;
    atomic_bool fault_reported; /* a fault in it has been reported */
    uint64_t version;           /* no other tileset of the catalog ever has it */
    char *name, *path;
    const st_tile_format *format;
    unsigned min_zoom, max_zoom;
    json_t *tilejson; /* all but `tiles` */
} st_tileset;

typedef struct {
    atomic_uint references;
    ST_VEC(st_tileset *) tilesets; /* sorted by name, each name once */
} st_snapshot;

/* Reads the metadata and closes the file again. The name is the file's, less its extension. */
st_tileset *st_tileset_load(const char *path, uint64_t version, st_error *error);

void st_tileset_release(st_tileset *tileset);

/* The tileset's index, or ST_NONE. */
uint32_t st_snapshot_find(const st_snapshot *snapshot, const char *name);

void st_snapshot_release(st_snapshot *snapshot);

#endif
