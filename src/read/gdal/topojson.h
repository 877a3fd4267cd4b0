/* GDAL reads TopoJSON, but passes over null geometries and nested collections in silence. They are counted
 * here. */
#ifndef ST_READ_TOPOJSON_H
#define ST_READ_TOPOJSON_H

#include "read/tally.h"

/* The text is padded. The count stops at a syntax error, which is GDAL's to report. */
bool st_topojson_count_skipped(st_slice text, st_tally *tally);

#endif
