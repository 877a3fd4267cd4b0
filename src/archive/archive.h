/* Reads tiles from an MBTiles or PMTiles file. y counts from the north. One thread at a time may use a
 * handle. */
#ifndef ST_ARCHIVE_ARCHIVE_H
#define ST_ARCHIVE_ARCHIVE_H

#include "archive/address.h"
#include "base/error.h"

#include <jansson.h>

typedef struct st_archive st_archive;

/* Tells the format from the content, and never scans the tiles. Holds one file descriptor, and goes on
 * reading the same file if another is renamed over it. */
st_archive *st_archive_open(const char *path, st_error *error);

void st_archive_close(st_archive *archive);

/* The metadata as one object, with the members of MBTiles' `json` row lifted into it. Whatever the file
 * lacks, `format` (text), `minzoom` and `maxzoom` (integers), `bounds` and `center` (arrays) are there, and
 * in range. Vector tiles have the format "pbf". The archive owns it. */
const json_t *st_archive_metadata(const st_archive *archive);

/* Gives the tile as it is stored, valid until the next call on the handle. `tile->at` is NULL if there is
 * none. */
bool st_archive_tile(st_archive *archive, unsigned z, uint32_t x, uint32_t y, st_slice *tile,
                     st_error *error);

/* "MBTiles" or "PMTiles". */
const char *st_archive_container(const st_archive *archive);

const char *st_archive_path(const st_archive *archive);

/* Prefixes the error with the file and the tile, and returns false. */
bool st_archive_fail_at(const st_archive *archive, st_address address, st_error *error);

/* Starts a new scan of the tiles in `window`, or through all if it is NULL, in the order of
 * st_address_key. */
bool st_archive_scan(st_archive *archive, const st_window *window, st_error *error);

/* Gives the scan's next tile, valid until the next call on the handle. `tile->at` is NULL at the end. */
bool st_archive_next(st_archive *archive, st_address *address, st_slice *tile, st_error *error);

/* How many rows all scans have passed over because they have no data, repeat an address, or have one that
 * is not in the world. */
uint64_t st_archive_skipped_rows(const st_archive *archive);

#endif
