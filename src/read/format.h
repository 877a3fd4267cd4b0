/* How every format is read.
 *
 *   sheet -next-> chunk -parse-> batch -collect-> layers
 *        in order,      on any        in order,
 *        one at a time  thread        one at a time
 *
 * A chunk holds whole features and all that is needed to parse them. A batch is small, and numbers its keys
 * and values by itself; collecting numbers them as the layer first meets them. So the result depends neither
 * on where chunks end nor on who parses them. */
#ifndef ST_READ_FORMAT_H
#define ST_READ_FORMAT_H

#include "read/batch.h"
#include "read/caps.h"

typedef struct {
    st_bytes bytes;
    bool last;         /* of its sheet */
    uint64_t progress; /* bytes of the file read so far */

    /* For GeoJSON. */
    uint64_t line, column;           /* how many come before the chunk */
    bool in_collection;              /* it starts just after an element of `features` */
    bool overlong;                   /* it stops inside a feature that is past the limit */
    char crs[ST_MAX_CRS_BYTES];      /* of that collection, or empty */
    char late_crs[ST_MAX_CRS_BYTES]; /* named at the end of the file, or empty */
} st_chunk;

/* `open` and `next` leave the file's name out of their errors; `parse` gives it, with the place. */
struct st_format {
    void *(*open)(const st_sheet *sheet, const st_read_options *options, st_error *error);
    bool (*next)(void *source, st_chunk *chunk, size_t size, st_error *error);
    void (*close)(void *source);
    bool (*parse)(const st_chunk *chunk, st_batch *batch, st_error *error);
};

extern const st_format st_format_geojson;

#endif
