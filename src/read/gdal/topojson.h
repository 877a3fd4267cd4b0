/* GDAL reads TopoJSON, but passes over null geometries without a word. They are counted here. */
#ifndef ST_READ_TOPOJSON_H
#define ST_READ_TOPOJSON_H

#include "base/error.h"

#include <stdint.h>

/* Holds the file in memory, as GDAL does. The count stops at a fault of syntax, which is GDAL's to report. */
bool st_topojson_count_nulls(const char *path, uint64_t *count, st_error *error);

#endif
