/* Coordinate systems. */
#ifndef ST_READ_CRS_H
#define ST_READ_CRS_H

#include "read/draft.h"

/* Whether the name is empty, or a usual one for longitude and latitude on WGS 84. */
bool st_crs_is_wgs84(const char *name);

#endif
