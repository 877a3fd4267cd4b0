/* Geometry in a table's cell: well-known text, or well-known binary in hexadecimal. Both may have Z and M,
 * curves, and PostGIS's SRID. */
#ifndef ST_READ_WKT_H
#define ST_READ_WKT_H

#include "base/error.h"
#include "read/shapes/draft.h"

/* The codes are WKB's. */
typedef enum {
    ST_WKT_POINT = 1,
    ST_WKT_LINESTRING,
    ST_WKT_POLYGON,
    ST_WKT_MULTIPOINT,
    ST_WKT_MULTILINESTRING,
    ST_WKT_MULTIPOLYGON,
    ST_WKT_GEOMETRYCOLLECTION,
    ST_WKT_CIRCULARSTRING,
    ST_WKT_COMPOUNDCURVE,
    ST_WKT_CURVEPOLYGON,
    ST_WKT_MULTICURVE,
    ST_WKT_MULTISURFACE,
    ST_WKT_POLYHEDRALSURFACE = 15,
    ST_WKT_TIN,
    ST_WKT_TRIANGLE,
    ST_WKT_TYPE_COUNT
} st_wkt_type;

static inline bool st_wkt_is_curve(st_wkt_type type) {
    return type == ST_WKT_LINESTRING || type == ST_WKT_CIRCULARSTRING || type == ST_WKT_COMPOUNDCURVE;
}

static inline bool st_wkt_is_polygon(st_wkt_type type) {
    return type == ST_WKT_POLYGON || type == ST_WKT_CURVEPOLYGON || type == ST_WKT_TRIANGLE;
}

/* Reads either form and appends to the draft. `srid` is the EPSG code that it gives, or 0. */
bool st_wkt_parse(st_slice text, st_draft *draft, uint64_t *srid, st_error *error);

/* Whether the text starts as either form does. */
bool st_wkt_is_likely(st_slice text);

/* wkb.c */
bool st_wkb_is_likely(st_slice text);
bool st_wkb_parse(st_slice text, st_draft *draft, uint64_t *srid, st_error *error);

#endif
