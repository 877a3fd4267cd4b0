/* Reads tiles from an MBTiles or PMTiles file, or a directory. y counts from the north. One thread at a time
 * may use a handle. */
#ifndef ST_ARCHIVE_ARCHIVE_H
#define ST_ARCHIVE_ARCHIVE_H

#include "archive/address.h"
#include "mvt/gzip.h"

#include <jansson.h>

typedef struct st_archive st_archive;

/* Zero gives each default. */
typedef struct {
    unsigned wait_ms; /* how long a call waits for a writer's lock; 2000 */
    size_t memory;    /* for SQLite's cache, or for a scan of PMTiles; 2 MiB */
    bool snapshot;    /* all reads see the file as it is now; that holds a read lock until it is closed */
    bool *was_busy;   /* if not NULL, a failed open sets it as st_archive_was_busy would */
} st_archive_options;

/* Tells the format from the content. Goes on reading the same file if another is renamed over it. Each read
 * of an MBTiles sees the latest commit. The process must not open and close that file by other means, which
 * would drop SQLite's locks. */
st_archive *st_archive_open_with(const char *path, const st_archive_options *options, st_error *error);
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

/* While `hold` is true, an MBTiles keeps its read lock between tiles, which saves eight system calls for
 * each. They then all come from one commit, and a writer has to wait, so let go within milliseconds. If the
 * lock cannot be had, each read takes its own as usual. */
void st_archive_hold(st_archive *archive, bool hold);

/* How one of this archive's tiles is compressed, by its first bytes and the metadata's `compression`. */
st_packing st_archive_packing(const st_archive *archive, st_slice tile);

/* The same in two steps, for a caller that has the metadata and no open archive. */
typedef struct {
    bool always_brotli, never_zlib, never_zstd;
} st_packings;
st_packings st_packings_by_metadata(const json_t *metadata);
st_packing st_packing_among(st_packings packings, st_slice tile);

/* st_gzip_inflate for one of this archive's tiles. */
bool st_archive_inflate(const st_archive *archive, st_gzip *gzip, st_slice tile, st_bytes *buffer,
                        st_slice *plain, st_error *error);

/* The message for a file that took another's name and so its write-ahead log. It takes the file's real path.
 */
#define ST_FOREIGN_LOG "%s-wal is the log of a file that this one replaced; remove it and the -shm file"

/* Whether the last failure was only that a writer held its lock for longer than `wait_ms`. */
bool st_archive_was_busy(const st_archive *archive);

/* Whether anyone has committed to the file since it was opened, for a few system calls. The metadata is that
 * of the opening. It does not see a file that was renamed over or overwritten. */
bool st_archive_changed(st_archive *archive, bool *changed, st_error *error);

/* NULL if a tile is found through an index, and otherwise the SQL that would make one. */
const char *st_archive_missing_index(const st_archive *archive);

/* The metadata as st_metadata_rows gives it, but an MBTiles file's rows just as they are. The caller owns it.
 */
json_t *st_archive_rows(st_archive *archive, st_error *error);

st_container st_archive_kind(const st_archive *archive);

/* "MBTiles", "PMTiles" or "directory". */
const char *st_archive_container(const st_archive *archive);

const char *st_archive_path(const st_archive *archive);

/* Prefixes the error with the file and the tile, and returns false. */
bool st_archive_fail_at(const st_archive *archive, st_address address, st_error *error);

/* Starts a new scan of the tiles in `window`, or through all if it is NULL, in the order of
 * st_address_key. */
bool st_archive_scan(st_archive *archive, const st_window *window, st_error *error);

/* Gives the scan's next tile, valid until the next call on the handle. `tile->at` is NULL at the end. */
bool st_archive_next(st_archive *archive, st_address *address, st_slice *tile, st_error *error);

/* Leaves a scan before its end, until which it holds a read lock. */
void st_archive_end_scan(st_archive *archive);

/* How many rows all scans have passed over because they have no data, repeat an address, or have one that
 * is not in the world. */
uint64_t st_archive_skipped_rows(const st_archive *archive);

/* Whether the metadata had bytes that are not UTF-8, each of which was read as U+FFFD. */
bool st_archive_replaced_text(const st_archive *archive);

#endif
