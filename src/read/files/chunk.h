/* A piece of a sheet, on its way from the file to the parser. */
#ifndef ST_READ_CHUNK_H
#define ST_READ_CHUNK_H

#include "base/vec.h"
#include "read/caps.h"

/* Where 64 bytes of JSON have the characters that give it structure, with a bit for each byte. */
typedef struct {
    size_t index; /* of the first byte */
    uint64_t quotes, backslashes, feeds, openings, closings;
} st_json_masks;

typedef ST_VEC(st_bytes) st_blocks;

/* Starts zeroed. Its memory is reused for later chunks. */
typedef struct {
    st_bytes bytes;
    bool last;         /* of its sheet, or of the sheet's range */
    uint64_t progress; /* bytes of the file read so far */

    uint64_t offset; /* where `load` is to read in the file */
    size_t unloaded; /* how many bytes it is to read */
    uint64_t line;   /* lines before the chunk */
    uint64_t batch;  /* its key, if it comes from the cache */

    /* For GeoJSON. */
    ST_VEC(st_json_masks) masks; /* omitted where 64 bytes hold no such character */
    st_blocks before;            /* text that earlier chunks left over, to go before `bytes` */
    uint64_t column;
    bool in_collection;              /* it starts just after an element of `features` */
    bool in_array;                   /* the file is one array of texts */
    bool ends_file;                  /* no text follows it */
    bool overlong;                   /* it stops inside a feature that is past the limit */
    char crs[ST_MAX_CRS_BYTES];      /* of that collection, or empty */
    char late_crs[ST_MAX_CRS_BYTES]; /* named at the end of the file, or empty */
} st_chunk;

/* Fills `masks` from `bytes`, which must be padded. */
bool st_chunk_scan(st_chunk *chunk);

/* Moves `before` into `bytes`, and pads them. */
bool st_chunk_join(st_chunk *chunk);

void st_blocks_free(st_blocks *blocks);
void st_chunk_free(st_chunk *chunk);

#endif
