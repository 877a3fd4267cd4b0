/* GDAL reads TopoJSON, but passes over null geometries and nested collections in silence; they are counted
 * here. It also makes a layer only of an object that is a collection, so any other is put in one. */
#ifndef ST_READ_TOPOJSON_H
#define ST_READ_TOPOJSON_H

#include "read/tally.h"

/* Takes padded text, and may replace it. A syntax error is left for GDAL to report. */
bool st_topojson_prepare(st_bytes *text, st_tally *tally);

#endif
