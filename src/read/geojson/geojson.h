/* GeoJSON (RFC 7946), and sequences of it (RFC 8142, or one text after another). */
#ifndef ST_READ_GEOJSON_H
#define ST_READ_GEOJSON_H

#include "read/files/source.h"
#include "read/geojson/json.h"

bool st_geojson_parse(const st_chunk *chunk, st_batch *batch, st_error *error);

/* Sets `boundary` to the first likely one whose closing brace is among the bytes `first` to `end` - 1 of the
 * padded text, if there is one. Its offset is in that text. */
bool st_geojson_guess_boundary(st_slice text, size_t first, size_t end, st_boundary *boundary);

/* Reads the value of a `crs` member, as GeoJSON had them before RFC 7946. Null leaves `name` as it is. */
bool st_geojson_crs(st_json *json, st_bytes *spare, char name[ST_MAX_CRS_BYTES]);

/* Appends the parts in a `coordinates` member to the draft, with no kind yet, and all but the first in each
 * array of them as holes. `depth` is 1 for a position, 2 for an array of them, and so on; 0 if there is none.
 */
bool st_geojson_coordinates(st_json *json, st_draft *draft, unsigned *depth);

#endif
