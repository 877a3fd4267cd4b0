/* GDAL reads TopoJSON, but passes over null geometries and nested collections in silence. They are counted
 * here. */
#ifndef ST_READ_TOPOJSON_H
#define ST_READ_TOPOJSON_H

#include "read/sheets.h"

/* Holds the file in memory, as GDAL does. The count stops at a syntax error, which is GDAL's to report. */
bool st_topojson_count_skipped(const st_sheet *sheet, st_tally *tally, st_error *error);

#endif
