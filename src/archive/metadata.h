/* Metadata in the form of st_archive_metadata. */
#ifndef ST_ARCHIVE_METADATA_H
#define ST_ARCHIVE_METADATA_H

#include "archive/json.h"
#include "mvt/gzip.h"

enum { ST_MAX_METADATA_SIZE = 32 << 20 };

/* The members that every archive has. */
typedef struct {
    unsigned minzoom, maxzoom, center_zoom;
    double west, south, east, north;
    double center_x, center_y;
} st_extent;

static inline bool st_extent_holds(st_extent e, double x, double y) {
    return x >= e.west && x <= e.east && y >= e.south && y <= e.north;
}

/* Reads numbers, or text as MBTiles has it. What is missing or makes no sense gets a default. */
st_extent st_metadata_extent(const json_t *metadata);

/* Rounds degrees to seven decimals, which both containers hold exactly. */
bool st_metadata_set_extent(json_t *metadata, st_extent extent);

bool st_metadata_is_extent(const char *name);

/* The zoom that the member gives, or -1. */
int st_metadata_zoom(const json_t *metadata, const char *key);

/* Gives the extent and the format their regular form. */
bool st_metadata_complete(json_t *metadata);

/* Replaces the member `json`, text that holds an object, with those of its members that are new. */
bool st_metadata_lift(json_t *metadata);

/* A shallow copy with its members in the order of their names. */
json_t *st_metadata_sorted(const json_t *metadata);

/* A complete and sorted shallow copy, which is what a writer stores. */
json_t *st_metadata_as_stored(const json_t *metadata);

/* The rows of MBTiles' table `metadata`, as a new object of strings in the order of their names.
 * st_metadata_lift and st_metadata_complete lead back. */
json_t *st_metadata_rows(const json_t *metadata);

/* The `format` of a tile, from its first bytes. */
const char *st_format_of(st_slice tile);

/* Whether the member `compression` names one that is known, and which. */
bool st_metadata_packing(const json_t *metadata, st_packing *packing);

bool st_metadata_set_packing(json_t *metadata, st_packing packing);

/* Whether the tiles are Mapbox Vector Tiles. */
bool st_metadata_is_vector(const json_t *metadata);

#endif
