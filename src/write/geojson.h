/* Writes GeoJSON with a feature on each line. For each feature, call st_geojson_feature, write its
 * properties as members (see printer.h), and call st_geojson_geometry. */
#ifndef ST_WRITE_GEOJSON_H
#define ST_WRITE_GEOJSON_H

#include "model/features.h"
#include "write/printer.h"

typedef struct {
    st_printer *out;
    bool sequence; /* bare features, with no FeatureCollection round them */
    int decimals;  /* of coordinates; 0 keeps every bit */
    uint64_t written;
    /* The next feature's geometry: one path for all its points, or one for each line or ring. */
    ST_VEC(st_xy) points;
    st_paths paths;
} st_geojson;

static inline const char *st_geojson_type(st_kind kind) {
    return kind == ST_POINT ? "Point" : kind == ST_LINE ? "LineString" : "Polygon";
}

void st_geojson_begin(st_geojson *json);

/* Writes the feature's id. Its zooms, and `layer` unless that is empty, go in a "tippecanoe" member, which a
 * build reads back. */
void st_geojson_feature(st_geojson *json, const st_feature *feature, st_slice layer);

/* Add to the geometry: a new path, and a point of the last path. */
void st_geojson_path(st_geojson *json, bool hole);
void st_geojson_point(st_geojson *json, st_xy point);

/* Writes the paths added so far and ends the feature. Returns false if anything has failed. */
bool st_geojson_geometry(st_geojson *json, st_kind kind);

/* Ends the text and flushes the printer. */
bool st_geojson_end(st_geojson *json);

void st_geojson_free(st_geojson *json);

#endif
