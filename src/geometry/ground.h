/* Lengths on the WGS 84 ellipsoid. */
#ifndef ST_GEOMETRY_GROUND_H
#define ST_GEOMETRY_GROUND_H

#include "geometry/mercator.h"

#include <math.h>

/* The metres in a degree of longitude and in one of latitude, near `latitude`. Neither is ever 0. */
static inline st_xy st_ground_scale(double latitude) {
    const double eccentricity_squared = 0.00669437999014;
    double cosine = fmax(cos(latitude * (M_PI / 180)), 1e-9);
    double shrink = 1 / (1 - eccentricity_squared * (1 - cosine * cosine));
    double across = ST_EQUATOR_METRES / 360 * sqrt(shrink);
    return (st_xy){across * cosine, across * shrink * (1 - eccentricity_squared)};
}

#endif
