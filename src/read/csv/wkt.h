/* Geometry as well-known text: the seven types of GeoJSON, with or without Z and M. */
#ifndef ST_READ_WKT_H
#define ST_READ_WKT_H

#include "base/error.h"
#include "read/shapes/draft.h"

/* Appends to the draft. `srid` is the EPSG code in a leading "SRID=n;", or 0. */
bool st_wkt_parse(st_slice text, st_draft *draft, uint64_t *srid, st_error *error);

#endif
