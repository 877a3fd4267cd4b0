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
#include "read/stream.h"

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

/* A sheet that is being read. `next` leaves the file's name out of its errors; `parse` gives it, with the
 * place. Each format's own source begins with one of these. */
typedef struct st_source st_source;
typedef bool st_parse_fn(const st_chunk *chunk, st_batch *batch, st_error *error);
struct st_source {
    bool (*next)(st_source *source, st_chunk *chunk, size_t size, st_error *error);
    void (*close)(st_source *source);
    st_parse_fn *parse;
};

/* Tells the format by the sheet's name and first bytes. `watch` is as for st_stream_open. */
st_source *st_format_open(st_sheets *sheets, size_t index, const st_job *watch, st_error *error);

/* These two take over the stream, even if they fail. */
st_source *st_geojson_open(const st_sheet *sheet, st_stream *stream);
st_source *st_csv_open(const st_sheet *sheet, st_stream *stream, st_error *error);

st_source *st_gdal_open(st_sheets *sheets, size_t index, st_error *error);

#endif
