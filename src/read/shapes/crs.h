/* Coordinate systems. PROJ is loaded when the first one that is not WGS 84 is met. */
#ifndef ST_READ_CRS_H
#define ST_READ_CRS_H

#include "read/plugin.h"
#include "read/shapes/draft.h"

/* One thread's transformations. A zeroed one is ready. */
typedef struct {
    const st_proj_plugin *plugin;
    st_dictionary names;
    ST_VEC(void *) transforms; /* for each name */
    bool lacks_shift;          /* the last one used has no datum shift, though it needs one */
} st_projector;

/* Whether the name is empty, or a usual one for longitude and latitude on WGS 84. */
bool st_crs_is_wgs84(const char *name);

/* Turns eastings and northings into longitudes and latitudes, each point on its own. One that has none
 * becomes infinite. `crs` is a code such as EPSG:27700, a URN, WKT or a PROJ string. */
bool st_projector_to_degrees(st_projector *projector, const char *crs, st_xy *points, size_t count,
                             st_error *error);

void st_projector_free(st_projector *projector);

#endif
