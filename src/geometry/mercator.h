/* Web Mercator, between degrees and the fixed-point plane. */
#ifndef ST_GEOMETRY_MERCATOR_H
#define ST_GEOMETRY_MERCATOR_H

#include "geometry/point.h"

#define ST_MAX_LATITUDE 85.0511287798066
#define ST_EQUATOR_METRES 40075016.68557849

/* Takes finite degrees, and clamps them to the world. */
st_point st_mercator_project(st_xy degrees);
void st_mercator_project_all(const st_xy *degrees, size_t count, st_point *points);

/* Degrees of a place given in world units. */
st_xy st_mercator_unproject(double x, double y);

/* The length on the ground of one world unit in row `y`. */
double st_mercator_metres(int32_t y);

#endif
