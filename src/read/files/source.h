/* How every format is read.
 *
 *   sheet -> NEXT -> load -> SPLIT -> chunk -> parse -> batch -> collect -> layers
 *
 * The steps in capitals take the chunks in order, one at a time, and the rest run in parallel.
 *
 * A chunk holds whole features and all that is needed to parse them. A batch is small, and numbers its keys
 * and values by itself; collecting numbers them as the layer first meets them. So the result depends neither
 * on where chunks end nor on who parses them. */
#ifndef ST_READ_SOURCE_H
#define ST_READ_SOURCE_H

#include "read/files/chunk.h"
#include "read/files/stream.h"
#include "read/layers/batch.h"

/* A sheet that is being read. The first three steps leave the file's name out of their errors; `parse` gives
 * it, with the place. `load` and `split` may be NULL. Each format's own source begins with one of these. */
typedef struct st_source st_source;
typedef bool st_parse_fn(const st_chunk *chunk, st_batch *batch, st_error *error);
struct st_source {
    bool (*next)(st_source *source, st_chunk *chunk, size_t size, st_error *error);
    void (*close)(st_source *source);
    st_parse_fn *parse;
    bool (*load)(const st_source *source, st_chunk *chunk, st_error *error);
    bool (*split)(st_source *source, st_chunk *chunk);
};

/* `watch` is as for st_stream_open. */
st_source *st_source_open(st_sheets *sheets, size_t index, const st_job *watch, st_error *error);

/* The same for GeoJSON and CSV alone, of which several may be opened at once. If the sheet turns out to be
 * GDAL's, its format says so and there is no error. */
st_source *st_source_open_text(st_sheet *sheet, const st_job *watch, st_error *error);

/* Takes over the stream, even if it fails. `start` is what was peeked at. */
st_source *st_geojson_open(const st_sheet *sheet, st_stream *stream, st_slice start);

/* Takes over the padded text, even if it fails. */
st_source *st_csv_open(const st_sheet *sheet, st_bytes text, st_error *error);

/* For a sheet that has a range. The stream stays the caller's. */
st_source *st_csv_open_range(const st_sheet *sheet, st_stream *stream, st_error *error);

st_source *st_gdal_open(st_sheets *sheets, size_t index, st_error *error);

/* Sets `names_layers` in all sheets of this one's input, as opening them would. That is not `done` if there
 * is no GDAL. */
bool st_gdal_name_layers(st_sheets *sheets, size_t index, bool *done);

#endif
