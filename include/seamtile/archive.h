/* Reads tiles from an MBTiles or PMTiles file, and applies deltas to one. */
#ifndef SEAMTILE_ARCHIVE_H
#define SEAMTILE_ARCHIVE_H

#include "seamtile/common.h"

/* One thread at a time may use a handle. Any number of handles may be open on one file. */
typedef struct seamtile_archive seamtile_archive;

/* Tells the format from the content. On success the caller closes `*archive`; on failure it is NULL. */
SEAMTILE_API seamtile_status seamtile_archive_open(const char *path, seamtile_archive **archive,
                                                   seamtile_error *error);

/* `archive` may be NULL. */
SEAMTILE_API void seamtile_archive_close(seamtile_archive *archive);

/* The metadata as a JSON object in UTF-8, valid until the archive is closed. It always has `format` ("pbf"
 * for vector tiles), `minzoom`, `maxzoom`, `bounds` and `center`, in the forms that TileJSON gives them. */
SEAMTILE_API const char *seamtile_archive_metadata(const seamtile_archive *archive);

/* Gives a tile, inflated if it was compressed; y counts from the north. The archive owns the bytes, which
 * are valid until the next tile is read. If there is no such tile, the call succeeds and `*bytes` is NULL. */
SEAMTILE_API seamtile_status seamtile_archive_read_tile(seamtile_archive *archive, unsigned z, uint32_t x,
                                                        uint32_t y, const uint8_t **bytes, size_t *size,
                                                        seamtile_error *error);

/* Applies the file `delta`, which "seamtile diff" made, to the tileset at `path`: to MBTiles in one
 * transaction, and to PMTiles by replacing it. The wrong base, a repeat and a damaged delta give
 * SEAMTILE_BAD_INPUT. If it fails, is cancelled or is killed, the tileset is as it was. It runs on the
 * calling thread, in a few megabytes. `progress` may be NULL. Afterwards, open the tileset again. */
SEAMTILE_API seamtile_status seamtile_archive_apply(const char *delta, const char *path,
                                                    seamtile_progress *progress, void *user,
                                                    seamtile_error *error);

#endif
