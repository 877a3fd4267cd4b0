/* The hashes by which a delta knows its base. docs/updates.md defines them. */
#ifndef ST_ARCHIVE_DELTA_HASH_H
#define ST_ARCHIVE_DELTA_HASH_H

#include "archive/archive.h"

#include <md5.h>

/* Rows of a delta's `metadata`, as martin's tool names them. */
#define ST_HASH_OWN "agg_tiles_hash"
#define ST_HASH_BEFORE "agg_tiles_hash_before_apply"
#define ST_HASH_AFTER "agg_tiles_hash_after_apply"

/* A table that only we write, and its rows. */
#define ST_DELTA_CHECKS "seamtile_checks"
#define ST_HASH_CONTENT_BEFORE "content_hash_before_apply"
#define ST_HASH_METADATA "metadata_hash"

typedef MD5_CTX st_tiles_hash;

/* In upper-case hexadecimal. */
typedef struct {
    char text[2 * MD5_DIGEST_LENGTH + 1];
} st_hash_text;

st_tiles_hash st_tiles_hash_start(void);

/* Tiles must come in the order of st_address_key. A deleted one has no bytes. */
void st_tiles_hash_add(st_tiles_hash *hash, st_address address, st_slice tile);

st_hash_text st_tiles_hash_end(st_tiles_hash hash);

/* Gives tiles as they are compared. Starts zeroed. */
typedef struct {
    st_gzip gzip;
    st_bytes buffer;
} st_inflater;

/* `*plain` is the tile itself if it is not gzip or zlib, or is damaged. Fails only for lack of memory. */
bool st_inflater_run(st_inflater *inflater, const st_archive *archive, st_slice tile, st_slice *plain);

void st_inflater_free(st_inflater *inflater);

/* Adds a tile in a way that does not depend on how well it was compressed. */
void st_tiles_hash_add_content(st_tiles_hash *hash, st_address address, st_packing packing, st_slice plain);

/* Of an object of strings and nulls, in any order. */
st_hash_text st_rows_hash(const json_t *rows);

/* Removes the three rows that hold hashes of tiles. */
void st_rows_drop_hashes(json_t *rows);

#endif
