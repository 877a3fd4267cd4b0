/* One version of one served file, and the set of them that is served at one moment. Neither changes once it
 * is made, so threads share them freely; the last to release one frees it. */
#ifndef ST_SERVE_TILESET_H
#define ST_SERVE_TILESET_H

#include "archive/archive.h"

#include <stdatomic.h>

typedef struct {
    const char *ending, *other_ending;
    const char *type;
    bool vector;
} st_tile_format;

typedef struct {
    atomic_uint references;
    atomic_bool blamed; /* a fault in it has been reported */
    uint64_t version;   /* no other tileset of the catalog ever has it */
    char *name, *path;
    const st_tile_format *format;
    unsigned min_zoom, max_zoom;
    json_t *tilejson; /* all but `tiles` */
} st_tileset;

typedef struct {
    atomic_uint references;
    ST_VEC(st_tileset *) tilesets; /* sorted by name, each name once */
} st_shelf;

/* Reads the metadata and closes the file again. The name is the file's, less its ending. */
st_tileset *st_tileset_load(const char *path, uint64_t version, st_error *error);

void st_tileset_release(st_tileset *tileset);

/* The tileset's index, or ST_NONE. */
uint32_t st_shelf_find(const st_shelf *shelf, const char *name);

void st_shelf_release(st_shelf *shelf);

#endif
