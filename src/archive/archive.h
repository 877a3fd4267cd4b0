/* Reads tiles from an MBTiles or PMTiles file. y counts from the north. One thread at a time may use a
 * handle. */
#ifndef ST_ARCHIVE_ARCHIVE_H
#define ST_ARCHIVE_ARCHIVE_H

#include "base/error.h"
#include "base/vec.h"

#include <jansson.h>

typedef struct st_archive st_archive;

/* Tells the format from the content, and never scans the tiles. Holds one file descriptor, and goes on
 * reading the same file if another is renamed over it. */
st_archive *st_archive_open(const char *path, st_error *error);

void st_archive_close(st_archive *archive);

/* The metadata as one object, with the members of MBTiles' `json` row lifted into it. Whatever the file
 * lacks, `format` (text), `minzoom` and `maxzoom` (integers), `bounds` and `center` (arrays) are there.
 * The archive owns it. */
const json_t *st_archive_metadata(const st_archive *archive);

/* Gives the tile as it is stored, valid until the next call on the handle. `tile->at` is NULL if there is
 * none. */
bool st_archive_tile(st_archive *archive, unsigned z, uint32_t x, uint32_t y, st_slice *tile,
                     st_error *error);

#endif
