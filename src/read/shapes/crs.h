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
    void *last;                /* the one used last */
    bool lacks_shift;          /* it has no datum shift, though it needs one */
} st_projector;

/* Whether the name is empty, or a usual one for longitude and latitude on WGS 84. */
bool st_crs_is_wgs84(const char *name);

/* Turns eastings and northings into longitudes and latitudes, each point on its own. One that has none
 * becomes infinite. `crs` is a code such as EPSG:27700, a URN, WKT or a PROJ string. */
bool st_projector_to_degrees(st_projector *projector, const char *crs, st_xy *points, size_t count,
                             st_error *error);

/* Converts one point from the last system. Returns false, and leaves `degrees` alone, if it has none. */
bool st_projector_try(const st_projector *projector, st_xy point, st_xy *degrees);

/* For a point to which the last system gave no degrees: if it is outside the projection's map by no more than
 * rounding explains, gives those of the rim beside it. Returns whether it is. */
bool st_projector_find_rim(const st_projector *projector, st_xy point, st_xy *degrees);

/* Whether the pole at this latitude, 90 or -90, is a single point in the last system. */
bool st_projector_pole_is_point(const st_projector *projector, double latitude);

void st_projector_free(st_projector *projector);

#endif
