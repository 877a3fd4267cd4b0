/* Says what is in an archive. */
#ifndef ST_PACKAGE_INSPECT_H
#define ST_PACKAGE_INSPECT_H

#include "archive/archive.h"
#include "base/job.h"

/* Reads every tile, and gives the object that docs/archives.md describes. Tiles that break the specification
 * are counted in it, and are no failure. The caller owns it. */
json_t *st_inspect_archive(st_archive *archive, const st_job *job, st_error *error);

/* Appends one vector tile as a GeoJSON FeatureCollection, with a feature on each line. */
bool st_inspect_tile(st_archive *archive, st_address address, st_bytes *geojson, st_error *error);

/* The same for a tile as it is stored. The caller puts the place before the error. */
bool st_tile_to_geojson(st_slice stored, st_address address, st_bytes *geojson, st_error *error);

#endif
